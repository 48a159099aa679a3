//! Finds the restrictions that apply to an S3 request. A restriction is a cloud rule that `--strict` enforces, and that
//! otherwise produces a caution (a warning in the journal). S3 requests have COS's restrictions
//! (`cos/restrictions.rs`), and more for the S3 features that COS appears not to support.
//!
//! The rules on checksums come from users' reports in the milvus-storage and Aiven projects, not from Tencent's manual.

use super::digests;
use super::profile::{PROFILE, S3};
use crate::dialect::cos::{self, Cos};
use crate::dialect::{Effect, Restriction, RestrictionInput, Restrictions, Signatures, Target, Writes, oss};
use crate::engine;
use crate::model::{Bucket, Code, Operation, Setting, Vendor};

impl Restrictions for S3 {
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction> {
        let oss_path_style = if request.target.vendor == Some(Vendor::Oss) {
            request.path_style(oss::addressing::path_style)
        } else {
            None
        };
        let underscore = request.underscore(&PROFILE.names, |_| self.is_signed(request.head));
        let cos_restrictions = cos::restrictions::on_address(self, request);
        oss_path_style
            .into_iter()
            .chain(cos_restrictions)
            .chain(underscore)
            .chain(cos::restrictions::conditional_write(self, request))
            .chain(foreign_forbid_overwrite(request))
            .chain(on_checksum(request))
            .collect()
    }

    fn on_download(&self, target: &Target, operation: Operation) -> Option<Restriction> {
        Cos.on_download(target, operation)
    }

    fn on_setting(&self, setting: Setting, bucket: &Bucket, buckets: &engine::Buckets) -> Option<Restriction> {
        Cos.on_setting(setting, bucket, buckets)
    }
}

/// Refuses OSS's `forbid-overwrite` header on COS's host, where the cloud would ignore it.
fn foreign_forbid_overwrite(RestrictionInput { head, target, .. }: &RestrictionInput<'_>) -> Option<Restriction> {
    let is_ignored = target.vendor == Some(Vendor::Cos) && S3.forbids_overwrite(head) && !Cos.forbids_overwrite(head);
    let reason = "COS would replace the object, because it honours only x-cos-forbid-overwrite";
    is_ignored.then(|| Restriction::refusal("foreign header", Code::InvalidArgument.because(reason)))
}

fn on_checksum(RestrictionInput { head, operation, .. }: &RestrictionInput<'_>) -> Option<Restriction> {
    if head.header(digests::TRAILER).is_some() {
        let reason =
            "COS is reported to fail on aws-chunked trailers; set AWS_REQUEST_CHECKSUM_CALCULATION=when_required";
        return Some(Restriction::refusal("checksum trailer", Code::InvalidArgument.because(reason)));
    }
    digests::algorithm_of(head).map(drop).or(head.header(digests::ALGORITHM).map(drop))?;
    Some(if *operation == Operation::DeleteObjects && head.header("content-md5").is_none() {
        let reason =
            "COS is reported to require Content-MD5 on a batch delete, even if the request has another checksum";
        Restriction::refusal("batch delete without MD5", Code::MissingContentMD5.because(reason))
    } else {
        // No refusal is needed here. Under `--strict`, `payload::open` imitates COS by not verifying the checksum.
        Restriction::new(
            "ignored checksum",
            "COS is reported to neither check nor store x-amz-checksum headers",
            Effect::CautionOnly,
        )
    })
}
