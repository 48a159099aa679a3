//! Reading and setting ACLs.

use super::Context;
use crate::dialect::{AclChoice, AclHolder, Reply};
use crate::model::acl::Acl;
use crate::model::{Error, Result};

pub fn get_for_bucket(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    Ok(cx.dialect.acl_reply(bucket, Some(&bucket.acl)))
}

pub async fn put_for_bucket(cx: &Context<'_>) -> Result<Reply> {
    let acl = requested(cx, AclHolder::Bucket).await?.unwrap_or_default();
    cx.engine
        .update_bucket(cx.bucket()?, |bucket, _| {
            bucket.acl = acl;
            Ok(())
        })
        .await?;
    Ok(Reply::ok())
}

pub async fn get_for_object(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, held) = (cx.bucket()?, cx.object().await?);
    let mut reply = cx.dialect.acl_reply(bucket, held.object.attributes.acl.as_ref());
    cx.describe_version(&mut reply, bucket, held.object.version);
    Ok(reply)
}

pub async fn put_for_object(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, held) = (cx.bucket()?, cx.object().await?);
    let acl = requested(cx, AclHolder::Object).await?;
    cx.engine
        .update_object(bucket, &held.object, |object| {
            object.attributes.acl = acl;
            Ok(())
        })
        .await?;
    let mut reply = Reply::ok();
    cx.describe_version(&mut reply, bucket, held.object.version);
    Ok(reply)
}

/// Headers win over a body.
async fn requested(cx: &Context<'_>, holder: AclHolder) -> Result<Option<Acl>> {
    let _body = cx.document().await?;
    match cx.dialect.acl_from_headers(cx.head, holder)? {
        AclChoice::Unstated => Err(Error::not_implemented("an ACL in the body")),
        stated => Ok(stated.into_acl()),
    }
}
