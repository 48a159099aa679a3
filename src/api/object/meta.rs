//! Returns an object's basic metadata. Only OSS has this operation.

use http::{Method, header};

use crate::api::request::{Context, Resource};
use crate::dialect::Reply;
use crate::model::Result;

/// Serves OSS's `GetObjectMeta` (`HEAD /key?objectMeta`, or a GET from older clients).
///
/// The reply describes the object in a few headers. A symlink is not followed, and even a GET returns no body.
pub async fn get_object_meta(cx: Context, target: Resource) -> Result<Reply> {
    let object = &cx.authorized_object(cx.operation, &target).await?.object;
    cx.check_may_decrypt(&target.bucket, object)?;
    let mut reply = Reply::ok()
        .with(header::ETAG, cx.dialect.identifiers.etag_text(object.etag))
        .with(header::LAST_MODIFIED, object.modified.http_date())
        .with(header::CONTENT_LENGTH, object.size.to_string())
        .with(&cx.names.crc64, object.crc64.to_string());
    // Reads are not recorded in OSS's storage classes, so this is usually the time of the last write.
    if target.bucket.settings.monitors_access() {
        reply.set("x-oss-last-access-time", object.accessed.unwrap_or(object.modified).http_date());
    }
    // The connection is closed after a GET, because the response has a `Content-Length` but no body.
    let reply = if cx.head().method == Method::GET { reply.close_after_headers() } else { reply };
    Ok(cx.with_version(reply, object.version))
}
