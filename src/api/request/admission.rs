//! What every request must pass before its handler.

use http::{HeaderMap, header};

use super::authorization::Authorizer;
use super::guards;
use crate::api::request::Context;
use crate::dialect::{Endpoint, Head};
use crate::model::settings::Activation;
use crate::model::settings::referer::SignedIn;
use crate::model::{Code, Operation, Requirement, Result};

pub async fn admit(cx: &Context) -> Result<()> {
    let (bucket, strict) = (cx.route.bucket.as_deref(), cx.app().options.strict);
    cx.dialect.addressing.check_address(cx.target(), bucket, strict)?;
    cx.dialect.writes.check_headers(cx.head(), bucket, cx.operation, strict)?;
    guards::check(cx.head(), cx.dialect, cx.operation)?;
    if cx.target().endpoint == Endpoint::Accelerate {
        check_accelerate(cx)?;
    }
    match cx.operation.requirement() {
        Requirement::Account => {
            Authorizer { route: &cx.route, caller: &cx.caller, version: None }.on_account(cx.operation)
        }
        Requirement::Ownership | Requirement::BucketGrant(_) => cx.authorize(cx.operation, &cx.resource()?, None).await,
        Requirement::ObjectGrant(_) => check_referer(cx),
        Requirement::DependsOnBody => Ok(()),
    }
}

fn check_accelerate(cx: &Context) -> Result<()> {
    let status = cx.bucket()?.settings.accelerate.as_ref().map(|accelerate| accelerate.status);
    let is_enabled = status == Some(Activation::Enabled);
    Code::BucketAccelerateNotEnabled
        .unless(is_enabled, "the bucket does not have acceleration enabled; use PUT ?accelerate")?;
    let is_offered = match cx.operation {
        Operation::GetObject
        | Operation::HeadObject
        | Operation::OptionsObject
        | Operation::PutObject
        | Operation::PostObject => true,
        other => other.is_multipart() && other != Operation::UploadPartCopy,
    };
    Code::ActionAccelerateNotSupported.unless(is_offered, "the accelerate host serves only uploads and downloads")
}

/// Hotlink rules guard reads of objects.
fn check_referer(cx: &Context) -> Result<()> {
    let settings = &cx.bucket()?.settings;
    if settings.referer.is_none() && settings.referer_patterns.is_none() {
        return Ok(());
    }
    let url_alone = Head { headers: HeaderMap::new(), ..cx.head().clone() };
    let signed_in = match (cx.caller.is_anonymous(), cx.dialect.signatures.is_signed(&url_alone)) {
        (true, _) => SignedIn::Nowhere,
        (false, true) => SignedIn::Url,
        (false, false) => SignedIn::Header,
    };
    let referer = cx.head().header(header::REFERER);
    let by_domain = settings.referer.as_ref().and_then(|rules| rules.refusal_reason(referer, signed_in));
    let reason = by_domain.or_else(|| settings.referer_patterns.as_ref()?.refusal_reason(referer, signed_in));
    reason.map_or(Ok(()), |reason| Err(Code::RefererDenied.because(reason)))
}
