//! The handler with which the console deletes a folder, which is the set of keys that share a prefix.

use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde_json::json;

use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::control::objects::location::{JsonResult, Location};
use crate::engine::ListQuery;
use crate::model::event::Trigger;
use crate::model::{Bucket, Result, VersionId};

/// The most objects that one call deletes. A large deletion takes many calls, so that the user can watch and stop it.
pub const SLICE_SIZE: usize = 500;

/// Deletes one slice of a folder's objects. The console repeats the call until the response has `isDone`.
pub async fn delete(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let prefix = location.param("prefix").to_owned();
    if !prefix.ends_with('/') {
        return Err(ApiError::bad("prefix: the name of a folder must end with /"));
    }
    let query = ListQuery { prefix, limit: SLICE_SIZE, ..ListQuery::default() };
    let page = app.engine.list_objects(&location.bucket, &query).await?;
    let keys = page.entries.into_iter().map(|object| (object.key, None)).collect();
    let deleted = delete_slice(&app, &location.bucket, keys).await?;
    Ok(Json(json!({ "deleted": deleted, "isDone": page.next_marker.is_none() })))
}

/// Deletes the keys, and returns their number. Fails if one of them is locked, so that the console stops calling.
pub async fn delete_slice(app: &App, bucket: &Arc<Bucket>, keys: Vec<(String, Option<VersionId>)>) -> Result<usize> {
    let outcomes = app.engine.delete_many(bucket, keys, Trigger::default()).await?;
    outcomes.into_iter().try_fold(0, |count, outcome| outcome.map(|_| count + 1))
}
