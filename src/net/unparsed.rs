//! Heads that hyper cannot parse. It answers them with a bare status, and has no hook for that,
//! so its answer is replaced on the way out: SDKs need a request id and an error document.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Buf, Bytes};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Sleep;

use super::dispatcher::Dispatcher;
use super::watch::Activity;
use crate::dialect::Peer;

/// How long the rest of a refused head is read and dropped. Closing on unread bytes would reset the answer away.
const LINGER: Duration = Duration::from_secs(1);
const MAX_BARE_RESPONSE_SIZE: usize = 160;

pub struct Explaining<S> {
    stream: S,
    dispatcher: Arc<Dispatcher>,
    peer: Peer,
    activity: Arc<Activity>,
    /// What is left of our answer, and when to stop waiting for the client.
    refusal: Option<(Bytes, Pin<Box<Sleep>>)>,
}

impl<S> Explaining<S> {
    pub fn new(stream: S, dispatcher: Arc<Dispatcher>, peer: Peer, activity: Arc<Activity>) -> Self {
        Self { stream, dispatcher, peer, activity, refusal: None }
    }

    /// Whether `bytes` were hyper's own refusal, which is then taken as written.
    fn replace(&mut self, bytes: &[u8]) -> bool {
        // An object could hold the same text, but none is sent while a new head is being read.
        let is_bare = bytes.len() <= MAX_BARE_RESPONSE_SIZE
            && bytes.starts_with(b"HTTP/1.1 4")
            && self.activity.has_read_since_request()
            && str::from_utf8(bytes)
                .is_ok_and(|text| text.ends_with("\r\n\r\n") && text.contains("\r\ncontent-length: 0\r\n"));
        if is_bare {
            let answer = self.dispatcher.refuse_unparsed(self.peer, !bytes.starts_with(b"HTTP/1.1 400"));
            self.refusal = Some((answer, Box::pin(tokio::time::sleep(LINGER))));
        }
        is_bare
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Explaining<S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.stream).poll_read(cx, buffer))?;
        self.activity.note_read();
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Explaining<S> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        match slices {
            [only] if self.replace(only) => Poll::Ready(Ok(only.len())),
            _ => Pin::new(&mut self.stream).poll_write_vectored(cx, slices),
        }
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { stream, refusal, .. } = &mut *self;
        while let Some((answer, _)) = refusal.as_mut().filter(|(answer, _)| !answer.is_empty()) {
            match ready!(Pin::new(&mut *stream).poll_write(cx, answer))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => answer.advance(written),
            }
        }
        Pin::new(stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Self { stream, refusal, .. } = &mut *self;
        ready!(Pin::new(&mut *stream).poll_shutdown(cx))?;
        let Some((_, deadline)) = refusal else { return Poll::Ready(Ok(())) };
        while deadline.as_mut().poll(cx).is_pending() {
            let mut bytes = [0; 8192];
            let mut buffer = ReadBuf::new(&mut bytes);
            ready!(Pin::new(&mut *stream).poll_read(cx, &mut buffer))?;
            if buffer.filled().is_empty() {
                break;
            }
        }
        Poll::Ready(Ok(()))
    }
}
