//! Applies the buckets' lifecycle rules: expires objects, changes storage classes and aborts old uploads.

use std::sync::Arc;
use std::time::Duration;

use super::Engine;
use super::versions::{add_expiry_marker, check_unlocked, remove_version};
use crate::model::clock::Clock;
use crate::model::event::Cause;
use crate::model::settings::schedule::{Action, Schedule, VersionState};
use crate::model::{Bucket, Code, Object, Result, Time, Upload, ensure};
use crate::store::{Cursor, Transaction};

const RETRY_PAUSE: Duration = Duration::from_mins(1);

/// The state and the counters of one run of a bucket's lifecycle rules.
struct LifecycleRun {
    bucket: Arc<Bucket>,
    schedule: Schedule,
    now: Time,
    clock: Arc<Clock>,
    expired: usize,
    removed: usize,
    moved: usize,
    aborted: usize,
}

impl Engine {
    /// Runs the rules at start-up and whenever the clock enters a new hour. That is often enough, because rules fall
    /// due at midnight.
    pub async fn run_lifecycle_hourly(&self) {
        let mut last_hour = None;
        loop {
            let hour = Some(self.clock.now().seconds() / 3600);
            if std::mem::replace(&mut last_hour, hour) != hour
                && let Err(error) = self.run_lifecycle().await
            {
                tracing::error!("lifecycle rules could not be applied: {error}");
                last_hour = None;
                tokio::time::sleep(RETRY_PAUSE).await;
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    /// Applies every rule that is due now. An error in one bucket does not stop the other buckets from being processed.
    pub async fn run_lifecycle(&self) -> Result<()> {
        let mut outcome = Ok(());
        for bucket in self.buckets().values() {
            // If the bucket changes or the clock goes back during the run, the run stops and is started again.
            while let Some(current) = self.bucket(&bucket.name) {
                match self.run_lifecycle_of(current).await {
                    Err(error) if matches!(error.code, Code::NoSuchBucket | Code::PathConflict) => {}
                    ended => {
                        outcome = outcome.and(ended);
                        break;
                    }
                }
            }
        }
        outcome
    }

    async fn run_lifecycle_of(&self, bucket: Arc<Bucket>) -> Result<()> {
        let Some(rules) = &bucket.settings.lifecycle else { return Ok(()) };
        let (schedule, now) = (Schedule::new(rules.clone(), bucket.vendor), self.clock.now());
        let mut run = LifecycleRun {
            bucket: bucket.clone(),
            schedule,
            now,
            clock: self.clock.clone(),
            expired: 0,
            removed: 0,
            moved: 0,
            aborted: 0,
        };
        loop {
            let before = run.expired + run.removed;
            run = self.process_versions(run).await?;
            // A versioned bucket may need another pass. Expiring an object leaves an old version, and removing the last
            // old version leaves a lone delete marker.
            if bucket.versioning.is_none() || run.expired + run.removed == before {
                break;
            }
        }
        let mut uploads = self.next_uploads(&bucket, None).await?;
        while let Some(last) = uploads.last().cloned() {
            uploads.retain(|upload| run.schedule.should_abort(upload, now));
            run = self.store.write_each(uploads, run, abort).await?;
            uploads = self.next_uploads(&bucket, Some(last)).await?;
        }
        run.log();
        Ok(())
    }

    async fn process_versions(&self, mut run: LifecycleRun) -> Result<LifecycleRun> {
        let mut previous: Option<Object> = None;
        loop {
            let from = previous.as_ref().map(Cursor::after).unwrap_or_default();
            let (versions, mut work) = (self.next_versions(&run.bucket, from).await?, Vec::new());
            if versions.is_empty() {
                return Ok(run);
            }
            for (index, version) in versions.iter().enumerate() {
                let newer = if index == 0 { previous.as_ref() } else { versions.get(index - 1) };
                let state = match newer.filter(|newer| newer.key == version.key) {
                    Some(newer) => VersionState::Superseded(newer.modified),
                    // At the end of a batch, `is_alone` may be wrongly true, because the key's older versions are in
                    // the next batch. `apply` checks it again.
                    None => VersionState::Newest {
                        is_alone: versions.get(index + 1).is_none_or(|next| next.key != version.key),
                    },
                };
                work.extend(run.schedule.due(version, state, run.now).map(|_| version.clone()));
            }
            previous = versions.into_iter().next_back();
            run = self.store.write_each(work, run, apply).await?;
        }
    }
}

impl LifecycleRun {
    fn check_unchanged(&self, tx: &Transaction<'_>) -> Result<()> {
        // The run stops if the clock has gone back. Its actions may no longer be due, and a newly written object would
        // look old.
        ensure!(self.clock.now() >= self.now, Code::PathConflict, "the clock has gone back");
        ensure!(
            Arc::ptr_eq(&tx.current_bucket(&self.bucket)?, &self.bucket),
            Code::PathConflict,
            "the bucket has changed"
        );
        Ok(())
    }

    fn remove(&self, tx: &mut Transaction<'_>, version: &Object) -> Result<()> {
        remove_version(tx, &self.bucket, version, self.now, &Cause::Lifecycle.into())
    }

    fn log(&self) {
        let Self { expired, removed, moved, aborted, .. } = self;
        if expired + removed + moved + aborted > 0 {
            tracing::info!(
                "the lifecycle rules of {} expired {expired} objects, removed {removed} old versions and markers, \
                 moved {moved} to a colder class and aborted {aborted} uploads",
                self.bucket.name
            );
        }
    }
}

/// Applies the action that is due for a version. The action is determined again, because the key may have changed since
/// the scan in `process_versions`. A version is skipped if its record, or that of the next newer version, is damaged.
#[expect(clippy::needless_pass_by_value, reason = "the steps of a job own their items")]
fn apply(tx: &mut Transaction<'_>, run: &mut LifecycleRun, seen: Object) -> Result<()> {
    run.check_unchanged(tx)?;
    let bucket = run.bucket.id;
    let found = tx.version(bucket, &seen.key, Some(seen.version)).ok().flatten();
    let Some((mut version, content)) = found.filter(|(version, _)| version.sequence == seen.sequence) else {
        return Ok(());
    };
    let state = match tx.successor(bucket, &version) {
        Ok(Some(newer)) => VersionState::Superseded(newer.modified),
        Ok(None) => VersionState::Newest { is_alone: !tx.has_older_version(bucket, &version)? },
        Err(_) => return Ok(()),
    };
    match run.schedule.due(&version, state, run.now) {
        Some(Action::Expire(_)) if check_unlocked(&run.bucket, &version, run.now).is_err() => Ok(()),
        // The delete marker is dated at the time when the expiry fell due, so that one long jump of the clock has the
        // same result as many short jumps.
        Some(Action::Expire(due)) if run.bucket.versioning.is_some() => {
            add_expiry_marker(tx, &run.bucket, version.key, due).map(|()| run.expired += 1)
        }
        Some(Action::Expire(_)) => run.remove(tx, &version).map(|()| run.expired += 1),
        Some(Action::Remove) => {
            run.remove(tx, &version)?;
            run.removed += 1;
            remove_lone_marker(tx, run, &version.key)
        }
        Some(Action::Move(class, entry)) => {
            (version.attributes.class, version.restore, version.tiering_entry) = (class, None, entry);
            tx.update_version(bucket, &version, content.as_ref(), content.as_ref()).map(|()| run.moved += 1)
        }
        None => Ok(()),
    }
}

fn remove_lone_marker(tx: &mut Transaction<'_>, run: &mut LifecycleRun, key: &str) -> Result<()> {
    let bucket = run.bucket.id;
    if run.bucket.vendor.removes_lone_delete_marker()
        && let Ok(Some((newest, _))) = tx.version(bucket, key, None)
        && newest.is_delete_marker()
        && !tx.has_older_version(bucket, &newest)?
    {
        run.remove(tx, &newest)?;
        run.removed += 1;
    }
    Ok(())
}

#[expect(clippy::needless_pass_by_value, reason = "the steps of a job own their items")]
fn abort(tx: &mut Transaction<'_>, run: &mut LifecycleRun, upload: Upload) -> Result<()> {
    run.check_unchanged(tx)?;
    run.aborted += usize::from(tx.upload(run.bucket.id, &upload.key, &upload.id)?.is_some());
    tx.remove_upload(run.bucket.id, &upload)
}
