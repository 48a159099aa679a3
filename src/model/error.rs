//! The error type for failed requests. An error has a code, which each dialect translates into its own error response,
//! and a reason, which explains the failure to the user.

use std::borrow::Cow;
use std::fmt::Display;

use http::HeaderName;

use super::case::Case;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error code. The variants follow COS's names. Several variants may be sent to the client as the same code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter)]
pub enum Code {
    AccessDenied,
    AccessDeniedByBucketPolicy,
    AccessDeniedBySessionPolicy,
    AccessForbidden,
    AccessMonitorDisableNotAllowed,
    ActionAccelerateNotSupported,
    AnonymousOverride,
    AnonymousService,
    AppendPositionErr,
    ArchiveRestoreFileStale,
    ArchiveRestoreNotFinished,
    BadDigest,
    BadGateway,
    BadRequest,
    BucketAccelerateNotEnabled,
    BucketAlreadyExists,
    BucketAlreadyOwnedByYou,
    BucketLocked,
    BucketNameTooLong,
    BucketNotEmpty,
    BucketVersionNotOpen,
    CallbackFailed,
    ContentSHA256Mismatch,
    CORSRuleBeyondLimit,
    CropOutsideImage,
    DomainConfigNotFoundError,
    DownloadForbidden,
    DuplicateInventoryId,
    EntityTooLarge,
    EntityTooSmall,
    ExpiredToken,
    FailedDependency,
    FieldItemTooLong,
    FileAlreadyExists,
    GrantOtherResource,
    ImageResolutionExceed,
    ImageTooLarge,
    IncompleteBody,
    IncorrectNumberOfFilesInPostRequest,
    InternalError,
    InvalidAccessKeyId,
    InvalidArgument,
    InvalidBucketName,
    InvalidBucketState,
    InvalidChecksum,
    InvalidCopySource,
    InvalidDataEncryptionAlgorithmError,
    InvalidDelimiter,
    InvalidDigest,
    InvalidDuration,
    InvalidImageArgument,
    InvalidImageFormat,
    InvalidLocationConstraint,
    InvalidLockedTime,
    InvalidObjectName,
    InvalidObjectState,
    InvalidPart,
    InvalidPartNumber,
    InvalidPartOrder,
    InvalidPolicyDocument,
    InvalidPolicyResource,
    InvalidRange,
    InvalidRequest,
    InvalidRoleArn,
    InvalidSessionName,
    InvalidSHA1Digest,
    InvalidTag,
    InvalidTargetBucketForLogging,
    InvalidTargetType,
    InvalidToken,
    InvalidURI,
    InvalidWORMConfiguration,
    InventoryConfigurationNotFoundError,
    InventoryFull,
    KeyTooLong,
    ListPartUploadIdIsEmpty,
    MalformedAuthorization,
    MalformedPolicy,
    MalformedPOSTRequest,
    MalformedXML,
    MAZOperationNotSupportOnOAZBucket,
    MetadataTooLarge,
    MethodNotAllowed,
    MissingArgument,
    MissingContentLength,
    MissingContentMD5,
    MissingRequestBodyError,
    MultiRangeFailed,
    NeedVerifyDomainOwnership,
    NoNeedCreateCnameToken,
    NoSuchBucket,
    NoSuchConfiguration,
    NoSuchCopySource,
    NoSuchCORSConfiguration,
    NoSuchEncryptionConfiguration,
    NoSuchKey,
    NoSuchLifecycleConfiguration,
    NoSuchObjectLockConfiguration,
    NoSuchPolicyVersion,
    NoSuchRegion,
    NoSuchStyle,
    NoSuchTagSet,
    NoSuchUpload,
    NoSuchVersion,
    NoSuchWebsiteConfiguration,
    NoSuchWORMConfiguration,
    NotImplemented,
    NotSupportedStorageClass,
    NotSymlink,
    OAZOperationNotSupportOnMAZBucket,
    ObjectLocked,
    ObjectNotAppendable,
    OriginConfigurationNotFoundError,
    PartAlreadyExist,
    PartNotSequential,
    PathConflict,
    PathStyleDomainForbidden,
    PolicyTooLarge,
    PreconditionFailed,
    RecordAlreadyExist,
    RefererDenied,
    ReplicationConfigurationNotFoundError,
    RequestExpired,
    RequestHeaderSectionTooLarge,
    RequestIsNotMultiPartContent,
    RequestTimeout,
    RequestTimeTooSkewed,
    ResourceGroupIdPreCheckError,
    RestoreAlreadyInProgress,
    RestoreNonArchiveObject,
    SecondLevelDomainForbidden,
    ServiceUnavailable,
    SignatureDoesNotMatch,
    SlowDown,
    SsecDecryptHeaderInvalid,
    SSEContentNotSupported,
    SSEHeaderNotAllowed,
    SymlinkTargetNotExist,
    TooManyBuckets,
    TooManyImageRules,
    UserNotTargetBucketOwner,
    VersionIsDeleteMarker,
    WatermarkError,
    WORMConfigurationAlreadyExists,
    WORMConfigurationLocked,
    XMLSizeLimit,
}

impl Code {
    /// Creates an error with this code. `reason` is written to the log and the journal, so it must not contain a
    /// secret.
    pub fn because(self, reason: impl Into<Cow<'static, str>>) -> Error {
        Error { code: self, reason: reason.into(), wire: None }
    }

    pub fn is_access_denied(self) -> bool {
        matches!(self, Self::AccessDenied | Self::AccessDeniedBySessionPolicy | Self::AccessDeniedByBucketPolicy)
    }
}

/// Returns early with the error `code` unless the condition is true. The reason is evaluated only on failure. An
/// optional last argument names the error's [`Case`].
macro_rules! ensure {
    ($condition:expr, $code:expr, $reason:expr $(, $case:expr)? $(,)?) => {{
        let is_true: bool = $condition;
        if !is_true {
            return Err($code.because($reason)$(.in_case($case))?.into());
        }
    }};
}
pub(crate) use ensure;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub struct Error {
    pub code: Code,
    pub reason: Cow<'static, str>,
    wire: Option<Box<WireDetail>>,
}

/// The extra details that the vendors include in some error responses.
#[derive(Clone, Debug, Default)]
struct WireDetail {
    case: Option<Case>,
    message: Option<String>,
    ec: Option<&'static str>,
    elements: Vec<(&'static str, String)>,
    headers: Vec<(HeaderName, String)>,
}

impl Error {
    pub fn internal(cause: impl Display) -> Self {
        Code::InternalError.because(cause.to_string())
    }

    /// Creates a `NotImplemented` error. The response names the missing feature too, so that the user does not have to
    /// look in the log.
    pub fn not_implemented(what: impl Display) -> Self {
        let text = format!("localcos does not implement {what}");
        Code::NotImplemented.because(text.clone()).with_message(text)
    }

    /// Creates the error for a request that Block Public Access forbids. `what` is "bucket acl", "object acl" or
    /// "bucket policy", as in OSS's message.
    pub fn public_access_blocked(what: &str, reason: &'static str) -> Self {
        Code::AccessDenied
            .because(reason)
            .with_message(format!("Put public {what} is not allowed"))
            .in_case(Case::PublicAccessBlocked)
    }

    pub fn in_case(mut self, case: Case) -> Self {
        self.wire.get_or_insert_default().case = Some(case);
        self
    }

    /// Sets OSS's detailed error code, which OSS calls `EC`. Code that all dialects share names a [`Case`] instead.
    pub fn with_ec(mut self, ec: &'static str) -> Self {
        self.wire.get_or_insert_default().ec = Some(ec);
        self
    }

    /// Replaces the default `Message` that the client receives for this code.
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().message = Some(message.into());
        self
    }

    pub fn with_element(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().elements.push((name, value.into()));
        self
    }

    /// Adds the name and value of the invalid parameter or header to the response, as OSS and S3 do.
    pub fn with_argument(self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.with_element("ArgumentName", name).with_element("ArgumentValue", value)
    }

    pub fn with_header(mut self, name: &HeaderName, value: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().headers.push((name.clone(), value.into()));
        self
    }

    pub fn headers(&self) -> &[(HeaderName, String)] {
        self.wire.as_ref().map_or(&[], |wire| &wire.headers)
    }

    /// Marks this error as a failure of one `part` of a request, such as a copy's source, by naming that part in the
    /// reason. The error's headers describe that part and not the response, so they are dropped.
    pub fn within(mut self, part: impl Display) -> Self {
        self.wire.iter_mut().for_each(|wire| wire.headers.clear());
        Self { reason: format!("for {part}: {}", self.reason).into(), ..self }
    }

    pub fn with_code(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub fn case(&self) -> Option<Case> {
        self.wire.as_ref()?.case
    }

    pub fn ec(&self) -> Option<&'static str> {
        self.wire.as_ref()?.ec
    }

    pub fn message(&self) -> Option<&str> {
        self.wire.as_ref()?.message.as_deref()
    }

    pub fn elements(&self) -> &[(&'static str, String)] {
        self.wire.as_ref().map_or(&[], |wire| &wire.elements)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::internal(format_args!("disk error: {error}"))
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
