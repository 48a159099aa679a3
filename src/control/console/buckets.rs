//! The handlers with which the console lists, creates and deletes buckets.

use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde::Deserialize;
use serde_json::{Value, json};

use super::folders::{SLICE_SIZE, delete_slice};
use super::location::{JsonResult, Location, grants};
use crate::api::App;
use crate::control::json::Json;
use crate::dialect;
use crate::engine::ListQuery;
use crate::model::bucket_name::full_bucket_name;
use crate::model::{Bucket, Vendor, Versioning};

pub async fn list(State(app): State<Arc<App>>) -> Json<Value> {
    let describe = |bucket: &Arc<Bucket>| {
        json!({
            "name": bucket.name,
            "dialect": bucket.vendor,
            "region": bucket.region,
            "isVersioned": bucket.versioning.is_some(),
            "isSuspended": bucket.versioning == Some(Versioning::Suspended),
            "grants": grants(&bucket.acl),
        })
    };
    Json(app.engine.buckets().values().map(describe).collect())
}

#[derive(Deserialize)]
pub struct NewBucket {
    name: String,
}

pub async fn create(State(app): State<Arc<App>>, Json(NewBucket { name }): Json<NewBucket>) -> JsonResult {
    let dialect = dialect::of(Vendor::Cos);
    let (root, region) = (&app.accounts.root, app.options.region.clone());
    let name = full_bucket_name(name.trim(), root.appid);
    dialect.addressing.check_bucket_name(&name, &region, app.options.strict)?;
    let is_region_stated = Some(app.options.is_region_stated);
    let bucket = Bucket { name, region, is_region_stated, owner: root.identity.owner, ..Bucket::default() };
    Ok(Json(json!({ "name": app.engine.create_bucket(bucket, dialect.profile.limits.buckets).await?.name })))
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
