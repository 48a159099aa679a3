//! Where everything is kept: a SQLite catalog and immutable blob files. See `docs/format.md`.

mod blobs;
mod cache;
mod catalog;
mod cipher;
mod crc;
mod folder;
mod pins;
mod reading;
mod reserve;
mod schema;
mod staging;
mod transaction;
mod uploads;
pub mod verify;
mod writer;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};

use self::blobs::{BlobId, Blobs};
pub use self::catalog::{Catalog, Step};
pub use self::cipher::WrappingKey;
#[cfg(any(test, feature = "internals"))]
pub use self::cipher::{DataKey, SEGMENT};
pub use self::crc::combine_crc64;
pub use self::reading::Content;
pub use self::staging::{Staged, Staging};
pub use self::transaction::Transaction;
use crate::model::bucket::{Bucket, BucketId};
use crate::model::object::{Object, VersionId};
use crate::model::{Error, Result};

/// Idle read connections that are kept; each holds three descriptors and a page cache.
const IDLE_READERS: usize = 8;

/// A run of an object's bytes. Objects share extents, so copying and completing move no bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extent {
    blob: BlobId,
    size: u64,
    /// Whether the blob is in the catalog rather than in a file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    inline: bool,
    /// The wrapped data key, if the blob is encrypted.
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "hex")]
    key: Vec<u8>,
    crc64: u64,
    /// Of an encrypted blob as it is stored, so that it can be checked without its key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sealed_crc64: Option<u64>,
    /// Empty if the blob is encrypted, since it would tell of the content.
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "hex")]
    md5: Vec<u8>,
}

impl Held {
    /// The plain extent that is exactly `span`, if there is one, with its MD5 and CRC64.
    pub fn extent_at(&self, span: &std::ops::Range<u64>) -> Option<(Extent, [u8; 16], u64)> {
        let mut start = 0;
        let extent = self.extents.iter().find(|extent| {
            let own = start..start + extent.size;
            start = own.end;
            own == *span
        })?;
        Some((extent.clone(), extent.md5[..].try_into().ok()?, extent.crc64))
    }
}

/// A version that stays readable for as long as this is held, even if it is replaced or deleted.
pub struct Held {
    pub object: Object,
    pub extents: Vec<Extent>,
    /// The stored bytes, if there is one extent and it is inline.
    inline: Option<Bytes>,
    _pin: pins::Pin,
}

pub type Buckets = BTreeMap<String, Arc<Bucket>>;

/// What readers and the writer share.
struct Shared {
    blobs: Arc<Blobs>,
    buckets: RwLock<Arc<Buckets>>,
    cache: cache::Cache,
    pins: Arc<pins::Pins>,
    readers: Mutex<Vec<Catalog>>,
    reader_permits: Arc<tokio::sync::Semaphore>,
    server_key: [u8; 32],
    // Last, so that the lock and a temporary folder outlive all that uses them.
    folder: folder::Folder,
}

pub struct Store {
    writer: writer::Writer,
    shared: Arc<Shared>,
    /// [`Catalog::resets`] when the store was opened.
    pub resets_at_start: i64,
}

impl Store {
    /// Opens the store in `data`, or in a temporary folder that is not synced and is removed on drop.
    pub fn open(data: Option<&Path>) -> Result<Self> {
        let folder = folder::Folder::open(data)?;
        let opened = schema::open_for_writing(&folder)?;
        let shared = Arc::new(Shared {
            blobs: Arc::new(Blobs::open(&folder, opened.run)?),
            buckets: RwLock::new(Arc::new(opened.catalog.buckets()?)),
            cache: cache::Cache::default(),
            pins: Arc::default(),
            readers: Mutex::default(),
            reader_permits: Arc::new(tokio::sync::Semaphore::new(IDLE_READERS)),
            server_key: opened.server_key,
            folder,
        });
        Ok(Self {
            resets_at_start: opened.catalog.resets()?,
            writer: writer::Writer::start(opened.catalog, shared.clone())?,
            shared,
        })
    }

    /// Finishes waiting writes, then gives up the folder. Later calls fail.
    pub fn close(&self) {
        // The last connection folds the log into the catalog as it closes, and only the writer's can.
        self.shared.reader_permits.close();
        self.shared.readers.lock().clear();
        self.writer.stop();
        self.shared.folder.release();
    }

    pub fn folder(&self) -> &Path {
        &self.shared.folder.path
    }

    pub fn buckets(&self) -> Arc<Buckets> {
        self.shared.buckets.read().clone()
    }

    pub fn bucket(&self, name: &str) -> Option<Arc<Bucket>> {
        self.shared.buckets.read().get(name).cloned()
    }

    /// A key that only this store can make, one for each `purpose` and `input`.
    pub fn derive_key(&self, purpose: &str, input: &[u8]) -> WrappingKey {
        WrappingKey::derive(&self.shared.server_key, purpose, input)
    }

    /// The named version of a key, or else its newest, which may be a delete marker.
    pub async fn find(&self, bucket: BucketId, key: &str, version: Option<VersionId>) -> Result<Option<Arc<Held>>> {
        if version.is_none()
            && let Some(held) = self.shared.cache.get(bucket, key)
        {
            return Ok(Some(held));
        }
        let (shared, key) = (self.shared.clone(), key.to_owned());
        self.read(move |catalog| {
            let ticket = shared.cache.ticket(bucket, &key);
            let held = shared.hold(catalog, bucket, &key, version)?;
            if let (None, Some(held)) = (version, &held) {
                shared.cache.insert(ticket, held);
            }
            Ok(held)
        })
        .await
    }

    /// Runs `query` on one snapshot of the catalog, off the calling thread.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Catalog) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.shared.read(query).await
    }

    /// Runs `change` as one atomic step. With `--data` it is on disk when this returns.
    pub async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.writer.submit(change).await
    }

    /// Starts a new blob, encrypted if there is a `key`.
    pub fn stage(&self, key: Option<&WrappingKey>) -> Result<Staging> {
        Staging::new(self.shared.blobs.clone(), key)
    }

    /// The bytes of `span`. The first are read at once, so most faults show before an answer begins.
    pub async fn content(
        &self,
        held: &Arc<Held>,
        span: std::ops::Range<u64>,
        key: Option<WrappingKey>,
    ) -> Result<Content> {
        reading::open(&self.shared, held, span, key).await
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        query: impl FnOnce(&Catalog) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.reader_permits.clone().acquire_owned().await.map_err(|_| closed())?;
        let shared = self.clone();
        tokio::task::spawn_blocking(move || {
            let idle = shared.readers.lock().pop();
            let catalog = idle.map_or_else(|| schema::open_for_reading(&shared.folder), Ok)?;
            let answer = catalog.snapshot(query);
            shared.readers.lock().push(catalog);
            drop(permit);
            answer
        })
        .await?
    }

    fn hold(
        &self,
        catalog: &Catalog,
        bucket: BucketId,
        key: &str,
        version: Option<VersionId>,
    ) -> Result<Option<Arc<Held>>> {
        let _lookup = self.pins.begin_lookup();
        let Some((object, extents)) = catalog.version(bucket, key, version)? else { return Ok(None) };
        // An inline blob is pinned too, although its bytes are at hand: a copy will name it.
        let pin = self.pins.pin(&extents);
        let inline = match &extents[..] {
            [only] if only.inline => Some(catalog.inline_blob(only.blob)?),
            _ => None,
        };
        Ok(Some(Arc::new(Held { object, extents, inline, _pin: pin })))
    }
}

fn closed() -> Error {
    crate::model::Code::ServiceUnavailable.because("the server is stopping")
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::internal(format_args!("catalog error: {error}"))
    }
}
