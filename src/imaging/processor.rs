//! Runs jobs off the threads that serve requests, within one budget of memory, and remembers their results.
//!
//! A job waits for room for its files, then for a thread, then for room for its pixels. It never waits in the other
//! direction, so jobs cannot hold one another up for good.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use parking_lot::Mutex;
use quick_cache::Weighter;
use quick_cache::unsync::Cache;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::pipeline::{Checked, Processed};
use super::plan::Limits;
use super::probe::damaged;
use super::recipe::Recipe;
use super::text::Fonts;
use crate::model::{Code, Error, Result};

const MIB: u32 = 1 << 20;
const FILES_BUDGET: u32 = 64 * MIB;
/// A job that needs more runs alone.
const PIXELS_BUDGET: u32 = 192 * MIB;
const MAX_JOB_MEMORY: u32 = 1024 * MIB;
/// For results that are too large to cache, until they have been sent.
const RESULTS_BUDGET: u32 = 128 * MIB;
const CACHE_SIZE: u32 = 32 * MIB;
const MAX_CACHED_LENGTH: usize = 4 << 20;

pub struct Job {
    pub recipe: Recipe,
    pub limits: &'static Limits,
    /// Of the source, then of each of the recipe's marks.
    pub lengths: Vec<u64>,
    /// Differs whenever the bytes of any of those do. Without it the result is not cached.
    pub identity: Option<String>,
}

type CacheKey = (String, Recipe, &'static Limits);

#[derive(Clone)]
struct ByLength;

impl Weighter<CacheKey, Processed> for ByLength {
    fn weight(&self, (identity, recipe, _): &CacheKey, result: &Processed) -> u64 {
        let tags: usize = result.tags.iter().map(|(name, value)| 64 + name.len() + value.len()).sum();
        (1024 + identity.len() + format!("{recipe:?}").len() + result.bytes.len() + tags) as u64
    }
}

pub struct Processor {
    fonts: Arc<Fonts>,
    cache: LazyLock<Mutex<Cache<CacheKey, Processed, ByLength>>>,
    threads: LazyLock<Arc<Semaphore>>,
    files: Arc<Semaphore>,
    pixels: Arc<Semaphore>,
    results: Arc<Semaphore>,
}

/// A result's bytes, which give their room back when the last reader drops them.
struct Reserved {
    bytes: Bytes,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Reserved {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn share(bytes: u64, budget: u32) -> u32 {
    u32::try_from(bytes).unwrap_or(budget).min(budget)
}

async fn reserve(budget: &Arc<Semaphore>, amount: u32) -> Result<OwnedSemaphorePermit> {
    budget.clone().acquire_many_owned(amount).await.map_err(Error::internal)
}

/// A codec that panics has met a file that it cannot read.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(damaged)?
}

impl Processor {
    pub fn new(fonts: Fonts) -> Self {
        let budget = |bytes: u32| Arc::new(Semaphore::new(bytes as usize));
        Self {
            fonts: Arc::new(fonts),
            cache: LazyLock::new(|| Mutex::new(Cache::with_weighter(CACHE_SIZE.into(), ByLength))),
            threads: LazyLock::new(|| {
                Arc::new(Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)))
            }),
            files: budget(FILES_BUDGET),
            pixels: budget(PIXELS_BUDGET),
            results: budget(RESULTS_BUDGET),
        }
    }

    /// `load` gives the job's files. It is not run for a result that is cached.
    pub async fn process(&self, job: Job, load: impl Future<Output = Result<Vec<Bytes>>>) -> Result<Processed> {
        let Job { recipe, limits, lengths, identity } = job;
        let total: u64 = lengths.iter().sum();
        if let Some(length) = lengths.iter().find(|length| **length > limits.bytes) {
            return Err(
                Code::ImageTooLarge.because(format!("the picture has {length} bytes; the limit is {}", limits.bytes))
            );
        }
        Code::ImageTooLarge.unless(total <= FILES_BUDGET.into(), "the picture and its watermarks have over 64 MiB")?;
        let key = identity.map(|identity| (identity, recipe.clone(), limits));
        let cached = || self.cache.lock().get(key.as_ref()?).cloned();
        if let Some(result) = cached() {
            return Ok(result);
        }

        let files_room = reserve(&self.files, share(total, FILES_BUDGET)).await?;
        let files = load.await?;
        let thread = reserve(&self.threads, 1).await?;
        // The same job may have been done during the wait.
        if let Some(result) = cached() {
            return Ok(result);
        }
        // The permits go with the work, which a client that hangs up does not stop.
        let (checked, held) =
            off_thread(move || Ok((Checked::new(recipe, limits, files)?, (files_room, thread)))).await?;
        if checked.memory > MAX_JOB_MEMORY.into() {
            return Err(Error::not_implemented("processing a picture that needs over 1 GiB of memory"));
        }
        let (pixels_room, fonts) =
            (reserve(&self.pixels, share(checked.memory, PIXELS_BUDGET)).await?, self.fonts.clone());
        let (mut result, _held) = off_thread(move || Ok((checked.run(&fonts)?, (held, pixels_room)))).await?;

        if result.bytes.len() > MAX_CACHED_LENGTH {
            let room = self.results.clone().try_acquire_many_owned(share(result.bytes.len() as u64, RESULTS_BUDGET));
            let room =
                room.map_err(|_| Code::SlowDown.because("too many large pictures are waiting for their readers"))?;
            result.bytes = Bytes::from_owner(Reserved { bytes: result.bytes, _room: room });
        } else if let Some(key) = key {
            self.cache.lock().insert(key, result.clone());
        }
        Ok(result)
    }
}
