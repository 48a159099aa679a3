//! Tracks the responses that are in progress on one connection.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Context, Poll};

use axum::body::Body;
use bytes::Bytes;
use http::{HeaderValue, Request, Version, header};
use http_body::{Frame, SizeHint};
use hyper::body::Incoming;

use super::watch::BusyGuard;

/// Tracks whether a connection has a response in progress.
#[derive(Default)]
pub struct Responses {
    /// The number of requests whose responses have not yet been passed to hyper in full.
    open: AtomicUsize,
    /// Whether hyper may still have a part of a response in its buffer.
    is_buffered: AtomicBool,
    /// Whether the connection now carries another protocol, after a CONNECT or a 101.
    is_upgraded: AtomicBool,
    wants_probe: AtomicBool,
    /// Whether `100 Continue` must be sent before the next response.
    owes_continue: AtomicBool,
    /// Whether hyper's next write has headers whose names `HeaderSpeller` must correct.
    wants_spelling: AtomicBool,
}

impl Responses {
    /// Marks a response as in progress. Called when hyper has parsed `request`.
    pub fn begin(self: &Arc<Self>, request: &Request<Incoming>) -> OpenResponse {
        // While an earlier response is buffered, nothing can be inserted before this one. The client has then sent its
        // request without waiting for that response, so it does not wait for `100 Continue` either.
        if expects_continue_without_body(request) && self.is_idle() {
            self.owes_continue.store(true, Relaxed);
        }
        self.open.fetch_add(1, Relaxed);
        self.is_buffered.store(true, Relaxed);
        OpenResponse(self.clone())
    }

    /// Asks for a probe, which tests whether the client is still connected: `BadRequestRewriter` in `unparsed.rs` sends
    /// the first byte of the response immediately, while the handler is still running.
    ///
    /// A client that has disconnected reacts to the byte with a TCP reset. A client that has closed only its sending
    /// side simply reads the byte.
    pub fn request_probe(&self) {
        self.wants_probe.store(true, Relaxed);
    }

    /// Called when the handler has finished. After that, sending the response shows whether the client is still
    /// connected.
    pub fn cancel_probe(&self) {
        self.wants_probe.store(false, Relaxed);
    }

    /// Asks for the vendors' spelling of the header names in the response that is about to be passed to hyper.
    pub fn request_spelling(&self) {
        self.wants_spelling.store(true, Relaxed);
    }

    /// Returns true once for each call of [`Self::request_spelling`].
    pub fn take_spelling_request(&self) -> bool {
        self.wants_spelling.load(Relaxed) && self.wants_spelling.swap(false, Relaxed)
    }

    pub fn note_upgrade(&self) {
        self.is_upgraded.store(true, Relaxed);
    }

    /// Records that hyper has flushed the stream. hyper does that only after it has emptied its own buffer.
    pub fn note_flush(&self) {
        self.is_buffered.store(self.open.load(Relaxed) > 0, Relaxed);
    }

    /// Returns true once for each request that needs a `100 Continue` which hyper does not send.
    pub fn take_owed_continue(&self) -> bool {
        self.owes_continue.load(Relaxed) && self.owes_continue.swap(false, Relaxed)
    }

    pub fn wants_probe(&self) -> bool {
        self.wants_probe.load(Relaxed)
    }

    /// Returns whether the next bytes from the client belong to the headers of a new request.
    pub fn awaits_request(&self) -> bool {
        self.open.load(Relaxed) == 0 && !self.is_upgraded.load(Relaxed)
    }

    pub fn is_idle(&self) -> bool {
        !self.is_buffered.load(Relaxed) && !self.is_upgraded.load(Relaxed)
    }
}

/// Returns whether a request has `Expect: 100-continue` and an empty body. hyper sends no `100 Continue` for such a
/// request. botocore then reuses the final response's status for the connection's next request, and that request hangs.
fn expects_continue_without_body(request: &Request<Incoming>) -> bool {
    let is_expected = |value: &HeaderValue| value.as_bytes().eq_ignore_ascii_case(b"100-continue");
    !request.method().is_safe()
        && request.version() == Version::HTTP_11
        && http_body::Body::is_end_stream(request.body())
        && request.headers().get(header::EXPECT).is_some_and(is_expected)
}

/// A guard that marks a response as in progress until the guard is dropped.
pub struct OpenResponse(Arc<Responses>);

impl OpenResponse {
    pub fn track_body(self, body: Body, busy: BusyGuard) -> TrackedBody {
        TrackedBody { body, _open: self, _busy: busy }
    }
}

impl Drop for OpenResponse {
    fn drop(&mut self) {
        self.0.open.fetch_sub(1, Relaxed);
    }
}

/// A response's body, together with the guards that mark the response as in progress. hyper drops the body after it has
/// read the last frame.
pub struct TrackedBody {
    body: Body,
    _open: OpenResponse,
    _busy: BusyGuard,
}

impl http_body::Body for TrackedBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut self.body).poll_frame(cx)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
