//! Stores, copies and deletes objects.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{Request, State};
use futures_util::StreamExt;
use http::{HeaderName, HeaderValue, Uri};
use serde_json::json;

use super::buckets::location_for_write;
use super::location::{JsonResult, Location, find_bucket};
use crate::api::{App, RequestBody};
use crate::control::json::{ApiError, Json};
use crate::engine::{NewObject, Overwrite, ReadableObject, UploadBody};
use crate::model::event::{Cause, Trigger};
use crate::model::text::RawText;
use crate::model::{Attributes, Kind};

/// Stores an object. `type` is its content type, which is otherwise guessed from the key. Each parameter `meta.NAME` is
/// one item of user metadata. With `keep`, the call fails with 409 instead of replacing an object.
pub async fn upload(State(app): State<Arc<App>>, request: Request) -> JsonResult {
    let (parts, body) = request.into_parts();
    // `localcos cp -` may have to wait a long time for the program that writes its input.
    let chunks = RequestBody::new(body, &parts.headers).without_timeout().boxed();
    let location = location_for_write(&app, &parts.uri).await?;
    let key = checked_key(&location)?;
    let (headers, metadata) = (Attributes::headers_for_file(&key), checked_metadata(&location)?);
    let mut attributes = Attributes { headers, metadata, ..location.bucket.default_attributes() };
    if let content_type = location.param("type")
        && !content_type.is_empty()
    {
        attributes.set_content_type(header_text("the content type", content_type)?);
    }
    let overwrite = if location.param("keep").is_empty() { Overwrite::Allow } else { Overwrite::Never };
    let new = NewObject { key, attributes, overwrite, ..NewObject::default() };
    // The vendors' limit on one PUT does not apply, because their own tools would upload a larger file in parts.
    Ok(Json(location.summary(&app.engine.put(&location.bucket, new, UploadBody::trusted(chunks)).await?)))
}

fn checked_key(location: &Location) -> Result<String, ApiError> {
    let key = Some(location.param("key")).filter(|key| !key.is_empty());
    let key = key.ok_or_else(|| ApiError::bad("the key is empty"))?;
    location.dialect.addressing.check_key(key)?;
    Ok(key.to_owned())
}

/// Returns `text`, if a response header can hold it.
fn header_text<'t>(subject: &str, text: &'t str) -> Result<&'t str, ApiError> {
    let invalid = |_| ApiError::bad(format_args!("{subject} contains a control character"));
    HeaderValue::from_bytes(text.as_bytes()).map(|_| text.trim_ascii()).map_err(invalid)
}

fn checked_metadata(location: &Location) -> Result<Vec<(String, RawText)>, ApiError> {
    let mut metadata = BTreeMap::<String, RawText>::new();
    for (name, value) in location.params_under("meta.") {
        let invalid = |_| ApiError::bad(format_args!("the metadata name {name:?} is not valid as a header's name"));
        let name = name.parse::<HeaderName>().map_err(invalid)?;
        metadata.insert(name.to_string(), header_text("a metadata value", value)?.as_bytes().into());
    }
    let metadata: Vec<_> = metadata.into_iter().collect();
    location.dialect.profile.limits.check_metadata_size(&metadata)?;
    Ok(metadata)
}

/// Copies an object to `to_address` and `to_key`, with its headers, metadata and tags. As in `CopyObject`, the copy has
/// the default ACL, storage class and encryption of its own bucket.
pub async fn copy(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let source = Location::of(&app, &uri)?;
    let (bucket, key) = (find_bucket(&app, source.param("to_address"))?, source.param("to_key").to_owned());
    crate::dialect::of(bucket.vendor).addressing.check_key(&key)?;
    // The vendors refuse this too. The copy would only lose the object's ACL, storage class and encryption.
    if bucket.id == source.bucket.id && key == source.param("key") {
        return Err(ApiError::bad("the source and the destination are the same object"));
    }
    let stored = source.readable(&app).await?;
    let (is_appendable, size) = (stored.object.kind == Kind::Appendable, stored.object.size);
    let Attributes { headers, metadata, tags, .. } = stored.object.attributes.clone();
    let attributes = Attributes { headers, metadata, tags, ..bucket.default_attributes() };
    let trigger = Trigger { cause: Cause::Copy, ..Trigger::default() };
    let new = NewObject { key, attributes, trigger, ..NewObject::default() };
    // An appendable object is read and stored again, because its copy must be an ordinary object.
    if is_appendable {
        let chunks = app.engine.read(&stored, 0..size, None).await?.into_stream();
        app.engine.put(&bucket, new, UploadBody::trusted(chunks)).await?;
    } else {
        app.engine.copy(&bucket, new, ReadableObject::new(stored, None)).await?;
    }
    Ok(Json(json!({})))
}

/// Deletes an object, and returns whether it existed. In a versioned bucket, the object gets a delete marker.
pub async fn delete(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let Some(stored) = location.current(&app).await? else { return Ok(Json(json!(false))) };
    app.engine.delete(&location.bucket, stored.object.key.clone(), None, Trigger::default()).await?;
    Ok(Json(json!(true)))
}
