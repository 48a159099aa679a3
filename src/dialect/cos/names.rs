//! COS's rules for bucket names and keys.

use crate::model::bucket::{appid_of, is_dns_label};
use crate::model::{Code, Result};

const LONGEST_KEY: usize = 850;
const LONGEST_LABEL: usize = 63;
/// Of the whole default host. Older buckets exceed it, so it applies only under `--strict`.
const LONGEST_HOST: usize = 60;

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
    let longest =
        if strict { LONGEST_HOST.saturating_sub(format!(".cos.{region}.myqcloud.com").len()) } else { LONGEST_LABEL };
    if name.len() > longest {
        return Err(
            Code::BucketNameTooLong.because(format!("a bucket name has at most {longest} characters with its APPID"))
        );
    }
    Ok(())
}

pub fn check_key(key: &str) -> Result<()> {
    if key.len() > LONGEST_KEY {
        return Err(Code::KeyTooLong.because(format!("the key has {} bytes; the limit is {LONGEST_KEY}", key.len())));
    }
    Code::InvalidObjectName
        .unless(!key.is_empty() && !key.starts_with(['/', '\\']), "a key may not be empty or start with / or \\")?;
    Code::InvalidObjectName.unless(
        !key.contains(|character| ('\x18'..='\x1B').contains(&character)),
        "a key may not hold the control characters 24 to 27",
    )
}
