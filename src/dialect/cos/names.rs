//! COS's rules for bucket names and keys.

use crate::dialect::{CopySource, ResourceKind};
use crate::model::bucket_name::{appid_of, has_long_appid, is_dns_label};
use crate::model::host::as_ip;
use crate::model::object::Tag;
use crate::model::text::decode;
use crate::model::{Code, Result};

const MAX_KEY_LENGTH: usize = 850;
const MAX_LABEL_LENGTH: usize = 63;
/// Of the whole default host. Older buckets exceed it, so it applies only under `--strict`.
const MAX_HOST_LENGTH: usize = 60;

pub fn check_bucket_name(name: &str, region: &str, strict: bool) -> Result<()> {
    let short = appid_of(name).map(|appid| &name[..name.len() - appid.len() - 1]);
    if !is_dns_label(short.unwrap_or(name)) {
        return Err(
            Code::InvalidBucketName.because(format!("{name:?} is not a bucket name: use a-z, 0-9 and inner hyphens"))
        );
    }
    if short.is_none() {
        let error = Code::InvalidRequest.because(format!("the bucket name {name:?} does not end in -APPID"));
        return Err(error.with_message("Missing required header for this request: Appid"));
    }
    let max_length = if strict {
        MAX_HOST_LENGTH.saturating_sub(format!(".cos.{region}.myqcloud.com").len())
    } else {
        MAX_LABEL_LENGTH
    };
    if name.len() > max_length {
        return Err(Code::BucketNameTooLong
            .because(format!("a bucket name has at most {max_length} characters with its APPID")));
    }
    Ok(())
}

pub fn check_key(key: &str) -> Result<()> {
    if key.len() > MAX_KEY_LENGTH {
        return Err(Code::KeyTooLong.because(format!("the key has {} bytes; the limit is {MAX_KEY_LENGTH}", key.len())));
    }
    Code::InvalidObjectName
        .unless(!key.is_empty() && !key.starts_with(['/', '\\']), "a key may not be empty or start with / or \\")?;
    Code::InvalidObjectName.unless(
        !key.contains(|character| ('\x18'..='\x1B').contains(&character)),
        "a key may not hold the control characters 24 to 27",
    )
}

pub fn check_tags(tags: &[Tag], kind: ResourceKind) -> Result<()> {
    let limit = if kind == ResourceKind::Bucket { 50 } else { 10 };
    if tags.len() > limit {
        return Err(Code::InvalidTag.because(format!("there are {} tags; the limit is {limit}", tags.len())));
    }
    for (index, Tag { key, value }) in tags.iter().enumerate() {
        Code::InvalidTag.unless(
            (1..=128).contains(&key.chars().count()) && value.chars().count() <= 256,
            "a tag's key has 1 to 128 characters, and its value at most 256",
        )?;
        Code::InvalidTag.unless(
            !key.starts_with("qcs:") && (kind == ResourceKind::Object || key != "project"),
            "the tag keys qcs:… and project are reserved",
        )?;
        Code::InvalidTag
            .unless(tags[..index].iter().all(|earlier| earlier.key != *key), "two tags have the same key")?;
    }
    Ok(())
}

/// `HOST/KEY`, as COS's SDKs write it, or `/BUCKET/KEY`, with an optional `?versionId=`.
pub fn parse_copy_source(text: &str) -> Result<CopySource> {
    let parse = || {
        let text = text
            .split_once("://")
            .filter(|(scheme, _)| scheme.starts_with("http") && scheme.len() <= 5)
            .map_or(text, |(_, rest)| rest);
        let (path, version) =
            text.split_once("?versionId=").map_or((text, None), |(path, version)| (path, Some(version)));
        let path = decode(path)?;
        let (host, key) = path.strip_prefix('/').unwrap_or(&path).split_once('/')?;
        let (bucket, key) = match host.split('.').next()? {
            // A regional host, or a local one with the bucket in the path.
            label if label == "cos" || (!has_long_appid(label) && (host.contains(':') || as_ip(host).is_some())) => {
                key.split_once('/')?
            }
            label => (label, key),
        };
        let version = version
            .filter(|version| !version.is_empty())
            .map(|version| decode(version).unwrap_or_default().into_owned());
        (!bucket.is_empty() && !key.is_empty()).then(|| CopySource {
            bucket: bucket.to_owned(),
            key: key.to_owned(),
            version,
        })
    };
    parse().ok_or_else(|| Code::InvalidCopySource.because("the copy source must name a bucket and a URL-encoded key"))
}
