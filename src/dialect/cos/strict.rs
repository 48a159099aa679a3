//! How COS treats a bucket made since 2024.

use http::header;

use crate::dialect::Reply;
use crate::dialect::address::{Endpoint, Style, Target};
use crate::model::bucket::Bucket;
use crate::model::operation::Operation;
use crate::model::{Code, Result};

pub fn check_address(target: &Target, bucket: Option<&Bucket>) -> Result<()> {
    Code::PathStyleDomainForbidden.unless(
        target.style != Style::Path || target.bucket.is_empty(),
        "--strict refuses path style; put the bucket in the host name",
    )?;
    match (bucket, &target.region) {
        (Some(bucket), Some(region)) if bucket.region != *region => {
            Err(Code::NoSuchBucket.because(format!("the bucket is in the region {}, not {region}", bucket.region)))
        }
        _ => Ok(()),
    }
}

pub fn restrict_download(reply: &mut Reply, target: &Target, operation: Operation) -> Result<()> {
    if target.style == Style::Domain || target.endpoint == Endpoint::Cdn {
        return Ok(());
    }
    let is_app = target
        .key
        .rsplit_once('.')
        .is_some_and(|(_, extension)| ["apk", "ipa"].contains(&extension.to_ascii_lowercase().as_str()));
    Code::DownloadForbidden.unless(
        !is_app || operation == Operation::HeadObject,
        "--strict refuses .apk and .ipa downloads, except through a custom domain",
    )?;
    reply.set(header::CONTENT_DISPOSITION, "attachment");
    reply.set("x-cos-force-download", "true");
    Ok(())
}
