//! Creates and reads symlinks. A symlink is an object that refers to another key in the same bucket.

use http::header;

use super::headers;
use crate::api::request::{Context, Resource, new_object};
use crate::dialect::Reply;
use crate::engine::{ObjectBytes, UploadBody};
use crate::model::text::{decode, decode_form, encode_path};
use crate::model::{Attributes, Case, Code, Kind, Result};

/// Serves `PutSymlink` (`PUT /key?symlink`). The target's key is stored as the content of the symlink.
pub async fn put(cx: Context) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let sent = cx.head().header(&cx.names.symlink_target).ok_or_else(|| {
        Code::InvalidArgument
            .because(format!("a symlink needs the header {}", cx.names.symlink_target))
            .in_case(Case::SymlinkTargetMissing)
    })?;
    // COS's Go SDK URL-encodes the target and its Java SDK does not, so a target that cannot be decoded is used as
    // sent.
    let decoded = if cx.profile.writes.plus_in_link_is_space { decode_form(sent) } else { decode(sent) };
    let target = decoded.unwrap_or(sent.into()).into_owned();
    cx.dialect.addressing.check_key(&target)?;
    let mut new = new_object::parse(&cx)?;
    if cx.profile.writes.guesses_symlink_type && new.attributes.header("content-type").is_none() {
        new.attributes.headers.extend(Attributes::headers_for_file(&target));
    }
    (new.kind, new.attributes.encryption, new.customer_key) = (Kind::Symlink(target.clone()), None, None);
    let content = UploadBody::trusted(ObjectBytes::Whole(target.into()).into_stream());
    Ok(headers::for_write(&cx, &cx.engine().put(bucket, new, content).await?))
}

/// Serves `GetSymlink` (`GET /key?symlink`), which returns the target's key in a header and does not follow the link.
pub async fn get(cx: Context, resource: Resource) -> Result<Reply> {
    let link = &cx.authorized_object(cx.operation, &resource).await?.object;
    let Kind::Symlink(target) = &link.kind else { return Err(Code::NotSymlink.because("the object is not a symlink")) };
    let mut reply = Reply::ok()
        .with(&cx.names.symlink_target, encode_path(target).to_string())
        .with(header::ETAG, cx.dialect.identifiers.etag_text(link.etag));
    if cx.profile.reads.describes_link {
        reply.set(header::CONTENT_TYPE, link.attributes.content_type());
        headers::describe_metadata(&cx, &mut reply, &link.attributes)?;
    }
    Ok(cx.with_version(reply.with(header::LAST_MODIFIED, link.modified.http_date()), link.version))
}
