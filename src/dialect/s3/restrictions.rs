//! Finds the uses of AWS's checksums that both clouds restrict. `on_cos.rs` and `on_oss.rs` list all the restrictions.

use super::digests;
use crate::dialect::{Head, Restriction, RestrictionInput};
use crate::model::{Code, Operation};

pub fn has_trailer(head: &Head) -> bool {
    head.header(digests::TRAILER).is_some()
}

pub fn has_checksum(head: &Head) -> bool {
    digests::algorithm_of(head).is_some() || head.header(digests::ALGORITHM).is_some()
}

/// Refuses a batch delete that has one of AWS's checksums in place of `Content-MD5`.
pub fn batch_without_md5(request: &RestrictionInput<'_>, cloud: &str) -> Option<Restriction> {
    let RestrictionInput { head, operation, .. } = *request;
    (operation == Operation::DeleteObjects && has_checksum(head) && head.header("content-md5").is_none()).then(|| {
        let reason = format!(
            "{cloud} is reported to require Content-MD5 on a batch delete, even if the request has another checksum"
        );
        let error = Code::MissingContentMD5.because(reason);
        Restriction::refusal("batch delete without MD5", error)
    })
}
