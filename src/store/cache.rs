//! Caches the newest version of each recently read key, or the fact that the key has no version, so that repeated reads
//! do not query SQLite.
//!
//! The cache holds only stored data. Access checks, and everything that depends on the clock, are done for each
//! request.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use quick_cache::{Weighter, unsync};

use super::StoredObject;
use super::effects::Effects;
use crate::model::{BucketId, Encryption, Kind};

const SHARDS: usize = 32;
const SHARD_BYTES: u64 = 512 * 1024;

pub enum CachedVersion {
    Present(Arc<StoredObject>),
    /// The key has no version.
    Absent(Box<str>),
}

pub enum Lookup {
    /// The key is cached. The value is its newest version, or `None` if it has no version.
    Hit(Option<Arc<StoredObject>>),
    Miss(Ticket),
}

struct Shard {
    /// The entries, indexed by the hash of their bucket and key. With `quick_cache`, a single pass over many keys does
    /// not evict the entries that are read often.
    entries: unsync::Cache<u64, Entry, MemoryWeighter>,
    /// A counter that changes with every commit that touches the shard. It is odd while such a commit is under way.
    generation: u64,
}

#[derive(Default)]
pub struct Cache {
    hasher: RandomState,
    shards: [Mutex<Shard>; SHARDS],
}

/// Permission to cache the result of a look-up in SQLite. A ticket is issued before the look-up, and becomes invalid
/// when a commit to its shard begins, because the result may then be stale.
#[derive(Clone, Copy)]
pub struct Ticket {
    bucket: BucketId,
    hash: u64,
    generation: u64,
}

/// A guard that exists during a commit. Until it is dropped, the shards that the commit touches accept no entries.
pub struct Invalidation<'a> {
    cache: &'a Cache,
    touched: [bool; SHARDS],
}

fn shard_of(hash: u64) -> usize {
    usize::from(hash.to_be_bytes()[3]) % SHARDS
}

impl CachedVersion {
    fn key(&self) -> &str {
        match self {
            Self::Present(stored) => &stored.object.key,
            Self::Absent(key) => key,
        }
    }

    /// Estimates how many bytes of memory the entry uses.
    fn weight(&self) -> usize {
        let Self::Present(stored) = self else { return 96 + self.key().len() };
        let attributes = &stored.object.attributes;
        let headers =
            attributes.headers.iter().chain(&attributes.metadata).map(|(name, value)| 96 + name.len() + value.0.len());
        let kms_key = if let Some(Encryption::Kms { key_id, .. }) = &attributes.encryption { key_id.len() } else { 0 };
        let link_target = if let Kind::Symlink(target) = &stored.object.kind { target.len() } else { 0 };
        896 + stored.object.key.len()
            + kms_key
            + link_target
            + 32 * attributes.acl.as_ref().map_or(0, |acl| acl.grants.len())
            + 256 * attributes.tags.len()
            + 16 * stored.object.part_sizes.len()
            + headers.sum::<usize>()
            + stored.inline.as_ref().map_or(0, bytes::Bytes::len)
    }
}

type Entry = (BucketId, CachedVersion);

struct MemoryWeighter;

impl Weighter<u64, Entry> for MemoryWeighter {
    fn weight(&self, _: &u64, (_, cached): &Entry) -> u64 {
        cached.weight() as u64
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self { entries: unsync::Cache::with_weighter(SHARD_BYTES, MemoryWeighter), generation: 0 }
    }
}

impl Cache {
    fn locate(&self, bucket: BucketId, key: &str) -> (u64, MutexGuard<'_, Shard>) {
        let hash = self.hasher.hash_one((bucket, key));
        (hash, self.shards[shard_of(hash)].lock())
    }

    pub fn get(&self, bucket: BucketId, key: &str) -> Lookup {
        let (hash, shard) = self.locate(bucket, key);
        match shard.entries.get(&hash).filter(|(owner, cached)| *owner == bucket && cached.key() == key) {
            Some((_, CachedVersion::Present(stored))) => Lookup::Hit(Some(stored.clone())),
            Some((_, CachedVersion::Absent(_))) => Lookup::Hit(None),
            None => Lookup::Miss(Ticket { bucket, hash, generation: shard.generation }),
        }
    }

    pub fn insert(&self, ticket: Ticket, cached: CachedVersion) {
        let mut shard = self.shards[shard_of(ticket.hash)].lock();
        if shard.generation == ticket.generation && shard.generation.is_multiple_of(2) {
            shard.entries.insert(ticket.hash, (ticket.bucket, cached));
        }
    }

    /// Removes all entries, so that the cache no longer keeps their bytes from being deleted (see `pins.rs`).
    pub(super) fn clear(&self) {
        self.shards.iter().for_each(|shard| shard.lock().entries.clear());
    }

    /// Removes the entries that a commit is about to change. This must be called before the commit, so that no reader
    /// can see the old version after another reader has seen the new one.
    pub(super) fn invalidate(&self, effects: &Effects) -> Invalidation<'_> {
        let mut touched = [effects.changed_everything; SHARDS];
        if effects.changed_everything {
            for shard in &self.shards {
                let mut shard = shard.lock();
                shard.generation |= 1;
                shard.entries.clear();
            }
        }
        for (bucket, key) in effects.changed_keys.iter().chain(&effects.seeded_keys) {
            let (hash, mut shard) = self.locate(*bucket, key);
            touched[shard_of(hash)] = true;
            shard.generation |= 1;
            shard.entries.remove(&hash);
        }
        Invalidation { cache: self, touched }
    }
}

impl Drop for Invalidation<'_> {
    fn drop(&mut self) {
        for (shard, _) in self.cache.shards.iter().zip(self.touched).filter(|(_, touched)| *touched) {
            shard.lock().generation += 1;
        }
    }
}
