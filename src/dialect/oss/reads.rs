//! Implements OSS's rules for reading an object: ranges, response headers and gzip.
//!
//! Follows OSS's `GetObject` and `HeadObject` pages. `x-oss-range-behavior` comes from Alibaba's later documentation.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{Method, StatusCode, header};

use super::profile::{Oss, PROFILE};
use crate::dialect::{Classes, Head, Identifiers, Reads, Reply};
use crate::model::{Bucket, ByteRange, Code, Kind, Object, RangeRequest, Result, Time};

const MIN_GZIP_SIZE: u64 = 1024;

/// The content types that OSS compresses: those on its `GetObject` page, and those in its later documentation.
#[rustfmt::skip]
const COMPRESSIBLE: [&str; 12] = [
    "text/html", "text/plain", "text/xml", "text/css", "text/json", "text/javascript", "text/cache-manifest",
    "application/json", "application/javascript", "application/x-javascript", "application/xml", "application/rss+xml",
];

impl Reads for Oss {
    /// A range that does not fit in the object is ignored, unless the request has `x-oss-range-behavior: standard`.
    /// The range `bytes=-0` is always refused, as the tests of OSS's Java SDK show.
    fn resolve_range(&self, request: &RangeRequest, size: u64) -> Result<Option<Range<u64>>> {
        // If the header has several ranges, only the first is served.
        let Some(range) = request.header.split(',').next().and_then(ByteRange::parse) else { return Ok(None) };
        if !request.wants_standard && range != (ByteRange::Suffix { length: 0 }) {
            return Ok(range.within(size));
        }
        range.clamp_to(size).map(Some).ok_or_else(|| {
            let error = Code::InvalidRange.because(format!("the range selects none of the object's {size} bytes"));
            error.with_element("ActualObjectSize", size.to_string()).with_element("RangeRequested", &request.header)
        })
    }

    fn describe_object(&self, reply: &mut Reply, _: &Head, _: &Bucket, object: &Object, _: Time) {
        reply.set(header::ACCEPT_RANGES, "bytes");
        reply.set("x-oss-object-type", type_name(object));
        reply.set(&PROFILE.names.storage_class, Oss.class_name(object.attributes.class));
        if object.kind == Kind::Appendable {
            reply.set(&PROFILE.names.next_append_position, object.size.to_string());
        }
        if let Some(md5) = object.content_md5.clone().filter(|_| reply.status == StatusCode::OK) {
            reply.set("content-md5", md5);
        }
        // A partial response has no `Content-MD5`, because the object's MD5 would not match the body.
        describe_md5(reply, object.etag.md5().filter(|_| reply.status == StatusCode::OK));
    }

    fn not_modified(&self, _: &Method, object: &Object) -> Reply {
        Reply::not_modified(self.etag_text(object.etag), object.modified)
    }

    fn compresses(&self, object: &Object) -> bool {
        let content_type = object.attributes.content_type();
        let media_type = content_type.split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii();
        object.size >= MIN_GZIP_SIZE && COMPRESSIBLE.iter().any(|name| name.as_bytes().eq_ignore_ascii_case(media_type))
    }
}

pub fn type_name(object: &Object) -> &'static str {
    match object.kind {
        Kind::Normal | Kind::DeleteMarker => "Normal",
        Kind::Multipart => "Multipart",
        Kind::Appendable => "Appendable",
        Kind::Symlink(_) => "Symlink",
    }
}

pub fn describe_md5(reply: &mut Reply, md5: Option<[u8; 16]>) {
    if let Some(md5) = md5 {
        reply.set("content-md5", STANDARD.encode(md5));
    }
}
