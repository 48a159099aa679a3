//! The state that the store's readers and its writer share.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use super::blobs::Blobs;
use super::cache::{Cache, CachedVersion, Ticket};
use super::catalog::{Buckets, Catalog};
use super::edits::Edits;
use super::extent::{Extent, Piece};
use super::folder::Folder;
use super::future_dates::FutureDates;
use super::pins::Pins;
use super::readers::Readers;
use super::stored_object::StoredObject;
use crate::model::event::Event;
use crate::model::{BucketId, Error, Object, Result, VersionId};

pub(super) struct Shared {
    pub blobs: Arc<Blobs>,
    pub buckets: RwLock<Arc<Buckets>>,
    pub cache: Cache,
    pub edits: Edits,
    pub future_dates: FutureDates,
    pub listener: OnceLock<Box<dyn Fn(Event) + Send + Sync>>,
    pub pins: Arc<Pins>,
    pub readers: Readers,
    pub server_key: [u8; 32],
    // This field is last so that it is dropped last. Dropping it unlocks the data folder and removes a temporary one,
    // which must not happen while the other fields still use the folder.
    pub folder: Folder,
}

impl Shared {
    /// Runs `query` on one snapshot of the SQLite catalog, on another thread.
    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        query: impl FnOnce(&Catalog) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (permit, shared) = (self.readers.reserve().await?, self.clone());
        tokio::task::spawn_blocking(move || {
            let _permit = permit;
            shared.readers.read_in_snapshot(&shared.folder, query)
        })
        .await?
    }

    /// Finds a version and pins it, so that the garbage collector keeps its bytes. Caches the result if a `ticket` is
    /// given. The caller must hold the guard from `Pins::begin_lookup`.
    pub fn find_and_pin(
        &self,
        catalog: &Catalog,
        bucket: BucketId,
        key: &str,
        version: Option<VersionId>,
        ticket: Option<Ticket>,
    ) -> Result<Option<Arc<StoredObject>>> {
        let pinned = |(object, content): (Object, Option<Extent>)| {
            // Even a small object whose bytes are read into memory here is pinned, because a copy of the object will
            // refer to the same stored bytes.
            let pin = self.pins.pin(&content);
            let inline = content.as_ref().filter(|extent| extent.inline).map(|extent| catalog.inline_blob(extent.blob));
            let (inline, forecast) = (inline.transpose()?, Mutex::default());
            Ok::<_, Error>(Arc::new(StoredObject { object, inline, content, _pin: pin, forecast }))
        };
        let stored = catalog.version(bucket, key, version)?.map(pinned).transpose()?;
        if let Some(ticket) = ticket {
            self.cache.insert(
                ticket,
                stored.clone().map_or_else(|| CachedVersion::Absent(key.into()), CachedVersion::Present),
            );
        }
        Ok(stored)
    }

    /// Returns the first pieces (separately stored ranges) of an object that overlap `span`.
    pub async fn pieces(self: &Arc<Self>, stored: &StoredObject, span: Range<u64>) -> Result<VecDeque<Piece>> {
        match stored.content.clone() {
            Some(list) if list.list => self.read(move |catalog| catalog.pieces(&list, span)).await,
            whole => {
                Ok(whole.map(|extent| Piece { start: 0, extent, body: stored.inline.clone() }).into_iter().collect())
            }
        }
    }
}
