//! The admission checks, which a request must pass before its handler runs.

use http::header;

use super::guards;
use crate::access::Caller;
use crate::api::request::Context;
use crate::dialect::{Caution, Endpoint, ResourceKind, Restriction};
use crate::model::settings::Activation;
use crate::model::settings::referer::SignatureLocation;
use crate::model::wildcard::Matcher;
use crate::model::{Bucket, Code, Error, Operation, Requirement, Result, Setting, ensure};

/// Fails if the request must not be handled. Otherwise returns the cautions (warnings for the journal) on its access.
pub async fn admit(cx: &Context) -> Result<Option<Caution>> {
    check_request_headers(cx)?;
    // A request that sets tags is not authorized here, because an access policy may have a condition on the tags in its
    // body. Its handler authorizes it.
    if matches!(cx.operation, Operation::PutSetting(Setting::Tagging) | Operation::PutObjectTagging) {
        return Ok(None);
    }
    authorize(cx).await?;
    if !matches!(cx.operation.requirement(), Requirement::BucketGrant(_)) || cx.caller.owns(cx.bucket()?) {
        return Ok(None);
    }
    Box::pin(access_restriction(cx)).await?.map_or(Ok(None), |restriction| cx.apply_restriction(restriction))
}

/// Finds a permission that the cloud is reported to require in addition, and that the caller lacks.
async fn access_restriction(cx: &Context) -> Result<Option<Restriction>> {
    let resource = cx.resource()?;
    let (kind, advice, decision) = if cx.operation.is_listing() && matches!(cx.caller, Caller::Temporary(..)) {
        let advice = "COS lets a temporary key list a prefix only if a resource covers that prefix, as BUCKET/* does";
        ("listed prefix", advice, cx.authorizer().needing_listed_prefix().on(cx.operation, &resource, None).await)
    } else if cx.head().header(&cx.names.tagging).is_some()
        && resource.bucket.vendor.guards_tags_of_uploads()
        && !cx.key().is_empty()
    {
        let advice = "OSS requires PutObjectTagging for an upload with tags";
        ("upload with tags", advice, cx.authorizer().on(Operation::PutObjectTagging, &resource, None).await)
    } else {
        return Ok(None);
    };
    Ok(decision
        .err()
        .map(|error| Restriction::refusal(kind, error.code.because(format!("{advice}: {}", error.reason)))))
}

/// Runs the checks on the request line and headers, other than authorization.
pub fn check_request_headers(cx: &Context) -> Result<()> {
    let bucket = cx.request.bucket.as_deref();
    cx.dialect.addressing.check_address(cx.target(), bucket)?;
    if cx.app().options.strict {
        cx.request.restrictions(cx.operation).into_iter().try_for_each(Restriction::enforce)?;
    }
    cx.dialect.writes.check_headers(cx.head(), bucket, cx.operation)?;
    guards::check(cx.head(), cx.dialect, cx.operation)?;
    if !cx.head().method.is_safe() {
        check_public_acl(cx)?;
    }
    if cx.target().endpoint == Endpoint::Accelerate {
        check_accelerate(cx)?;
    }
    Ok(())
}

/// Authorizes the request, unless the decision depends on the object or the body. In those cases the handler authorizes
/// it.
pub async fn authorize(cx: &Context) -> Result<()> {
    match cx.operation.requirement() {
        Requirement::Account => cx.authorizer().authorize_account_operation(cx.operation),
        Requirement::Ownership | Requirement::BucketGrant(_) => cx.authorize(cx.operation, &cx.resource()?, None).await,
        Requirement::ObjectGrant(_) => check_referer(cx),
        Requirement::DependsOnBody => Ok(()),
    }
}

/// Refuses a public ACL in the request's headers if Block Public Access is on.
fn check_public_acl(cx: &Context) -> Result<()> {
    let new_bucket = Bucket {
        vendor: cx.profile.bucket_vendor,
        owner: cx.caller.account().map_or(0, |account| account.identity.owner),
        ..Bucket::default()
    };
    if !cx.engine().blocks_public_access(cx.request.bucket.as_deref().unwrap_or(&new_bucket)) {
        return Ok(());
    }
    let (kind, what) =
        if cx.key().is_empty() { (ResourceKind::Bucket, "bucket acl") } else { (ResourceKind::Folder, "object acl") };
    let is_public = cx.dialect.acls.acl_from_headers(cx.head(), kind)?.into_acl().is_some_and(|acl| acl.is_public());
    if is_public {
        Err(Error::public_access_blocked(what, "Block Public Access is on, and the ACL is public"))
    } else {
        Ok(())
    }
}

fn check_accelerate(cx: &Context) -> Result<()> {
    let status = cx.bucket()?.settings.accelerate.as_ref().map(|accelerate| accelerate.status);
    let is_enabled = status == Some(Activation::Enabled);
    ensure!(
        is_enabled,
        Code::BucketAccelerateNotEnabled,
        "the bucket does not have acceleration enabled; use PUT ?accelerate"
    );
    let is_supported = match cx.operation {
        Operation::GetObject
        | Operation::HeadObject
        | Operation::OptionsObject
        | Operation::PutObject
        | Operation::PostObject => true,
        other => other.is_multipart() && other != Operation::UploadPartCopy,
    };
    ensure!(is_supported, Code::ActionAccelerateNotSupported, "the accelerate host serves only uploads and downloads");
    Ok(())
}

/// Applies the bucket's hotlink protection (its `Referer` rules) to a read of an object.
fn check_referer(cx: &Context) -> Result<()> {
    let settings = &cx.bucket()?.settings;
    if settings.referer.is_none() && settings.referer_patterns.is_none() {
        return Ok(());
    }
    let signed_in = match (cx.caller.is_anonymous(), cx.is_signed_in_url()) {
        (true, _) => SignatureLocation::Nowhere,
        (false, true) => SignatureLocation::Url,
        (false, false) => SignatureLocation::Header,
    };
    let referer = cx.head().header(header::REFERER);
    let matcher = &Matcher::default();
    let by_domain = settings.referer.as_ref().and_then(|rules| rules.refusal(referer, signed_in, matcher));
    let refusal = by_domain.or_else(|| settings.referer_patterns.as_ref()?.refusal(referer, signed_in, matcher));
    matcher.check_limit("the bucket's referer rules")?;
    refusal.map_or(Ok(()), Err)
}
