//! Blob files: immutable, and named by number, never by key.
//!
//! A file's name tells what a kill may have cut short, so that a missing row is never the only reason to delete one.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use parking_lot::RwLock;
use tokio::sync::Semaphore;

use super::folder::{self, Folder};
use crate::system;

/// The run number in the high bits and a counter below, so no id is ever used twice.
pub type BlobId = i64;

pub const FOLDER: &str = "blobs";
pub const COUNTER_BITS: u32 = 36;
/// Chunks of all uploads together that may wait for the disk or the hash.
const QUEUED_CHUNKS: usize = 192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Its row has not been committed, or only just.
    Incoming,
    Stored,
    /// Nothing names it any more.
    Retired,
    /// It was stored, and its row is lost.
    SetAside,
}

impl State {
    /// In the data folder.
    pub fn path(self, id: BlobId) -> String {
        match self {
            Self::Incoming => format!("{FOLDER}/{id:016x}.new"),
            Self::Stored => format!("{FOLDER}/{id:016x}"),
            Self::Retired => format!("{FOLDER}/{id:016x}.old"),
            Self::SetAside => format!("{}/{id:016x}", folder::SET_ASIDE),
        }
    }
}

/// Opens a blob that has a row. It may be renamed meanwhile, or have been set aside though a version still names it.
pub fn open(data: &Path, id: BlobId) -> io::Result<File> {
    let mut tries = [State::Stored, State::Incoming, State::SetAside]
        .into_iter()
        .map(|state| File::open(data.join(state.path(id))));
    let found = tries.find(|opened| !opened.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound));
    let opened = found.unwrap_or_else(|| File::open(data.join(State::Stored.path(id))));
    opened.map_err(|error| io::Error::new(error.kind(), format!("cannot open {}: {error}", State::Stored.path(id))))
}

/// The files in `blobs/` that have a name of ours.
pub fn files(data: &Path) -> io::Result<impl Iterator<Item = (BlobId, State)> + use<>> {
    Ok(fs::read_dir(data.join(FOLDER))?.filter_map(|entry| {
        let name = entry.ok()?.file_name().into_string().ok()?;
        let id = BlobId::from_str_radix(name.get(..16)?, 16).ok()?;
        let path = format!("{FOLDER}/{name}");
        [State::Stored, State::Incoming, State::Retired]
            .into_iter()
            .find(|state| state.path(id) == path)
            .map(|state| (id, state))
    }))
}

pub struct Blobs {
    data: PathBuf,
    cached: system::CachedFolder,
    durable: bool,
    pub first_of_run: BlobId,
    next: AtomicI64,
    pub queue_budget: Arc<Semaphore>,
    /// Uploads share it to write. The writer takes it while the reserve is let go, so that they cannot take that room.
    pub growth: RwLock<()>,
}

impl Blobs {
    pub fn open(folder: &Folder, run: i64) -> io::Result<Self> {
        let path = folder.path.join(FOLDER);
        if folder.durable {
            folder::create_synced(&path)?;
        } else {
            fs::create_dir(&path)?;
        }
        let first_of_run = run << COUNTER_BITS;
        Ok(Self {
            cached: system::CachedFolder::new(&path)?,
            data: folder.path.clone(),
            durable: folder.durable,
            first_of_run,
            next: AtomicI64::new(first_of_run),
            queue_budget: Arc::new(Semaphore::new(QUEUED_CHUNKS)),
            growth: RwLock::default(),
        })
    }

    pub fn next_id(&self) -> BlobId {
        self.next.fetch_add(1, Ordering::Relaxed)
    }

    fn path(&self, id: BlobId, state: State) -> PathBuf {
        self.data.join(state.path(id))
    }

    /// Gives a later id if `id` has a file, as it may once the catalog has lost its last writes.
    pub fn create(&self, mut id: BlobId) -> io::Result<(BlobId, File)> {
        while self.durable && [State::Stored, State::SetAside].iter().any(|state| self.path(id, *state).exists()) {
            id = self.next_id();
        }
        Ok((id, File::create(self.path(id, State::Incoming))?))
    }

    pub fn open_file(&self, id: BlobId) -> io::Result<File> {
        open(&self.data, id)
    }

    /// Opens a blob only if that needs no disk access.
    pub fn open_if_cached(&self, id: BlobId) -> Option<File> {
        self.cached.open(&format!("{id:016x}"))
    }

    pub fn sync(&self, file: &File) -> io::Result<()> {
        if self.durable { system::sync_file(file) } else { Ok(()) }
    }

    pub fn sync_folder(&self) -> io::Result<()> {
        if self.durable { system::sync_folder(&self.data.join(FOLDER)) } else { Ok(()) }
    }

    pub fn rename(&self, id: BlobId, from: State, to: State) -> io::Result<()> {
        fs::rename(self.path(id, from), self.path(id, to))
    }

    /// For a blob whose row has been committed. If this fails the file is read under its old name.
    pub fn mark_stored(&self, id: BlobId) {
        self.rename(id, State::Incoming, State::Stored).ok();
    }

    /// Marks an unreferenced blob's file for removal. Gives whether there is one to remove.
    pub fn retire(&self, id: BlobId) -> bool {
        // An earlier attempt may have renamed the file, and then failed to commit.
        [State::Stored, State::Incoming, State::Retired].into_iter().any(|state| {
            match self.rename(id, state, State::Retired) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => false,
                // A longer name may need room that the disk has not.
                renamed => renamed.map_or_else(|_| self.remove(id, state), |()| true),
            }
        })
    }

    /// Gives whether it was there.
    pub fn remove(&self, id: BlobId, state: State) -> bool {
        let removed = fs::remove_file(self.path(id, state));
        if let Some(error) = removed.as_ref().err().filter(|error| error.kind() != io::ErrorKind::NotFound) {
            tracing::warn!("cannot remove {}: {error}", state.path(id));
        }
        removed.is_ok()
    }
}
