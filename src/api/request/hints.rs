//! Improves the reason for refusing a request whose sender the server does not know. Such a request often comes from a
//! presigned URL that was damaged on its way, or from a person who is looking for the console.

use http::{Method, header};

use super::ParsedRequest;
use crate::dialect::{AddressingStyle, Head};
use crate::model::{Code, Error};

/// The parameters with which the SDKs start the query of a presigned URL, in lower case.
#[rustfmt::skip]
const FIRST_PARAMETERS: [&str; 15] = [
    "q-sign-algorithm", "q-ak", "x-cos-security-token",
    "ossaccesskeyid", "expires", "signature", "security-token",
    "x-oss-signature-version", "x-oss-credential", "x-oss-date", "x-oss-expires", "x-oss-additional-headers",
    "awsaccesskeyid", "x-amz-algorithm", "x-amz-content-sha256",
];

pub fn explain_anonymous(request: &ParsedRequest, mut error: Error) -> Error {
    let ParsedRequest { head, target, .. } = request;
    if head.header(header::AUTHORIZATION).is_some() || matches!(error.code, Code::NoSuchKey | Code::NoSuchBucket) {
        return error;
    }
    let is_own_root = target.style == AddressingStyle::Path && target.vendor.is_none() && target.bucket.is_empty();
    if let Some(damage) = damage_to_url(head, &target.key).filter(|_| is_about_signature(error.code)) {
        error.reason = format!("the presigned URL's signature is mangled: {damage}").into();
    } else if error.code == Code::AnonymousService && is_own_root && head.method == Method::GET {
        let hint = format!("the console is at {}://{}/_localcos/", head.scheme(), head.host());
        error.reason = format!("{}; {hint}", error.reason).into();
        // The cloud never receives a request for this server's own address, so the page itself may give the hint.
        if head.is_navigation() {
            error = error.with_message(format!("This is localcos, and {hint}"));
        }
    }
    error
}

fn is_about_signature(code: Code) -> bool {
    matches!(code, Code::AccessDenied | Code::AnonymousService | Code::MalformedAuthorization | Code::InvalidArgument)
}

fn damage_to_url(head: &Head, key: &str) -> Option<&'static str> {
    let is_first = |name: &str| FIRST_PARAMETERS.iter().any(|known| known.eq_ignore_ascii_case(name));
    let is_in_signature = |name: &str| is_first(name) || name.to_ascii_lowercase().ends_with("signature");
    let mut after_entities = head.query.iter().filter_map(|(name, _)| name.strip_prefix("amp;"));
    if after_entities.any(is_in_signature) {
        return Some("it has &amp; in place of &, so it was escaped for HTML or XML and not unescaped");
    }
    match &head.query[..] {
        [(_, value)] if value.contains("\\u0026") => {
            Some("it has \\u0026 in place of &, so it was copied from JSON and not unescaped")
        }
        [(name, value)] if is_first(name) && value.contains('&') => Some("each & in it was percent-encoded"),
        [(name, _)] if is_first(name) => Some("it was cut at its first &; in a shell, put quotes around the URL"),
        [] if key
            .split_once('?')
            .and_then(|(_, query)| query.split_once('='))
            .is_some_and(|(name, _)| is_first(name)) =>
        {
            Some("its ? was percent-encoded, so the signature has become part of the key")
        }
        _ => None,
    }
}
