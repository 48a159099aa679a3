//! Finds the restrictions on S3 requests that both clouds share. `on_cos.rs` and `on_oss.rs` list all the restrictions.

use super::digests;
use super::profile::S3;
use crate::dialect::{Effect, Head, Restriction, RestrictionInput, Writes};
use crate::model::{Code, Operation};

pub fn has_trailer(head: &Head) -> bool {
    head.header(digests::TRAILER).is_some()
}

fn has_checksum(head: &Head) -> bool {
    digests::algorithm_of(head).is_some() || head.header(digests::ALGORITHM).is_some()
}

/// Returns whether the request has a checksum that the program asked for. AWS's SDKs add a CRC to every upload by
/// themselves, and a program does not notice if the cloud ignores that one.
pub fn has_chosen_checksum(head: &Head) -> bool {
    let is_default = |name: &str| name.eq_ignore_ascii_case("CRC32") || name.eq_ignore_ascii_case("CRC64NVME");
    has_checksum(head)
        && !head.header("x-amz-sdk-checksum-algorithm").or(head.header(digests::ALGORITHM)).is_some_and(is_default)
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

/// Refuses a `forbid-overwrite` header that the cloud would ignore. That is the other cloud's header on a vendor's host,
/// or the header with S3's prefix, which localcos ignores too.
pub fn foreign_forbid_overwrite(s3: &S3, request: &RestrictionInput<'_>) -> Option<Restriction> {
    let RestrictionInput { head, target, .. } = *request;
    let is_stated = if s3.forbids_overwrite(head) {
        target.vendor.is_some()
    } else {
        head.header_is_true("x-amz-forbid-overwrite")
    };
    (is_stated && !s3.cloud.writes.forbids_overwrite(head)).then(|| {
        let reason = format!(
            "the cloud would replace the object, because it honours only {}",
            s3.profile.names.forbid_overwrite
        );
        Restriction::refusal("foreign header", Code::InvalidArgument.because(reason))
    })
}

/// Names the cloud's own headers, such as `x-oss-storage-class`, that a write has and that this dialect does not read.
pub fn ignored_headers(s3: &S3, head: &Head) -> Option<Restriction> {
    const READ_OR_HARMLESS: [&str; 4] = ["forbid-overwrite", "s3-compat", "traffic-limit", "user-agent"];
    let prefix = s3.cloud.profile.names.prefix;
    let is_ignored = |name: &&str| name.strip_prefix(prefix).is_some_and(|rest| !READ_OR_HARMLESS.contains(&rest));
    let names: Vec<_> = head.headers.keys().map(http::HeaderName::as_str).filter(is_ignored).collect();
    (!head.method.is_safe() && !names.is_empty()).then(|| {
        let reason = format!("localcos ignored {}, because an S3 request has x-amz- headers instead", names.join(", "));
        Restriction::new("ignored option", reason, Effect::CautionOnly)
    })
}
