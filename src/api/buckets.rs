//! Listing, making, probing and deleting buckets.

use super::Context;
use crate::dialect::{BucketPage, Holder, Reply};
use crate::model::bucket::Bucket;
use crate::model::{Code, Error, Result};

const LARGEST_PAGE: usize = 2000;

fn anonymous() -> Error {
    Code::AnonymousService.because("the caller is anonymous")
}

pub fn list(cx: &Context<'_>) -> Result<Reply> {
    let account = cx.caller.account().ok_or_else(anonymous)?;
    let marker = cx.head.param("marker").unwrap_or_default();
    let region = cx.target.region.as_deref();
    let most = cx.head.number_param("max-keys")?.filter(|&most| most > 0).unwrap_or(LARGEST_PAGE).min(LARGEST_PAGE);
    let is_wanted = |bucket: &Bucket| {
        bucket.owner == account.identity.owner
            && bucket.name.as_str() > marker
            && region.is_none_or(|region| region == bucket.region)
    };
    let mut wanted = Vec::new();
    for bucket in cx.engine.buckets().values().filter(|bucket| is_wanted(bucket)) {
        wanted.extend(cx.dialect.selects_bucket(cx.head, bucket)?.then(|| bucket.clone()));
    }
    let buckets = &wanted[..most.min(wanted.len())];
    let next_marker = buckets.last().filter(|_| wanted.len() > most).map(|last| last.name.as_str());
    Ok(Reply::xml(cx.dialect.list_buckets(cx.head, &BucketPage { account, buckets, most, next_marker })))
}

pub async fn create(cx: &Context<'_>) -> Result<Reply> {
    let (options, profile) = (&cx.app.options, cx.dialect.profile());
    let region = cx.target.region.as_ref().unwrap_or(&options.region);
    cx.dialect
        .check_bucket_name(&cx.target.bucket, region, options.strict)
        .map_err(|error| cx.with_setup_hint(error))?;
    let mut bucket = Bucket {
        name: cx.target.bucket.clone(),
        vendor: profile.vendor,
        region: region.clone(),
        owner: cx.caller.account().ok_or_else(anonymous)?.identity.owner,
        acl: cx.dialect.acl_from_headers(cx.head, Holder::Bucket)?.into_acl().unwrap_or_default(),
        ..Bucket::default()
    };
    bucket.settings.tagging = Some(cx.tags_from_header(cx.head)?).filter(|tags| !tags.is_empty()).map(Into::into);
    cx.dialect.configure_new_bucket(cx.head, &cx.document().await?, &mut bucket)?;
    cx.engine.create_bucket(bucket, profile.bucket_quota).await?;
    Ok(Reply::ok())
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
