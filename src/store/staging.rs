//! Writing a new blob. A small one stays in memory for the catalog; a larger one streams to a file.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
// MD5 bounds the speed of an upload. This one is faster by assembly, which we test on x86-64 alone.
#[cfg(target_arch = "x86_64")]
use fast_md5::Md5;
#[cfg(not(target_arch = "x86_64"))]
use md5::{Digest, Md5};
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::task::{JoinHandle, spawn_blocking};

use super::Extent;
use super::blobs::{BlobId, Blobs, State};
use super::cipher::{DataKey, SEGMENT, WrappingKey};
use crate::model::{Error, Result};

/// At most one cipher segment.
pub const MAX_INLINE_SIZE: usize = 32 * 1024;
const LANE_DEPTH: usize = 64;

/// A complete blob that nothing names yet. Dropping it removes it.
pub struct Staged {
    pub md5: [u8; 16],
    pub crc64: u64,
    pub(super) extent: Extent,
    pub(super) payload: Payload,
}

pub(super) enum Payload {
    Inline(Vec<u8>),
    File(FileGuard),
}

impl Staged {
    fn new(extent: Extent, md5: [u8; 16], crcs: &Crcs, payload: Payload) -> Self {
        let (crc64, sealed_crc64) = (crcs.plain.sum64(), (!extent.key.is_empty()).then(|| crcs.sealed.sum64()));
        let stored_md5 = if extent.key.is_empty() { md5.to_vec() } else { Vec::new() };
        Self { md5, crc64, extent: Extent { crc64, sealed_crc64, md5: stored_md5, ..extent }, payload }
    }
    pub fn size(&self) -> u64 {
        self.extent.size
    }

    /// Its row is committed.
    pub(super) fn mark_stored(self) {
        if let Payload::File(guard) = &self.payload {
            guard.blobs.mark_stored(guard.id);
        }
        self.leave();
    }

    /// Leaves its file where it is.
    pub(super) fn leave(self) {
        if let Payload::File(mut guard) = self.payload {
            guard.kept = true;
        }
    }
}

#[derive(Default)]
struct Crcs {
    plain: crc64fast::Digest,
    sealed: crc64fast::Digest,
}

pub(super) struct FileGuard {
    blobs: Arc<Blobs>,
    id: BlobId,
    kept: bool,
}

impl Drop for FileGuard {
    fn drop(&mut self) {
        if self.kept {
            return;
        }
        let (blobs, id) = (self.blobs.clone(), self.id);
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) => drop(runtime.spawn_blocking(move || blobs.remove(id, State::Incoming))),
            Err(_) => drop(blobs.remove(id, State::Incoming)),
        }
    }
}

pub struct Staging {
    blobs: Arc<Blobs>,
    extent: Extent,
    key: Option<DataKey>,
    small: Vec<u8>,
    /// MD5 is the slowest step, so it runs beside the rest.
    lanes: Option<(Lane<Md5>, Lane<Sink>)>,
}

impl Staging {
    pub(super) fn new(blobs: Arc<Blobs>, wrapping: Option<&WrappingKey>) -> Result<Self> {
        let (key, wrapped) = wrapping.map(DataKey::generate).transpose()?.unzip();
        let extent =
            Extent { blob: blobs.next_id(), inline: true, key: wrapped.unwrap_or_default(), ..Extent::default() };
        Ok(Self { blobs, extent, key, small: Vec::new(), lanes: None })
    }

    pub fn size(&self) -> u64 {
        self.extent.size
    }

    pub async fn write(&mut self, chunk: Bytes) -> Result<()> {
        self.extent.size += chunk.len() as u64;
        if self.lanes.is_none() {
            if self.small.len() + chunk.len() <= MAX_INLINE_SIZE {
                self.small.extend_from_slice(&chunk);
                return Ok(());
            }
            self.start_file().await?;
        }
        self.send(chunk).await
    }

    async fn start_file(&mut self) -> Result<()> {
        let (blobs, id) = (self.blobs.clone(), self.extent.blob);
        let create = move || blobs.create(id).map(|(id, file)| (file, FileGuard { blobs, id, kept: false }));
        let (file, guard) = spawn_blocking(create).await??;
        self.extent.blob = guard.id;
        let sink = Sink { file, guard, crcs: Crcs::default(), key: self.key.take(), segment: Vec::new(), index: 0 };
        let hash = Lane::start(Md5::new(), |md5, bytes| {
            md5.update(bytes);
            Ok(())
        });
        self.extent.inline = false;
        self.lanes = Some((hash, Lane::start(sink, Sink::write)));
        let start = std::mem::take(&mut self.small);
        self.send(start.into()).await
    }

    async fn send(&mut self, bytes: Bytes) -> Result<()> {
        let permit = self.blobs.queue_budget.clone().acquire_owned().await.map_err(Error::internal)?;
        let chunk = Arc::new(Chunk { bytes, _permit: permit });
        if let Some((hash, sink)) = &mut self.lanes {
            hash.send(chunk.clone()).await?;
            sink.send(chunk).await?;
        }
        Ok(())
    }

    /// With `--data`, a file is on disk when this returns.
    pub async fn finish(self) -> Result<Staged> {
        let extent = self.extent;
        if let Some((hash, sink)) = self.lanes {
            let sink = sink.finish().await?;
            let (crcs, guard) = spawn_blocking(move || sink.close()).await??;
            let md5 = finish_md5(hash.finish().await?);
            return Ok(Staged::new(extent, md5, &crcs, Payload::File(guard)));
        }
        let mut body = self.small;
        let mut crcs = Crcs::default();
        crcs.plain.write(&body);
        let mut md5 = Md5::new();
        md5.update(&body);
        let md5 = finish_md5(md5);
        if let Some(key) = self.key {
            let tag = key.encrypt(0, true, &mut body)?;
            body.extend(tag);
            crcs.sealed.write(&body);
        }
        Ok(Staged::new(extent, md5, &crcs, Payload::Inline(body)))
    }
}

#[cfg_attr(target_arch = "x86_64", expect(clippy::useless_conversion, reason = "md-5 has an array type of its own"))]
fn finish_md5(md5: Md5) -> [u8; 16] {
    md5.finalize().into()
}

struct Chunk {
    bytes: Bytes,
    _permit: OwnedSemaphorePermit,
}

/// Feeds chunks to blocking work in order. It holds a thread only while chunks wait, so a slow client holds none.
struct Lane<S> {
    queue: mpsc::Sender<Arc<Chunk>>,
    task: JoinHandle<Result<S>>,
}

impl<S: Send + 'static> Lane<S> {
    fn start(mut state: S, work: fn(&mut S, &[u8]) -> Result<()>) -> Self {
        let (queue, mut chunks) = mpsc::channel::<Arc<Chunk>>(LANE_DEPTH);
        let task = tokio::spawn(async move {
            while let Some(first) = chunks.recv().await {
                (state, chunks) = spawn_blocking(move || {
                    let mut batch = vec![first];
                    while !batch.is_empty() {
                        batch.drain(..).try_for_each(|chunk| work(&mut state, &chunk.bytes))?;
                        // All at once, so that a sender that waits for room is woken once and not for each chunk.
                        batch.extend(std::iter::from_fn(|| chunks.try_recv().ok()).take(LANE_DEPTH));
                    }
                    Ok::<_, Error>((state, chunks))
                })
                .await??;
            }
            Ok(state)
        });
        Self { queue, task }
    }

    async fn send(&mut self, chunk: Arc<Chunk>) -> Result<()> {
        if self.queue.send(chunk).await.is_ok() {
            return Ok(());
        }
        // The queue closes early only when the work has failed.
        (&mut self.task).await??;
        Err(Error::internal("the upload stopped early"))
    }

    async fn finish(self) -> Result<S> {
        drop(self.queue);
        self.task.await?
    }
}

struct Sink {
    file: File,
    guard: FileGuard,
    crcs: Crcs,
    key: Option<DataKey>,
    /// Plain bytes that wait until it is known whether they end the blob.
    segment: Vec<u8>,
    index: u64,
}

impl Sink {
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.crcs.plain.write(bytes);
        if self.key.is_none() {
            let _growing = self.guard.blobs.growth.read();
            return Ok(self.file.write_all(bytes)?);
        }
        self.segment.reserve_exact(SEGMENT + super::cipher::TAG - self.segment.len());
        while !bytes.is_empty() {
            if self.segment.len() == SEGMENT {
                self.seal_segment(false)?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(SEGMENT - self.segment.len()));
            self.segment.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn seal_segment(&mut self, is_last: bool) -> Result<()> {
        let Some(key) = &self.key else { return Ok(()) };
        let tag = key.encrypt(self.index, is_last, &mut self.segment)?;
        self.segment.extend(tag);
        self.crcs.sealed.write(&self.segment);
        let _growing = self.guard.blobs.growth.read();
        self.file.write_all(&self.segment)?;
        self.segment.clear();
        self.index += 1;
        Ok(())
    }

    fn close(mut self) -> Result<(Crcs, FileGuard)> {
        self.seal_segment(true)?;
        self.guard.blobs.sync(&self.file)?;
        Ok((self.crcs, self.guard))
    }
}
