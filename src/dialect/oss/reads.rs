//! Implements OSS's rules for reading an object: ranges, response headers and gzip.
//!
//! Follows OSS's `GetObject` and `HeadObject` pages. The two range behaviours come from Alibaba's later documentation.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{Method, StatusCode, header};

use super::profile::{Oss, PROFILE};
use crate::dialect::{Classes, Head, Identifiers, Reads, Reply};
use crate::model::{Bucket, ByteRange, Code, Kind, Object, RangeRequest, Result, Selection, Time, ensure};

const MIN_GZIP_SIZE: u64 = 1024;
const MAX_RANGES: usize = 50;

/// The content types that OSS compresses: those on its `GetObject` page, and those in its later documentation.
#[rustfmt::skip]
const COMPRESSIBLE: [&str; 12] = [
    "text/html", "text/plain", "text/xml", "text/css", "text/json", "text/javascript", "text/cache-manifest",
    "application/json", "application/javascript", "application/x-javascript", "application/xml", "application/rss+xml",
];

impl Reads for Oss {
    /// A range that does not fit in the object is ignored, unless the request has `x-oss-range-behavior: standard`.
    /// The range `bytes=-0` is always refused, as the tests of OSS's Java SDK show.
    fn resolve_range(&self, request: &RangeRequest, size: u64) -> Result<Selection> {
        if request.wants_several && request.header.contains(',') {
            return resolve_several(&request.header, size);
        }
        // Otherwise, if the header has several ranges, only the first is served.
        let Some(range) = request.header.split(',').next().and_then(ByteRange::parse) else {
            return Ok(Selection::Whole);
        };
        if !request.wants_standard && range != (ByteRange::Suffix { length: 0 }) {
            return Ok(range.within(size).map_or(Selection::Whole, Selection::Span));
        }
        range.clamp_to(size).map(Selection::Span).ok_or_else(|| {
            let error = Code::InvalidRange.because(format!("the range selects none of the object's {size} bytes"));
            error.with_element("ActualObjectSize", size.to_string()).with_element("RangeRequested", &request.header)
        })
    }

    fn describe_object(&self, reply: &mut Reply, _: &Head, _: &Bucket, object: &Object, _: Time) {
        reply.set(header::ACCEPT_RANGES, "bytes");
        self.describe_kind(reply, object);
        reply.set(&PROFILE.names.storage_class, Oss.class_name(object.attributes.class));
        if let Some(md5) = object.content_md5.clone().filter(|_| reply.status == StatusCode::OK) {
            reply.set("content-md5", md5);
        }
        // A partial response has no `Content-MD5`, because the object's MD5 would not match the body.
        describe_md5(reply, object.etag.md5().filter(|_| reply.status == StatusCode::OK));
    }

    fn describe_kind(&self, reply: &mut Reply, object: &Object) {
        reply.set("x-oss-object-type", type_name(object));
        if object.kind == Kind::Appendable {
            reply.set(&PROFILE.names.next_append_position, object.size.to_string());
        }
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

/// Resolves a list of ranges. If any of them is malformed or passes the object's end, the whole object is sent.
fn resolve_several(header: &str, size: u64) -> Result<Selection> {
    let Some(list) = header.strip_prefix("bytes=") else { return Ok(Selection::Whole) };
    let is_short = list.split(',').count() <= MAX_RANGES;
    ensure!(is_short, Code::MultiRangeFailed, format!("a request may have at most {MAX_RANGES} ranges"));
    let spans = list.split(',').map(|range| ByteRange::parse(&format!("bytes={range}"))?.within(size));
    Ok(spans.collect::<Option<_>>().map_or(Selection::Whole, Selection::of_several))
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
