//! S3's headers on a read that follows COS's rules.

use std::ops::Range;

use http::{Method, header};

use super::profile::{PROFILE, S3};
use crate::dialect::cos::Cos;
use crate::dialect::{Classes, Reads, Reply, Target};
use crate::model::{Bucket, Object, Operation, RangeRequest, Result, StorageClass, Time};

impl Reads for S3 {
    fn resolve_range(&self, range: &RangeRequest, size: u64) -> Result<Option<Range<u64>>> {
        Cos.resolve_range(range, size)
    }

    fn describe_object(&self, reply: &mut Reply, _: &Method, _: &Bucket, object: &Object, _: Time) {
        reply.set(header::ACCEPT_RANGES, "bytes");
        if object.attributes.class != StorageClass::Standard {
            reply.set(&PROFILE.names.storage_class, self.class_name(object.attributes.class));
        }
    }

    fn not_modified(&self, _: &Method, object: &Object) -> Reply {
        Reply::not_modified(object.etag.quoted(), object.modified)
    }

    fn restrict_download(&self, reply: &mut Reply, target: &Target, operation: Operation) -> Result<()> {
        Cos.restrict_download(reply, target, operation)
    }
}
