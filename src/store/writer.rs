//! The one thread that writes. It commits whatever is waiting as one transaction, and collects unreferenced blobs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock};
use tokio::sync::oneshot;

use super::blobs::BlobId;
use super::catalog::Catalog;
use super::reserve::Reserve;
use super::transaction::{Effects, Transaction};
use super::{Shared, closed, schema};
use crate::model::{Error, Result};

const LARGEST_BATCH: usize = 256;
const COLLECTION_INTERVAL: Duration = Duration::from_millis(50);
/// Bounds how long one collection keeps writes waiting.
const LARGEST_COLLECTION: usize = 4096;

/// A change, and the way to answer whoever waits for it.
trait Job: Send {
    /// Returns whether the change is to be kept.
    fn run(&mut self, transaction: &mut Transaction<'_>) -> bool;
    fn answer(self: Box<Self>, commit: Result<()>);
}

struct Submitted<F, T> {
    change: Option<F>,
    outcome: Option<Result<T>>,
    reply: oneshot::Sender<Result<T>>,
}

impl<T: Send, F: FnOnce(&mut Transaction<'_>) -> Result<T> + Send> Job for Submitted<F, T> {
    fn run(&mut self, transaction: &mut Transaction<'_>) -> bool {
        // A bug in one change must not end all writing.
        self.outcome =
            self.change.take().and_then(|change| catch_unwind(AssertUnwindSafe(|| change(transaction))).ok());
        matches!(self.outcome, Some(Ok(_)))
    }

    fn answer(self: Box<Self>, commit: Result<()>) {
        let outcome = match self.outcome {
            Some(Err(error)) if error.code == crate::model::Code::InternalError => Err(error),
            outcome => commit.and_then(|()| outcome.unwrap_or_else(|| Err(Error::internal("the change panicked")))),
        };
        // The client may have left.
        drop(self.reply.send(outcome));
    }
}

pub struct Writer {
    jobs: RwLock<Option<mpsc::Sender<Box<dyn Job>>>>,
    threads: Mutex<Vec<JoinHandle<()>>>,
    stopping: Arc<AtomicBool>,
}

impl Writer {
    pub fn start(catalog: Catalog, shared: Arc<Shared>) -> Result<Self> {
        let (jobs, queue) = mpsc::channel();
        let (removals, removal_queue) = mpsc::channel();
        let stopping = Arc::new(AtomicBool::new(false));
        let unreferenced = catalog.unreferenced_blobs()?;
        let worker = Worker {
            catalog,
            shared: shared.clone(),
            unreferenced,
            removals,
            last_collection: Instant::now(),
            reserve: Reserve::new(shared.folder.path.clone()),
        };
        let stop = stopping.clone();
        let threads = vec![
            std::thread::Builder::new().name("writer".into()).spawn(move || worker.run(&queue))?,
            std::thread::Builder::new()
                .name("remover".into())
                .spawn(move || remove_files(&shared, &removal_queue, &stop))?,
        ];
        Ok(Self { jobs: RwLock::new(Some(jobs)), threads: Mutex::new(threads), stopping })
    }

    pub async fn submit<T: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        let job = Box::new(Submitted { change: Some(change), outcome: None, reply });
        self.jobs.read().as_ref().and_then(|jobs| jobs.send(job).ok()).ok_or_else(closed)?;
        answer.await.map_err(|_| closed())?
    }

    pub fn stop(&self) {
        self.stopping.store(true, Ordering::Relaxed);
        self.jobs.write().take();
        for thread in self.threads.lock().drain(..) {
            // A panic there has been printed already.
            drop(thread.join());
        }
    }
}

/// Unlinking a large file is slow, so it has a thread of its own. It starts with what killed processes left.
fn remove_files(shared: &Shared, queue: &mpsc::Receiver<BlobId>, stopping: &AtomicBool) {
    super::folder::remove_abandoned();
    let sweep = || -> Result<()> {
        let catalog = schema::open_for_reading(&shared.folder)?;
        for id in shared.blobs.files_of_earlier_runs()?.take_while(|_| !stopping.load(Ordering::Relaxed)) {
            if !catalog.has_blob(id)? {
                shared.blobs.remove(id);
            }
            for id in queue.try_iter() {
                shared.blobs.remove(id);
            }
        }
        Ok(())
    };
    if shared.folder.durable
        && let Err(error) = sweep()
    {
        tracing::warn!("cannot look for leftover files: {error}");
    }
    for id in queue {
        shared.blobs.remove(id);
    }
}

struct Worker {
    catalog: Catalog,
    shared: Arc<Shared>,
    /// Blobs that may have lost their last reference.
    unreferenced: Vec<BlobId>,
    removals: mpsc::Sender<BlobId>,
    last_collection: Instant,
    reserve: Reserve,
}

impl Worker {
    fn run(mut self, queue: &mpsc::Receiver<Box<dyn Job>>) {
        loop {
            let next = if self.unreferenced.is_empty() {
                queue.recv().map_err(Into::into)
            } else {
                queue.recv_timeout(COLLECTION_INTERVAL)
            };
            match next {
                Ok(first) => {
                    let mut batch: Vec<_> =
                        std::iter::once(first).chain(queue.try_iter()).take(LARGEST_BATCH).collect();
                    let commit = self.commit(&mut batch);
                    self.catalog.abandon();
                    for job in batch {
                        job.answer(commit.clone());
                    }
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return self.collect(),
            }
            if self.last_collection.elapsed() >= COLLECTION_INTERVAL || self.unreferenced.len() >= LARGEST_COLLECTION {
                self.collect();
            }
        }
    }

    fn commit(&mut self, batch: &mut [Box<dyn Job>]) -> Result<()> {
        let mut buckets = self.shared.buckets.read().clone();
        let mut effects = Effects::default();
        self.catalog.execute("BEGIN IMMEDIATE", [])?;
        for job in batch {
            self.catalog.execute("SAVEPOINT job", [])?;
            let mut transaction = Transaction::new(&self.catalog, buckets.clone());
            if job.run(&mut transaction) {
                buckets = transaction.buckets;
                effects.absorb(transaction.effects);
            } else {
                self.catalog.execute("ROLLBACK TO job", [])?;
            }
            self.catalog.execute("RELEASE job", [])?;
        }
        if effects.adopted.iter().any(|staged| !staged.extent.inline) {
            self.shared.blobs.sync_folder()?;
        }
        if effects.adopted.is_empty() && !effects.unreferenced.is_empty() {
            self.reserve.spend_if_full();
        } else {
            self.reserve.refill();
        }
        let invalidation = self.shared.cache.invalidate(&effects);
        let commit = self.catalog.execute("COMMIT", []);
        // After any other error the commit may yet be on disk, so the files stay for the next start to judge.
        if commit.as_ref().err().and_then(rusqlite::Error::sqlite_error_code) != Some(rusqlite::ErrorCode::DiskFull) {
            effects.adopted.drain(..).for_each(super::Staged::keep);
        }
        commit?;
        *self.shared.buckets.write() = buckets;
        drop(invalidation);
        self.unreferenced.append(&mut effects.unreferenced);
        Ok(())
    }

    fn collect(&mut self) {
        self.last_collection = Instant::now();
        if self.unreferenced.is_empty() {
            return;
        }
        self.reserve.spend_if_full();
        let free = self.shared.pins.take_unpinned(&mut self.unreferenced, LARGEST_COLLECTION);
        match self.delete_rows(&free) {
            // The remover outlives this thread, so sending cannot fail.
            Ok(files) => files.into_iter().for_each(|id| self.removals.send(id).unwrap_or_default()),
            Err(error) => {
                tracing::debug!("cannot collect blobs yet: {error}");
                self.catalog.abandon();
                self.unreferenced.extend(free);
            }
        }
    }

    /// Returns the blobs that had a file.
    fn delete_rows(&self, blobs: &[BlobId]) -> Result<Vec<BlobId>> {
        let mut files = Vec::new();
        self.catalog.execute("BEGIN IMMEDIATE", [])?;
        for &id in blobs {
            let sql = "DELETE FROM blobs WHERE id = ? AND refs = 0 RETURNING body IS NULL";
            if self.catalog.first(sql, [id], |row| Ok(row.get(0)?))? == Some(true) {
                files.push(id);
            }
        }
        self.catalog.execute("COMMIT", [])?;
        Ok(files)
    }
}
