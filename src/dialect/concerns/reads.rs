//! The answer to GET and HEAD Object.

use std::ops::Range;

use http::Method;

use crate::dialect::{Head, Reply};
use crate::model::{Bucket, Object, RangeRequest, Result, Time};

pub trait Reads: Sync {
    /// The part of an object of `size` bytes that a read asks for; `None` for all of it.
    fn resolve_range(&self, range: &RangeRequest, size: u64) -> Result<Option<Range<u64>>>;

    /// Adds the headers of a read that are this dialect's own.
    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time);

    fn not_modified(&self, method: &Method, object: &Object) -> Reply;

    /// Whether a whole object is sent through gzip to a client that accepts it.
    fn compresses(&self, _object: &Object) -> bool {
        false
    }
}
