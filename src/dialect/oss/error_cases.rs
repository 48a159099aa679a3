//! Refines OSS's response to an error by the error's exact cause, and by the operation that failed. OSS has a message
//! and a detailed code (`EC`) for each of these. `error_codes.rs` names the sources.

use super::error_codes::wire_error;
use crate::dialect::{FailedRequest, WireError};
use crate::model::{Case, Code, Error, Operation, Setting};

pub fn refine(error: &Error, request: &FailedRequest<'_>) -> WireError {
    let usual = wire_error(error.code);
    let refined = match error.case() {
        Some(case) => by_case(case, WireError { ec: None, ..usual }, request),
        // An error with its own message is not the usual one of its code, so the usual `EC` would be wrong.
        None if error.message().is_some() => WireError { ec: None, ..usual },
        None if error.code == Code::AccessDenied => access_denied(usual, request),
        None => request.operation.map_or(usual, |operation| by_operation(error.code, usual, operation)),
    };
    WireError { ec: error.ec().or(refined.ec), ..refined }
}

#[rustfmt::skip]
fn by_case(case: Case, usual: WireError, request: &FailedRequest<'_>) -> WireError {
    match case {
        Case::DeniedByObjectAcl if request.head.method.is_safe() => usual.saying("You do not have read permission on this object.").with_ec("0003-00000005"),
        Case::DeniedByObjectAcl => usual.saying("You do not have write permission on this object."),
        // The manual's sample of this response does name the bucket policy.
        Case::DeniedByUserPolicy => usual.saying("Access denied by bucket policy.").with_ec("0003-00000201"),
        Case::PayerMissing if !request.is_signed => usual.with_ec("0003-00000701"),
        Case::PayerMissing if !request.head.headers.contains_key("authorization") => usual.with_ec("0003-00000702"),
        Case::PayerMissing => usual.with_ec("0003-00000703"),
        Case::PublicAccessBlocked if request.operation == Some(Operation::PutSetting(Setting::Policy)) => usual.with_ec("0015-00000502"),
        Case::PublicAccessBlocked if request.target.key.is_empty() => usual.with_ec("0015-00000501"),
        Case::PublicAccessBlocked => usual.with_ec("0016-00000901"),
        Case::RefererMissing => usual.with_ec("0003-00000501"),
        Case::RefererNotListed => usual.with_ec("0003-00000503"),

        Case::DateMissing => usual.saying("OSS authentication requires a valid Date.").with_ec("0002-00000503"),
        Case::LifetimeInvalid => usual.with_ec("0002-00000232"),
        Case::TokenOfAnotherKey => usual.named("AccessKeyIdAndSecurityTokenNotMatch").saying("The OSS access key id and security token you provided does not match."),

        Case::FormFieldsTooLarge => usual.named("MaxPOSTPreDataLengthExceededError").saying("Your POST request fields preceding the upload file were too large."),
        Case::FormFileTooLarge => wire_error(Code::InvalidArgument).saying("Post body size must be less than 5G."),
        Case::FormFileMissing => usual.with_ec("0006-00000104"),
        Case::FormKeyMissing => usual.saying("The bucket POST must contain the specified 'key'. If it is specified, please check the order of the fields"),
        Case::FormPolicyConditionsMissing => usual.with_ec("0006-00000207"),
        Case::FormPolicyExpirationMissing => usual.with_ec("0006-00000208"),
        Case::FormPolicyMemberUnknown => usual.with_ec("0006-00000206"),
        Case::FormPolicyNotJson => usual.saying("Invalid Policy: Invalid JSON").with_ec("0006-00000201"),

        Case::CallbackBodyEmpty => usual.saying("The callback body is empty.").with_ec("0007-00000011"),
        Case::CallbackBodyInvalid => usual.saying("The callback body is invalid."),
        Case::CallbackBodyTypeUnknown => usual.saying("The body type of callback is not supported.").with_ec("0007-00000013"),
        Case::CallbackHeaderNameInvalid => usual.with_ec("0007-00000024"),
        Case::CallbackHeaderReserved => usual.with_ec("0007-00000026"),
        Case::CallbackHeaderValueInvalid => usual.with_ec("0007-00000025"),
        Case::CallbackHeadersNotMap => usual.with_ec("0007-00000021"),
        Case::CallbackHeadersTooMany => usual.with_ec("0007-00000022"),
        Case::CallbackHostInvalid => usual.saying("The callback host configuration is invalid.").with_ec("0007-00000009"),
        Case::CallbackNotBase64 => usual.saying("The callback configuration is not base64 encoded.").with_ec("0007-00000002"),
        Case::CallbackNotJson => usual.saying("The callback configuration is not json format.").with_ec("0007-00000003"),
        Case::CallbackSentTwice => usual.saying("Either the callback query string parameter or the x-oss-callback header should be specified, not both.").with_ec("0007-00000027"),
        Case::CallbackToPrivateAddress => usual.saying("Private address is forbidden to callback.").with_ec("0007-00000008"),
        Case::CallbackTooLong => usual.saying("The length of callback exceed max value.").with_ec("0007-00000001"),
        Case::CallbackUrlInvalid => usual.saying("The callback url configuration is invalid.").with_ec("0007-00000004"),
        Case::CallbackUrlsTooMany => usual.saying("The number of callback url exceed max value.").with_ec("0007-00000005"),
        Case::CallbackVariablesNotBase64 => usual.with_ec("0007-00000102"),
        Case::CallbackVariablesNotJson => usual.saying("The callback var is not expecten json.").with_ec("0007-00000103"),
        Case::CallbackVariablesSentTwice => usual.saying("Either the callback-var query string parameter or the x-oss-callback-var header should be specified, not both."),
        Case::CallbackVariablesTooLong => usual.saying("The length of callback var exceed max value.").with_ec("0007-00000101"),
        Case::ReceiverNotJson => usual.saying("Response body is not valid json format.").with_ec("0007-00000205"),
        Case::ReceiverSizeInvalid => usual.saying("Error Status : 400.User server return too long content-length value"),
        // `message` below puts the receiver's status into this case's message.
        Case::ReceiverStatus(_) => usual.with_ec("0007-00000203"),
        Case::ReceiverTimedOut => usual.saying("Cost too long time").with_ec("0007-00000202"),
        Case::ReceiverUnreachable => usual.saying("Error status : -1. OSS can not connect to your callbackUrl, please check it.").with_ec("0007-00000203"),

        Case::BucketHasOnlyUploads => usual.saying("The bucket has Multipart Uploads. Please delete them first."),
        Case::ContinuationTokenInvalid => usual.with_ec("0015-00000404"),
        Case::CorsMethodInvalid => usual.with_ec("0034-00000011"),
        Case::CorsRulesMissing => usual.saying("CORSResponse: CORS is not enabled for this bucket.").with_ec("0003-00000601"),
        Case::CorsWildcardRepeated => usual.with_ec("0034-00000009"),
        Case::KmsKeyWithoutKms => usual.saying("KMSMasterKeyID is not applicable if the default sse algorithm is not KMS."),
        Case::LifecycleActionMissing => usual.with_ec("0014-00000026"),
        Case::ListTypeInvalid => usual.with_ec("0015-00000401"),
        Case::PolicyResourceInvalid => usual.with_ec("0030-00000005"),
        Case::PreflightMethodMissing => usual.saying("Insufficient information. Request Access-Control-Request-Method header needed.").with_ec("0034-00000102"),
        Case::ResourceGroupInvalid => usual.with_ec("0039-00000002"),
        Case::TagKeyRepeated => usual.named("RepeatedTags").saying("Tag keys must be unique."),
        Case::TooManyBucketTags => usual.named("TooManyTags").saying("The bucket tags num is beyond limit."),

        Case::CompleteAllWithBody => usual.saying("Should not speficy both complete all header and http body.").with_ec("0042-00000216"),
        Case::KeyEmpty => usual.saying("The Object name can not be empty").with_ec("0016-00000001"),
        Case::NumberInvalid => invalid_number(usual, request.operation),
        Case::SymlinkTargetMissing => usual.with_ec("0043-00000001"),
        Case::VersionIdEmpty => usual.saying("Version id can not be the empty string"),
    }
}

/// Returns the `Message` of an error's document.
pub fn message(error: &Error, wire: WireError) -> String {
    match error.case() {
        Some(Case::ReceiverStatus(status)) => format!("Error status : {status}."),
        // The error's own message is localcos's explanation, which only COS's clients receive.
        Some(_) if error.code == Code::CallbackFailed => wire.message.to_owned(),
        _ => error.message().unwrap_or(wire.message).to_owned(),
    }
}

#[rustfmt::skip]
fn access_denied(usual: WireError, request: &FailedRequest<'_>) -> WireError {
    let without_ec = WireError { ec: None, ..usual };
    match request.operation {
        Some(Operation::ListBuckets) => without_ec.saying("You are forbidden to list buckets."),
        Some(Operation::GetObjectAcl) => usual.saying("You do not have read acl permission on this object.").with_ec("0003-00000007"),
        Some(Operation::PutObjectAcl) => without_ec.saying("You do not have write acl permission on this object."),
        Some(Operation::PostObject | Operation::DeleteObjects) => usual,
        _ if !request.target.key.is_empty() => usual,
        _ if request.is_signed => usual.saying("The bucket you access does not belong to you."),
        _ => usual.saying("Anonymous user has no right to access this bucket.").with_ec("0003-00000002"),
    }
}

#[rustfmt::skip]
fn invalid_number(usual: WireError, operation: Option<Operation>) -> WireError {
    match operation {
        Some(Operation::ListObjects | Operation::ListObjectsV2) => usual.with_ec("0015-00000402"),
        Some(Operation::ListObjectVersions) => usual.with_ec("0012-00000102"),
        Some(Operation::ListBuckets) => usual.with_ec("0017-00000289"),
        Some(Operation::AppendObject) => wire_error(Code::MissingArgument).with_ec("0016-00000502"),
        Some(Operation::UploadPart | Operation::UploadPartCopy) => usual.saying("Part number must be an integer between 1 and 10000, inclusive.").with_ec("0017-00000220"),
        _ => usual,
    }
}

#[rustfmt::skip]
fn by_operation(code: Code, usual: WireError, operation: Operation) -> WireError {
    match (code, operation) {
        (Code::EntityTooLarge, Operation::PutObject) => wire_error(Code::InvalidArgument),
        (Code::EntityTooLarge, Operation::CopyObject | Operation::UploadPartCopy) => usual.saying("Source object Length exceeds the maximum allowed size."),
        (Code::EntityTooSmall, Operation::PostObject) => usual.with_ec("0006-00000004"),
        (Code::FileAlreadyExists, Operation::CompleteMultipartUpload) => usual.with_ec("0042-00000214"),
        (Code::InvalidBucketState, Operation::InitiateBucketWorm) => usual.with_ec("0027-00000003"),
        (Code::InvalidCopySource, Operation::UploadPartCopy) => usual.with_ec("0042-00000301"),
        (Code::MalformedXML, Operation::CompleteMultipartUpload) => usual.with_ec("0042-00000205"),
        (Code::MalformedXML, Operation::DeleteObjects) => usual.with_ec("0016-00000608"),
        (Code::NoSuchConfiguration, _) => unset(usual, operation),
        (Code::NoSuchUpload, Operation::AbortMultipartUpload | Operation::ListParts) => usual.with_ec("0042-00000002"),
        (Code::NoSuchUpload, Operation::UploadPart) => usual.with_ec("0042-00000104"),
        (Code::NoSuchUpload, Operation::UploadPartCopy) => usual.with_ec("0042-00000311"),
        (Code::NoSuchVersion, Operation::CopyObject | Operation::UploadPartCopy) => usual.with_ec("0012-00000203"),
        (Code::PartAlreadyExist, Operation::UploadPartCopy) => usual.with_ec("0042-00000313"),
        _ => usual,
    }
}

/// Returns the error for reading a setting that only OSS has, while it is not set.
#[rustfmt::skip]
fn unset(usual: WireError, operation: Operation) -> WireError {
    match operation {
        Operation::GetBucketReplicationProgress => usual.named("NoSuchReplicationRule").saying("The BucketReplicationRule you specified does not exist"),
        Operation::GetCnameToken => usual.named("CnameTokenNotFound").saying("Cname token not found."),
        Operation::GetMetaQueryStatus => usual.named("MetaQueryNotExist"),
        Operation::GetSetting(Setting::HttpsConfig) => usual.named("NoSuchHttpsConfig"),
        Operation::GetSetting(Setting::OverwriteConfig) => usual.named("NoSuchBucketOverwriteConfig"),
        Operation::GetSetting(Setting::ResponseHeader) => usual.named("NoSuchResponseHeaderConfiguration"),
        Operation::GetSetting(Setting::TransferAcceleration) => usual.named("NoSuchTransferAccelerationConfiguration").saying("The bucket you specified does not have transfer acceleration configuration."),
        Operation::GetSetting(Setting::UserDefinedLogFieldsConfig) => usual.named("NoSuchUserDefinedLogFieldsConfig"),
        _ => usual,
    }
}
