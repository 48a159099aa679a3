//! Which operation a request is.

use crate::dialect::address::{Door, Target};
use crate::dialect::{Head, Profile};
use crate::model::operation::{Operation, Setting};
use crate::model::{Code, Error, Result};

/// Parameters that ask for a processed object. Serving the unprocessed one would be pretending.
const PROCESSING: [&str; 12] = [
    "imageMogr2",
    "imageView2",
    "imageInfo",
    "imageAve",
    "imageSlim",
    "exif",
    "watermark",
    "ci-process",
    "image_process",
    "dev-process",
    "x-oss-process",
    "x-oss-async-process",
];

pub const SETUP_HINT: &str = "if the SDK was meant to name a bucket, its Domain setting dropped it: use localcos as the SDK's proxy \
    (Python: Proxies={\"http\": \"http://HOST:PORT\"}; Node: Ip=\"HOST:PORT\"), or put the bucket in the setting (Domain=\"HOST:PORT/{Bucket}\")";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Subresource {
    Acl,
    Location,
    Restore,
    Setting(Setting),
}

fn subresource(name: &str) -> Option<Subresource> {
    Some(match name {
        "acl" => Subresource::Acl,
        "location" => Subresource::Location,
        "restore" => Subresource::Restore,
        "cors" => Subresource::Setting(Setting::Cors),
        "policy" => Subresource::Setting(Setting::Policy),
        "origin" => Subresource::Setting(Setting::Origin),
        "versioning" => Subresource::Setting(Setting::Versioning),
        _ => return None,
    })
}

pub fn operation(head: &Head, target: &Target, profile: &Profile) -> Result<Operation> {
    if target.door != Door::Api {
        return Err(Error::not_implemented(format_args!("the service at {}", head.host())));
    }
    // A browser repeats the parameters of the request that it is about to make.
    if head.method == http::Method::OPTIONS && !target.bucket.is_empty() {
        return Ok(Operation::OptionsObject);
    }
    let mut found = None;
    for (name, _) in &head.query {
        let command = name.split(['/', '|']).next().unwrap_or(name);
        if PROCESSING.contains(&command) || profile.unbuilt.contains(&name.as_str()) {
            return Err(Error::not_implemented(format_args!("?{command}")));
        }
        found = found.or(subresource(name));
    }
    if head.headers.contains_key("pic-operations") {
        return Err(Error::not_implemented("image processing (Pic-Operations)"));
    }
    let method = head.method.as_str();
    let operation = match (target.bucket.is_empty(), target.key.is_empty()) {
        (true, _) => return on_service(head, target, found),
        (false, true) => on_bucket(method, found),
        (false, false) if head.header(&profile.names.copy_source).is_some() => {
            return Err(Error::not_implemented("copying"));
        }
        (false, false) => on_object(method, found),
    };
    operation.ok_or_else(|| {
        Code::MethodNotAllowed
            .because(format!("no operation is {method} on this kind of resource with these parameters"))
    })
}

fn on_service(head: &Head, target: &Target, subresource: Option<Subresource>) -> Result<Operation> {
    let is_for_bucket = subresource.is_some() || head.has_param("delimiter") || !target.key.is_empty();
    match head.method.as_str() {
        "GET" if !is_for_bucket => Ok(Operation::ListBuckets),
        _ => Err(Code::InvalidRequest.because(format!("the request names no bucket; {SETUP_HINT}"))),
    }
}

fn on_bucket(method: &str, subresource: Option<Subresource>) -> Option<Operation> {
    Some(match (method, subresource) {
        ("GET", None) => Operation::ListObjects,
        ("HEAD", None) => Operation::HeadBucket,
        ("PUT", None) => Operation::CreateBucket,
        ("DELETE", None) => Operation::DeleteBucket,
        ("GET", Some(Subresource::Location)) => Operation::GetBucketLocation,
        ("GET", Some(Subresource::Acl)) => Operation::GetBucketAcl,
        ("PUT", Some(Subresource::Acl)) => Operation::PutBucketAcl,
        ("GET", Some(Subresource::Setting(setting))) => Operation::GetSetting(setting),
        ("PUT", Some(Subresource::Setting(setting))) => Operation::PutSetting(setting),
        ("DELETE", Some(Subresource::Setting(setting))) if setting.can_be_deleted() => {
            Operation::DeleteSetting(setting)
        }
        _ => return None,
    })
}

fn on_object(method: &str, subresource: Option<Subresource>) -> Option<Operation> {
    Some(match (method, subresource) {
        ("GET", None) => Operation::GetObject,
        ("HEAD", None) => Operation::HeadObject,
        ("PUT", None) => Operation::PutObject,
        ("DELETE", None) => Operation::DeleteObject,
        ("GET", Some(Subresource::Acl)) => Operation::GetObjectAcl,
        ("PUT", Some(Subresource::Acl)) => Operation::PutObjectAcl,
        ("POST", Some(Subresource::Restore)) => Operation::RestoreObject,
        _ => return None,
    })
}
