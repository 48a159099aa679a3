//! What a document must satisfy beyond itself: the bucket's other settings, and other buckets.

use crate::api::object::get::overridden_header;
use crate::api::request::Context;
use crate::engine::Buckets;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::replication::Replication;
use crate::model::settings::simple::{Accelerate, Logging, ObjectLock, ResponseControl};
use crate::model::{Bucket, Code, Result, Versioning, find_bucket};

pub fn accelerate(document: &mut Accelerate, _: &Bucket, _: &Buckets) -> Result<()> {
    Code::InvalidArgument.unless(document.r#type.get_or_insert_with(|| "COS".to_owned()) == "COS", "Type must be COS")
}

pub fn unlocked(bucket: &Bucket) -> Result<()> {
    let is_unlocked = bucket.settings.object_lock.is_none();
    Code::BucketLocked.unless(is_unlocked, "object lock excludes lifecycle, replication and intelligent tiering")
}

pub fn lifecycle(document: &mut Lifecycle, bucket: &Bucket, _: &Buckets) -> Result<()> {
    unlocked(bucket)?;
    document.validate()
}

pub fn logging(document: &mut Logging, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    let is_own = |name: &String| find_bucket(buckets, name).is_some_and(|target| target.owner == bucket.owner);
    let has_own_target = document.target.as_ref().is_none_or(|target| is_own(&target.target_bucket));
    Code::InvalidTargetBucketForLogging.unless(has_own_target, "the target must be a bucket of the same account")
}

/// This is apart from [`logging`] because a bucket's region can depend on the request's host.
pub fn logging_region(cx: &Context, document: &Logging) -> Result<()> {
    let target = document.target.as_ref().and_then(|target| cx.engine().bucket(&target.target_bucket));
    let regions =
        target.as_ref().and_then(|target| cx.route.known_region(target)).zip(cx.route.known_region(cx.bucket()?));
    let is_same = regions.is_none_or(|(target, source)| target == source);
    Code::InvalidTargetBucketForLogging.unless(is_same, "the target must be a bucket of the same region")
}

pub fn object_lock(document: &mut ObjectLock, bucket: &Bucket, _: &Buckets) -> Result<()> {
    let settings = &bucket.settings;
    let is_free = bucket.versioning.is_none()
        && settings.lifecycle.is_none()
        && settings.replication.is_none()
        && settings.tiering.is_empty();
    Code::InvalidBucketState
        .unless(is_free, "object lock excludes versioning, lifecycle, replication and intelligent tiering")?;
    document.validate(settings.object_lock.as_ref())
}

/// Another bucket that this one's settings write to.
pub fn destination<'a>(name: &str, bucket: &Bucket, buckets: &'a Buckets) -> Result<&'a Bucket> {
    let destination = find_bucket(buckets, name)
        .ok_or_else(|| Code::InvalidArgument.because(format!("the destination bucket {name:?} does not exist")))?;
    Code::UserNotTargetBucketOwner
        .unless(destination.owner == bucket.owner, "the destination bucket belongs to another account")?;
    Ok(destination)
}

pub fn replication(document: &mut Replication, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    unlocked(bucket)?;
    document.validate()?;
    Code::BucketVersionNotOpen
        .unless(bucket.versioning == Some(Versioning::Enabled), "replication needs versioning to be enabled")?;
    for rule in &document.rules {
        let destination = destination(rule.destination(), bucket, buckets)?;
        Code::InvalidArgument.unless(destination.id != bucket.id, "a bucket cannot replicate to itself")?;
        let is_versioned = destination.versioning == Some(Versioning::Enabled);
        Code::BucketVersionNotOpen.unless(is_versioned, "the destination bucket needs versioning to be enabled")?;
    }
    Ok(())
}

pub fn response_control(document: &mut ResponseControl, _: &Bucket, _: &Buckets) -> Result<()> {
    let is_override = |param: &String| overridden_header(param).is_some();
    Code::InvalidArgument
        .unless(document.list.params.iter().all(is_override), "each Param must be one of the six response- parameters")
}
