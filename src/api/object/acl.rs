//! An object's ACL.

use crate::api::request::{Context, Payload, Resource};
use crate::dialect::{Reply, ResourceKind};
use crate::model::{Object, Result};

pub async fn get(cx: Context, target: Resource) -> Result<Reply> {
    let object = &cx.object(cx.operation, &target).await?.object;
    Ok(cx.with_version(cx.dialect.acls.acl_reply(&target.bucket, object.attributes.acl.as_ref()), object.version))
}

pub async fn put(cx: Context, target: Resource, body: Payload) -> Result<Reply> {
    let object = &cx.object(cx.operation, &target).await?.object;
    let acl = cx.dialect.acls.requested_acl(cx.head(), &body.document().await?, ResourceKind::of_object(cx.key()))?;
    let change = |object: &mut Object| Ok(std::mem::replace(&mut object.attributes.acl, acl));
    cx.engine().update_object(&target.bucket, object, change).await?;
    Ok(cx.with_version(Reply::ok(), object.version))
}
