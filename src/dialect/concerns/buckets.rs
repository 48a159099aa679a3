//! Defines a dialect's part in creating, describing and listing buckets, and in listing their contents.

use std::sync::Arc;

use crate::access::Account;
use crate::dialect::{Head, Reply, Target, Xml};
use crate::engine::ListQuery;
use crate::model::{Bucket, Error, Object, Part, Result, Time, Upload};

/// A page of an account's buckets.
pub struct BucketPage<'a> {
    pub account: &'a Account,
    pub buckets: &'a [Arc<Bucket>],
    pub target: &'a Target,
    pub limit: usize,
    pub next_marker: Option<&'a str>,
}

pub trait Buckets: Sync {
    /// Applies the headers and the optional document of a request that creates a bucket.
    fn configure_new_bucket(&self, head: &Head, target: &Target, body: &[u8], bucket: &mut Bucket) -> Result<()>;

    /// Decides whether an owner may create a bucket that already exists. By default the request fails with `refusal`.
    fn check_recreation(&self, _existing: &Bucket, _asked: &Bucket, refusal: Error) -> Result<()> {
        Err(refusal)
    }

    /// Returns whether a bucket passes the filters of a request to list buckets.
    fn selects_bucket(&self, head: &Head, bucket: &Bucket, target: &Target) -> Result<bool>;

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml;

    /// Returns the vendor's location name for `region`.
    fn location(&self, region: &str) -> String {
        region.to_owned()
    }

    /// Adds this dialect's own headers to the reply to HEAD Bucket.
    fn describe_bucket(&self, _reply: &mut Reply, _bucket: &Bucket) {}

    /// Validates a listing's parameters. The page size in `query` is the requested one, before it is capped at 1000.
    fn check_listing(&self, query: &ListQuery) -> Result<()>;

    /// Writes the `Owner` element of a listed item.
    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket);

    /// Writes the elements of a listed multipart upload, except its key, its id and its time.
    fn write_upload(&self, xml: &mut Xml, bucket: &Bucket, upload: &Upload);

    /// Adds this dialect's own elements to a list of parts.
    fn write_parts_preamble(&self, _xml: &mut Xml, _upload: &Upload) {}

    /// Adds this dialect's own elements to a listed part.
    fn write_part(&self, _xml: &mut Xml, _part: &Part) {}

    /// Writes the elements that follow `Owner` in a listed object.
    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time);
}
