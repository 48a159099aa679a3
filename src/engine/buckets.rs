//! Creates, updates and deletes buckets, and resets the store so that it has only the declared buckets.

use std::sync::Arc;

use super::{Buckets, Engine};
use crate::model::{Bucket, Case, Code, Result, Vendor, ensure, find_bucket};
use crate::store::{NamedKeys, Transaction, Wiped};

/// A bucket that a flag, the config file or the seed (the `--seed` folder) names, and that the server therefore
/// creates.
#[derive(Clone)]
pub struct DeclaredBucket {
    /// The bucket to create if it does not exist yet.
    pub bucket: Bucket,
    /// Whether the user has stated the ACL of `bucket`. If so, `control/provision.rs` warns when the bucket already
    /// exists with a different ACL.
    pub expects_acl: bool,
    /// Applies the bucket's settings from the config file. It runs at every start, so that edits to the file take
    /// effect.
    pub configure: Arc<Configure>,
}

type Configure = dyn Fn(&mut Bucket) -> Result<()> + Send + Sync;

/// Unbinds the custom domains of `bucket` from every other bucket. This must run in the transaction that binds them.
/// Otherwise two buckets that claim a domain at the same time could each remove it from the other.
fn take_over_domains(tx: &mut Transaction<'_>, bucket: &Bucket) -> Result<()> {
    let Some(own) = &bucket.settings.domains else { return Ok(()) };
    let is_taken = |name: &str| own.rule_for(name).is_some();
    let loses_domain = |other: &&Arc<Bucket>| {
        let mut rules = other.settings.domains.iter().flat_map(|domains| &domains.rules);
        other.id != bucket.id && rules.any(|rule| is_taken(&rule.name))
    };
    let losers: Vec<_> = tx.buckets().values().filter(loses_domain).map(|other| Bucket::clone(other)).collect();
    for mut other in losers {
        other.settings.domains.take_if(|domains| {
            domains.rules.retain(|rule| !is_taken(&rule.name));
            domains.rules.is_empty()
        });
        other.settings.certified_domains.retain(|name| !is_taken(name));
        tx.update_bucket(other)?;
    }
    Ok(())
}

impl Engine {
    /// Creates the declared buckets that are missing, and configures all of them. If `wipes` is set, everything is
    /// removed from the store first. Both steps are in one transaction, so no request finds a declared bucket missing.
    pub async fn declare(&self, declared: Vec<DeclaredBucket>, wipes: bool) -> Result<()> {
        let created = self.clock.now();
        let declare = move |tx: &mut Transaction<'_>| {
            for DeclaredBucket { bucket, configure, .. } in declared {
                let stored = bucket.names().find_map(|name| find_bucket(tx.buckets(), name));
                let stored = match stored {
                    Some(stored) => stored.clone(),
                    None => tx.insert_bucket(Bucket { created, ..bucket })?,
                };
                let mut bucket = Bucket::clone(&stored);
                configure(&mut bucket)?;
                tx.update_bucket(bucket)?;
            }
            tx.resets()
        };
        if wipes {
            let (removed, resets) = self.store.wipe(declare).await?;
            self.finish_reset(removed, resets);
        } else {
            self.store.write(declare).await?;
        }
        Ok(())
    }

    /// Resets the store, but keeps the objects that were loaded from the seed and have not changed. The keys in
    /// `stale`, whose files have changed, are removed too. Returns the keys that must be loaded from the seed again.
    /// Returns `None` if such a reset is not possible, in which case nothing has changed.
    pub async fn rewind(&self, stale: NamedKeys) -> Option<NamedKeys> {
        let rewound = self.store.rewind(stale).await.inspect_err(|error| tracing::debug!("cannot rewind: {error}"));
        let (Some((wiped, emptied)), resets) = rewound.ok()? else { return None };
        self.finish_reset(wiped, resets);
        Some(emptied)
    }

    /// Starts tracking changes, which [`Self::rewind`] requires. `is_untouched` must be true only if the store holds
    /// nothing except buckets that have just been declared.
    pub fn track_edits(&self, is_untouched: bool) {
        self.store.track_edits(is_untouched);
    }

    fn finish_reset(&self, Wiped { buckets, objects, older_versions, uploads }: Wiped, resets: i64) {
        self.resets.store(resets, std::sync::atomic::Ordering::Relaxed);
        self.public_access_blocked_accounts.write().clear();
        if self.store.is_durable() || self.logs_every_reset {
            tracing::info!(
                "a reset removed {buckets} buckets, {objects} objects, {older_versions} older versions and markers, \
                 and {uploads} unfinished uploads from {}",
                self.folder().display()
            );
        }
    }

    pub fn buckets(&self) -> Arc<Buckets> {
        self.store.buckets()
    }

    pub fn bucket(&self, name: &str) -> Option<Arc<Bucket>> {
        self.store.bucket(name)
    }

    /// Returns whether Block Public Access is on for the bucket or for its account.
    pub fn blocks_public_access(&self, bucket: &Bucket) -> bool {
        bucket.settings.public_access_block.is_some_and(|block| block.is_on.0)
            || (bucket.vendor == Vendor::Oss && self.public_access_blocked_accounts.read().contains(&bucket.owner))
    }

    /// Creates a bucket. `quota` is the largest number of buckets that its owner may have.
    pub async fn create_bucket(&self, mut bucket: Bucket, quota: usize) -> Result<Arc<Bucket>> {
        bucket.created = self.clock.now();
        self.store
            .write(move |tx| {
                match find_bucket(tx.buckets(), &bucket.name) {
                    Some(taken) if taken.owner == bucket.owner => {
                        return Err(
                            Code::BucketAlreadyOwnedByYou.because("the account has a bucket of this name already")
                        );
                    }
                    Some(_) => {
                        return Err(Code::BucketAlreadyExists.because("another account has a bucket of this name"));
                    }
                    None => {}
                }
                if tx.buckets().values().filter(|other| other.owner == bucket.owner).count() >= quota {
                    return Err(Code::TooManyBuckets.because(format!("an account may have {quota} buckets")));
                }
                tx.insert_bucket(bucket)
            })
            .await
    }

    /// Updates a bucket atomically. `change` receives the bucket's current state and all the buckets. If `change`
    /// fails, the bucket is not modified.
    pub async fn update_bucket(
        &self,
        bucket: &Arc<Bucket>,
        change: impl FnOnce(&mut Bucket, &Buckets) -> Result<()> + Send + 'static,
    ) -> Result<Arc<Bucket>> {
        let bucket = bucket.clone();
        self.store
            .write(move |tx| {
                let mut changed = Bucket::clone(&*tx.current_bucket(&bucket)?);
                change(&mut changed, tx.buckets())?;
                take_over_domains(tx, &changed)?;
                tx.update_bucket(changed)
            })
            .await
    }

    pub async fn delete_bucket(&self, bucket: &Arc<Bucket>) -> Result<()> {
        let bucket = bucket.clone();
        self.store
            .write(move |tx| {
                tx.current_bucket(&bucket)?;
                ensure!(
                    !tx.has_versions(bucket.id)?,
                    Code::BucketNotEmpty,
                    "the bucket still holds objects, old versions or delete markers"
                );
                ensure!(
                    tx.is_empty(bucket.id)?,
                    Code::BucketNotEmpty,
                    "the bucket still has unfinished uploads; abort them first",
                    Case::BucketHasOnlyUploads
                );
                tx.remove_bucket(&bucket)
            })
            .await
    }
}
