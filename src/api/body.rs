//! Request bodies.

use std::pin::Pin;
use std::task::{self, Poll, ready};
use std::time::Duration;

use axum::body::Body;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt, TryStreamExt};
use http::{HeaderMap, header};
use http_body::Body as _;
use http_body_util::BodyExt;
use md5::{Digest, Md5};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, Sleep};

use super::{Context, pacing};
use crate::engine::Incoming;
use crate::model::{Code, Result};

/// A sender gets this long for each [`MIN_PROGRESS`] bytes. Time that the server spends is not counted.
const PROGRESS_TIMEOUT: Duration = Duration::from_mins(1);
const MIN_PROGRESS: usize = 1024;
const DRAIN_TIME: Duration = Duration::from_secs(30);
pub const MAX_DOCUMENT_SIZE: usize = 2 << 20;

/// What a request may hold in memory without drawing on [`BUFFER_BUDGET`].
const FREE_BUFFER: usize = 192 * 1024;
/// In bytes, for all requests together. Some bodies are buffered before their sender is known.
static BUFFER_BUDGET: Semaphore = Semaphore::const_new(32 << 20);

/// A request's share of the memory for bodies that are held whole.
#[derive(Default)]
pub struct BufferReservation {
    permits: Vec<SemaphorePermit<'static>>,
    granted: usize,
}

impl BufferReservation {
    pub fn grow_to(&mut self, size: usize) -> Result<()> {
        // In steps, so that tiny chunks do not each take a permit.
        while FREE_BUFFER + self.granted < size {
            let permit = BUFFER_BUDGET
                .try_acquire_many(64 * 1024)
                .map_err(|_| Code::SlowDown.because("too many large documents and forms are arriving at once"))?;
            self.granted += permit.num_permits();
            self.permits.push(permit);
        }
        Ok(())
    }
}

/// A body that may stall or trickle only so long.
pub struct RequestBody {
    body: Body,
    /// The client sends nothing until it is told to continue.
    withheld: bool,
    finished: bool,
    progress: usize,
    waited: Duration,
    waiting: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl RequestBody {
    pub fn new(body: Body, headers: &HeaderMap) -> Self {
        Self {
            finished: body.is_end_stream(),
            body,
            withheld: headers.contains_key(header::EXPECT),
            progress: 0,
            waited: Duration::ZERO,
            waiting: None,
        }
    }
}

impl RequestBody {
    /// Passes the bytes through `change` first.
    pub fn through(mut self, change: impl FnOnce(Body) -> Body) -> Self {
        self.body = change(std::mem::take(&mut self.body));
        self
    }
}

impl Stream for RequestBody {
    type Item = Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<Result<Bytes>>> {
        self.withheld = false;
        while !self.finished {
            let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) else {
                let left = PROGRESS_TIMEOUT.saturating_sub(self.waited);
                let (_, timer) =
                    self.waiting.get_or_insert_with(|| (Instant::now(), Box::pin(tokio::time::sleep(left))));
                ready!(timer.as_mut().poll(cx));
                self.finished = true;
                return Poll::Ready(Some(Err(Code::RequestTimeout.because(format!(
                    "fewer than {MIN_PROGRESS} bytes of the body arrived in {} s",
                    PROGRESS_TIMEOUT.as_secs()
                )))));
            };
            if let Some((since, _)) = self.waiting.take() {
                self.waited += since.elapsed();
            }
            self.finished = !matches!(frame, Some(Ok(_))) || self.body.is_end_stream();
            let frame = frame
                .transpose()
                .map_err(|error| Code::IncompleteBody.because(format!("the body broke off: {error}")))?;
            if let Some(Ok(data)) = frame.map(http_body::Frame::into_data) {
                self.progress += data.len();
                if self.progress >= MIN_PROGRESS {
                    (self.progress, self.waited) = (0, Duration::ZERO);
                }
                return Poll::Ready(Some(Ok(data)));
            }
        }
        Poll::Ready(None)
    }
}

/// Most SDKs read the answer only after sending everything. Closing early would show them a broken pipe, not the refusal.
impl Drop for RequestBody {
    fn drop(&mut self) {
        if !self.finished
            && !self.withheld
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let mut body = std::mem::take(&mut self.body);
            runtime.spawn(async move {
                tokio::time::timeout(DRAIN_TIME, async { while let Some(Ok(_)) = body.frame().await {} }).await
            });
        }
    }
}

impl Context<'_> {
    pub fn take_body(&self) -> Result<BoxStream<'static, Result<Bytes>>> {
        let body = self.body.lock().take().map_or_else(|| futures_util::stream::empty().boxed(), StreamExt::boxed);
        self.open(body)
    }

    /// Removes the dialect's framing, and applies its checks.
    pub fn open(&self, body: BoxStream<'static, Result<Bytes>>) -> Result<BoxStream<'static, Result<Bytes>>> {
        let (chunks, receipt) =
            self.dialect.open_body(self.head, self.operation, body, &self.app.verifier(self.route))?;
        *self.receipt.lock() = receipt;
        Ok(chunks)
    }

    pub fn declared_length(&self) -> Option<u64> {
        self.dialect.declared_length(self.head)
    }

    pub fn content_md5(&self) -> Result<Option<[u8; 16]>> {
        let parse = |text| STANDARD.decode(text).ok()?.try_into().ok();
        let invalid = || Code::InvalidDigest.because("Content-MD5 is not 16 bytes in base64");
        self.head.header("content-md5").map(|text| parse(text).ok_or_else(invalid)).transpose()
    }

    /// The bytes of an object or a part.
    pub fn upload(&self, max_size: u64) -> Result<Incoming> {
        let is_framed = self.head.headers.contains_key(header::CONTENT_LENGTH)
            || self.head.headers.contains_key(header::TRANSFER_ENCODING);
        Code::MissingContentLength.unless(is_framed, "an upload needs Content-Length or chunked encoding")?;
        if let Some(length) = self.declared_length().filter(|&length| length > max_size) {
            return Err(Code::EntityTooLarge.because(format!("the body has {length} bytes; the limit is {max_size}")));
        }
        let (expected_md5, limit) = (self.content_md5()?, self.traffic_limit()?);
        Ok(Incoming { chunks: pacing::pace(self.take_body()?, limit), expected_md5, expected_crc64: None, max_size })
    }

    /// A small body, whole.
    pub async fn document(&self) -> Result<Vec<u8>> {
        self.document_up_to(MAX_DOCUMENT_SIZE).await
    }

    pub async fn document_up_to(&self, max_size: usize) -> Result<Vec<u8>> {
        let too_large = || Code::XMLSizeLimit.because(format!("the document is over the limit of {max_size} bytes"));
        if self.declared_length().is_some_and(|length| length > max_size as u64) {
            return Err(too_large());
        }
        let expected_md5 = self.content_md5()?;
        let (mut chunks, mut document, mut reservation) = (self.take_body()?, Vec::new(), BufferReservation::default());
        while let Some(chunk) = chunks.try_next().await? {
            if document.len() + chunk.len() > max_size {
                return Err(too_large());
            }
            reservation.grow_to(document.len() + chunk.len())?;
            document.extend_from_slice(&chunk);
        }
        Code::BadDigest.unless(
            expected_md5.is_none_or(|md5| Md5::digest(&document) == md5),
            "the body's MD5 differs from Content-MD5",
        )?;
        Ok(document)
    }
}
