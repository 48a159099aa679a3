//! Improves the reason for refusing a request whose sender the server does not know. Such a request often comes from a
//! presigned URL that was damaged on its way, or from a person who is looking for the console.

use http::{Method, header};

use super::ParsedRequest;
use crate::dialect::{AddressingStyle, Head};
use crate::model::{Code, Error};

/// The parameters with which the SDKs start the query of a presigned URL.
#[rustfmt::skip]
const FIRST_PARAMETERS: [&str; 13] = [
    "q-sign-algorithm", "q-ak", "x-cos-security-token",
    "OSSAccessKeyId", "Expires",
    "x-oss-signature-version", "x-oss-credential", "x-oss-date", "x-oss-expires", "x-oss-additional-headers",
    "AWSAccessKeyId", "X-Amz-Algorithm", "X-Amz-Content-Sha256",
];

pub fn explain_anonymous(request: &ParsedRequest, mut error: Error) -> Error {
    let ParsedRequest { head, target, .. } = request;
    // STS sends its reasons to the client, so they must not change.
    if request.is_sts() {
        return error;
    }
    if head.header(header::AUTHORIZATION).is_some() {
        if head.query.iter().any(|(name, _)| has_signature(name)) {
            error.reason =
                format!("{}; the URL is presigned, so do not send an Authorization header", error.reason).into();
        }
        return error;
    }
    let is_own_root = target.style == AddressingStyle::Path && target.vendor.is_none() && target.bucket.is_empty();
    if is_about_signature(error.code)
        && let Some(damage) = damage_to_url(head, &target.key)
    {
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
    matches!(
        code,
        Code::AccessDenied
            | Code::AnonymousService
            | Code::MalformedAuthorization
            | Code::InvalidArgument
            | Code::InvalidAccessKeyId
    )
}

fn has_signature(text: &str) -> bool {
    text.to_ascii_lowercase().contains("signature")
}

fn damage_to_url(head: &Head, key: &str) -> Option<&'static str> {
    let is_first = |name: &str| FIRST_PARAMETERS.contains(&name);
    // The start of a query is a known parameter's name that is followed by `=`, which may be escaped.
    let starts_query = |text: &str| text.split(['=', '%', '\\']).next().is_some_and(is_first) && has_signature(text);
    let mut after_entities = head.query.iter().filter_map(|(name, _)| name.strip_prefix("amp;"));
    if after_entities.any(|name| is_first(name) || has_signature(name)) {
        return Some("it has &amp; in place of &, so it was escaped for HTML or XML and not unescaped");
    }
    // These parameters always have a character that needs escaping, and never have a `%`.
    let is_escaped = |name| head.param(name).is_some_and(|value| value.contains('%'));
    if ["q-sign-time", "x-oss-credential", "X-Amz-Credential"].into_iter().any(is_escaped) {
        return Some("the whole URL was percent-encoded twice; send it exactly as the SDK made it");
    }
    match &head.query[..] {
        [(name, value)] if [name, value].iter().any(|text| text.contains("\\u0026") && has_signature(text)) => {
            Some("it has \\u0026 in place of &, so it was copied from JSON and not unescaped")
        }
        [(name, value)] if starts_query(name) && !is_first(name) || is_first(name) && value.contains('&') => {
            Some("each & in it was percent-encoded")
        }
        [(name, _)] if is_first(name) => Some("it was cut at its first &; in a shell, put quotes around the URL"),
        [] if key.split_once(['?', '&']).is_some_and(|(_, query)| starts_query(query)) => {
            Some("its ? was percent-encoded or replaced, so the signature has become part of the key")
        }
        _ => None,
    }
}
