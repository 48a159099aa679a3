//! How COS describes an object, and reads `Range`.

use std::ops::Range;

use http::{Method, StatusCode, header};

use super::{Cos, PROFILE, errors, ids};
use crate::dialect::xml::Xml;
use crate::dialect::{Dialect, Head, Reply};
use crate::model::bucket::Bucket;
use crate::model::object::{Kind, Object};
use crate::model::range::ByteRange;
use crate::model::storage_class::{ArchiveState, StorageClass};
use crate::model::{Code, Result, Time};

pub fn resolve_range(head: &Head, size: u64) -> Result<Option<Range<u64>>> {
    let Some(sent) = head.header(header::RANGE) else { return Ok(None) };
    let span = match ByteRange::parse(sent) {
        Some(range) => range.clamp_to(size),
        // COS has been seen to refuse even a malformed range on an empty object.
        None if size == 0 && sent.starts_with("bytes=") => None,
        None => return Ok(None),
    };
    span.map(Some)
        .ok_or_else(|| Code::InvalidRange.because(format!("{sent} selects none of the object's {size} bytes")))
}

pub fn describe(reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time) {
    // The GET samples have it, and the HEAD samples do not.
    if head.method == Method::GET {
        reply.set(header::ACCEPT_RANGES, "bytes");
    }
    if object.kind == Kind::Appendable {
        reply.set("x-cos-object-type", "appendable");
        reply.set(&PROFILE.names.next_append_position, object.size.to_string());
    }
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

/// The GET and HEAD samples differ, and both are captures.
pub fn not_modified(head: &Head, object: &Object) -> Reply {
    let reply = Reply::new(StatusCode::NOT_MODIFIED).with_zero_length();
    if head.method == Method::HEAD {
        return reply.with(header::CONTENT_TYPE, "application/xml").with(errors::TRACE_ID, ids::trace_id());
    }
    reply
        .with(header::CONTENT_TYPE, object.attributes.content_type())
        .with(header::ETAG, Cos.etag_text(object.etag))
        .with(&PROFILE.names.crc64, object.crc64.to_string())
}

pub fn write_listed_state(xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
    let restore = match bucket.archive_state(object, now) {
        ArchiveState::Restoring(_) => Some("ONGOING"),
        ArchiveState::Restored(_) => Some("DONE"),
        ArchiveState::NotArchived | ArchiveState::Frozen => None,
    };
    xml.text("StorageClass", Cos.class_name(object.attributes.class))
        .maybe("StorageTier", bucket.access_tier(object, now))
        .maybe("RestoreStatus", restore);
}
