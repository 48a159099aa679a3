//! The handlers with which the console creates and deletes buckets.

use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde::Deserialize;
use serde_json::json;

use super::folders::{SLICE_SIZE, delete_slice};
use crate::api::App;
use crate::control::json::Json;
use crate::control::objects;
use crate::control::objects::location::{JsonResult, Location};
use crate::engine::ListQuery;
use crate::model::Vendor;

#[derive(Deserialize)]
pub struct NewBucket {
    name: String,
}

pub async fn create(State(app): State<Arc<App>>, Json(NewBucket { name }): Json<NewBucket>) -> JsonResult {
    Ok(Json(json!({ "name": objects::buckets::create(&app, Vendor::Cos, name.trim()).await?.name })))
}

/// Deletes one slice of a bucket's versions or unfinished uploads, or the bucket itself once it is empty. The console
/// repeats the call until the response has `isDone`.
pub async fn delete(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let (engine, bucket) = (&app.engine, Location::of(&app, &uri)?.bucket);
    let query = ListQuery { limit: SLICE_SIZE, ..ListQuery::default() };
    let versions = engine.list_versions(&bucket, &query, None).await?.entries;
    if !versions.is_empty() {
        let keys = versions.into_iter().map(|listed| (listed.object.key, Some(listed.object.version))).collect();
        return Ok(Json(json!({ "deleted": delete_slice(&app, &bucket, keys).await?, "isDone": false })));
    }
    let uploads = engine.list_uploads(&bucket, &query, None).await?;
    for upload in uploads.entries {
        engine.abort(&bucket, upload).await?;
    }
    let is_done = uploads.next_marker.is_none();
    if is_done {
        engine.delete_bucket(&bucket).await?;
    }
    Ok(Json(json!({ "deleted": 0, "isDone": is_done })))
}
