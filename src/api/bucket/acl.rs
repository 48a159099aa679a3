//! Reads and replaces a bucket's access control list (ACL).

use std::sync::Arc;

use http::header;

use crate::api::request::{Context, Payload, admission};
use crate::dialect::{Reply, ResourceKind};
use crate::model::{Acl, Bucket, Result};

/// Serves `GetBucketAcl` (`GET /?acl`).
pub fn get(cx: &Context) -> Result<Reply> {
    let bucket = cx.bucket()?;
    Ok(cx.dialect.acls.acl_reply(bucket, Some(&bucket.acl)))
}

/// Serves `PutBucketAcl` (`PUT /?acl`). The ACL comes from the request's headers or from its body.
pub async fn put(cx: Context, body: Payload) -> Result<Reply> {
    let acl = cx.dialect.acls.requested_acl(cx.head(), &body.document().await?, ResourceKind::Bucket)?;
    let caution = admission::check_new_acl(&cx, acl.as_ref())?;
    if let Some(acl) = acl {
        set(&cx, cx.bucket()?, acl).await?;
    }
    let reply = Reply::ok().with_cautions(caution);
    Ok(if cx.profile.documents.acl_creates_bucket {
        reply.with(header::LOCATION, format!("/{}", cx.target().bucket))
    } else {
        reply
    })
}

/// Replaces the bucket's ACL, and returns the updated bucket. The request must already be authorized.
pub async fn set(cx: &Context, bucket: &Arc<Bucket>, acl: Acl) -> Result<Arc<Bucket>> {
    let change = |bucket: &mut Bucket, _: &_| {
        bucket.acl = acl;
        Ok(())
    };
    cx.engine().update_bucket(bucket, change).await
}
