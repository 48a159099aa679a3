//! Keeps the collector away from blobs that are being read.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock, RwLockReadGuard};

use super::Extent;
use super::blobs::BlobId;

#[derive(Default)]
pub struct Pins {
    counts: Mutex<HashMap<BlobId, usize>>,
    /// Held from before a look-up until what it found is pinned.
    lookups: RwLock<()>,
}

pub struct Pin {
    pins: Arc<Pins>,
    blobs: Vec<BlobId>,
}

impl Pins {
    pub fn begin_lookup(&self) -> RwLockReadGuard<'_, ()> {
        self.lookups.read()
    }

    pub fn pin(self: &Arc<Self>, extents: &[Extent]) -> Pin {
        let blobs: Vec<_> = extents.iter().map(|extent| extent.blob).collect();
        let mut counts = self.counts.lock();
        for &blob in &blobs {
            *counts.entry(blob).or_default() += 1;
        }
        Pin { pins: self.clone(), blobs }
    }

    /// Takes up to `most` blobs that nobody reads. If one is unreferenced too, nobody ever will.
    pub fn take_unpinned(&self, blobs: &mut Vec<BlobId>, most: usize) -> Vec<BlobId> {
        // Waits for look-ups that may have seen the catalog before the last commit.
        drop(self.lookups.write());
        blobs.sort_unstable();
        blobs.dedup();
        let counts = self.counts.lock();
        blobs.extract_if(.., |blob| !counts.contains_key(blob)).take(most).collect()
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut counts = self.pins.counts.lock();
        for &blob in &self.blobs {
            if let Entry::Occupied(mut count) = counts.entry(blob) {
                *count.get_mut() -= 1;
                if *count.get() == 0 {
                    count.remove();
                }
            }
        }
    }
}
