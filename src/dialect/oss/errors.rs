//! Writes OSS's error responses, in the layout of recorded responses. `error_codes.rs` and `error_cases.rs` choose the
//! status, the code and the message.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{Method, StatusCode, header};

use super::profile::{Oss, PROFILE};
use super::{error_cases, error_codes};
use crate::dialect::xml::replace_forbidden_characters;
use crate::dialect::{Errors, FailedRequest, Reply, WireError};
use crate::model::{Code, Error, Violation};

/// The address that an error document recommends, which ends in the error's `EC`.
const TROUBLESHOOTING_URL: &str = "https://api.aliyun.com/troubleshoot?q=";

impl Errors for Oss {
    fn wire_error(&self, code: Code) -> WireError {
        error_codes::wire_error(code)
    }

    fn wire_error_for(&self, error: &Error, request: &FailedRequest<'_>) -> WireError {
        error_cases::refine(error, request)
    }

    fn error_reply(&self, error: &Error, request: &FailedRequest<'_>) -> Reply {
        write_reply(error, self.wire_error_for(error, request), request)
    }

    fn form_policy_error(&self, violation: Violation<'_>) -> Error {
        let ec = if matches!(violation, Violation::Expired { .. }) { "0006-00000213" } else { "0006-00000227" };
        violation.refusal_in_s3_words().with_ec(ec)
    }
}

/// Builds the reply that reports `error` as `wire`.
pub fn write_reply(error: &Error, wire: WireError, request: &FailedRequest<'_>) -> Reply {
    let is_head = request.head.method == Method::HEAD;
    let (message, advice) = (error_cases::message(error, wire), wire.ec.map(|ec| [TROUBLESHOOTING_URL, ec].concat()));
    let mut elements = vec![
        ("Code", wire.code),
        ("Message", &message),
        ("RequestId", request.request_id),
        ("HostId", request.head.host()),
    ];
    elements.extend(subject_elements(error.code, wire, request));
    elements.extend(error.elements().iter().map(|(name, text)| (*name, text.as_str())));
    elements.extend(wire.ec.map(|ec| ("EC", ec)));
    elements.extend(advice.as_deref().map(|url| ("RecommendDoc", url)));
    // The response to HEAD carries the error document in the `x-oss-err` header, which must be small. The string to
    // sign and the canonical request are left out, because they can be many times the size of the request.
    elements.retain(|(name, _)| !is_head || !(name.starts_with("StringToSign") || *name == "CanonicalRequest"));
    let mut xml = PROFILE.document("Error");
    for (name, text) in elements {
        xml.content("\n  ").text(name, replace_forbidden_characters(text));
    }
    xml.content("\n");
    let (body, mut reply) = (xml.finish() + "\n", Reply::new(wire.status));
    if error.code == Code::VersionIsDeleteMarker {
        reply.set(header::ALLOW, "DELETE");
    }
    if let Some(ec) = wire.ec {
        reply.set("x-oss-ec", ec);
    }
    // A response to HEAD has no body, so SDKs read `x-oss-err` to tell a missing bucket from a missing key.
    if is_head {
        reply.set("x-oss-err", STANDARD.encode(&body));
    }
    reply.with_body("application/xml", body)
}

/// Returns the elements that name what the request was about, such as its key.
fn subject_elements<'a>(code: Code, wire: WireError, request: &FailedRequest<'a>) -> Vec<(&'static str, &'a str)> {
    let FailedRequest { head, target, .. } = *request;
    match code {
        Code::NoSuchKey => vec![("Key", &target.key)],
        Code::NoSuchVersion => vec![("Key", &target.key), ("VersionId", head.param("versionId").unwrap_or_default())],
        Code::InvalidObjectName | Code::KeyTooLong | Code::InvalidObjectState => vec![("ObjectName", &target.key)],
        Code::NoSuchBucket
        | Code::InvalidBucketName
        | Code::BucketNotEmpty
        | Code::BucketAlreadyExists
        | Code::RefererDenied => vec![("BucketName", &target.bucket)],
        Code::VersionIsDeleteMarker => vec![("Method", head.method.as_str()), ("ResourceType", "DeleteMarker")],
        _ if wire.status == StatusCode::METHOD_NOT_ALLOWED => vec![
            ("Method", head.method.as_str()),
            ("ResourceType", if target.key.is_empty() { "Bucket" } else { "Object" }),
        ],
        _ => Vec::new(),
    }
}
