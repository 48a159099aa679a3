//! Turns a handler's [`Reply`] into the response that hyper sends.

use std::sync::Arc;
use std::time::Instant;

use axum::response::Response;
use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use http::{Method, StatusCode, Version, header};
use hyper::ext::ReasonPhrase;

use super::sendfile::FileQueue;
use crate::api::ParsedRequest;
use crate::control::RequestRecord;
use crate::dialect::{Body, Reply};
use crate::model::Result;
use crate::store::Chunk;

/// Converts `reply`, and counts the body's bytes in `record`. `files` is the connection's queue of the file ranges that
/// `sendfile.rs` sends, or `None` if the connection cannot use `sendfile`.
pub fn into_response(reply: Reply, files: Option<&Arc<FileQueue>>, record: Arc<RequestRecord>) -> Response {
    let mut response = Response::new(match (reply.body, files) {
        (Body::Empty, _) => axum::body::Body::empty(),
        (Body::Bytes(bytes), _) => {
            record.count_response_bytes(bytes.len());
            bytes.into()
        }
        (Body::Stream(chunks), _) => counted_body(chunks, record),
        (Body::File(spans), None) => counted_body(spans.into_bytes(), record),
        (Body::File(spans), Some(files)) => {
            let files = files.clone();
            let bytes_or_placeholder = move |chunk| match chunk {
                Chunk::Bytes(bytes) => bytes,
                Chunk::File(span) => files.push(span),
            };
            counted_body(spans.into_chunks().map_ok(bytes_or_placeholder), record)
        }
    });
    (*response.status_mut(), *response.headers_mut()) = (reply.status, reply.headers);
    if let Some(phrase) = reply.reason_phrase {
        response.extensions_mut().insert(ReasonPhrase::from_static(phrase.as_bytes()));
    }
    response
}

/// Ends the reply's headers with the time that the server has spent since `start`, if the dialect reports that.
///
/// Some clients find the start of the body by this header, so it must be the last one. hyper appends `Date` and the
/// framing header to a response that lacks them, so those are set here first.
pub fn with_server_time(mut reply: Reply, request: &ParsedRequest, start: Instant) -> Reply {
    let profile = request.dialect.profile;
    // The reply of a `status` fault has no request id. It stands for a gateway's response, which has no vendor headers.
    let is_from_storage = |_: &_| !request.is_sts() && reply.headers.contains_key(&profile.names.request_id);
    let Some(name) = profile.server_time_header.as_ref().filter(is_from_storage) else { return reply };
    let has_no_body = request.head.method == Method::HEAD
        || matches!(reply.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
    if has_no_body {
        if !reply.headers.contains_key(header::CONTENT_LENGTH) {
            reply = reply.with_unknown_length();
        }
    } else if reply.body.is_empty() {
        reply = reply.with_zero_length();
    } else if !reply.headers.contains_key(header::CONTENT_LENGTH) && request.head.version == Version::HTTP_11 {
        reply.set(header::TRANSFER_ENCODING, "chunked");
    }
    if !reply.headers.contains_key(header::DATE) {
        reply.set(header::DATE, request.app.engine.clock.signature_now().http_date());
    }
    reply.with(name, u64::try_from(start.elapsed().as_millis()).unwrap_or(u64::MAX))
}

fn counted_body(
    chunks: impl Stream<Item = Result<Bytes>> + Send + 'static,
    record: Arc<RequestRecord>,
) -> axum::body::Body {
    axum::body::Body::from_stream(chunks.inspect_ok(move |chunk| record.count_response_bytes(chunk.len())))
}
