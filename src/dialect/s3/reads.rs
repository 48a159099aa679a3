//! Adds the headers of S3's `GetObject` and `HeadObject` operations to the response to a read. Ranges follow the
//! cloud's rules.

use http::{Method, StatusCode, header};

use super::profile::S3;
use crate::dialect::{Caution, Head, Reads, Reply};
use crate::model::{Bucket, Object, RangeRequest, Result, Selection, StorageClass, Time};

const CHECKSUM_MODE: &str = "x-amz-checksum-mode";

impl Reads for S3 {
    fn resolve_range(&self, range: &RangeRequest, size: u64) -> Result<Selection> {
        self.cloud.reads.resolve_range(range, size)
    }

    fn describe_object(&self, reply: &mut Reply, head: &Head, _: &Bucket, object: &Object, _: Time) {
        reply.set(header::ACCEPT_RANGES, "bytes");
        let is_whole =
            reply.headers.get(header::CONTENT_LENGTH).is_some_and(|length| *length == object.size.to_string());
        let wants_checksum = head
            .header(CHECKSUM_MODE)
            .or(head.param(CHECKSUM_MODE))
            .is_some_and(|mode| mode.eq_ignore_ascii_case("enabled"));
        if let Some(checksum) = object.checksum.as_ref().filter(|_| wants_checksum && is_whole) {
            super::digests::describe(reply, checksum);
        }
        if head.has_param("partNumber") && object.etag.parts > 0 {
            reply.set("x-amz-mp-parts-count", object.etag.parts.to_string());
        }
        // AWS's SDKs do not expect this rule of OSS, so their users need to be told why a download went wrong.
        let has_range = head.header(header::RANGE).is_some() && head.header(header::IF_RANGE).is_none();
        if has_range && reply.status == StatusCode::OK && self.profile.reads.warns_of_ignored_range {
            let reason = "the whole object was sent, because OSS ignores a range that does not fit the object; send \
                          x-oss-range-behavior: standard";
            reply.cautions.push(Caution { kind: "ignored range", reason: reason.into() });
        }
        self.cloud.reads.describe_kind(reply, object);
        if object.attributes.class != StorageClass::Standard {
            reply.set(&self.profile.names.storage_class, self.classes.class_name(object.attributes.class));
        }
    }

    fn not_modified(&self, _: &Method, object: &Object) -> Reply {
        Reply::not_modified(self.cloud.identifiers.etag_text(object.etag), object.modified)
    }
}
