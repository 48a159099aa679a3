//! Applies the rules for versioning, overwriting, retention and replication to every write and delete.

use std::sync::Arc;

use super::{Engine, Overwrite};
use crate::model::event::{Cause, Change, Event, Trigger};
use crate::model::object::ReplicationStatus;
use crate::model::{
    Bucket, Code, Freshness, Kind, Object, Preconditions, Result, Time, VersionId, Versioning, ensure, find_bucket,
};
use crate::store::{Extent, Transaction};

#[derive(Clone, Copy, Debug, Default)]
pub struct Deletion {
    /// The id of the version that was removed, or of the delete marker that was created.
    pub version: Option<VersionId>,
    pub is_marker: bool,
}

impl Engine {
    pub async fn delete(
        &self,
        bucket: &Arc<Bucket>,
        key: String,
        version: Option<VersionId>,
        trigger: Trigger,
    ) -> Result<Deletion> {
        let (bucket, now) = (bucket.clone(), self.clock.now());
        self.store.write(move |tx| delete_version(tx, &bucket, key, version, now, &trigger)).await
    }

    /// Removes a version only if it is a delete marker, and returns whether it was removed.
    pub async fn remove_marker(&self, bucket: &Arc<Bucket>, key: String, version: VersionId) -> Result<bool> {
        let (bucket, now) = (bucket.clone(), self.clock.now());
        self.store
            .write(move |tx| {
                let found = tx.version_to_replace(bucket.id, &key, Some(version))?;
                let is_marker = found.is_some_and(|object| object.is_delete_marker());
                if is_marker {
                    delete_version(tx, &bucket, key, Some(version), now, &Trigger::default())?;
                }
                Ok(is_marker)
            })
            .await
    }

    /// Deletes several keys, and returns an outcome for each. A locked object gets an error as its outcome, and the
    /// other keys are still deleted.
    pub async fn delete_many(
        &self,
        bucket: &Arc<Bucket>,
        keys: Vec<(String, Option<VersionId>)>,
        trigger: Trigger,
    ) -> Result<Vec<Result<Deletion>>> {
        let state = (bucket.clone(), self.clock.now(), trigger, Vec::new());
        let deleted = self.store.write_each(keys, state, |tx, (bucket, now, trigger, outcomes), (key, version)| {
            match delete_version(tx, bucket, key, version, *now, trigger) {
                Err(error) if error.code != Code::ObjectLocked => return Err(error),
                outcome => outcomes.push(outcome),
            }
            Ok(())
        });
        deleted.await.map(|(.., outcomes)| outcomes)
    }
}

/// Makes `object` the newest version of its key. Every request that creates a version calls this function.
pub(super) fn add_version(
    tx: &mut Transaction<'_>,
    bucket: &Bucket,
    mut object: Object,
    content: Option<&Extent>,
    overwrite: &Overwrite,
    trigger: &Trigger,
) -> Result<Object> {
    let bucket = tx.current_bucket(bucket)?;
    let previous_size = assign_version(tx, &bucket, &mut object, overwrite)?;
    replicate(tx, &bucket, &mut object, content)?;
    tx.insert_version(bucket.id, &object, content)?;
    if trigger.cause == Cause::Seed {
        tx.mark_as_seeded();
    } else {
        emit_version_event(tx, bucket, &object, previous_size, trigger);
    }
    Ok(object)
}

fn emit_version_event(
    tx: &mut Transaction<'_>,
    bucket: Arc<Bucket>,
    object: &Object,
    previous_size: u64,
    trigger: &Trigger,
) {
    let change = if object.is_delete_marker() { Change::MarkerCreated } else { Change::Created };
    tx.emit_event(|| Event {
        change,
        trigger: trigger.clone(),
        time: object.modified,
        bucket,
        object: object.clone(),
        previous_size,
    });
}

/// Removes a version without adding another in its place, and emits the event for the removal.
pub(super) fn remove_version(
    tx: &mut Transaction<'_>,
    bucket: &Arc<Bucket>,
    object: &Object,
    time: Time,
    trigger: &Trigger,
) -> Result<()> {
    tx.remove_version(bucket.id, object)?;
    tx.note_removed_date(bucket, object);
    // The id is recorded as used, because the version may come from an earlier localcos release, which did not record
    // the ids that it assigned.
    if let VersionId::Numbered(sequence) = object.version {
        tx.note_version_sequence(sequence)?;
    }
    tx.emit_event(|| Event {
        change: Change::Removed,
        trigger: trigger.clone(),
        time,
        bucket: bucket.clone(),
        object: object.clone(),
        previous_size: object.size,
    });
    Ok(())
}

/// Adds the delete marker for an expired object. Lifecycle actions are not replicated, so this function does not call
/// [`add_version`].
pub(super) fn add_expiry_marker(tx: &mut Transaction<'_>, bucket: &Arc<Bucket>, key: String, due: Time) -> Result<()> {
    let mut marker = Object { key, kind: Kind::DeleteMarker, modified: due, ..Object::default() };
    let previous_size = assign_version(tx, bucket, &mut marker, &Overwrite::Allow)?;
    emit_version_event(tx, bucket.clone(), &marker, previous_size, &Cause::Lifecycle.into());
    tx.insert_version(bucket.id, &marker, None)
}

/// Sets the version id of `object` and its sequence, which is the number that orders the versions of a key. Removes the
/// version that `object` replaces, if any. Returns the size of the key's previous newest version.
fn assign_version(
    tx: &mut Transaction<'_>,
    bucket: &Bucket,
    object: &mut Object,
    overwrite: &Overwrite,
) -> Result<u64> {
    let newest = tx.version_to_replace(bucket.id, &object.key, None)?;
    check_overwrite(bucket, newest.as_ref(), overwrite)?;
    let previous_size = newest.as_ref().map_or(0, |newest| newest.size);
    // The sequence always exceeds that of the newest version, so that versions stay in order if the clock is set back.
    object.sequence =
        newest.as_ref().map_or(0, |newest| newest.sequence.saturating_add(1)).max(object.modified.micros());
    object.supersede(newest.as_ref().map(Object::latest_date).max(tx.removed_date(bucket, &object.key)));
    // In COS an appendable object has no version id, because COS's documentation excludes such objects from versioning.
    // The object does get an id if it would otherwise destroy an existing null version.
    let is_unversioned = object.kind == Kind::Appendable
        && bucket.vendor.exempts_appendable_objects()
        && tx.version_to_replace(bucket.id, &object.key, Some(VersionId::Null))?.is_none();
    if bucket.versioning == Some(Versioning::Enabled) && !is_unversioned {
        // A version id is never reused. Otherwise a retried delete of one version could destroy another version.
        object.sequence = tx.take_version_sequence(object.sequence)?;
        object.version = VersionId::Numbered(object.sequence);
    } else {
        object.version = VersionId::Null;
        let replaced = match newest {
            Some(newest) if newest.version != VersionId::Null => {
                tx.version_to_replace(bucket.id, &object.key, Some(VersionId::Null))?
            }
            newest => newest,
        };
        if let Some(replaced) = replaced {
            check_unlocked(bucket, &replaced, object.modified)?;
            tx.remove_version(bucket.id, &replaced)?;
        }
    }
    Ok(previous_size)
}

/// Fails with `ObjectLocked` if a retention period or the bucket's WORM (write once, read many) policy still protects
/// the object.
pub(super) fn check_unlocked(bucket: &Bucket, object: &Object, now: Time) -> Result<()> {
    let by_worm = bucket.worm(now).map(|worm| object.modified.plus_days(worm.days));
    match bucket.retained_until(object).max(by_worm) {
        Some(until) if now < until => {
            Err(Code::ObjectLocked.because(format!("the bucket retains the object until {}", until.iso())))
        }
        _ => Ok(()),
    }
}

/// Writes a replica to the destination of each matching replication rule, in the same transaction as the original. A
/// replica has the same version id and shares the original's stored bytes. Replicas are not replicated further.
fn replicate(tx: &mut Transaction<'_>, bucket: &Bucket, object: &mut Object, content: Option<&Extent>) -> Result<()> {
    let Some(replication) = bucket.settings.replication.as_ref().filter(|_| object.version != VersionId::Null) else {
        return Ok(());
    };
    for rule in replication.rules_for(object) {
        let destination = find_bucket(tx.buckets(), rule.destination())
            .filter(|other| other.owner == bucket.owner && other.versioning == Some(Versioning::Enabled));
        let Some(destination) = destination.cloned() else { continue };
        let mut replica = Object { replicated: Some(ReplicationStatus::Replica), ..object.clone() };
        replica.attributes.class = rule.class()?.unwrap_or(object.attributes.class);
        if tx.version(destination.id, &object.key, Some(object.version))?.is_none() {
            tx.insert_version(destination.id, &replica, content)?;
            emit_version_event(tx, destination, &replica, 0, &Cause::Replication.into());
        }
        object.replicated = Some(ReplicationStatus::Completed);
    }
    Ok(())
}

pub(super) fn check_overwrite(bucket: &Bucket, newest: Option<&Object>, overwrite: &Overwrite) -> Result<()> {
    let current = newest.filter(|newest| !newest.is_delete_marker());
    match overwrite {
        Overwrite::Forbid if bucket.versioning.is_some() => Ok(()),
        Overwrite::Allow => Ok(()),
        Overwrite::If { matches, none_match } => {
            let Some(current) = current else {
                ensure!(matches.is_none(), Code::NoSuchKey, "If-Match needs an object, and the key has none");
                return Ok(());
            };
            let conditions =
                Preconditions { matches: matches.clone(), none_match: none_match.clone(), ..Preconditions::default() };
            let is_unlisted = conditions.check(current)? == Freshness::Modified;
            ensure!(is_unlisted, Code::PreconditionFailed, "the key has an object that If-None-Match lists");
            Ok(())
        }
        Overwrite::Forbid | Overwrite::Never => {
            ensure!(
                current.is_none(),
                Code::FileAlreadyExists,
                "the key exists, and the request forbids overwriting it"
            );
            Ok(())
        }
    }
}

pub(super) fn delete_version(
    tx: &mut Transaction<'_>,
    bucket: &Bucket,
    key: String,
    version: Option<VersionId>,
    now: Time,
    trigger: &Trigger,
) -> Result<Deletion> {
    let bucket = tx.current_bucket(bucket)?;
    if version.is_none() && bucket.versioning.is_some() {
        let marker = Object { key, kind: Kind::DeleteMarker, modified: now, ..Object::default() };
        let marker = add_version(tx, &bucket, marker, None, &Overwrite::Allow, trigger)?;
        return Ok(Deletion { version: Some(marker.version), is_marker: true });
    }
    let Some(object) = tx.version_to_replace(bucket.id, &key, version)? else {
        return Ok(Deletion { version, is_marker: false });
    };
    check_unlocked(&bucket, &object, now)?;
    remove_version(tx, &bucket, &object, now, trigger)?;
    Ok(Deletion { version, is_marker: object.is_delete_marker() })
}
