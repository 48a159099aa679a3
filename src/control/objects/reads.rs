//! Lists objects, and returns an object's properties or its bytes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::{Uri, header};
use serde_json::{Map, Value, json};

use super::location::{JsonResult, Location};
use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::engine::ListQuery;

pub const DEFAULT_PAGE_SIZE: usize = 100;
const MAX_PAGE_SIZE: usize = 1000;

/// Lists one page of the keys that start with `prefix`. The keys in deeper folders are grouped, unless the call has
/// `recursive`. With `deleted`, the page also has the keys whose newest version is a delete marker.
pub async fn list(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let query = ListQuery {
        lag: None,
        prefix: location.param("prefix").to_owned(),
        delimiter: if location.param("recursive").is_empty() { "/" } else { "" }.to_owned(),
        marker: location.param("marker").to_owned(),
        limit: location.param("limit").parse().unwrap_or(DEFAULT_PAGE_SIZE).clamp(1, MAX_PAGE_SIZE),
    };
    let (folders, objects, next) = if location.param("deleted").is_empty() {
        let page = app.engine.list_objects(&location.bucket, &query).await?;
        (page.prefixes, page.entries, page.next_marker)
    } else {
        let page = app.engine.list_versions(&location.bucket, &query, None).await?;
        let newest = page.entries.into_iter().filter(|listed| listed.is_latest).map(|listed| listed.object);
        (page.prefixes, newest.collect(), page.next_marker)
    };
    let objects: Value = objects.iter().map(|object| location.summary(object)).collect();
    Ok(Json(json!({ "bucket": location.bucket.name, "folders": folders, "objects": objects, "next": next })))
}

/// Returns what the fixtures' `head` returns: the object's properties, or null if there is no such object. A symlink has
/// the properties of its target.
pub async fn info(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let Some(stored) = location.current(&app).await? else { return Ok(Json(Value::Null)) };
    let Some(content) = location.follow(&app, stored.clone()).await? else { return Ok(Json(Value::Null)) };
    let (object, attributes, dialect) = (&content.object, &content.object.attributes, location.dialect);
    let metadata =
        attributes.metadata.iter().map(|(name, value)| (name.clone(), String::from_utf8_lossy(&value.0).into()));
    Ok(Json(json!({
        "key": stored.object.key,
        "size": object.size,
        "etag": dialect.identifiers.etag_text(object.etag).as_str(),
        "content_type": String::from_utf8_lossy(&attributes.content_type()),
        "last_modified": object.modified.iso(),
        "storage_class": dialect.classes.class_name(attributes.class),
        "version_id": location.bucket.versioning.map(|_| dialect.identifiers.version_text(stored.object.version)),
        "metadata": metadata.collect::<Map<_, _>>(),
    })))
}

/// Returns an object's bytes, or its first `length` bytes, with a content type that no browser will execute.
pub async fn content(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, ApiError> {
    let location = Location::of(&app, &uri)?;
    let stored = location.readable(&app).await?;
    let length = location.param("length").parse().unwrap_or(u64::MAX).min(stored.object.size);
    let content = app.engine.read(&stored, 0..length, None).await?;
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, [(header::CONTENT_LENGTH, length)], Body::from_stream(content.into_stream())).into_response())
}
