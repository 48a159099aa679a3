//! Authenticates a request, to find out who sent it.

use super::mistakes::SignedRequest;
use super::operation::{miscased_subresource, website_ignores_subresource};
use crate::access::Caller;
use crate::api::request::ParsedRequest;
use crate::dialect::{RequestPart, Verifier};
use crate::model::{Code, Error, Operation, Result};

/// Verifies the signature in the request's headers or query, and returns the caller.
pub fn authenticate(request: &ParsedRequest) -> Result<Caller> {
    let ParsedRequest { app, head, target, dialect, .. } = request;
    match &request.operation {
        // These errors are returned without checking the signature. A request that cannot be decoded cannot be
        // verified, and an oversized request is not worth the work.
        Err(error) if matches!(error.code, Code::InvalidURI | Code::RequestHeaderSectionTooLarge) => Err(error.clone()),
        // A CORS preflight is always anonymous. The preflight of a presigned URL carries the URL's signature, but that
        // signature was made for another method.
        Ok(Operation::OptionsObject) => Ok(Caller::Anonymous),
        _ if website_ignores_subresource(head, target, dialect.profile) => Ok(Caller::Anonymous),
        _ if app.options.accept_any_key && dialect.signatures.is_signed(head) => {
            verifier(request).unverified_caller(dialect.signatures.claimed_key(head))
        }
        Ok(_) if let Some(name) = miscased_subresource(head, dialect.profile)
            && dialect.signatures.covers(head, RequestPart::Parameter(name)) =>
        {
            Err(Code::AccessDenied.because(format!(
                "the signed parameter {name:?} differs from a sub-resource only in case, so its signature may be for another operation"
            )))
        }
        _ => {
            let (signatures, verifier) = (dialect.signatures, verifier(request));
            signatures.authenticate(head, target, &verifier).map_err(|error| {
                prefer_no_such_bucket(request, SignedRequest { signatures, head, target, verifier }.explain(error))
            })
        }
    }
}

/// Replaces an "unknown key id" error with `NoSuchBucket` if the bucket is also missing and the dialect reports that
/// first.
fn prefer_no_such_bucket(request: &ParsedRequest, error: Error) -> Error {
    let lacks_bucket = request.bucket.is_none()
        && !request.target.bucket.is_empty()
        && !matches!(request.operation, Ok(Operation::CreateBucket));
    if error.code == Code::InvalidAccessKeyId && lacks_bucket && request.dialect.profile.reports_missing_bucket_first {
        return Code::NoSuchBucket.because(format!("{}. Also, {}", request.no_such_bucket().reason, error.reason));
    }
    error
}

pub fn verifier(request: &ParsedRequest) -> Verifier<'_> {
    let app = &request.app;
    Verifier {
        accounts: &app.accounts,
        server_hosts: &app.options.server_hosts,
        engine: &app.engine,
        subject: request.bucket.as_deref().zip(request.operation.as_ref().ok().copied()),
        now: request.time,
        region: &app.options.region,
        strict: app.options.strict,
        accept_any_key: app.options.accept_any_key,
        secret_padding: None,
    }
}
