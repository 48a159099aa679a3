//! Reads and replaces an object's access control list (ACL).

use crate::api::request::{Context, Payload, Resource, admission};
use crate::dialect::{Reply, ResourceKind};
use crate::model::{Bucket, Object, Result};

/// Serves `GetObjectAcl` (`GET /key?acl`).
pub async fn get(cx: Context, target: Resource) -> Result<Reply> {
    let object = &cx.authorized_object(cx.operation, &target).await?.object;
    Ok(cx.with_version(cx.dialect.acls.acl_reply(&target.bucket, object.attributes.acl.as_ref()), object.version))
}

/// Serves `PutObjectAcl` (`PUT /key?acl`). The ACL comes from the request's headers or from its body.
pub async fn put(cx: Context, target: Resource, body: Payload) -> Result<Reply> {
    // A caller without permission is rejected before the request body is read.
    cx.authorized_object(cx.operation, &target).await?;
    let acl = cx.dialect.acls.requested_acl(cx.head(), &body.document().await?, ResourceKind::of_object(cx.key()))?;
    let caution = admission::check_new_acl(&cx, acl.as_ref())?;
    let set_acl = move |_: &Bucket, object: &mut Object| {
        object.attributes.acl.clone_from(&acl);
        Ok(())
    };
    Ok(cx.with_version(Reply::ok().with_cautions(caution), cx.update_object(&target, set_acl).await?))
}
