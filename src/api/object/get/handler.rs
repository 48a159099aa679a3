//! The handler of `GetObject` and `HeadObject`. The handler follows COS's "GET Object" page and OSS's "GetObject" page.

use super::request::GetObject;
use crate::api::request::Context;
use crate::dialect::Reply;
use crate::model::{Freshness, Result};

/// Serves `GetObject` and `HeadObject` for one key. A HEAD works even if the object is archived, and its reply has no
/// body.
///
/// The router has already verified the signature, and `GetObject::parse` has validated the request's options.
pub async fn get_object(cx: Context, mut request: GetObject) -> Result<Reply> {
    request.apply_style_in_key(&cx).await?;
    // Opening the object authorizes the caller, follows a symlink, and checks the customer key and the archive state.
    let object = cx.open_readable(&request.target, request.customer_key, request.purpose).await?;
    // The content is the stored bytes, their gzip form, or a processed image.
    let content = request.representation.prepare(&cx, object).await?;
    // Preconditions are checked before the range (RFC 7232), so 304 and 412 take priority over 416.
    if request.preconditions.check(content.metadata())? == Freshness::NotModified {
        return Ok(content.into_not_modified(&cx));
    }
    let selection = content.resolve_range(&cx, request.range)?;
    content.into_reply(&cx, &request.target, selection, &request.delivery).await
}
