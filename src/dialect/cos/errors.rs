//! Maps each error code to COS's status, name and message, and writes the error response.
//!
//! The codes follow COS's "Error Codes" page and its troubleshooting pages. The messages also come from real responses
//! that users have published. Where no source has the message, the message is our own.

use http::{Method, StatusCode, header};

use super::identifiers::{TRACE_ID, trace_id};
use super::profile::{Cos, PROFILE};
use crate::dialect::xml::replace_forbidden_characters;
use crate::dialect::{Errors, FailedRequest, Reply, WireError};
use crate::model::{Code, Error, Violation};

impl Errors for Cos {
    fn wire_error(&self, code: Code) -> WireError {
        let name = match code {
            Code::AccessDeniedBySessionPolicy
            | Code::AccessDeniedByBucketPolicy
            | Code::AnonymousOverride
            | Code::AnonymousService
            | Code::RefererDenied
            | Code::RequestExpired
            | Code::MalformedAuthorization => "AccessDenied",
            Code::MetadataTooLarge => "KeyTooLong",
            Code::VersionIsDeleteMarker | Code::SymlinkTargetNotExist => "NoSuchKey",
            Code::MissingContentMD5 => "InvalidRequest",
            Code::InvalidDuration
            | Code::GrantOtherResource
            | Code::InvalidPolicyResource
            | Code::InvalidRoleArn
            | Code::InvalidSessionName
            | Code::PolicyTooLarge
            | Code::CropOutsideImage
            | Code::InvalidImageArgument
            | Code::TooManyImageRules
            | Code::WatermarkError => "InvalidArgument",
            Code::RequestIsNotMultiPartContent => "MalformedPOSTRequest",

            other => other.into(),
        };
        let (status, message) = status_and_message(code);
        WireError::new(status, name, message)
    }

    /// Writes the body in COS's layout: each child element is on its own line, indented by a tab, and the document has
    /// no final line feed.
    fn error_reply(
        &self,
        error: &Error,
        &FailedRequest { head, request_id, time: now, .. }: &FailedRequest<'_>,
    ) -> Reply {
        let wire = self.wire_error(error.code);
        let mut reply = Reply::new(wire.status);
        if wire.status == StatusCode::RANGE_NOT_SATISFIABLE {
            reply.reason_phrase = Some("Requested Range Not Satisfiable");
        }
        if let Some(number) = image_error_number(error.code) {
            reply.set("x-errno", number);
        }
        if head.method == Method::HEAD {
            return reply
                .with(header::CONTENT_TYPE, "application/xml")
                .with(header::CONTENT_LENGTH, "0")
                .with(TRACE_ID, trace_id());
        }
        let mut xml = PROFILE.document("Error");
        let mut line = |name: &str, text: &str| {
            xml.content("\n\t").text(name, replace_forbidden_characters(text));
        };
        line("Code", wire.code);
        line("Message", error.message().unwrap_or(wire.message));
        if wire.code == "AccessDenied" || error.code == Code::RequestTimeTooSkewed {
            line("ServerTime", &now.iso());
        }
        for (name, text) in error.elements().iter().filter(|_| error.code == Code::SignatureDoesNotMatch) {
            line(name, text);
        }
        let path = head.uri.path();
        line("Resource", &format!("{}{}", head.host(), if path == "/" { "" } else { path }));
        line("RequestId", request_id);
        line("TraceId", &trace_id());
        xml.content("\n");
        if head.method == Method::OPTIONS {
            reply.set(TRACE_ID, trace_id());
        }
        reply.with_body("application/xml", xml.finish())
    }

    fn form_policy_error(&self, violation: Violation<'_>) -> Error {
        violation.refusal(match violation {
            Violation::Expired { expiration, now } => format!(
                "You post object request has been expired, expiration time: {} but the time now : {}",
                expiration.seconds(),
                now.seconds()
            ),
            Violation::Condition { condition, sent } => {
                format!("Condition key {} doesn't match the value {}", condition.field, sent.unwrap_or_default())
            }
        })
    }
}

/// Returns the `X-ErrNo` value for an image processing error. The numbers come from the error codes page of Tencent's
/// image service, Cloud Infinite (数据万象 错误码). We inferred which number goes with which COS error code.
fn image_error_number(code: Code) -> Option<&'static str> {
    Some(match code {
        Code::InvalidImageFormat => "-441",
        Code::ImageTooLarge => "-442",
        Code::ImageResolutionExceed => "-447",
        Code::NoSuchStyle => "-105",
        Code::TooManyImageRules => "-60997",
        Code::InvalidImageArgument | Code::CropOutsideImage | Code::WatermarkError => "-60998",
        _ => return None,
    })
}

#[rustfmt::skip]
#[expect(clippy::too_many_lines, reason = "the compiler can find a missing code only if the table is one match")]
fn status_and_message(code: Code) -> (u16, &'static str) {
    match code {
        Code::MissingArgument => (400, "Missing Some Required Arguments."),
        Code::TooManyImageRules => (400, "There are too many image processing rules."),
        Code::InvalidImageArgument => (400, "The image processing rule is not valid."),
        Code::WatermarkError => (400, "The watermark is not valid."),
        Code::CropOutsideImage => (400, "Advance cut's position is out of image."),
        Code::ImageResolutionExceed => (400, "The image has too many pixels or frames."),
        Code::ImageTooLarge => (400, "The image is too large."),
        Code::InvalidImageFormat => (400, "The image format is not valid."),
        Code::InvalidDataEncryptionAlgorithmError => (400, "The KMS Data Encryption request you specified is not valid. Supported value:SM4"),
        Code::RequestIsNotMultiPartContent => (400, "Bucket POST must be of the enclosure-type multipart/form-data."),
        Code::ListPartUploadIdIsEmpty => (400, "The upload id is empty."),
        Code::InvalidWORMConfiguration => (400, "Invalid WORM Configuration."),
        Code::PartNotSequential => (400, "For sequential multipart upload, you must upload or complete parts with sequential part number."),
        Code::ActionAccelerateNotSupported => (400, "The operation is not offered on the accelerate domain."),
        Code::BucketAccelerateNotEnabled => (400, "The bucket does not have acceleration enabled."),
        Code::BucketVersionNotOpen => (400, "The operation needs versioning to be enabled."),
        Code::DuplicateInventoryId => (400, "An inventory task with this id exists."),
        Code::EntityTooSmall => (400, "Your proposed upload is smaller than the minimum allowed object size."),
        Code::IncorrectNumberOfFilesInPostRequest => (400, "A POST request must upload exactly one file."),
        Code::InvalidCopySource => (400, "The copy source is not valid."),
        Code::InvalidPart => (400, "One or more of the specified parts could not be found."),
        Code::InvalidPartOrder => (400, "The list of parts was not in ascending order."),
        Code::InvalidPolicyDocument => (400, "The policy of the form is not valid."),
        Code::InvalidTargetBucketForLogging => (400, "The target bucket for logging is not valid."),
        Code::InvalidTargetType => (400, "The target of the symlink is a symlink."),
        Code::InventoryFull => (400, "The bucket has too many inventory tasks."),
        Code::MalformedPOSTRequest => (400, "The body of your POST request is not well-formed multipart/form-data."),
        Code::MissingContentMD5 => (400, "Missing required header for this request: Content-MD5"),
        Code::NotSymlink => (400, "The object is not a symlink."),
        Code::CallbackFailed => (203, "The callback failed."),
        Code::ContentSHA256Mismatch => (400, "The provided 'x-amz-content-sha256' header does not match what was computed."),
        Code::CORSRuleBeyondLimit => (400, "The bucket has too many CORS rules."),
        Code::InvalidChecksum => (400, "The checksum you specified did not match the calculated checksum."),
        Code::BadDigest => (400, "The Content-MD5 you specified is not match."),
        Code::InvalidSHA1Digest => (400, "The SHA-1 you specified does not match the body."),
        Code::BadRequest => (400, "Bad Request"),
        Code::DownloadForbidden => (400, "The APK/IPA file is not allowed to be distributed in a public network using COS default domain, please use custom domain instead."),
        Code::MalformedPolicy => (400, "The policy is not valid."),
        Code::BucketNameTooLong => (400, "The bucket name is too long."),
        Code::FieldItemTooLong => (400, "Your name of form field is too long."),
        Code::InvalidLocationConstraint => (400, "The specified location-constraint is not valid"),
        Code::EntityTooLarge => (400, "Your proposed upload exceeds the maximum allowed object size."),
        Code::IncompleteBody => (400, "The body is shorter than its declared length."),
        Code::InvalidArgument | Code::InvalidDuration | Code::GrantOtherResource | Code::InvalidPolicyResource | Code::InvalidRoleArn | Code::InvalidSessionName | Code::PolicyTooLarge => (400, "Invalid Argument"),
        Code::InvalidBucketName => (400, "The specified bucket is not valid."),
        Code::InvalidDelimiter => (400, "The delimiter must be one character."),
        Code::InvalidDigest => (400, "The Content-MD5 you specified is not valid."),
        Code::InvalidObjectName => (400, "The object name is not valid."),
        Code::InvalidRequest => (400, "The request is not valid."),
        Code::InvalidTag => (400, "The tag is not valid."),
        Code::InvalidURI => (400, "The URI cannot be parsed."),
        Code::KeyTooLong | Code::MetadataTooLarge => (400, "Your key is too long."),
        Code::MalformedXML => (400, "The XML you provided was not well-formed or did not validate against our published schema."),
        Code::MAZOperationNotSupportOnOAZBucket => (400, "The multiple availability zones operation is not supported by single availability zone bucket"),
        Code::MissingRequestBodyError => (400, "Request body is empty."),
        Code::NotSupportedStorageClass => (400, "The storage class is not valid."),
        Code::OAZOperationNotSupportOnMAZBucket => (400, "The single availability zone operation is not supported by multiple availability zones bucket"),
        Code::RequestHeaderSectionTooLarge => (400, "Your request header section exceeds the maximum allowed size."),
        Code::RequestTimeout => (400, "The body did not arrive in time."),
        Code::SsecDecryptHeaderInvalid => (400, "The customer key does not match the object."),
        Code::SSEContentNotSupported => (400, "The encryption method is not supported."),
        Code::SSEHeaderNotAllowed => (400, "This operation takes no encryption header."),
        Code::TooManyBuckets => (400, "The account has too many buckets."),
        Code::XMLSizeLimit => (400, "The XML is too long."),
        Code::AccessDenied | Code::AccessDeniedBySessionPolicy | Code::AccessDeniedByBucketPolicy | Code::AnonymousOverride | Code::MalformedAuthorization => (403, "Access Denied."),
        Code::WORMConfigurationLocked => (403, "The WORM Configuration is locked."),
        Code::SecondLevelDomainForbidden => (403, "The bucket you are attempting to access must be addressed using OSS third level domain."),
        Code::AccessForbidden => (403, "CORSResponse: This CORS request is not allowed. This is usually because the evalution of Origin, request method / Access-Control-Request-Method or Access-Control-Requet-Headers are not whitelisted by the resource's CORS spec"),
        Code::PathStyleDomainForbidden => (403, "The bucket you are attempting to access must be addressed using COS virtual-styled domain."),
        Code::AnonymousService => (403, "Check auth failure because signture empty."),
        Code::InvalidAccessKeyId => (403, "The Access Key Id you provided does not exist in our records"),
        Code::ExpiredToken => (403, "The provided token has expired."),
        Code::InvalidToken => (403, "The provided token is not valid."),
        Code::RefererDenied => (403, "You are denied by bucket referer rule"),
        Code::UserNotTargetBucketOwner => (403, "The target bucket belongs to another account."),
        Code::InvalidObjectState => (403, "The operation is not valid for the object storage class."),
        Code::RequestExpired => (403, "Request has expired"),
        Code::RequestTimeTooSkewed => (403, "The difference between the request time and the server's time is too large."),
        Code::SignatureDoesNotMatch => (403, "The Signature you specified is invalid."),
        Code::NoSuchStyle => (404, "The specified style does not exist."),
        Code::AccessMonitorDisableNotAllowed => (400, "A lifecycle rule needs the access monitor."),
        Code::ResourceGroupIdPreCheckError => (400, "The resource group id precheck error"),
        Code::NeedVerifyDomainOwnership => (403, "Please verify domain ownership by CreateCnameToken and try again."),
        Code::NoNeedCreateCnameToken => (403, "The domain is already bound, so it needs no token."),
        Code::NoSuchRegion => (404, "The specified region does not exist."),
        Code::NoSuchWORMConfiguration => (404, "The WORM Configuration does not exist."),
        Code::NoSuchBucket => (404, "The specified bucket does not exist."),
        Code::NoSuchCopySource => (404, "The copy source does not exist."),
        Code::NoSuchUpload => (404, "The specified multipart upload does not exist."),
        Code::NoSuchKey | Code::SymlinkTargetNotExist | Code::VersionIsDeleteMarker => (404, "The specified key does not exist."),
        Code::NoSuchVersion => (404, "The specified version does not exist."),
        Code::OriginConfigurationNotFoundError
        | Code::NoSuchCORSConfiguration
        | Code::DomainConfigNotFoundError
        | Code::InventoryConfigurationNotFoundError
        | Code::NoSuchConfiguration
        | Code::NoSuchEncryptionConfiguration
        | Code::NoSuchLifecycleConfiguration
        | Code::NoSuchObjectLockConfiguration
        | Code::NoSuchTagSet
        | Code::NoSuchWebsiteConfiguration
        | Code::ReplicationConfigurationNotFoundError
        | Code::NoSuchPolicyVersion => (404, "The bucket has no such configuration."),
        Code::MethodNotAllowed => (405, "The specified method is not allowed against this resource"),
        Code::RestoreNonArchiveObject => (405, "Only an archived object can be restored."),
        Code::WORMConfigurationAlreadyExists => (409, "The WORM Configuration already exists."),
        Code::ArchiveRestoreNotFinished => (409, "The archive file's restore is not finished."),
        Code::ArchiveRestoreFileStale => (409, "The restore file is stale."),
        Code::AppendPositionErr => (409, "The position differs from the object's length."),
        Code::BucketLocked => (409, "The bucket has object lock enabled."),
        Code::InvalidBucketState => (409, "The request is not valid with the current state of the bucket."),
        Code::InvalidLockedTime => (409, "The retention period can only be extended."),
        Code::ObjectLocked => (409, "The object is locked."),
        Code::ObjectNotAppendable => (409, "The operation is not valid for the current state of the object"),
        Code::RecordAlreadyExist => (409, "The domain is bound to another bucket."),
        Code::BucketAlreadyExists => (409, "The requested bucket name is not available."),
        Code::BucketAlreadyOwnedByYou => (409, "You already own this bucket."),
        Code::BucketNotEmpty => (409, "The bucket you tried to delete is not empty."),
        Code::FileAlreadyExists => (409, "The object already exists."),
        Code::PartAlreadyExist => (409, "For sequential multipart upload, you can't overwrite uploaded parts."),
        Code::PathConflict => (409, "Path conflict."),
        Code::RestoreAlreadyInProgress => (409, "Object restore is already in progress."),
        Code::MissingContentLength => (411, "You must provide the Content-Length HTTP header"),
        Code::PreconditionFailed => (412, "Precondition not match."),
        Code::InvalidPartNumber => (416, "The requested partnumber is not satisfiable"),
        Code::InvalidRange | Code::MultiRangeFailed => (416, "The requested range is not satisfiable"),
        Code::FailedDependency => (424, "The object could not be fetched from the origin."),
        Code::InternalError => (500, "We encountered an internal error. Please try again"),
        Code::NotImplemented => (501, "This feature is not implemented."),
        Code::BadGateway => (502, "The destination did not answer."),
        Code::ServiceUnavailable => (503, "The service is unavailable. Please try again."),
        Code::SlowDown => (503, "Please reduce your request rate."),
    }
}
