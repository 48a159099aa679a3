//! Blob files: immutable, and named by number, never by key.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use tokio::sync::Semaphore;

use super::folder::{self, Folder};

/// The run number in the high bits and a counter below, so no id is ever used twice.
pub type BlobId = i64;

const COUNTER_BITS: u32 = 36;
/// Chunks of all uploads together that may wait for the disk or the hash.
const QUEUED_CHUNKS: usize = 192;

pub struct Blobs {
    path: PathBuf,
    directory: File,
    durable: bool,
    first_of_run: BlobId,
    next: AtomicI64,
    pub queue_budget: Arc<Semaphore>,
}

impl Blobs {
    pub fn open(folder: &Folder, run: i64) -> io::Result<Self> {
        let path = folder.path.join("blobs");
        if folder.durable {
            folder::create_synced(&path)?;
        } else {
            fs::create_dir(&path)?;
        }
        let first_of_run = run << COUNTER_BITS;
        Ok(Self {
            directory: File::open(&path)?,
            path,
            durable: folder.durable,
            first_of_run,
            next: AtomicI64::new(first_of_run),
            queue_budget: Arc::new(Semaphore::new(QUEUED_CHUNKS)),
        })
    }

    pub fn next_id(&self) -> BlobId {
        self.next.fetch_add(1, Ordering::Relaxed)
    }

    fn path(&self, id: BlobId) -> PathBuf {
        self.path.join(name(id))
    }

    pub fn create(&self, id: BlobId) -> io::Result<File> {
        File::create(self.path(id))
    }

    pub fn open_file(&self, id: BlobId) -> io::Result<File> {
        File::open(self.path(id))
            .map_err(|error| io::Error::new(error.kind(), format!("cannot open blobs/{}: {error}", name(id))))
    }

    /// Opens a blob only if that needs no disk access.
    #[cfg(target_os = "linux")]
    pub fn open_if_cached(&self, id: BlobId) -> Option<File> {
        use rustix::fs::{Mode, OFlags, ResolveFlags, openat2};
        let flags = OFlags::RDONLY | OFlags::CLOEXEC;
        openat2(&self.directory, name(id), flags, Mode::empty(), ResolveFlags::CACHED).ok().map(File::from)
    }

    #[cfg(not(target_os = "linux"))]
    pub fn open_if_cached(&self, _: BlobId) -> Option<File> {
        None
    }

    pub fn sync(&self, file: &File) -> io::Result<()> {
        if self.durable { file.sync_data() } else { Ok(()) }
    }

    pub fn sync_folder(&self) -> io::Result<()> {
        if self.durable { self.directory.sync_all() } else { Ok(()) }
    }

    pub fn remove(&self, id: BlobId) {
        if let Err(error) = fs::remove_file(self.path(id))
            && error.kind() != io::ErrorKind::NotFound
        {
            tracing::warn!("cannot remove blobs/{}: {error}", name(id));
        }
    }

    /// Files of this run are left out: they may belong to uploads that have no row yet.
    pub fn files_of_earlier_runs(&self) -> io::Result<impl Iterator<Item = BlobId>> {
        let ids = fs::read_dir(&self.path)?
            .filter_map(|entry| BlobId::from_str_radix(entry.ok()?.file_name().to_str()?, 16).ok());
        Ok(ids.filter(|&id| id < self.first_of_run))
    }
}

pub fn name(id: BlobId) -> String {
    format!("{id:016x}")
}
