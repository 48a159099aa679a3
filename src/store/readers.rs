//! Manages the pools of read-only connections to the SQLite catalog.
//!
//! A connection that memory-maps the catalog reads pages without system calls. However, SQLite maps the file again
//! after each commit, which costs more than reading a few pages. Scans therefore always use mapped connections, and
//! look-ups of a single key use them only while nothing is being written. Such a look-up also leaves its read
//! transaction open for the next look-up, which avoids locking the file each time. This is called a kept snapshot.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, RwLock, RwLockWriteGuard};
use rusqlite::{Connection, OpenFlags};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::catalog::{Catalog, closed};
use super::file_names::CATALOG_FILE;
use super::folder::Folder;
use crate::model::Result;

/// The maximum number of connections in each pool. A connection holds two file descriptors and a page cache.
const MAX_READERS: usize = 8;
const MAPPED_BYTES: i64 = 2000 << 20;
/// After this many look-ups without a write, a mapped connection is likely to be faster.
const LOOKUPS_BEFORE_MAPPING: u64 = 4096;

pub struct Readers {
    mapped: Pool,
    unmapped: Pool,
    lookups_since_write: AtomicU64,
    /// The writer holds this lock exclusively while it writes. A look-up holds it for reading while it uses a kept
    /// snapshot.
    writing: RwLock<()>,
}

struct Pool {
    paging: Paging,
    idle: Mutex<Vec<Catalog>>,
    permits: Arc<Semaphore>,
}

impl Readers {
    /// Opens the first connection at once, so that reads also work if the process later runs out of file descriptors.
    pub fn open(folder: &Folder) -> Result<Self> {
        let pool =
            |paging, idle| Pool { paging, idle: Mutex::new(idle), permits: Arc::new(Semaphore::new(MAX_READERS)) };
        Ok(Self {
            mapped: pool(Paging::Mapped, Vec::new()),
            unmapped: pool(Paging::Unmapped, vec![open_for_reading(folder, Paging::Unmapped)?]),
            lookups_since_write: AtomicU64::new(0),
            writing: RwLock::default(),
        })
    }

    /// Ends the kept snapshots, and prevents new ones while the guard exists. A kept snapshot would not see the write,
    /// and would stop the WAL from being emptied.
    pub fn begin_write(&self) -> RwLockWriteGuard<'_, ()> {
        let writing = self.writing.write();
        self.lookups_since_write.store(0, Ordering::Relaxed);
        for pool in [&self.mapped, &self.unmapped] {
            pool.idle.lock().iter().for_each(Catalog::roll_back);
        }
        writing
    }

    /// Waits until a connection is free for [`Self::read_in_snapshot`].
    pub async fn reserve(&self) -> Result<OwnedSemaphorePermit> {
        self.mapped.permits.clone().acquire_owned().await.map_err(|_| closed())
    }

    /// Runs `query` on one snapshot of the catalog. The caller holds a permit from [`Self::reserve`].
    pub fn read_in_snapshot<T>(&self, folder: &Folder, query: impl FnOnce(&Catalog) -> Result<T>) -> Result<T> {
        self.with_connection(&self.mapped, folder, |catalog| catalog.snapshot(query))
    }

    /// Runs a look-up of a few pages on the calling thread, because moving it to another thread would cost several times
    /// as much. Returns `None` if no connection is free.
    pub fn read_on_this_thread<T>(
        &self,
        folder: &Folder,
        query: impl FnOnce(&Catalog) -> Result<T>,
    ) -> Option<Result<T>> {
        if self.lookups_since_write.fetch_add(1, Ordering::Relaxed) >= LOOKUPS_BEFORE_MAPPING
            && let Some(_no_write) = self.writing.try_read()
            && let Ok(_permit) = self.mapped.permits.try_acquire()
        {
            return Some(self.with_connection(&self.mapped, folder, |catalog| catalog.in_kept_snapshot(query)));
        }
        let _permit = self.unmapped.permits.try_acquire().ok()?;
        Some(self.with_connection(&self.unmapped, folder, |catalog| catalog.snapshot(query)))
    }

    /// Runs `query` on an idle or a new connection. The caller must hold a permit of `pool`.
    fn with_connection<T>(&self, pool: &Pool, folder: &Folder, query: impl FnOnce(&Catalog) -> Result<T>) -> Result<T> {
        let idle_in = |pool| Some((pool, Pool::take_idle(pool)?));
        let opened = || match open_for_reading(folder, pool.paging) {
            Ok(catalog) => Ok((pool, catalog)),
            // The process may have run out of file descriptors. An idle connection from either pool can run the query.
            Err(error) => [&self.mapped, &self.unmapped].into_iter().find_map(idle_in).ok_or(error),
        };
        let (owner, catalog) = idle_in(pool).map_or_else(opened, Ok)?;
        let result = query(&catalog);
        owner.idle.lock().push(catalog);
        result
    }

    pub fn close(&self) {
        for pool in [&self.mapped, &self.unmapped] {
            pool.permits.close();
            pool.idle.lock().clear();
        }
    }
}

impl Pool {
    fn take_idle(&self) -> Option<Catalog> {
        self.idle.lock().pop()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Paging {
    Mapped,
    Unmapped,
}

pub fn open_for_reading(folder: &Folder, paging: Paging) -> Result<Catalog> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(folder.path.join(CATALOG_FILE), flags)?;
    if paging == Paging::Mapped && crate::system::CAN_SHRINK_MAPPED_FILES {
        connection.pragma_update(None, "mmap_size", MAPPED_BYTES)?;
    }
    // This query makes SQLite open the WAL. If no file descriptor is free, the error then occurs here, where
    // `with_connection` can still choose another connection.
    connection.pragma_query(None, "schema_version", |_| Ok(()))?;
    Ok(Catalog::new(connection))
}
