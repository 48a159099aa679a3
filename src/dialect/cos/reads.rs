//! Resolves the `Range` header, and adds COS's headers to the response to a read.
//!
//! The rules follow COS's "GET Object" and "HEAD Object" pages.

use http::{Method, StatusCode, header};

use super::identifiers::{TRACE_ID, trace_id};
use super::profile::{Cos, PROFILE};
use crate::dialect::{Classes, Head, Identifiers, Reads, Reply};
use crate::model::{
    ArchiveState, Bucket, ByteRange, Code, Kind, Object, RangeRequest, Result, Selection, StorageClass, Time,
};

impl Reads for Cos {
    fn resolve_range(&self, range: &RangeRequest, size: u64) -> Result<Selection> {
        let sent = &range.header;
        let span = match ByteRange::parse(sent) {
            Some(range) => range.clamp_to(size),
            // The manual does not cover malformed ranges. A published response shows that COS refuses one with 416 if
            // the object is empty.
            None if size == 0 && sent.starts_with("bytes=") => None,
            None => return Ok(Selection::Whole),
        };
        span.map(Selection::Span)
            .ok_or_else(|| Code::InvalidRange.because(format!("{sent} selects none of the object's {size} bytes")))
    }

    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time) {
        // The samples on the "GET Object" page have `Accept-Ranges`, and those on the "HEAD Object" page do not.
        if head.method == Method::GET {
            reply.set(header::ACCEPT_RANGES, "bytes");
        }
        self.describe_kind(reply, object);
        if object.attributes.class == StorageClass::Standard {
            return;
        }
        reply.set(&PROFILE.names.storage_class, Cos.class_name(object.attributes.class));
        if let Some(tier) = bucket.access_tier(object, now) {
            reply.set("x-cos-storage-tier", tier.to_string());
        }
        if let ArchiveState::Restoring(restore) = bucket.archive_state(object, now) {
            let tier = <&str>::from(restore.tier).to_ascii_lowercase();
            reply.set(
                "x-cos-restore-status",
                format!("tier=\"{tier}\"; request-date=\"{}\"", restore.requested.http_date()),
            );
        }
    }

    fn describe_kind(&self, reply: &mut Reply, object: &Object) {
        if object.kind == Kind::Appendable {
            reply.set("x-cos-object-type", "appendable");
            reply.set(&PROFILE.names.next_append_position, object.size.to_string());
        }
    }

    /// Builds a 304 reply, whose headers differ between GET and HEAD. Each method follows the sample on its own page
    /// ("GET Object" or "HEAD Object"), because both samples are real responses.
    fn not_modified(&self, method: &Method, object: &Object) -> Reply {
        let reply = Reply::new(StatusCode::NOT_MODIFIED).with_zero_length();
        if method == Method::HEAD {
            return reply.with(header::CONTENT_TYPE, "application/xml").with(TRACE_ID, trace_id());
        }
        reply
            .with(header::CONTENT_TYPE, object.attributes.content_type())
            .with(header::ETAG, Cos.etag_text(object.etag))
            .with(&PROFILE.names.crc64, object.crc64.to_string())
    }
}
