//! OSS's errors. Where it has no code or message of its own that we know of, COS's stands.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{Method, StatusCode, header};

use super::profile::{Oss, PROFILE};
use crate::dialect::cos::Cos;
use crate::dialect::xml::legible;
use crate::dialect::{Errors, Head, Reply, Signatures, Target, WireError};
use crate::model::{Code, Error, Time};

impl Errors for Oss {
    #[rustfmt::skip]
    fn wire_error(&self, code: Code) -> WireError {
        let usual = Cos.wire_error(code);
        let renamed = |name| WireError { code: name, ..usual };
        let own = |name, message| WireError { code: name, message, ..usual };
        let worded = |message| WireError { message, ..usual };
        match code {
            Code::AccessDenied => worded("You have no right to access this object because of bucket acl."),
            Code::AnonymousService => worded("Anonymous access is forbidden for this operation."),
            Code::RefererDenied => worded("You are denied by bucket referer policy."),
            Code::RequestExpired => worded("Request has expired."),
            Code::InvalidAccessKeyId => worded("The OSS Access Key Id you provided does not exist in our records."),
            Code::SignatureDoesNotMatch => worded("The request signature we calculated does not match the signature you provided. Check your key and signing method."),
            Code::RequestTimeTooSkewed => worded("The difference between the request time and the current time is too large."),
            Code::InvalidObjectState => worded("The operation is not valid for the object's state"),
            Code::InvalidTargetType => worded("The symbolic's target file type is invalid"),
            Code::InvalidRange => worded("The requested range cannot be satisfied"),
            Code::PreconditionFailed => worded("At least one of the pre-conditions you specified did not hold."),
            Code::FileAlreadyExists => worded("The object you specified already exists and can not be overwritten."),
            Code::MethodNotAllowed => worded("The specified method is not allowed against this resource."),
            Code::AccessDeniedBySessionPolicy => worded("Access denied by authorizer's policy."),
            Code::AccessDeniedByBucketPolicy => worded("Access denied by bucket policy."),
            Code::ObjectNotAppendable => worded("The object is not appendable."),
            Code::NoSuchUpload => worded("The specified upload does not exist. The upload ID may be invalid, or the upload may have been aborted or completed."),
            Code::InvalidPart => worded("One or more of the specified parts could not be found or the specified entity tag might not have matched the part's entity tag."),
            Code::EntityTooSmall => worded("Your proposed upload smaller than the minimum allowed size."),
            Code::EntityTooLarge => worded("Your proposed upload exceeds the maximum allowed size."),
            Code::InvalidObjectName => worded("The specified object is not valid."),
            Code::RestoreAlreadyInProgress => worded("The restore operation is in progress."),
            Code::NotSymlink => worded("The object is not symlink."),
            Code::NoSuchCORSConfiguration => worded("The CORS Configuration does not exist."),
            Code::NoSuchWebsiteConfiguration => worded("The specified bucket does not have a website configuration."),
            Code::TooManyBuckets => worded("You have attempted to create more buckets than allowed."),
            Code::CORSRuleBeyondLimit => worded("The CORS Rules num is beyond limit."),
            Code::IncompleteBody => worded("You did not provide the number of bytes specified by the Content-Length HTTP header."),
            Code::RequestTimeout => worded("Your socket connection to the server was not read from or written to within the timeout period. Idle connections will be closed."),
            Code::InvalidTargetBucketForLogging => worded("Put bucket log requester is not target bucket owner."),
            Code::ServiceUnavailable => worded("Thread pool is almost full, please retry later."),
            Code::BadRequest => worded("Insufficient information. Origin request header needed."),
            Code::VersionIsDeleteMarker => self.wire_error(Code::MethodNotAllowed),
            Code::NoSuchCopySource => self.wire_error(Code::NoSuchKey),
            Code::MalformedAuthorization | Code::MetadataTooLarge | Code::SSEHeaderNotAllowed | Code::SsecDecryptHeaderInvalid | Code::NotSupportedStorageClass => self.wire_error(Code::InvalidArgument),
            Code::MissingRequestBodyError | Code::XMLSizeLimit => self.wire_error(Code::MalformedXML),
            Code::InvalidURI | Code::KeyTooLong => self.wire_error(Code::InvalidObjectName),
            Code::AnonymousOverride => WireError::new(400, "InvalidRequest", "Can not override response header for an anonymous user."),
            Code::BadDigest | Code::InvalidDigest => WireError::new(400, "InvalidDigest", "The Content-MD5 you specified was invalid."),
            Code::NotImplemented => WireError::new(400, "NotImplemented", "A header you provided implies functionality that is not implemented."),
            Code::RestoreNonArchiveObject => WireError::new(400, "OperationNotSupported", "The operation is not supported for this resource"),
            Code::SymlinkTargetNotExist => WireError::new(404, "SymlinkTargetNotExist", "The symlink target object does not exist"),
            Code::AppendPositionErr => own("PositionNotEqualToLength", "Position is not equal to file length"),
            Code::BucketAlreadyOwnedByYou => own("BucketAlreadyExists", "The requested bucket name is not available."),
            Code::ExpiredToken => own("SecurityTokenExpired", "The security token you provided has expired."),
            Code::IncorrectNumberOfFilesInPostRequest => own("IncorrectNumberOfFilesInPOSTRequest", "POST requires exactly one file upload per request."),
            Code::InvalidCopySource => renamed("InvalidArgument"),
            Code::InvalidToken => own("InvalidSecurityToken", "The security token you provided is invalid."),
            Code::MalformedPolicy => renamed("InvalidPolicyDocument"),
            Code::MissingContentMD5 => own("MissingArgument", "Missing Some Required Arguments."),
            Code::NoSuchEncryptionConfiguration => own("NoSuchServerSideEncryptionRule", "The server side encryption configuration was not found."),
            Code::NoSuchLifecycleConfiguration => own("NoSuchLifecycle", "No Row found in Lifecycle Table."),
            Code::NoSuchPolicyVersion => own("NoSuchBucketPolicy", "The specified bucket policy does not exist."),
            Code::ObjectLocked => own("FileImmutable", "The object you specified is immutable."),
            Code::SSEContentNotSupported => own("InvalidEncryptionAlgorithmError", "The Encryption request you specified is not valid. Supported value: AES256/SM4/KMS."),
            Code::DownloadForbidden => own("ApkDownloadForbidden", "The APK file is not allowed to be distributed in a public network using the OSS endpoint, please use CNAME instead."),
            Code::InvalidImageFormat => own("BadRequest", "This image format is not supported."),
            Code::CropOutsideImage => renamed("BadRequest"),
            Code::ImageResolutionExceed => renamed("ImageTooLarge"),
            Code::FailedDependency => own("MirrorFailed", "Mirroring failed, please check your mirror configuration."),
            Code::InventoryConfigurationNotFoundError => own("NoSuchInventory", "No such inventory."),
            Code::RequestIsNotMultiPartContent | Code::WatermarkError => renamed(code.into()),
            _ => usual,
        }
    }

    fn error_reply(&self, error: &Error, head: &Head, target: &Target, request_id: &str, _: Time) -> Reply {
        let wire = self.wire_error(error.code);
        let is_anonymous_on_bucket = error.code == Code::AccessDenied && target.key.is_empty() && !self.is_signed(head);
        let on_bucket = (is_anonymous_on_bucket && head.method != Method::POST)
            .then_some("Anonymous user has no right to access this bucket.");
        let mut elements = vec![
            ("Code", wire.code),
            ("Message", error.message().or(on_bucket).unwrap_or(wire.message)),
            ("RequestId", request_id),
            ("HostId", head.host()),
        ];
        let mut reply = Reply::new(wire.status);
        match error.code {
            Code::NoSuchKey => elements.push(("Key", &target.key)),
            Code::NoSuchVersion => elements
                .extend([("Key", target.key.as_str()), ("VersionId", head.param("versionId").unwrap_or_default())]),
            Code::InvalidObjectName | Code::InvalidObjectState => elements.push(("ObjectName", &target.key)),
            Code::NoSuchBucket | Code::InvalidBucketName | Code::BucketNotEmpty | Code::BucketAlreadyExists => {
                elements.push(("BucketName", &target.bucket));
            }
            Code::VersionIsDeleteMarker => {
                elements.extend([("Method", head.method.as_str()), ("ResourceType", "DeleteMarker")]);
                reply.set(header::ALLOW, "DELETE");
            }
            _ if wire.status == StatusCode::METHOD_NOT_ALLOWED => elements.extend([
                ("Method", head.method.as_str()),
                ("ResourceType", if target.key.is_empty() { "BUCKET" } else { "OBJECT" }),
            ]),
            _ => {}
        }
        elements.extend(
            error.elements().iter().filter(|(name, _)| *name != "EC").map(|(name, text)| (*name, text.as_str())),
        );
        if let Some(code) = fine_code(error) {
            elements.push(("EC", code));
            reply.set("x-oss-ec", code.to_owned());
        }
        // A header has less room than a body, and these two can be many times the request's size.
        elements.retain(|(name, _)| head.method != Method::HEAD || !name.starts_with("StringToSign"));
        let mut xml = PROFILE.document("Error");
        for (name, text) in elements {
            xml.content("\n  ").text(name, legible(text));
        }
        xml.content("\n");
        let body = xml.finish() + "\n";
        // SDKs read this header to tell a missing bucket from a missing key.
        if head.method == Method::HEAD {
            reply.set("x-oss-err", STANDARD.encode(&body));
        }
        reply.with_body("application/xml", body)
    }
}

/// OSS's finer code, for the cases where it is known.
fn fine_code(error: &Error) -> Option<&str> {
    let stated = error.elements().iter().find(|(name, _)| *name == "EC").map(|(_, code)| code.as_str());
    stated.or(match error.code {
        Code::NoSuchKey | Code::NoSuchCopySource => Some("0026-00000001"),
        Code::NoSuchBucket => Some("0015-00000101"),
        _ => None,
    })
}
