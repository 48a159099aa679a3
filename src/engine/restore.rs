//! Restoring archived objects.

use std::sync::Arc;

use super::Engine;
use crate::model::{ArchiveState, Bucket, Code, Object, Restore, RestoreTier, Result, Time};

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
}
