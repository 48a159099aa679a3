//! Parses OSS's host names and copy sources, and validates bucket names and keys.
//!
//! Follows OSS's "OSS domain names", "Bucket naming conventions", "Object naming conventions" and `CopyObject` pages.

use super::profile::{DOMAIN, Oss};
use super::regions::REGIONS;
use crate::dialect::cos::Cos;
use crate::dialect::{Addressing, AddressingStyle, CopySource, Target, VendorHost};
use crate::model::bucket_name::is_dns_label;
use crate::model::host::subdomain_of_any;
use crate::model::{Bucket, Case, Code, Error, Result, ensure};

const DEFAULT_REGION: &str = "cn-hangzhou";

impl Addressing for Oss {
    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>> {
        let labels = subdomain_of_any(name, &[DOMAIN])?;
        if matches!(labels.split('.').collect::<Vec<_>>()[..], ["sts" | "sts-vpc"] | ["sts" | "sts-vpc", _])
            && !labels.contains(".oss")
        {
            return Some(VendorHost::default());
        }
        // The bucket label may be empty, because the ali-oss SDK sends such a host when it lists buckets.
        let (bucket, endpoint) = labels.split_once('.').unwrap_or(("", labels));
        // The hosts for S3 clients have the label `s3` before the endpoint. No bucket's name is so short.
        let (bucket, endpoint) = (if bucket == "s3" { "" } else { bucket }, endpoint.trim_start_matches("s3."));
        let region = match endpoint.strip_prefix("oss-") {
            Some(region) if !region.contains('.') => {
                Some(region.trim_end_matches("-internal")).filter(|region| !region.starts_with("accelerate"))
            }
            None if endpoint == "oss" => None,
            // A dual-stack host has the form `REGION.oss.aliyuncs.com`.
            _ => Some(endpoint.strip_suffix(".oss")?),
        };
        Some(VendorHost { bucket: (!bucket.is_empty()).then_some(bucket), region, ..VendorHost::default() })
    }

    fn check_address(&self, target: &Target, bucket: Option<&Bucket>) -> Result<()> {
        if target.style == AddressingStyle::Path && !target.bucket.is_empty() && target.vendor.is_some() {
            return Err(path_style());
        }
        if bucket.is_none() && !target.bucket.is_empty() {
            self.check_bucket_name(&target.bucket, "", false)
        } else {
            Ok(())
        }
    }

    fn check_bucket_name(&self, name: &str, _: &str, _: bool) -> Result<()> {
        let is_valid = (3..=63).contains(&name.len()) && is_dns_label(name);
        ensure!(
            is_valid,
            Code::InvalidBucketName,
            "a bucket name must be 3 to 63 characters from a-z, 0-9 and -, and must not start or end with -"
        );
        Ok(())
    }

    /// Uses the configured region only if it looks like an OSS region id, which starts with `cn-` or ends in a digit.
    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        if configured.starts_with("cn-") || configured.ends_with(|last: char| last.is_ascii_digit()) {
            configured
        } else {
            DEFAULT_REGION
        }
    }

    fn stand_in_region<'a>(&self, region: &'a str) -> &'a str {
        if REGIONS.contains(&region) { region } else { DEFAULT_REGION }
    }

    fn check_key(&self, key: &str) -> Result<()> {
        ensure!(!key.is_empty(), Code::InvalidObjectName, "the key is empty", Case::KeyEmpty);
        ensure!(key.len() <= 1023, Code::KeyTooLong, format!("the key has {} bytes; the limit is 1023", key.len()));
        ensure!(!key.starts_with(['/', '\\']), Code::InvalidObjectName, "a key must not start with / or \\");
        Ok(())
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        if text.ends_with("?versionId=") {
            let error = Code::InvalidArgument.because("the copy source's version id is empty");
            return Err(error.in_case(Case::VersionIdEmpty).with_ec("0016-00000305"));
        }
        Cos.parse_copy_source(&text.replace('+', "%20"))
    }
}

/// Returns OSS's error for a request that names its bucket in the path.
pub(super) fn path_style() -> Error {
    Code::SecondLevelDomainForbidden.because("OSS refuses path style; put the bucket in the host name")
}
