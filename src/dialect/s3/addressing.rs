//! Applies COS's rules for bucket names, keys and copy sources (`cos/addressing.rs`), but returns the error codes that
//! S3 clients expect. The S3 dialect has no hosts of its own.

use super::profile::S3;
use crate::dialect::cos::Cos;
use crate::dialect::{Addressing, CopySource};
use crate::model::{Code, Result};

impl Addressing for S3 {
    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        Cos.check_bucket_name(name, region, strict)
            .map_err(|error| Code::InvalidBucketName.because(error.reason.clone()).with_message(error.reason))
    }

    fn stand_in_region<'a>(&self, region: &'a str) -> &'a str {
        Cos.stand_in_region(region)
    }

    fn check_key(&self, key: &str) -> Result<()> {
        Cos.check_key(key)
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        // In S3, a `+` in a copy source is always a plus sign. The `+` is escaped here, because COS's parser would
        // otherwise also try it as a space.
        Cos.parse_copy_source(&text.replace('+', "%2B")).map_err(|error| Code::InvalidArgument.because(error.reason))
    }
}
