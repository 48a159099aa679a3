//! Validates a new configuration document, including the rules that depend on the bucket's other settings or on other
//! buckets.

use crate::api::object::get::overridden_header;
use crate::api::request::Context;
use crate::engine::Buckets;
use crate::model::settings::accelerate::Accelerate;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::logging::Logging;
use crate::model::settings::object_lock::ObjectLock;
use crate::model::settings::referer::RefererPatterns;
use crate::model::settings::replication::Replication;
use crate::model::settings::response_control::ResponseControl;
use crate::model::{Bucket, Code, Result, Versioning, ensure, find_bucket};

pub fn accelerate(document: &mut Accelerate, _: &Bucket, _: &Buckets) -> Result<()> {
    ensure!(
        document.r#type.get_or_insert_with(|| "COS".to_owned()) == "COS",
        Code::InvalidArgument,
        "Type must be COS"
    );
    Ok(())
}

/// Rejects a bucket that has object lock, for the settings that cannot be combined with object lock.
pub fn no_object_lock(bucket: &Bucket) -> Result<()> {
    let is_unlocked = bucket.settings.object_lock.is_none();
    ensure!(
        is_unlocked,
        Code::BucketLocked,
        "the bucket has object lock, which cannot be combined with lifecycle, replication or intelligent tiering"
    );
    Ok(())
}

pub fn lifecycle(document: &mut Lifecycle, bucket: &Bucket, _: &Buckets) -> Result<()> {
    no_object_lock(bucket)?;
    let has_access_times = bucket.settings.monitors_access() || !document.uses_access_time();
    ensure!(has_access_times, Code::MalformedXML, "IsAccessTime needs the bucket's access monitor to be enabled first");
    document.validate()
}

#[expect(clippy::unnecessary_wraps, reason = "every check has this signature")]
pub fn referer_patterns(document: &mut RefererPatterns, _: &Bucket, _: &Buckets) -> Result<()> {
    document.drop_empty_patterns();
    Ok(())
}

pub fn logging(document: &mut Logging, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    let is_own = |name: &String| find_bucket(buckets, name).is_some_and(|target| target.owner == bucket.owner);
    let has_own_target = document.target.as_ref().is_none_or(|target| is_own(&target.target_bucket));
    ensure!(
        has_own_target,
        Code::InvalidTargetBucketForLogging,
        "the logging target must be a bucket of the same account"
    );
    Ok(())
}

/// Checks that the target bucket for access logs is in the same region as the source bucket. This check is separate
/// from [`logging`] because it needs the request: a bucket's region can depend on the request's host.
pub fn logging_region(cx: &Context, document: &Logging) -> Result<()> {
    let target = document.target.as_ref().and_then(|target| cx.engine().bucket(&target.target_bucket));
    let regions =
        target.as_ref().and_then(|target| cx.request.known_region(target)).zip(cx.request.known_region(cx.bucket()?));
    let is_same = regions.is_none_or(|(target, source)| target == source);
    ensure!(is_same, Code::InvalidTargetBucketForLogging, "the logging target must be a bucket in the same region");
    Ok(())
}

pub fn object_lock(document: &mut ObjectLock, bucket: &Bucket, _: &Buckets) -> Result<()> {
    let settings = &bucket.settings;
    let has_no_conflict = bucket.versioning.is_none()
        && settings.lifecycle.is_none()
        && settings.replication.is_none()
        && settings.tiering.is_empty();
    ensure!(
        has_no_conflict,
        Code::InvalidBucketState,
        "object lock excludes versioning, lifecycle, replication and intelligent tiering"
    );
    document.validate(settings.object_lock.as_ref())
}

/// Finds the bucket that a setting of `bucket` writes to, and checks that both buckets have the same owner.
pub fn destination<'a>(name: &str, bucket: &Bucket, buckets: &'a Buckets) -> Result<&'a Bucket> {
    let destination = find_bucket(buckets, name)
        .ok_or_else(|| Code::InvalidArgument.because(format!("the destination bucket {name:?} does not exist")))?;
    ensure!(
        destination.owner == bucket.owner,
        Code::UserNotTargetBucketOwner,
        "the destination bucket belongs to another account"
    );
    Ok(destination)
}

pub fn replication(document: &mut Replication, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    no_object_lock(bucket)?;
    document.validate()?;
    ensure!(
        bucket.versioning == Some(Versioning::Enabled),
        Code::BucketVersionNotOpen,
        "replication needs versioning to be enabled"
    );
    for rule in &document.rules {
        let destination = destination(rule.destination(), bucket, buckets)?;
        ensure!(destination.id != bucket.id, Code::InvalidArgument, "a bucket cannot replicate to itself");
        let is_versioned = destination.versioning == Some(Versioning::Enabled);
        ensure!(is_versioned, Code::BucketVersionNotOpen, "the destination bucket needs versioning to be enabled");
    }
    Ok(())
}

pub fn response_control(document: &mut ResponseControl, _: &Bucket, _: &Buckets) -> Result<()> {
    let is_override = |param: &String| overridden_header(param).is_some();
    ensure!(
        document.list.params.iter().all(is_override),
        Code::InvalidArgument,
        "each Param must be one of the six response- parameters"
    );
    Ok(())
}
