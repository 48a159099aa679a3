//! Listing, making, describing and deleting buckets.

use http::header;

use super::Context;
use crate::access::Account;
use crate::dialect::{BucketPage, Reply, ResourceKind, oss};
use crate::model::bucket::Bucket;
use crate::model::bucket_name::appid_of;
use crate::model::operation::Operation;
use crate::model::{Code, Error, Result};

const MAX_PAGE_SIZE: usize = 2000;

fn anonymous() -> Error {
    Code::AnonymousService.because("the caller is anonymous")
}

pub fn list(cx: &Context<'_>) -> Result<Reply> {
    let account = cx.caller.account().ok_or_else(anonymous)?;
    let marker = cx.head.param("marker").unwrap_or_default();
    let asked = cx.head.number_param("max-keys")?.or(cx.head.number_param("max-buckets")?);
    let limit =
        asked.filter(|&limit| limit > 0).unwrap_or(cx.dialect.profile().limits.default_max_buckets).min(MAX_PAGE_SIZE);
    let mut wanted = Vec::new();
    for bucket in cx
        .engine
        .buckets()
        .values()
        .filter(|bucket| bucket.owner == account.identity.owner && bucket.name.as_str() > marker)
    {
        wanted.extend(cx.dialect.selects_bucket(cx.head, bucket, cx.target)?.then(|| bucket.clone()));
    }
    let buckets = &wanted[..limit.min(wanted.len())];
    let next_marker = buckets.last().filter(|_| wanted.len() > limit).map(|last| last.name.as_str());
    Ok(Reply::xml(
        cx.dialect.list_buckets(cx.head, &BucketPage { account, buckets, target: cx.target, limit, next_marker }),
    ))
}

pub async fn create(cx: &Context<'_>) -> Result<Reply> {
    let (options, profile) = (&cx.app.options, cx.dialect.profile());
    let region = cx.target.region.as_deref().unwrap_or_else(|| cx.dialect.default_region(&options.region));
    cx.dialect
        .check_bucket_name(&cx.target.bucket, region, options.strict)
        .map_err(|error| cx.with_setup_hint(error))?;
    let account = cx.caller.account().ok_or_else(anonymous)?;
    let has_appid_of = |kind: &Account| appid_of(&cx.target.bucket) == Some(&kind.appid.to_string());
    Code::AccessDenied.unless(
        has_appid_of(account) || !cx.app.accounts.all().any(|other| has_appid_of(other)),
        "the bucket's name ends in another account's APPID",
    )?;
    let acl = cx.dialect.acl_from_headers(cx.head, ResourceKind::Bucket)?.into_acl();
    let mut bucket = Bucket {
        name: cx.target.bucket.clone(),
        vendor: profile.vendor,
        region: region.to_owned(),
        owner: account.identity.owner,
        acl: acl.clone().unwrap_or_default(),
        ..Bucket::default()
    };
    bucket.settings.tagging = Some(cx.tags_from_header(cx.head)?).filter(|tags| !tags.is_empty()).map(Into::into);
    cx.dialect.configure_new_bucket(cx.head, &cx.document().await?, &mut bucket)?;
    match (cx.engine.create_bucket(bucket.clone(), profile.limits.buckets).await, cx.engine.bucket(&bucket.name)) {
        (Err(error), Some(existing)) if error.code == Code::BucketAlreadyOwnedByYou => {
            // Outside --strict a bucket answers in any region.
            let region = if options.strict { bucket.region } else { existing.region.clone() };
            cx.dialect.judge_recreation(&existing, &Bucket { region, ..bucket }, error)?;
            if let Some(acl) = acl {
                cx.authorize(
                    super::authorization::Act {
                        operation: Operation::PutBucketAcl,
                        bucket: &existing,
                        key: "",
                        version: None,
                    },
                    None,
                )
                .await?;
                super::acl::set_for_bucket(cx, &existing, acl).await?;
            }
        }
        (created, _) => drop(created?),
    }
    let reply = Reply::ok();
    Ok(if profile.documents.locates_new_bucket {
        reply.with(header::LOCATION, format!("/{}", cx.target.bucket))
    } else {
        reply
    })
}

pub fn head(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let mut reply = Reply::ok().with_body("application/xml", "").with(&cx.names.bucket_region, bucket.region.clone());
    cx.dialect.describe_bucket(&mut reply, bucket);
    Ok(reply)
}

pub async fn delete(cx: &Context<'_>) -> Result<Reply> {
    cx.engine.delete_bucket(cx.bucket()?).await?;
    Ok(Reply::no_content())
}

pub fn location(cx: &Context<'_>) -> Result<Reply> {
    let mut xml = cx.dialect.document("LocationConstraint");
    xml.content(cx.dialect.location(cx.bucket()?));
    Ok(Reply::xml(xml))
}

pub fn info(cx: &Context<'_>) -> Result<Reply> {
    Ok(Reply::xml(oss::info(cx.bucket()?, cx.head, cx.target)))
}

pub async fn stat(cx: &Context<'_>) -> Result<Reply> {
    Ok(Reply::xml(oss::stat(&cx.engine.usage(cx.bucket()?).await?)))
}

/// No channel can be made, so there are none. Tools list them before they delete a bucket.
pub fn live_channels(cx: &Context<'_>) -> Result<Reply> {
    let mut xml = cx.dialect.document("ListLiveChannelResult");
    let param = |name| cx.head.param(name).unwrap_or_default();
    xml.text("Prefix", param("prefix"))
        .text("Marker", param("marker"))
        .text("MaxKeys", cx.head.number_param("max-keys")?.unwrap_or(100_u32))
        .text("IsTruncated", false);
    Ok(Reply::xml(xml))
}
