//! Defines how a dialect parses host names and copy sources, and how it validates bucket names and keys.

use crate::dialect::{Target, VendorHost};
use crate::model::{Bucket, Result};

/// The object that a copy source header names.
pub struct CopySource {
    pub bucket: String,
    pub key: String,
    pub version: Option<String>,
    /// The region in the source's host name, if the host name has one.
    pub region: Option<String>,
    /// The key to try if `key` does not exist. It differs from `key` in that each `+` is read as a space.
    pub fallback_key: Option<String>,
}

pub trait Addressing: Sync {
    /// Parses one of the vendor's own host names, which must be in lower case and have no port.
    fn parse_host<'a>(&self, _name: &'a str) -> Option<VendorHost<'a>> {
        None
    }

    /// Refuses the ways of addressing a bucket that the cloud always refuses, such as path style on OSS's hosts. Rules
    /// that apply only to some buckets or accounts belong in `restrictions.rs`.
    fn check_address(&self, _target: &Target, _bucket: Option<&Bucket>) -> Result<()> {
        Ok(())
    }

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()>;

    /// Returns the region for a bucket whose host name has no region. `configured` is the value of `--region`.
    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        configured
    }

    /// Returns the region that this dialect reports for the other vendor's bucket, which is in `region`. Buckets are
    /// shared between the dialects, but SDKs accept only their own vendor's regions.
    fn stand_in_region<'a>(&self, region: &'a str) -> &'a str;

    fn check_key(&self, key: &str) -> Result<()>;

    fn parse_copy_source(&self, text: &str) -> Result<CopySource>;
}
