//! Maps each error code to OSS's status, name, message and detailed code (`EC`). `error_cases.rs` refines the result.
//!
//! The sources are, strongest first: the tests that Alibaba's SDKs run against the live service, real responses in
//! public reports, the manual's page for each `EC`, and the manual's troubleshooting pages for each status. An error
//! has no `EC` here if no source shows one. Where no source shows a message either, the one in `cos/errors.rs` is used.

use crate::dialect::cos::Cos;
use crate::dialect::{Errors, WireError};
use crate::model::Code;

#[rustfmt::skip]
pub fn wire_error(code: Code) -> WireError {
    let usual = Cos.wire_error(code);
    match code {
        // These errors concern access.
        Code::AccessDenied => usual.saying("You have no right to access this object because of bucket acl.").with_ec("0003-00000001"),
        Code::AccessDeniedByBucketPolicy => usual.saying("Access denied by bucket policy.").with_ec("0003-00000101"),
        Code::AccessDeniedBySessionPolicy => usual.saying("Access denied by authorizer's policy.").with_ec("0003-00000301"),
        Code::AccessForbidden => usual.saying("CORSResponse: This CORS request is not allowed. This is usually because the evalution of Origin, request method / Access-Control-Request-Method or Access-Control-Requet-Headers are not whitelisted by the resource's CORS spec.").with_ec("0003-00000602"),
        Code::AnonymousOverride => WireError::new(400, "InvalidRequest", "Can not override response header for an anonymous user."),
        Code::AnonymousService => usual.saying("Anonymous access is forbidden for this operation.").with_ec("0003-00001201"),
        Code::BadRequest => usual.saying("Insufficient information. Origin request header needed.").with_ec("0034-00000101"),
        Code::BucketAccelerateNotEnabled => WireError::new(403, "TransferAccelerationDisabled", "Transfer acceleration is disabled."),
        Code::DownloadForbidden => usual.named("ApkDownloadForbidden").saying("The APK file is not allowed to be distributed in a public network using the OSS endpoint, please use CNAME instead."),
        Code::RefererDenied => usual.saying("You are denied by bucket referer policy."),
        Code::SecondLevelDomainForbidden => usual.with_ec("0003-00001401"),

        // These errors concern signatures and temporary keys.
        Code::ExpiredToken => usual.named("SecurityTokenExpired").saying("The security token you provided has expired.").with_ec("0002-00000007"),
        Code::InvalidAccessKeyId => usual.saying("The OSS Access Key Id you provided does not exist in our records.").with_ec("0002-00000902"),
        Code::InvalidToken => usual.named("InvalidSecurityToken").saying("The security token you provided is invalid.").with_ec("0002-00000008"),
        Code::RequestExpired => usual.saying("Request has expired.").with_ec("0002-00000069"),
        Code::RequestTimeTooSkewed => usual.saying("The difference between the request time and the current time is too large.").with_ec("0002-00000504"),
        Code::SignatureDoesNotMatch => usual.saying("The request signature we calculated does not match the signature you provided. Check your key and signing method."),

        // These errors concern any request.
        Code::BadDigest => wire_error(Code::InvalidDigest).with_ec("0017-00000503"),
        Code::IncompleteBody => usual.saying("You did not provide the number of bytes specified by the Content-Length HTTP header.").with_ec("0017-00000505"),
        Code::InternalError => usual.saying("Please contact the server administrator, oss@service.aliyun.com."),
        Code::InvalidDigest => usual.saying("The Content-MD5 you specified was invalid.").with_ec("0017-00000502"),
        Code::MalformedAuthorization | Code::MetadataTooLarge | Code::NotSupportedStorageClass | Code::SSEHeaderNotAllowed | Code::SsecDecryptHeaderInvalid
        | Code::InvalidDelimiter | Code::ListPartUploadIdIsEmpty => wire_error(Code::InvalidArgument),
        Code::MethodNotAllowed => usual.saying("The specified method is not allowed against this resource.").with_ec("0017-00000001"),
        Code::MissingContentLength => usual.saying("You must provide the Content-Length HTTP header.").with_ec("0017-00000101"),
        Code::MissingContentMD5 => wire_error(Code::MissingArgument),
        Code::MissingRequestBodyError | Code::XMLSizeLimit => wire_error(Code::MalformedXML),
        Code::NotImplemented => WireError::new(400, "NotImplemented", "A header you provided implies functionality that is not implemented."),
        Code::RequestTimeout => usual.saying("Your socket connection to the server was not read from or written to within the timeout period. Idle connections will be closed."),
        Code::ServiceUnavailable => usual.saying("Thread pool is almost full, please retry later."),

        // These errors concern buckets and their settings.
        Code::BucketAlreadyExists | Code::BucketAlreadyOwnedByYou => usual.named("BucketAlreadyExists").saying("The requested bucket name is not available. The bucket namespace is shared by all users of the system. Please select a different name and try again.").with_ec("0015-00000104"),
        Code::BucketNotEmpty => usual.saying("The bucket has objects. Please delete them first.").with_ec("0015-00000301"),
        Code::CORSRuleBeyondLimit => usual.saying("The CORS Rules num is beyond limit.").with_ec("0034-00000006"),
        Code::InvalidBucketName => usual.with_ec("0015-00000001"),
        Code::InvalidTargetBucketForLogging => usual.saying("put bucket log requester is not target bucket owner."),
        Code::InventoryConfigurationNotFoundError => usual.named("NoSuchInventory").saying("No such inventory."),
        Code::InventoryFull => usual.named("InventoryExceedLimit").saying("You are not allowed to create more inventory than limit."),
        Code::MalformedPolicy => usual.named("InvalidPolicyDocument").with_ec("0030-00000005"),
        Code::NeedVerifyDomainOwnership => usual.with_ec("0018-00000115"),
        Code::NoSuchBucket => usual.with_ec("0015-00000101"),
        Code::NoSuchCORSConfiguration => usual.saying("The CORS Configuration does not exist.").with_ec("0034-00000001"),
        Code::NoSuchEncryptionConfiguration => usual.named("NoSuchServerSideEncryptionRule").saying("The server side encryption configuration was not found.").with_ec("0005-00000004"),
        Code::NoSuchLifecycleConfiguration => usual.named("NoSuchLifecycle").saying("No Row found in Lifecycle Table."),
        Code::NoSuchPolicyVersion => usual.named("NoSuchBucketPolicy").saying("The specified bucket policy does not exist.").with_ec("0030-00000006"),
        Code::NoSuchRegion => usual.saying("NoSuchRegion"),
        Code::NoSuchStyle => usual.saying("No Such Image Style."),
        Code::NoSuchWebsiteConfiguration => usual.saying("The specified bucket does not have a website configuration."),
        Code::NoSuchWORMConfiguration => usual.with_ec("0027-00000009"),
        Code::RecordAlreadyExist => WireError::new(403, "CnameDenied", "The cname belongs to another user."),
        Code::ReplicationConfigurationNotFoundError => usual.named("NoSuchReplicationConfiguration").saying("The bucket you specified does not have replication configuration."),
        Code::ResourceGroupIdPreCheckError => usual.with_ec("0039-00000003"),
        Code::TooManyBuckets => usual.saying("You have attempted to create more buckets than allowed."),

        // These errors concern objects.
        Code::AppendPositionErr => usual.named("PositionNotEqualToLength").saying("Position is not equal to file length").with_ec("0026-00000016"),
        Code::ArchiveRestoreNotFinished => usual.with_ec("0016-00000719"),
        Code::EntityTooLarge => usual.saying("Your proposed upload exceeds the maximum allowed size."),
        Code::FailedDependency => usual.named("MirrorFailed").saying("Mirroring failed, please check your mirror configuration."),
        Code::FileAlreadyExists => usual.saying("The object you specified already exists and can not be overwritten.").with_ec("0026-00000002"),
        Code::InvalidCopySource => usual.named("InvalidArgument").saying("Copy Source must mention the source bucket and key: /sourcebucket/sourcekey."),
        Code::InvalidObjectName => usual.saying("The specified object is not valid.").with_ec("0016-00000005"),
        Code::InvalidObjectState => usual.saying("The operation is not valid for the object's state").with_ec("0016-00000404"),
        Code::InvalidRange => usual.saying("The requested range cannot be satisfied"),
        Code::InvalidTag => usual.saying("The TagKey you have provided is invalid."),
        Code::InvalidTargetType => usual.saying("The symbolic's target file type is invalid"),
        Code::InvalidURI => wire_error(Code::InvalidObjectName).with_ec("0016-00000002"),
        Code::KeyTooLong => usual.named("InvalidObjectName").saying("The Length of Object name must be less than 1024.").with_ec("0016-00000003"),
        Code::MultiRangeFailed => usual.with_ec("0016-00000110"),
        Code::NoSuchCopySource => wire_error(Code::NoSuchKey),
        Code::NoSuchKey | Code::NoSuchVersion => usual.with_ec("0026-00000001"),
        Code::NotSymlink => usual.saying("The object is not symlink.").with_ec("0043-00000101"),
        Code::ObjectLocked => usual.named("FileImmutable").saying("The object you specified is immutable."),
        Code::ObjectNotAppendable => usual.saying("The object is not appendable.").with_ec("0026-00000017"),
        Code::PreconditionFailed => usual.saying("At least one of the pre-conditions you specified did not hold.").with_ec("0017-00001001"),
        Code::RestoreAlreadyInProgress => usual.saying("The restore operation is in progress.").with_ec("0016-00000701"),
        Code::RestoreNonArchiveObject => WireError::new(400, "OperationNotSupported", "The operation is not supported for this resource").with_ec("0016-00000702"),
        Code::SSEContentNotSupported => usual.named("InvalidEncryptionAlgorithmError").saying("The Encryption request you specified is not valid. Supported value: AES256/SM4/KMS."),
        Code::SymlinkTargetNotExist => WireError::new(404, "SymlinkTargetNotExist", "The symlink target object does not exist").with_ec("0026-00000012"),
        Code::VersionIsDeleteMarker => wire_error(Code::MethodNotAllowed).with_ec("0017-00000002"),

        // These errors concern multipart uploads and upload forms.
        Code::EntityTooSmall => usual.saying("Your proposed upload smaller than the minimum allowed size.").with_ec("0042-00000213"),
        Code::IncorrectNumberOfFilesInPostRequest => usual.named("IncorrectNumberOfFilesInPOSTRequest").saying("POST requires exactly one file upload per request."),
        Code::InvalidPart => usual.saying("One or more of the specified parts could not be found or the specified entity tag might not have matched the part's entity tag."),
        Code::InvalidPartOrder => usual.saying("The list of parts was not in ascending order. Parts list must specified in order by part number.").with_ec("0042-00000209"),
        Code::MalformedPOSTRequest => usual.with_ec("0006-00000109"),
        Code::NoSuchUpload => usual.saying("The specified upload does not exist. The upload ID may be invalid, or the upload may have been aborted or completed."),
        Code::PartAlreadyExist => usual.with_ec("0042-00000108"),

        // These errors concern image processing.
        Code::CropOutsideImage => usual.named("BadRequest"),
        Code::ImageResolutionExceed => usual.named("ImageTooLarge"),
        Code::InvalidImageFormat => usual.named("BadRequest").saying("This image format is not supported.").with_ec("0040-00000005"),
        Code::RequestIsNotMultiPartContent | Code::WatermarkError => usual.named(code.into()),
        _ => usual,
    }
}
