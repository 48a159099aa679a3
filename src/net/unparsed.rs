//! Replaces hyper's response to a request that it cannot parse. hyper refuses such a request with only a status, and
//! has no option to change that. SDKs need a request id and an error document.
//!
//! The refusal is the only thing that hyper writes while no response is in progress. The refusal is therefore
//! recognised by the state of the connection. It is never recognised by its bytes, because an object could contain the
//! same bytes.
//!
//! The stream wrapper, `BadRequestRewriter`, has three more tasks that depend on the connection's state. It keeps a
//! copy of the request line and headers that hyper is reading, so that a request with an unescaped `"` in its target
//! can be parsed again. It sends `100 Continue` for a request with an empty body. It also sends the first byte of the
//! next response early, as a probe that tests whether the client is still connected (see `Responses::request_probe`).

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};

use super::raw_target;
use super::responses::Responses;
use crate::dialect::Head;
use crate::outbound::Stream;

/// Every response starts with this byte.
const PROBE: &[u8] = b"H";
const CONTINUE: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\n";
const KEPT_HEAD_CAPACITY: usize = 2048;

/// A stream that discards hyper's own refusal, and stays open so that localcos can send its own error response instead.
pub struct BadRequestRewriter<S> {
    stream: S,
    responses: Arc<Responses>,
    has_dropped_refusal: bool,
    /// Whether the first byte of the next response has already been sent as a probe.
    has_probed: bool,
    /// The bytes that hyper has read since the last response ended.
    head: Vec<u8>,
    /// The bytes that hyper must read before any further bytes from the stream.
    replayed: Bytes,
    /// The bytes of `CONTINUE` that must still be sent before the next response.
    unsent_continue: &'static [u8],
}

impl<S: Stream> BadRequestRewriter<S> {
    pub fn new(stream: S, responses: Arc<Responses>) -> Self {
        Self {
            stream,
            responses,
            has_dropped_refusal: false,
            has_probed: false,
            head: Vec::new(),
            replayed: Bytes::new(),
            unsent_continue: b"",
        }
    }

    fn poll_send_continue(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.responses.take_owed_continue() {
            self.unsent_continue = CONTINUE;
        }
        while !self.unsent_continue.is_empty() {
            match ready!(Pin::new(&mut self.stream).poll_write(cx, self.unsent_continue))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                sent => self.unsent_continue.advance(sent),
            }
        }
        Poll::Ready(Ok(()))
    }

    /// Escapes the target of a request that hyper failed to parse, and queues the request to be read again.
    /// `beyond_head` holds the bytes that hyper has read after the headers. Returns whether the request was repaired
    /// and queued.
    pub fn replay_with_escapes(&mut self, beyond_head: &[u8]) -> bool {
        let received = std::mem::take(&mut self.head);
        // The request is replayed only if the recorded bytes hold exactly its request line and headers. After a
        // pipelined request, they may start in the middle of this request's headers, or before its request line.
        let is_whole_head = received.strip_suffix(beyond_head).is_some_and(|head| {
            let mut headers = vec![httparse::EMPTY_HEADER; Head::MAX_HEADERS];
            httparse::Request::new(&mut headers).parse(head) == Ok(httparse::Status::Complete(head.len()))
        });
        let Some(escaped) = raw_target::escape(&received).filter(|_| is_whole_head) else { return false };
        (self.replayed, self.has_dropped_refusal) = ([&escaped, &self.replayed[..]].concat().into(), false);
        true
    }

    /// Sends `refusal` and closes the stream, if hyper's own refusal was discarded. Called after hyper has ended with a
    /// parse error.
    pub async fn finish(mut self, refusal: impl FnOnce() -> Bytes) -> io::Result<()> {
        if self.has_dropped_refusal {
            self.stream.write_all(&refusal()).await?;
            self.stream.shutdown().await?;
        }
        Ok(())
    }
}

impl<S: Stream> AsyncRead for BadRequestRewriter<S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        if self.replayed.is_empty() {
            ready!(Pin::new(&mut self.stream).poll_read(cx, buffer))?;
        } else {
            let length = self.replayed.len().min(buffer.remaining());
            buffer.put_slice(&self.replayed[..length]);
            self.replayed.advance(length);
        }
        if self.responses.awaits_request() && self.head.len() < Head::MAX_SIZE {
            self.head.extend_from_slice(&buffer.filled()[start..]);
        }
        Poll::Ready(Ok(()))
    }
}

impl<S: Stream> AsyncWrite for BadRequestRewriter<S> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.responses.is_idle() {
            self.has_dropped_refusal = true;
            return Poll::Ready(Ok(slices.iter().map(|slice| slice.len()).sum()));
        }
        ready!(self.poll_send_continue(cx))?;
        self.head.clear();
        self.head.shrink_to(KEPT_HEAD_CAPACITY);
        if std::mem::take(&mut self.has_probed) {
            return Poll::Ready(Ok(PROBE.len()));
        }
        Pin::new(&mut self.stream).poll_write_vectored(cx, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.responses.note_flush();
        ready!(self.poll_send_continue(cx))?;
        if self.responses.wants_probe() && !self.has_probed {
            self.has_probed = ready!(Pin::new(&mut self.stream).poll_write(cx, PROBE))? == PROBE.len();
        }
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.has_dropped_refusal { Poll::Ready(Ok(())) } else { Pin::new(&mut self.stream).poll_shutdown(cx) }
    }
}
