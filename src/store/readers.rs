//! The connections that read the catalog.
//!
//! A page of a mapped catalog costs no system call. But SQLite maps the file anew after each commit, which costs more
//! than reading a few pages. So scans use mapped connections, and look-ups do only while nothing is written.
//! Such look-ups also keep their snapshot for the next, which saves locking the file for each.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::{Mutex, RwLock, RwLockWriteGuard};
use tokio::sync::Semaphore;

use super::folder::Folder;
use super::schema::{self, Paging};
use super::{Catalog, Shared, closed};
use crate::model::Result;

/// Of each kind. A connection holds two descriptors and a page cache.
const MAX_READERS: usize = 8;
/// After so many look-ups since a write began, mapping is likely to pay.
const LOOKUPS_BEFORE_MAPPING: u64 = 4096;

pub struct Readers {
    mapped: Pool,
    unmapped: Pool,
    lookups_since_write: AtomicU64,
    /// The writer holds it while it writes, and a look-up shares it while it uses a kept snapshot.
    writing: RwLock<()>,
}

struct Pool {
    paging: Paging,
    idle: Mutex<Vec<Catalog>>,
    permits: Arc<Semaphore>,
}

impl Readers {
    pub fn new() -> Self {
        let pool = |paging| Pool { paging, idle: Mutex::default(), permits: Arc::new(Semaphore::new(MAX_READERS)) };
        Self {
            mapped: pool(Paging::Mapped),
            unmapped: pool(Paging::Read),
            lookups_since_write: AtomicU64::new(0),
            writing: RwLock::default(),
        }
    }

    /// Ends the kept snapshots, which would miss the write and keep the log from being emptied.
    pub fn begin_write(&self) -> RwLockWriteGuard<'_, ()> {
        let writing = self.writing.write();
        self.lookups_since_write.store(0, Ordering::Relaxed);
        for pool in [&self.mapped, &self.unmapped] {
            pool.idle.lock().iter().for_each(Catalog::abandon);
        }
        writing
    }

    /// The caller holds a permit of `pool`.
    fn lend<T>(&self, pool: &Pool, folder: &Folder, query: impl FnOnce(&Catalog) -> Result<T>) -> Result<T> {
        let idle_in = |pool| Some((pool, Pool::take_idle(pool)?));
        let opened = || match schema::open_for_reading(folder, pool.paging) {
            Ok(catalog) => Ok((pool, catalog)),
            // No descriptor may be left, and either kind will do.
            Err(error) => [&self.mapped, &self.unmapped].into_iter().find_map(idle_in).ok_or(error),
        };
        let (home, catalog) = idle_in(pool).map_or_else(opened, Ok)?;
        let answer = query(&catalog);
        home.idle.lock().push(catalog);
        answer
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

impl Shared {
    /// Runs `query` on one snapshot of the catalog, on another thread.
    pub(super) async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        query: impl FnOnce(&Catalog) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.readers.mapped.permits.clone().acquire_owned().await.map_err(|_| closed())?;
        let shared = self.clone();
        tokio::task::spawn_blocking(move || {
            let _permit = permit;
            shared.readers.lend(&shared.readers.mapped, &shared.folder, |catalog| catalog.snapshot(query))
        })
        .await?
    }

    /// The same on this thread, for a look-up of a few pages: a thread hop would cost several times as much.
    /// `None` if no connection is free.
    pub(super) fn read_here<T>(&self, query: impl FnOnce(&Catalog) -> Result<T>) -> Option<Result<T>> {
        let readers @ Readers { mapped, unmapped, lookups_since_write, writing } = &self.readers;
        if lookups_since_write.fetch_add(1, Ordering::Relaxed) >= LOOKUPS_BEFORE_MAPPING
            && let Some(_no_write) = writing.try_read()
            && let Ok(_permit) = mapped.permits.try_acquire()
        {
            return Some(readers.lend(mapped, &self.folder, |catalog| catalog.in_kept_snapshot(query)));
        }
        let _permit = unmapped.permits.try_acquire().ok()?;
        Some(readers.lend(unmapped, &self.folder, |catalog| catalog.snapshot(query)))
    }
}
