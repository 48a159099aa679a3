//! Sends several ranges of an object in one response, as `multipart/byteranges` (RFC 9110, section 14.6).
//!
//! Only OSS does so. The spelling of the boundary and of each part's headers follows its `GetObject` page.

use std::ops::Range;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderValue, header};

use crate::api::request::Context;
use crate::dialect::{Body, Reply};
use crate::engine::{ObjectBytes, ReadableObject};
use crate::model::{Error, Operation, Result, random};

/// Makes `reply` carry the `spans` of `object`. Each part gets the content type that the reply had.
pub async fn add_body(cx: &Context, mut reply: Reply, object: &ReadableObject, spans: &[Range<u64>]) -> Result<Reply> {
    let (boundary, size) = (new_boundary()?, object.metadata().size);
    let content_type = reply.headers.get(header::CONTENT_TYPE).map_or(&[][..], HeaderValue::as_bytes);
    let part_start = |span: &Range<u64>| {
        let range = format!("\r\nContent-range: bytes {}-{}/{size}\r\n\r\n", span.start, span.end - 1);
        Bytes::from([b"--", boundary.as_bytes(), b"\r\nContent-type: ", content_type, range.as_bytes()].concat())
    };
    let parts: Vec<_> = spans.iter().map(|span| (part_start(span), span.clone())).collect();
    let (part_end, end) = (Bytes::from_static(b"\r\n"), Bytes::from(format!("--{boundary}--\r\n")));
    let part_length =
        |(start, span): &(Bytes, Range<u64>)| (start.len() + part_end.len()) as u64 + span.end - span.start;
    reply.set(header::CONTENT_LENGTH, (parts.iter().map(part_length).sum::<u64>() + end.len() as u64).to_string());
    reply.set(header::CONTENT_TYPE, format!("multipart/byteranges;boundary={boundary}"));
    if cx.operation == Operation::HeadObject {
        return Ok(reply);
    }

    let (app, stored, key) = (cx.app().clone(), object.stored.clone(), object.customer_key.clone());
    // Each span is opened only when the one before it has been sent, so a response holds one file at a time.
    let mut parts = stream::iter(parts)
        .then(move |(start, span)| {
            let (app, stored, key, part_end) = (app.clone(), stored.clone(), key.clone(), part_end.clone());
            async move {
                let content = app.engine.read(&stored, span, key.as_ref()).await.map(ObjectBytes::into_stream)?;
                Ok::<_, Error>(stream::iter([Ok(start)]).chain(content).chain(stream::iter([Ok(part_end)])))
            }
        })
        .boxed();
    // The first span is opened now, so that a wrong key or a damaged file gets an error response.
    let first = parts.try_next().await?;
    let body = stream::iter(first.map(Ok)).chain(parts).try_flatten().chain(stream::iter([Ok(end)]));
    Ok(Reply { body: Body::Stream(body.boxed()), ..reply })
}

/// Returns random hex digits that are grouped as in a UUID.
fn new_boundary() -> Result<String> {
    let digits = hex::encode(random::<16>()?);
    Ok([0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]).join("-"))
}
