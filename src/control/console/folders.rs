//! The handlers with which the console lists and deletes a folder, which is the set of keys that share a prefix.

use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde_json::{Value, json};

use super::location::{JsonResult, Location, PAGE_SIZE};
use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::engine::ListQuery;
use crate::model::event::Trigger;
use crate::model::{Bucket, Result, VersionId};

/// The most objects that one call deletes. A large deletion takes many calls, so that the user can watch and stop it.
pub const SLICE_SIZE: usize = 500;

/// Lists one page of a folder. With `deleted`, the page also has the keys whose newest version is a delete marker.
pub async fn list(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let query = ListQuery {
        lag: None,
        prefix: location.param("prefix").to_owned(),
        delimiter: "/".to_owned(),
        marker: location.param("marker").to_owned(),
        limit: PAGE_SIZE,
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
    Ok(Json(json!({ "folders": folders, "objects": objects, "next": next })))
}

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
