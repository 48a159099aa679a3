//! What the filters of fault rules and of the journal share.

use crate::model::bucket_name::appid_of;
use crate::model::wildcard;

/// A filter may leave out the APPID, as `--bucket` may.
pub fn bucket_matches(pattern: &str, bucket: &str) -> bool {
    wildcard::matches(pattern, bucket)
        || appid_of(bucket)
            .is_some_and(|appid| bucket.len() == pattern.len() + 1 + appid.len() && bucket.starts_with(pattern))
}
