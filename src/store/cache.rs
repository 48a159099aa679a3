//! The newest version of recently read keys, so that a hot read needs neither SQLite nor another thread.
//! It holds no decisions: access and all that depends on the clock are worked out for each request.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::StoredObject;
use super::transaction::Effects;
use crate::model::BucketId;

const SHARDS: usize = 32;
const SHARD_BYTES: usize = 512 * 1024;

#[derive(Default)]
struct Shard {
    entries: HashMap<u64, (BucketId, Arc<StoredObject>)>,
    bytes: usize,
    /// Odd while a commit that touches the shard is under way.
    generation: u64,
}

#[derive(Default)]
pub struct Cache {
    hasher: RandomState,
    shards: [Mutex<Shard>; SHARDS],
}

/// Taken before a look-up. It lapses if a commit begins, since the look-up may then be stale.
#[derive(Clone, Copy)]
pub struct Ticket {
    bucket: BucketId,
    hash: u64,
    generation: u64,
}

/// Keeps the touched shards from taking entries until the commit has ended.
pub struct Invalidation<'a> {
    cache: &'a Cache,
    touched: [bool; SHARDS],
}

fn shard_of(hash: u64) -> usize {
    usize::from(hash.to_be_bytes()[3]) % SHARDS
}

/// Roughly the memory that an entry takes.
fn weight(stored: &StoredObject) -> usize {
    let attributes = &stored.object.attributes;
    let headers =
        attributes.headers.iter().chain(&attributes.metadata).map(|(name, value)| 96 + name.len() + value.0.len());
    832 + stored.object.key.len()
        + 256 * attributes.tags.len()
        + 16 * stored.object.part_sizes.len()
        + headers.sum::<usize>()
        + stored.inline.as_ref().map_or(0, bytes::Bytes::len)
}

impl Shard {
    fn remove(&mut self, hash: u64) {
        if let Some((_, stored)) = self.entries.remove(&hash) {
            self.bytes -= weight(&stored);
        }
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.bytes = 0;
    }
}

impl Cache {
    fn locate(&self, bucket: BucketId, key: &str) -> (u64, MutexGuard<'_, Shard>) {
        let hash = self.hasher.hash_one((bucket, key));
        (hash, self.shards[shard_of(hash)].lock())
    }

    pub fn get(&self, bucket: BucketId, key: &str) -> Option<Arc<StoredObject>> {
        let (hash, shard) = self.locate(bucket, key);
        let (owner, stored) = shard.entries.get(&hash)?;
        (*owner == bucket && stored.object.key == key).then(|| stored.clone())
    }

    pub fn ticket(&self, bucket: BucketId, key: &str) -> Ticket {
        let (hash, shard) = self.locate(bucket, key);
        Ticket { bucket, hash, generation: shard.generation }
    }

    pub fn insert(&self, ticket: Ticket, stored: &Arc<StoredObject>) {
        let weight = weight(stored);
        let mut shard = self.shards[shard_of(ticket.hash)].lock();
        if shard.generation != ticket.generation || shard.generation % 2 == 1 || weight > SHARD_BYTES {
            return;
        }
        shard.remove(ticket.hash);
        // Refilling a shard costs little, so a full one just starts again.
        if shard.bytes + weight > SHARD_BYTES {
            shard.clear();
        }
        shard.bytes += weight;
        shard.entries.insert(ticket.hash, (ticket.bucket, stored.clone()));
    }

    /// Drops the entries, and so their pins.
    pub(super) fn clear(&self) {
        self.shards.iter().for_each(|shard| shard.lock().clear());
    }

    /// Called before a commit, so that no reader can see the old version after another has seen the new.
    pub(super) fn invalidate(&self, effects: &Effects) -> Invalidation<'_> {
        let mut touched = [effects.changed_everything; SHARDS];
        if effects.changed_everything {
            for shard in &self.shards {
                let mut shard = shard.lock();
                shard.generation |= 1;
                shard.clear();
            }
        }
        for (bucket, key) in effects.changed_keys.iter().chain(&effects.seeded_keys) {
            let (hash, mut shard) = self.locate(*bucket, key);
            touched[shard_of(hash)] = true;
            shard.generation |= 1;
            shard.remove(hash);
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
