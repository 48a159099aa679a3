//! OSS's hosts, and its rules for bucket names and keys.

use super::profile::{DOMAIN, Oss};
use crate::dialect::cos::Cos;
use crate::dialect::{Addressing, CopySource, Style, Target, VendorHost};
use crate::model::bucket_name::is_dns_label;
use crate::model::host::labels_in;
use crate::model::{Bucket, Code, Error, Result};

impl Addressing for Oss {
    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>> {
        let labels = labels_in(name, &[DOMAIN])?;
        // ali-oss lists buckets under an empty label.
        let (bucket, endpoint) = labels.split_once('.').unwrap_or(("", labels));
        let region = match endpoint.strip_prefix("oss-") {
            Some(region) if !region.contains('.') => {
                Some(region.trim_end_matches("-internal")).filter(|region| !region.starts_with("accelerate"))
            }
            None if endpoint == "oss" => None,
            // The dual-stack form.
            _ => Some(endpoint.strip_suffix(".oss")?),
        };
        Some(VendorHost { bucket: (!bucket.is_empty()).then_some(bucket), region, ..VendorHost::default() })
    }

    fn check_address(&self, target: &Target, bucket: Option<&Bucket>, strict: bool) -> Result<()> {
        let is_path_style = target.style == Style::Path && !target.bucket.is_empty();
        let is_allowed = !is_path_style || !(strict || target.is_vendor_host);
        Code::PathStyleDomainForbidden.unless(is_allowed, "OSS refuses path style; put the bucket in the host name")?;
        match (bucket, &target.region) {
            (None, _) if !target.bucket.is_empty() => self.check_bucket_name(&target.bucket, "", strict),
            (Some(bucket), Some(region)) if strict && bucket.region != *region => Err(wrong_endpoint(bucket, region)),
            _ => Ok(()),
        }
    }

    fn check_bucket_name(&self, name: &str, _: &str, _: bool) -> Result<()> {
        let is_valid = (3..=63).contains(&name.len()) && is_dns_label(name);
        Code::InvalidBucketName.unless(is_valid, "a bucket name has 3 to 63 of a-z, 0-9 and inner hyphens")
    }

    /// OSS's region ids start with `cn-` or end in a number.
    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        if configured.starts_with("cn-") || configured.ends_with(|last: char| last.is_ascii_digit()) {
            configured
        } else {
            "cn-hangzhou"
        }
    }

    fn check_key(&self, key: &str) -> Result<()> {
        let is_valid = (1..=1023).contains(&key.len()) && !key.starts_with(['/', '\\']);
        Code::InvalidObjectName.unless(is_valid, "a key has 1 to 1023 bytes, and does not start with / or \\")
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        Code::InvalidArgument.unless(!text.ends_with("?versionId="), "the copy source's version id is empty")?;
        Cos.parse_copy_source(text)
    }
}

fn wrong_endpoint(bucket: &Bucket, region: &str) -> Error {
    Code::AccessDenied
        .because(format!("the bucket is in the region {}, not {region}", bucket.region))
        .with_message("The bucket you are attempting to access must be addressed using the specified endpoint. Please send all future requests to this endpoint.")
        .with_element("Endpoint", format!("oss-{}.{DOMAIN}", bucket.region))
}
