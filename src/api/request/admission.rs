//! The admission checks, which a request must pass before its handler runs.

use http::header;

use super::guards;
use crate::access::Caller;
use crate::api::request::Context;
use crate::dialect::{Caution, Endpoint, ResourceKind, Restriction};
use crate::model::settings::Activation;
use crate::model::settings::referer::SignatureLocation;
use crate::model::wildcard::Matcher;
use crate::model::{Acl, Bucket, Code, Error, Operation, Requirement, Result, Setting, ensure};

/// Fails if the request must not be handled. Otherwise returns any caution (a warning for the journal).
pub async fn admit(cx: &Context) -> Result<Option<Caution>> {
    check_request_headers(cx)?;
    // A request that sets tags is not authorized here, because an access policy may have a condition on the tags in its
    // body. Its handler authorizes it.
    if matches!(cx.operation, Operation::PutSetting(Setting::Tagging) | Operation::PutObjectTagging) {
        return Ok(None);
    }
    authorize(cx).await?;
    if !matches!(cx.operation.requirement(), Requirement::BucketGrant(_)) {
        return Ok(None);
    }
    if needs_tagging_permission(cx)? {
        cx.request.note_access(Operation::PutObjectTagging, &cx.resource()?);
    }
    if cx.caller.owns(cx.bucket()?) {
        return Ok(None);
    }
    Box::pin(access_restriction(cx)).await?.map_or(Ok(None), |restriction| cx.apply_restriction(restriction))
}

/// Returns whether the request is an upload with tags, in a bucket whose cloud needs a separate permission for them.
fn needs_tagging_permission(cx: &Context) -> Result<bool> {
    let has_tags = !cx.key().is_empty() && cx.head().header(&cx.names.tagging).is_some();
    Ok(has_tags && cx.bucket()?.vendor.guards_tags_of_uploads())
}

/// Finds a permission that the cloud is reported to require in addition, and that the caller lacks.
async fn access_restriction(cx: &Context) -> Result<Option<Restriction>> {
    let resource = cx.resource()?;
    let refusal = |kind, rule: &str, error: Error| {
        Restriction::refusal(kind, error.code.because(format!("{rule}: {}", error.reason)))
    };
    if cx.operation.is_listing() && matches!(cx.caller, Caller::Temporary(..)) {
        let rule = "COS lets a temporary key list a prefix only if a resource covers that prefix, as BUCKET/* does";
        let decision = cx.authorizer().needing_listed_prefix().on(cx.operation, &resource, None).await;
        return Ok(decision.err().map(|error| refusal("listed prefix", rule, error)));
    }
    if needs_tagging_permission(cx)? {
        let rule = "OSS requires PutObjectTagging for an upload with tags";
        let decision = cx.authorizer().on(Operation::PutObjectTagging, &resource, None).await;
        return Ok(decision.err().map(|error| refusal("upload with tags", rule, error)));
    }
    Ok(None)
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
    let kind = if cx.key().is_empty() { ResourceKind::Bucket } else { ResourceKind::Folder };
    let is_public = cx.dialect.acls.acl_from_headers(cx.head(), kind)?.into_acl().is_some_and(|acl| acl.is_public());
    if is_public { Err(public_acl_blocked(cx)) } else { Ok(()) }
}

/// Applies Block Public Access to the ACL that `PutBucketAcl` or `PutObjectAcl` sets. That ACL may come from a document,
/// which the checks on the headers have not seen.
pub fn check_new_acl(cx: &Context, acl: Option<&Acl>) -> Result<Option<Caution>> {
    let bucket = cx.bucket()?;
    let is_canned = [&cx.names.acl, &cx.names.object_acl].iter().any(|name| cx.head().header(name).is_some());
    if is_canned || !acl.is_some_and(Acl::is_public) {
        return Ok(None);
    }
    if cx.engine().blocks_public_access(bucket) {
        return Err(public_acl_blocked(cx));
    }
    let restriction = cx.dialect.restrictions.on_public_acl(bucket, cx.operation);
    restriction.map_or(Ok(None), |restriction| cx.apply_restriction(restriction))
}

fn public_acl_blocked(cx: &Context) -> Error {
    let what = if cx.key().is_empty() { "bucket acl" } else { "object acl" };
    Error::public_access_blocked(what, "Block Public Access is on, and the ACL is public")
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
