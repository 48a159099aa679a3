//! Stores buckets, objects and uploads in a data folder. Metadata is in a SQLite database, the catalog. Object bytes
//! are in immutable blobs: a small blob is in the catalog too, and a large blob is a file. `docs/format.md` describes
//! the format.
//!
//! Start with [`Store`] in this file. A write is a closure, called a change, that `writer.rs` runs on the single writer
//! thread with a [`Transaction`]. Reads use the connections in `readers.rs`. Object bytes are written by `staging.rs`
//! and read by `reading.rs`, and `collector.rs` frees the blobs that are no longer referenced.
//!
//! A reset is either a wipe, which removes everything (`wipe.rs`), or a rewind, which undoes only what has changed
//! since the seed (the objects from `--seed`) was loaded (`rewind.rs`).

mod blobs;
mod cache;
mod catalog;
mod chronology;
mod cipher;
mod collector;
mod committer;
mod disk_reserve;
mod edits;
mod effects;
mod extent;
mod extent_lists;
mod file_names;
mod folder;
mod future_dates;
mod migration;
mod pins;
mod readers;
mod reading;
mod remover;
mod rewind;
mod schema;
mod shared;
mod staging;
mod stored_object;
mod tables;
mod transaction;
mod uploads;
pub mod verify;
mod versions;
mod wal;
mod wipe;
mod writer;

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;

use self::blobs::Blobs;
use self::cache::Lookup;
pub use self::catalog::{Buckets, Catalog, Step, after};
pub use self::cipher::WrappingKey;
#[cfg(any(test, feature = "internals"))]
pub use self::cipher::{DataKey, SEGMENT};
pub use self::extent::Extent;
use self::file_names::{CATALOG_FILE, WAL_FILE, WAL_INDEX_FILE};
pub use self::folder::is_in_use;
pub use self::pins::Pin;
use self::readers::Readers;
pub use self::reading::{Chunk, FileSpan, FileSpans, ObjectBytes};
pub use self::rewind::NamedKeys;
use self::shared::Shared;
pub use self::staging::{MAX_INLINE_SIZE, Staged, Staging};
pub use self::stored_object::StoredObject;
pub use self::transaction::Transaction;
pub use self::uploads::StoredPart;
pub use self::versions::{Cursor, Scanned};
pub use self::wipe::Wiped;
pub use self::writer::MAX_BATCH;
use crate::model::event::Event;
use crate::model::{Bucket, BucketId, Result, Upload, VersionId, find_bucket};

pub struct Store {
    writer: writer::Writer,
    shared: Arc<Shared>,
    /// The value of [`Catalog::resets`] when the store was opened.
    pub resets_at_start: i64,
}

impl Store {
    /// Opens the store in the folder `data`. Without `data`, the store uses a temporary folder, which is never synced
    /// and is removed when the store is dropped.
    pub fn open(data: Option<&Path>) -> Result<Self> {
        let mut folder = folder::Folder::open(data)?;
        let opened = schema::open_for_writing(&folder)?;
        let buckets = opened.catalog.buckets().map_err(|error| schema::cannot_open(&folder.path, &error))?;
        let blobs = Arc::new(Blobs::open(&folder, opened.run)?);
        folder.watch(&[CATALOG_FILE, blobs::FOLDER, WAL_FILE, WAL_INDEX_FILE])?;
        let shared = Arc::new(Shared {
            blobs,
            buckets: RwLock::new(Arc::new(buckets)),
            cache: cache::Cache::default(),
            edits: edits::Edits::default(),
            future_dates: future_dates::FutureDates::default(),
            listener: OnceLock::new(),
            pins: Arc::default(),
            readers: Readers::open(&folder).map_err(|error| schema::cannot_open(&folder.path, &error))?,
            server_key: opened.server_key,
            folder,
        });
        Ok(Self {
            resets_at_start: opened.catalog.resets()?,
            writer: writer::Writer::start(opened.catalog, opened.reserve, shared.clone())?,
            shared,
        })
    }

    /// Finishes the queued writes, then releases the data folder. Later calls to the store fail.
    pub fn close(&self) {
        // The readers close first. SQLite copies the WAL into the catalog when the last connection closes, and only the
        // writer's connection is allowed to do that.
        self.shared.readers.close();
        self.writer.stop();
        self.shared.folder.release();
    }

    pub fn is_durable(&self) -> bool {
        self.shared.folder.durable
    }

    pub fn folder(&self) -> &Path {
        &self.shared.folder.path
    }

    pub fn buckets(&self) -> Arc<Buckets> {
        self.shared.buckets.read().clone()
    }

    pub fn bucket(&self, name: &str) -> Option<Arc<Bucket>> {
        find_bucket(&self.shared.buckets.read(), name).cloned()
    }

    /// Derives a key from this store's secret server key. Each combination of `purpose` and `input` has its own key.
    pub fn derive_key(&self, purpose: &str, input: &[u8]) -> WrappingKey {
        WrappingKey::derive(&self.shared.server_key, purpose, input)
    }

    /// Returns the given version of a key, or its newest version if `version` is `None`. The result may be a delete
    /// marker.
    pub async fn find(
        &self,
        bucket: BucketId,
        key: &str,
        version: Option<VersionId>,
    ) -> Result<Option<Arc<StoredObject>>> {
        let ticket = match version.is_none().then(|| self.shared.cache.get(bucket, key)) {
            Some(Lookup::Hit(newest)) => return Ok(newest),
            Some(Lookup::Miss(ticket)) => Some(ticket),
            None => None,
        };
        // The look-up below may never yield, so a task that looks up many keys yields here to let other tasks run.
        tokio::task::consume_budget().await;
        let shared = &self.shared;
        let find_on_this_thread = |_lookup| {
            shared.readers.read_on_this_thread(&shared.folder, |catalog| {
                shared.find_and_pin(catalog, bucket, key, version, ticket)
            })
        };
        if let Some(found) = shared.pins.try_begin_lookup().and_then(find_on_this_thread) {
            return found;
        }
        let (shared, key) = (shared.clone(), key.to_owned());
        self.read(move |catalog| {
            let _lookup = shared.pins.begin_lookup();
            shared.find_and_pin(catalog, bucket, &key, version, ticket)
        })
        .await
    }

    /// Runs `query` on one snapshot of the catalog, on another thread.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Catalog) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.shared.read(query).await
    }

    /// Runs `change` atomically. With `--data`, the change is on disk when this function returns.
    pub async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.writer.submit(false, Box::new(change)).await
    }

    /// Calls `step` for each item. The work is split into short changes, so that other writes can run in between. Each
    /// step is atomic. If a step fails, the changes that are already committed are not undone.
    pub async fn write_each<I: Send + 'static, S: Send + 'static>(
        &self,
        items: Vec<I>,
        mut state: S,
        step: fn(&mut Transaction<'_>, &mut S, I) -> Result<()>,
    ) -> Result<S> {
        let mut items = VecDeque::from(items);
        while !items.is_empty() {
            let slice = move |tx: &mut Transaction<'_>| {
                while let Some(item) = items.pop_front_if(|_| tx.try_begin_step()) {
                    step(tx, &mut state, item)?;
                }
                Ok((items, state))
            };
            (items, state) = self.write(slice).await?;
        }
        Ok(state)
    }

    /// Removes everything from the store and then runs `then`, as one atomic change.
    pub async fn wipe<T: Send + 'static>(
        &self,
        then: impl FnOnce(&mut Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<(Wiped, T)> {
        self.writer.submit(true, Box::new(|tx| Ok((tx.wipe()?, then(tx)?)))).await
    }

    /// Starts recording the changes that a [rewind](Self::rewind) must undo. If `is_untouched` is false, a rewind
    /// becomes possible only after the next wipe.
    pub fn track_edits(&self, is_untouched: bool) {
        self.shared.edits.track(is_untouched.then(|| self.buckets()));
    }

    /// Atomically undoes every change since the last reset, except the loading of the seed. Also removes the keys in
    /// `stale`, whose files in the seed folder have changed.
    ///
    /// Returns what was removed and which keys were emptied, or `None` if a wipe is needed instead. The second value is
    /// the number of resets so far.
    pub async fn rewind(&self, stale: NamedKeys) -> Result<(Option<(Wiped, NamedKeys)>, i64)> {
        self.writer.submit(true, Box::new(|tx| Ok((tx.rewind(stale)?, tx.resets()?)))).await
    }

    /// Sets the listener, which receives all events in commit order. Only the first call has an effect. The listener
    /// runs on the writer thread, so it must not block.
    pub fn listen(&self, listener: impl Fn(Event) + Send + Sync + 'static) {
        self.shared.listener.get_or_init(|| Box::new(listener));
    }

    pub fn has_listener(&self) -> bool {
        self.shared.listener.get().is_some()
    }

    /// Returns up to `limit` parts whose numbers are above `after`. Their blobs are not removed while the returned
    /// [`Pin`] exists.
    pub async fn pin_parts(&self, upload: Upload, after: u32, limit: u32) -> Result<(Vec<StoredPart>, Pin)> {
        let pins = self.shared.pins.clone();
        self.read(move |catalog| {
            let _lookup = pins.begin_lookup();
            let parts = catalog.parts(&upload, after, limit)?;
            let pin = pins.pin(parts.iter().filter_map(|(_, content)| content.as_ref()));
            Ok((parts, pin))
        })
        .await
    }

    /// Returns the extent (a reference to a blob) that covers exactly `span` of an object, if there is one. The blob is
    /// not removed while `stored` exists.
    pub async fn extent_at(&self, stored: &StoredObject, span: Range<u64>) -> Result<Option<Extent>> {
        if span.is_empty() {
            return Ok(None);
        }
        let first = self.shared.pieces(stored, span.start..span.start + 1).await?.pop_front();
        Ok(first.filter(|piece| (piece.start..piece.end()) == span).map(|piece| piece.extent))
    }

    /// Fails if the data folder has been removed or replaced while the server is running.
    pub fn check_present(&self) -> Result<()> {
        self.shared.folder.check_present()
    }

    /// Starts writing a new blob, which is encrypted if a `key` is given.
    pub fn stage(&self, key: Option<&WrappingKey>) -> Result<Staging> {
        Staging::new(self.shared.blobs.clone(), key)
    }

    /// Opens `span` of an object for reading. The first chunk is read immediately, so that most errors are found before
    /// the response begins.
    pub async fn content(
        &self,
        stored: &Arc<StoredObject>,
        span: Range<u64>,
        key: Option<WrappingKey>,
    ) -> Result<ObjectBytes> {
        reading::open(&self.shared, stored, span, key).await
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.close();
    }
}
