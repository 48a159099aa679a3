//! Lists and creates buckets.

use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde_json::{Value, json};

use super::location::{JsonResult, Location, Params, find_bucket, grants, split_scheme};
use crate::api::App;
use crate::control::json::Json;
use crate::dialect;
use crate::model::bucket_name::full_bucket_name;
use crate::model::{Bucket, Result, Vendor, Versioning};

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

/// Creates a private bucket of the root account, in the vendor's default region.
pub async fn create(app: &App, vendor: Vendor, name: &str) -> Result<Arc<Bucket>> {
    let (dialect, root) = (dialect::of(vendor), &app.accounts.root);
    let region = dialect.addressing.default_region(&app.options.region).to_owned();
    let name = if vendor == Vendor::Oss { name.to_owned() } else { full_bucket_name(name, root.appid) };
    dialect.addressing.check_bucket_name(&name, &region, app.options.strict)?;
    let is_region_stated = Some(app.options.is_region_stated && region == app.options.region);
    let bucket = Bucket { name, vendor, region, is_region_stated, owner: root.identity.owner, ..Bucket::default() };
    app.engine.create_bucket(bucket, dialect.profile.limits.buckets).await
}

/// Returns the location that a write names. Under `--auto-bucket`, a missing bucket that is named by its
/// `address` is created first.
pub async fn location_for_write(app: &App, uri: &Uri) -> Result<Location> {
    let params = Params::of(uri)?;
    if let Some(address) = params.get("address")
        && app.options.auto_bucket
        && find_bucket(app, address).is_err()
    {
        let (vendor, name) = split_scheme(address);
        let created = create(app, vendor.unwrap_or(Vendor::Cos), name).await;
        // A concurrent call may have created the bucket first.
        created.or_else(|error| find_bucket(app, address).map_err(|_| error))?;
    }
    Location::from_params(app, params)
}

/// Checks that a bucket can receive objects, and returns its full name.
pub async fn prepare_for_writes(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    Ok(Json(json!({ "name": location_for_write(&app, &uri).await?.bucket.name })))
}
