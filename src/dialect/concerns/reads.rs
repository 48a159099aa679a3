//! Defines the parts of GET Object and HEAD Object that differ between dialects.

use http::Method;

use crate::dialect::{Head, Reply};
use crate::model::{Bucket, Object, RangeRequest, Result, Selection, Time};

pub trait Reads: Sync {
    /// Returns the bytes to send from an object of `size` bytes.
    fn resolve_range(&self, range: &RangeRequest, size: u64) -> Result<Selection>;

    /// Adds this dialect's own headers to the reply to a read.
    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time);

    /// Adds the headers that tell what kind of object it is, such as an appendable one. S3 has no such headers, so its
    /// clients get the cloud's.
    fn describe_kind(&self, _reply: &mut Reply, _object: &Object) {}

    fn not_modified(&self, method: &Method, object: &Object) -> Reply;

    /// Returns whether a read of the whole object is compressed with gzip, if the client accepts gzip.
    fn compresses(&self, _object: &Object) -> bool {
        false
    }
}
