//! Reading and setting ACLs.

use std::sync::Arc;

use super::Context;
use crate::dialect::{AclChoice, Reply, ResourceKind};
use crate::model::Result;
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;

pub fn get_for_bucket(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    Ok(cx.dialect.acl_reply(bucket, Some(&bucket.acl)))
}

pub async fn put_for_bucket(cx: &Context<'_>) -> Result<Reply> {
    let acl = requested(cx, ResourceKind::Bucket).await?.unwrap_or_default();
    set_for_bucket(cx, cx.bucket()?, acl).await?;
    Ok(Reply::ok())
}

pub async fn set_for_bucket(cx: &Context<'_>, bucket: &Arc<Bucket>, acl: Acl) -> Result<()> {
    cx.engine
        .update_bucket(bucket, |bucket, _| {
            bucket.acl = acl;
            Ok(())
        })
        .await
        .map(drop)
}

pub async fn get_for_object(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, stored) = (cx.bucket()?, cx.object().await?);
    Ok(cx.with_version(cx.dialect.acl_reply(bucket, stored.object.attributes.acl.as_ref()), stored.object.version))
}

pub async fn put_for_object(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, stored) = (cx.bucket()?, cx.object().await?);
    let acl = requested(cx, ResourceKind::Object).await?;
    cx.engine
        .update_object(bucket, &stored.object, |object| {
            object.attributes.acl = acl;
            Ok(())
        })
        .await?;
    Ok(cx.with_version(Reply::ok(), stored.object.version))
}

/// Headers win over a body.
async fn requested(cx: &Context<'_>, kind: ResourceKind) -> Result<Option<Acl>> {
    let body = cx.document().await?;
    match cx.dialect.acl_from_headers(cx.head, kind)? {
        AclChoice::Unstated => cx.dialect.acl_from_document(&body, kind).map(Some),
        stated => Ok(stated.into_acl()),
    }
}
