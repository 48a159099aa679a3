//! Parses COS's host names and copy sources, and checks bucket names and object keys.
//!
//! The hosts follow COS's "Regions and Access Endpoints" page. The rules for names and keys follow the pages
//! "Specifications and Limits", "Bucket Overview" and "Object Overview".

use super::profile::{API_DOMAIN, Cos, DOMAINS};
use crate::dialect::{Addressing, CopySource, Endpoint, VendorHost};
use crate::model::bucket_name::{appid_of, has_long_appid, is_dns_label};
use crate::model::host::{as_ip, legacy_region, subdomain_of_any};
use crate::model::text::decode;
use crate::model::{Code, Result, ensure};

const MAX_KEY_LENGTH: usize = 850;
const VERSION_QUERY: &str = "?versionid=";
const MAX_LABEL_LENGTH: usize = 63;
/// The maximum length of a bucket's default host name, `BUCKET.cos.REGION.myqcloud.com`. Older buckets exceed this
/// limit, so it applies only under `--strict`.
const MAX_HOST_LENGTH: usize = 60;

impl Addressing for Cos {
    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>> {
        if let Some(labels) = subdomain_of_any(name, &[API_DOMAIN]) {
            return (labels.split('.').next() == Some("sts")).then(VendorHost::default);
        }
        let mut labels = subdomain_of_any(name, &DOMAINS)?.split('.');
        let (bucket, region, endpoint) = match (labels.next()?, labels.next(), labels.next(), labels.next()) {
            ("service", Some(api), None, _) if is_api_label(api) => (None, None, Endpoint::Api),
            (api, Some(region), None, _) if is_api_label(api) => (None, Some(region), Endpoint::Api),
            (bucket, Some(api), Some("accelerate"), None) if is_api_label(api) => {
                (Some(bucket), None, Endpoint::Accelerate)
            }
            (bucket, Some(api), Some(region), None) if is_api_label(api) => (Some(bucket), Some(region), Endpoint::Api),
            (bucket, Some("cos-website"), Some(region), None) => (Some(bucket), Some(region), Endpoint::Website),
            (bucket, Some("file"), None, _) => (Some(bucket), None, Endpoint::Cdn),
            (bucket, Some("ci" | "pic"), Some(region), None) => (Some(bucket), Some(region), Endpoint::OtherProduct),
            (_, Some("file" | "ci" | "pic" | "cos-control"), ..) | ("ci", ..) => (None, None, Endpoint::OtherProduct),
            (bucket, Some(legacy), None, _) => (Some(bucket), Some(legacy_region(legacy)?), Endpoint::Api),
            _ => return None,
        };
        Some(VendorHost { bucket, region, endpoint })
    }

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        let short_name = appid_of(name).map(|appid| &name[..name.len() - appid.len() - 1]);
        if !is_dns_label(short_name.unwrap_or(name)) {
            return Err(Code::InvalidBucketName
                .because(format!("{name:?} is not a bucket name: use a-z, 0-9 and inner hyphens")));
        }
        if short_name.is_none() {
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

    fn stand_in_region<'a>(&self, _: &'a str) -> &'a str {
        "ap-guangzhou"
    }

    fn check_key(&self, key: &str) -> Result<()> {
        if key.len() > MAX_KEY_LENGTH {
            let reason = format!("the key has {} bytes; the limit is {MAX_KEY_LENGTH}", key.len());
            return Err(Code::KeyTooLong.because(reason));
        }
        ensure!(
            !key.is_empty() && !key.starts_with('\\'),
            Code::InvalidObjectName,
            "a key may not be empty or start with \\"
        );
        let is_printable = !key.contains(|character| ('\x18'..='\x1B').contains(&character));
        ensure!(is_printable, Code::InvalidObjectName, "a key may not contain the control characters 24 to 27");
        Ok(())
    }

    /// Accepts `HOST/KEY`, which COS's SDKs send, or `/BUCKET/KEY`. Either form may end in `?versionId=ID`.
    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        let invalid = || Code::InvalidCopySource.because("the copy source must name a bucket and a URL-encoded key");
        let source = split_copy_source(text).ok_or_else(invalid)?;
        // A `+` is ambiguous: the PHP SDK writes a space as `+`, while callers of the other SDKs leave a real plus sign
        // unescaped. The key with spaces is therefore kept as a fallback.
        let fallback_key =
            split_copy_source(&text.replace('+', "%20")).map(|other| other.key).filter(|key| *key != source.key);
        Ok(CopySource { fallback_key, ..source })
    }
}

fn split_copy_source(text: &str) -> Option<CopySource> {
    let with_scheme = text.split_once("://").filter(|(scheme, _)| scheme.starts_with("http") && scheme.len() <= 5);
    let text = with_scheme.map_or(text, |(_, rest)| rest);
    let (path, version) = match text.to_ascii_lowercase().find(VERSION_QUERY) {
        Some(mark) => (&text[..mark], &text[mark + VERSION_QUERY.len()..]),
        None => (text, ""),
    };
    let path = decode(path)?;
    let (host, key) = path.strip_prefix('/').unwrap_or(&path).split_once('/')?;
    let label = host.split('.').next()?;
    let is_local = !has_long_appid(label) && (host.contains(':') || as_ip(host).is_some());
    // A host such as `cos.REGION.myqcloud.com` or `localhost:9400` does not name a bucket, so the bucket is the first
    // segment of the path.
    let (bucket, key) = if label == "cos" || is_local { key.split_once('/')? } else { (label, key) };
    let version = (!version.is_empty()).then(|| decode(version).unwrap_or_default().into_owned());
    (!bucket.is_empty() && !key.is_empty()).then(|| CopySource {
        bucket: bucket.to_owned(),
        key: key.to_owned(),
        version,
        region: Cos.parse_host(&host.to_ascii_lowercase()).and_then(|host| host.region).map(str::to_owned),
        fallback_key: None,
    })
}

fn is_api_label(label: &str) -> bool {
    matches!(label, "cos" | "cos-internal" | "cos-dualstack" | "cosv6" | "cos-cdc")
}
