//! Verifies AWS Signature Version 2, in a header, a URL or an upload form.
//!
//! The algorithm follows AWS's pages "Signing and authenticating REST requests (AWS signature version 2)" and
//! "Browser-based uploads using POST (AWS signature version 2)".

use http::header;

use super::profile::{PREFIX, SECURITY_TOKEN};
use crate::access::Caller;
use crate::dialect::verifier::constant_time_eq;
use crate::dialect::{AddressingStyle, Head, Target, Verifier, canonical};
use crate::model::{Code, Form, Result, Time};

#[rustfmt::skip]
const SUBRESOURCES: [&str; 27] = [
    "accelerate", "acl", "analytics", "cors", "defaultObjectAcl", "delete", "inventory", "lifecycle", "location", "logging", "metrics",
    "notification", "object-lock", "partNumber", "policy", "replication", "requestPayment", "restore", "select", "select-type", "tagging",
    "torrent", "uploadId", "uploads", "versionId", "versioning", "versions",
];

/// The sub-resources that some clients sign and others do not. A signature that omits them is accepted in the
/// `Authorization` header, but not in a presigned URL. Otherwise anyone who receives the URL could add them.
const OPTIONALLY_SIGNED: [&str; 2] = ["encryption", "retention"];

pub fn is_signed(head: &Head) -> bool {
    head.header(header::AUTHORIZATION).is_some_and(|value| value.starts_with("AWS "))
        || head.has_param("AWSAccessKeyId")
}

pub fn always_signs(parameter: &str) -> bool {
    SUBRESOURCES.contains(&parameter) || parameter == "website" || parameter.starts_with("response-")
}

pub fn key_id(head: &Head) -> Option<&str> {
    let in_header = head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix("AWS ")?.split(':').next());
    in_header.or_else(|| head.param("AWSAccessKeyId"))
}

pub fn authenticate(head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
    let in_header = head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix("AWS "));
    let (key_id, signature) = match in_header {
        Some(value) => value
            .split_once(':')
            .ok_or_else(|| Code::InvalidArgument.because("the Authorization header must be AWS ID:SIGNATURE"))?,
        None => head
            .param("AWSAccessKeyId")
            .zip(head.param("Signature"))
            .ok_or_else(|| Code::AccessDenied.because("a presigned URL needs both AWSAccessKeyId and Signature"))?,
    };
    let credentials = verifier.credentials(key_id, head.header(SECURITY_TOKEN))?;
    let date = if in_header.is_some() {
        let (amz_date, http_date) = (head.header("x-amz-date"), head.header(header::DATE));
        verifier.check_date(amz_date.or(http_date).and_then(Time::parse_http_date))?;
        // If the request has `x-amz-date`, that header is signed with the other `x-amz-` headers, and the date line is
        // empty.
        http_date.filter(|_| amz_date.is_none()).unwrap_or_default()
    } else {
        let expires = head.param("Expires").unwrap_or_default();
        verifier.check_not_expired(expires.parse().unwrap_or(0))?;
        expires
    };
    let headers = canonical::header_lines(head, "", |name| name.starts_with(PREFIX));
    let start = [canonical::preamble(head, date), headers].concat();
    let string_to_sign = |path: &str, include_optional: bool| {
        let is_signed = |name: &str| always_signs(name) || (include_optional && OPTIONALLY_SIGNED.contains(&name));
        [&start, path.as_bytes(), canonical::subresources(head, is_signed).as_bytes()].concat()
    };
    let path = if target.style == AddressingStyle::Path {
        head.uri.path().to_owned()
    } else {
        format!("/{}{}", target.bucket, head.uri.path())
    };
    // Clients sign a bucket's path with or without a trailing slash, so both forms are tried.
    let with_slash = if target.key.is_empty() && !path.ends_with('/') { format!("{path}/") } else { path.clone() };
    let is_valid_for = |path: &String| {
        [true, in_header.is_none()].iter().any(|&include_optional| {
            constant_time_eq(
                canonical::sign_sha1(&credentials.secret, string_to_sign(path, include_optional)),
                signature,
            )
        })
    };
    if [&path, &with_slash].into_iter().any(is_valid_for) {
        Ok(credentials.caller)
    } else {
        Err(canonical::mismatch(&string_to_sign(&path, true)))
    }
}

pub fn authenticate_form(form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
    let (policy, signature) = (form.require("policy")?, form.require("signature")?);
    let credentials = verifier.credentials(form.require("awsaccesskeyid")?, form.get(SECURITY_TOKEN))?;
    if constant_time_eq(canonical::sign_sha1(&credentials.secret, policy), signature) {
        Ok(credentials.caller)
    } else {
        Err(canonical::mismatch(policy.as_bytes()))
    }
}
