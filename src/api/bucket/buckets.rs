//! Lists, creates, describes and deletes buckets.

use http::header;

use crate::access::Account;
use crate::api::request::{Context, Payload, Resource};
use crate::dialect::{BucketPage, Dialect, Reply, ResourceKind};
use crate::model::bucket_name::appid_of;
use crate::model::{Bucket, Code, Error, Operation, Result, ensure};

const MAX_PAGE_SIZE: usize = 2000;

fn anonymous_error() -> Error {
    Code::AnonymousService.because("the request is not signed")
}

/// Serves `ListBuckets` (`GET /` on the service host), which COS calls `GetService`.
pub fn list(cx: &Context) -> Result<Reply> {
    let account = cx.caller.account().ok_or_else(anonymous_error)?;
    let marker = cx.head().param("marker").unwrap_or_default();
    let requested_limit = cx.head().number_param("max-keys")?.or(cx.head().number_param("max-buckets")?);
    let limit =
        requested_limit.filter(|&limit| limit > 0).unwrap_or(cx.profile.limits.default_max_buckets).min(MAX_PAGE_SIZE);
    let mut matching = Vec::new();
    for bucket in cx.engine().buckets().values().map(|bucket| cx.request.with_reported_region(bucket)) {
        let is_candidate = bucket.owner == account.identity.owner && bucket.name.as_str() > marker;
        if is_candidate && cx.dialect.buckets.selects_bucket(cx.head(), &bucket, cx.target())? {
            matching.push(bucket);
        }
    }
    let buckets = &matching[..limit.min(matching.len())];
    let next_marker = buckets.last().filter(|_| matching.len() > limit).map(|last| last.name.as_str());
    let page = BucketPage { account, buckets, target: cx.target(), limit, next_marker };
    Ok(Reply::xml(cx.dialect.buckets.list_buckets(cx.head(), &page)))
}

/// Builds the empty, private bucket that the request names, but does not store it. Fails if the name is invalid, or if
/// the caller may not own a bucket with that name.
pub(super) fn new_bucket(cx: &Context, dialect: &Dialect) -> Result<Bucket> {
    let (options, region) = (&cx.app().options, cx.request.region_for_new_bucket());
    dialect.addressing.check_bucket_name(&cx.target().bucket, region, options.strict)?;
    let account = cx.caller.account().ok_or_else(anonymous_error)?;
    let has_appid_of = |owner: &Account| appid_of(&cx.target().bucket) == Some(&owner.appid.to_string());
    let is_own_appid = has_appid_of(account) || !cx.app().accounts.all().any(|other| has_appid_of(other));
    ensure!(is_own_appid, Code::AccessDenied, "the bucket's name ends in another account's APPID");
    Ok(Bucket {
        name: cx.target().bucket.to_string(),
        vendor: dialect.profile.bucket_vendor,
        region: region.to_owned(),
        is_region_stated: Some(cx.target().region.is_some() || (options.is_region_stated && region == options.region)),
        owner: account.identity.owner,
        ..Bucket::default()
    })
}

/// Serves `CreateBucket` (`PUT /`), which both vendors call `PutBucket`.
///
/// If the caller already owns the bucket, the dialect decides whether the request succeeds. If it succeeds, an ACL in
/// the request replaces the bucket's ACL.
pub async fn create(cx: Context, body: Payload) -> Result<Reply> {
    let (options, profile) = (&cx.app().options, cx.profile);
    let mut bucket = new_bucket(&cx, cx.dialect).map_err(|error| cx.with_setup_hint(error))?;
    let acl = cx.dialect.acls.acl_from_headers(cx.head(), ResourceKind::Bucket)?.into_acl();
    bucket.acl = acl.clone().unwrap_or_default();
    bucket.settings.tagging = Some(cx.request.tags()?).filter(|tags| !tags.is_empty()).map(Into::into);
    cx.dialect.buckets.configure_new_bucket(cx.head(), cx.target(), &body.document().await?, &mut bucket)?;
    match (cx.engine().create_bucket(bucket.clone(), profile.limits.buckets).await, cx.engine().bucket(&bucket.name)) {
        (Err(error), Some(existing)) if error.code == Code::BucketAlreadyOwnedByYou => {
            // Without `--strict`, the requested region is ignored in the comparison with the existing bucket, because a
            // bucket is then reachable in any region.
            let region = if options.strict { bucket.region } else { existing.region.clone() };
            cx.dialect.buckets.check_recreation(&existing, &Bucket { region, ..bucket }, error)?;
            if let Some(acl) = acl {
                let target = Resource { bucket: existing.clone(), key: String::new(), version: None };
                cx.authorize(Operation::PutBucketAcl, &target, None).await?;
                super::acl::set(&cx, &existing, acl).await?;
            }
        }
        (created, _) => drop(created?),
    }
    let reply = Reply::ok();
    Ok(if profile.documents.new_bucket_has_location {
        reply.with(header::LOCATION, format!("/{}", cx.target().bucket))
    } else {
        reply
    })
}

/// Serves `HeadBucket` (`HEAD /`).
pub fn head(cx: &Context) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let mut reply = Reply::ok()
        .with_body("application/xml", "")
        .with(&cx.names.bucket_region, cx.dialect.buckets.location(cx.request.region_of(bucket)));
    cx.dialect.buckets.describe_bucket(&mut reply, bucket);
    Ok(reply)
}

/// Serves `DeleteBucket` (`DELETE /`). The bucket must be empty.
pub async fn delete(cx: Context) -> Result<Reply> {
    cx.engine().delete_bucket(cx.bucket()?).await?;
    Ok(Reply::no_content())
}

/// Serves `GetBucketLocation` (`GET /?location`), which returns the bucket's region.
pub fn location(cx: &Context) -> Result<Reply> {
    let mut xml = cx.profile.document("LocationConstraint");
    xml.content(cx.dialect.buckets.location(cx.request.region_of(cx.bucket()?)));
    Ok(Reply::xml(xml))
}
