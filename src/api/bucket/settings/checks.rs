//! What a document must satisfy beyond itself: the bucket's other settings, and other buckets.

use crate::api::object::get::overridden_header;
use crate::dialect::OwnNames;
use crate::dialect::address::vendor_host;
use crate::engine::Buckets;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::replication::Replication;
use crate::model::settings::simple::{Accelerate, Domains, Logging, ObjectLock, ResponseControl};
use crate::model::{Bucket, Code, Result, Versioning};

pub fn accelerate(document: &mut Accelerate, _: &Bucket, _: &Buckets) -> Result<()> {
    Code::InvalidArgument.unless(document.r#type.get_or_insert_with(|| "COS".to_owned()) == "COS", "Type must be COS")
}

pub fn domains(document: &mut Domains, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    document.validate()?;
    for rule in &document.rules {
        let name = rule.name.to_ascii_lowercase();
        // Such a name would take over another bucket's address.
        let names_other_bucket =
            name.split('.').next().is_some_and(|label| label != bucket.name && buckets.contains_key(label));
        let is_free = vendor_host(&name).is_none() && !names_other_bucket;
        Code::InvalidArgument.unless(is_free, "a custom domain may not be a vendor's host or another bucket's")?;
        let is_bound = |other: &&std::sync::Arc<Bucket>| {
            other.id != bucket.id
                && other.settings.domains.as_ref().is_some_and(|domains| domains.rule_for(&name).is_some())
        };
        if let Some(other) = buckets.values().find(is_bound) {
            return Err(Code::RecordAlreadyExist.because(format!("{name} is bound to the bucket {}", other.name)));
        }
    }
    Ok(())
}

/// Refuses a domain that the config file gives to another bucket.
pub fn undeclared(document: &Domains, bucket: &Bucket, own: &OwnNames) -> Result<()> {
    match own.domains.iter().find(|(name, owner)| **owner != bucket.name && document.rule_for(name).is_some()) {
        Some((name, owner)) => {
            Err(Code::RecordAlreadyExist.because(format!("{name} is declared for the bucket {owner}")))
        }
        None => Ok(()),
    }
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
    let is_fit = |name: &String| {
        buckets.get(name).is_some_and(|target| target.owner == bucket.owner && target.region == bucket.region)
    };
    let has_fit_target = document.target.as_ref().is_none_or(|target| is_fit(&target.target_bucket));
    Code::InvalidTargetBucketForLogging
        .unless(has_fit_target, "the target must be a bucket of the same account and region")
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
    let destination = buckets
        .get(name)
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

pub fn versioning(document: &mut Versioning, bucket: &Bucket, _: &Buckets) -> Result<()> {
    bucket.check_versioning(*document)
}
