//! `--auto-bucket`: a signed request creates the bucket that it names.

use std::sync::Arc;

use super::buckets::new_bucket;
use crate::api::request::{Context, Route, admission};
use crate::dialect::{self, Caution};
use crate::model::{Bucket, Code, Operation, Requirement, Result};

/// Creates the request's bucket and puts it into `cx`, if the flag is on and the bucket is missing.
pub async fn create_if_missing(cx: &mut Context) -> Result<()> {
    let is_missing = cx.route.bucket.is_none() && !cx.target().bucket.is_empty();
    if is_missing && cx.app().options.auto_bucket && !cx.caller.is_anonymous() && needs_bucket(cx.operation) {
        *cx = Box::pin(create(cx)).await?;
    }
    Ok(())
}

fn needs_bucket(operation: Operation) -> bool {
    !matches!(operation.requirement(), Requirement::Account) && operation != Operation::DeleteBucket
}

async fn create(cx: &Context) -> Result<Context> {
    let dialect = cx.target().vendor.map_or(cx.dialect, dialect::of);
    let bucket = new_bucket(cx, dialect).map_err(|cause| {
        let name = &cx.target().bucket;
        let reason = format!("there is no bucket {name:?}, and --auto-bucket cannot create it: {}", cause.reason);
        cx.with_setup_hint(Code::NoSuchBucket.because(reason))
    })?;
    // A request that the new bucket would refuse creates nothing, so a key creates only buckets that its policy covers.
    let trial = with_bucket(cx, Arc::new(bucket.clone()), false);
    admission::check_head(&trial)?;
    trial.authorize(trial.operation, &trial.resource()?, None).await?;
    match cx.engine().create_bucket(bucket, dialect.profile.limits.buckets).await {
        Ok(created) => Ok(with_bucket(cx, created, true)),
        // A concurrent request may have created it first.
        Err(error) => Ok(with_bucket(cx, cx.engine().bucket(&cx.target().bucket).ok_or(error)?, false)),
    }
}

fn with_bucket(cx: &Context, bucket: Arc<Bucket>, has_created_bucket: bool) -> Context {
    let route = Route { bucket: Some(bucket), has_created_bucket, ..Route::clone(&cx.route) };
    Context { route: Arc::new(route), ..cx.clone() }
}

/// Returns the caution for a request that has created its bucket.
pub fn caution(route: &Route) -> Option<Caution> {
    route.has_created_bucket.then(|| Caution {
        kind: "auto-bucket",
        reason: "--auto-bucket created this bucket; the cloud would answer NoSuchBucket until you create it".into(),
    })
}
