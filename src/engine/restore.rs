//! Restoring archived objects.

use std::sync::Arc;

use super::Engine;
use crate::model::{ArchiveState, Bucket, Code, Object, Restore, RestoreTier, Result, StorageClass, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RestoreOutcome {
    Started,
    /// A restored copy exists; only its expiry has moved.
    Extended,
}

impl Engine {
    /// `expiry` gives the end of a copy from its start and from the copy that exists, which each vendor does in its own way.
    pub async fn restore(
        &self,
        bucket: &Arc<Bucket>,
        object: &Object,
        tier: RestoreTier,
        expiry: impl FnOnce(Time, Option<Restore>) -> Time + Send + 'static,
    ) -> Result<RestoreOutcome> {
        let now = self.clock.now();
        let (ready, settings) = (now.plus(self.restore_delay), bucket.clone());
        self.update_object(bucket, object, move |object| {
            let (restore, outcome) = match settings.archive_state(object, now) {
                ArchiveState::NotArchived => {
                    return Err(Code::RestoreNonArchiveObject.because("the object is not in an archive class"));
                }
                // Only a faster tier supersedes a running restore.
                ArchiveState::Restoring(running) if running.tier <= tier => {
                    return Err(Code::RestoreAlreadyInProgress
                        .because(format!("a restore is running, and will be ready at {}", running.ready.iso())));
                }
                ArchiveState::Restored(done) => {
                    (Restore { expires: expiry(now, Some(done)), ..done }, RestoreOutcome::Extended)
                }
                ArchiveState::Frozen | ArchiveState::Restoring(_) => {
                    (Restore { tier, requested: now, ready, expires: expiry(ready, None) }, RestoreOutcome::Started)
                }
            };
            object.restore = Some(restore);
            Ok(outcome)
        })
        .await
    }

    /// Ends a restored copy early.
    pub async fn clean_restored(&self, bucket: &Arc<Bucket>, object: &Object) -> Result<()> {
        let (now, settings) = (self.clock.now(), bucket.clone());
        let is_cold = matches!(object.attributes.class, StorageClass::ColdArchive | StorageClass::DeepArchive);
        Code::RestoreNonArchiveObject.unless(is_cold, "the object is not in a cold archive class")?;
        self.update_object(bucket, object, move |object| match settings.archive_state(object, now) {
            ArchiveState::Restored(_) => {
                object.restore = None;
                Ok(())
            }
            ArchiveState::Restoring(_) => {
                Err(Code::ArchiveRestoreNotFinished.because("the object is still being restored"))
            }
            ArchiveState::Frozen | ArchiveState::NotArchived => {
                Err(Code::ArchiveRestoreFileStale.because("the object has no restored copy"))
            }
        })
        .await
    }
}
