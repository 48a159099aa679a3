//! Why a request failed: a code that each dialect spells in its own way, and a reason for people.

use std::borrow::Cow;
use std::fmt::Display;

use http::HeaderName;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Named as COS names them. Cases that share a code on the wire have a variant each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter)]
pub enum Code {
    AccessDenied,
    AccessForbidden,
    ActionAccelerateNotSupported,
    AnonymousOverride,
    AnonymousService,
    AppendPositionErr,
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
    DomainConfigNotFoundError,
    DownloadForbidden,
    DuplicateInventoryId,
    EntityTooLarge,
    EntityTooSmall,
    ExpiredToken,
    FailedDependency,
    FileAlreadyExists,
    IncompleteBody,
    IncorrectNumberOfFilesInPostRequest,
    InternalError,
    InvalidAccessKeyId,
    InvalidArgument,
    InvalidBucketName,
    InvalidBucketState,
    InvalidChecksum,
    InvalidCopySource,
    InvalidDelimiter,
    InvalidDigest,
    InvalidDuration,
    InvalidLockedTime,
    InvalidObjectName,
    InvalidObjectState,
    InvalidPart,
    InvalidPartOrder,
    InvalidPolicyDocument,
    InvalidRange,
    InvalidRequest,
    InvalidSHA1Digest,
    InvalidTag,
    InvalidTargetBucketForLogging,
    InvalidTargetType,
    InvalidToken,
    InvalidURI,
    InventoryConfigurationNotFoundError,
    InventoryFull,
    KeyTooLong,
    MalformedAuthorization,
    MalformedPolicy,
    MalformedPOSTRequest,
    MalformedXML,
    MAZOperationNotSupportOnOAZBucket,
    MetadataTooLarge,
    MethodNotAllowed,
    MissingContentLength,
    MissingContentMD5,
    MissingRequestBodyError,
    NoSuchBucket,
    NoSuchConfiguration,
    NoSuchCopySource,
    NoSuchCORSConfiguration,
    NoSuchEncryptionConfiguration,
    NoSuchKey,
    NoSuchLifecycleConfiguration,
    NoSuchObjectLockConfiguration,
    NoSuchPolicyVersion,
    NoSuchTagSet,
    NoSuchUpload,
    NoSuchVersion,
    NoSuchWebsiteConfiguration,
    NotImplemented,
    NotSupportedStorageClass,
    NotSymlink,
    OAZOperationNotSupportOnMAZBucket,
    ObjectLocked,
    ObjectNotAppendable,
    OriginConfigurationNotFoundError,
    PathConflict,
    PathStyleDomainForbidden,
    PreconditionFailed,
    RecordAlreadyExist,
    RefererDenied,
    ReplicationConfigurationNotFoundError,
    RequestExpired,
    RequestHeaderSectionTooLarge,
    RequestTimeout,
    RequestTimeTooSkewed,
    RestoreAlreadyInProgress,
    RestoreNonArchiveObject,
    ServiceUnavailable,
    SignatureDoesNotMatch,
    SlowDown,
    SsecDecryptHeaderInvalid,
    SSEContentNotSupported,
    SSEHeaderNotAllowed,
    SymlinkTargetNotExist,
    TooManyBuckets,
    UserNotTargetBucketOwner,
    VersionIsDeleteMarker,
    XMLSizeLimit,
}

impl Code {
    /// `reason` goes to the log and the journal, so it must hold no secret.
    pub fn because(self, reason: impl Into<Cow<'static, str>>) -> Error {
        Error { code: self, reason: reason.into(), wire: None }
    }

    /// Fails unless `holds`.
    pub fn unless(self, holds: bool, reason: &'static str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.because(reason)) }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub struct Error {
    pub code: Code,
    pub reason: Cow<'static, str>,
    wire: Option<Box<WireDetail>>,
}

/// What the cloud adds to its answer in some cases.
#[derive(Clone, Debug, Default)]
struct WireDetail {
    message: Option<String>,
    elements: Vec<(&'static str, String)>,
    headers: Vec<(HeaderName, String)>,
}

impl Error {
    pub fn internal(cause: impl Display) -> Self {
        Code::InternalError.because(cause.to_string())
    }

    /// Names what is missing on the wire too, since nobody should have to read a log for that.
    pub fn not_implemented(what: impl Display) -> Self {
        let text = format!("localcos does not implement {what}");
        Code::NotImplemented.because(text.clone()).with_message(text)
    }

    /// Replaces the code's usual message.
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().message = Some(message.into());
        self
    }

    pub fn with_element(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().elements.push((name, value.into()));
        self
    }

    pub fn with_header(mut self, name: &HeaderName, value: impl Into<String>) -> Self {
        self.wire.get_or_insert_default().headers.push((name.clone(), value.into()));
        self
    }

    pub fn headers(&self) -> &[(HeaderName, String)] {
        self.wire.as_ref().map_or(&[], |wire| &wire.headers)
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
