//! Limits how long a request body may take to arrive, and how much memory it may use.

use std::pin::Pin;
use std::task::{self, Poll, ready};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use futures_util::Stream;
use http::{HeaderMap, header};
use http_body::Body as _;
use http_body_util::BodyExt;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, Sleep};

use crate::model::{Code, Result};

/// The time that a client has to send each [`MIN_PROGRESS`] bytes. Only the time spent waiting for the client counts.
const PROGRESS_TIMEOUT: Duration = Duration::from_mins(1);
const MIN_PROGRESS: usize = 1024;
/// The longest time for which the rest of an unread body is read and discarded.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(30);

/// The number of bytes that a request may buffer without using [`BUFFER_BUDGET`].
const UNRESERVED_BUFFER_SIZE: usize = 192 * 1024;
/// The number of bytes that all requests together may buffer. The limit is needed because some bodies are buffered
/// before the caller is authenticated.
static BUFFER_BUDGET: Semaphore = Semaphore::const_new(32 << 20);

/// One request's share of [`BUFFER_BUDGET`], for a body that is held in memory. The share is released on drop.
#[derive(Default)]
pub struct BufferReservation {
    permits: Vec<SemaphorePermit<'static>>,
    granted: usize,
}

impl BufferReservation {
    pub fn grow_to(&mut self, size: usize) -> Result<()> {
        // The reservation grows in steps of 64 KiB, so that each tiny chunk does not need its own permit.
        while UNRESERVED_BUFFER_SIZE + self.granted < size {
            let permit = BUFFER_BUDGET
                .try_acquire_many(64 * 1024)
                .map_err(|_| Code::SlowDown.because("too many large documents and forms are arriving at once"))?;
            self.granted += permit.num_permits();
            self.permits.push(permit);
        }
        Ok(())
    }
}

/// A request body that fails with `RequestTimeout` if the client stalls or sends too slowly.
pub struct RequestBody {
    body: Body,
    /// Whether the client is still waiting for `100 Continue` before it sends the body.
    awaits_continue: bool,
    finished: bool,
    has_timeout: bool,
    progress: usize,
    waited: Duration,
    waiting: Option<(Instant, Pin<Box<Sleep>>)>,
}

impl RequestBody {
    pub fn new(body: Body, headers: &HeaderMap) -> Self {
        Self {
            finished: body.is_end_stream(),
            awaits_continue: !body.is_end_stream() && headers.contains_key(header::EXPECT),
            body,
            has_timeout: true,
            progress: 0,
            waited: Duration::ZERO,
            waiting: None,
        }
    }

    /// Lets the client pause for any time. This is only for a caller that has the root secret key.
    #[must_use]
    pub fn without_timeout(mut self) -> Self {
        self.has_timeout = false;
        self
    }
}

impl Stream for RequestBody {
    type Item = Result<Bytes>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut task::Context) -> Poll<Option<Result<Bytes>>> {
        self.awaits_continue = false;
        while !self.finished {
            let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) else {
                if !self.has_timeout {
                    return Poll::Pending;
                }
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

/// Reads and discards the rest of the body. Most SDKs read the response only after they have sent the whole body, so
/// closing the connection early would show them a broken pipe instead of the error.
impl Drop for RequestBody {
    fn drop(&mut self) {
        if !self.finished
            && !self.awaits_continue
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let mut body = std::mem::take(&mut self.body);
            runtime.spawn(async move {
                tokio::time::timeout(DRAIN_TIMEOUT, async { while let Some(Ok(_)) = body.frame().await {} }).await
            });
        }
    }
}
