//! OSS's hosts, names and identifiers.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::PROFILE;
use crate::dialect::address::{VendorHost, labels_in};
use crate::dialect::{AclChoice, Head, ResourceKind};
use crate::model::acl::Acl;
use crate::model::bucket_name::is_dns_label;
use crate::model::object::{Tag, VersionId};
use crate::model::storage_class::StorageClass;
use crate::model::{Code, Result};

pub const DOMAIN: &str = "aliyuncs.com";
pub const STORAGE_HOSTS: &str = r"((.*\.)?(oss|oss-[^.]*|img-[^.]*)|sts(-vpc)?(\.[^.]+)?)\.aliyuncs\.com";
const VERSION_MARK: &str = "CAEQ";

pub fn parse_host(name: &str) -> Option<VendorHost<'_>> {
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

pub fn check_bucket_name(name: &str) -> Result<()> {
    Code::InvalidBucketName.unless(
        (3..=63).contains(&name.len()) && is_dns_label(name),
        "a bucket name has 3 to 63 of a-z, 0-9 and inner hyphens",
    )
}

pub fn check_tags(tags: &[Tag], kind: ResourceKind) -> Result<()> {
    let (limit, max_key, max_value) = if kind == ResourceKind::Bucket { (20, 64, 128) } else { (10, 128, 256) };
    if tags.len() > limit {
        return Err(Code::InvalidTag.because(format!("there are {} tags; the limit is {limit}", tags.len())));
    }
    if kind == ResourceKind::Object {
        check_tag_characters(tags)?;
    }
    for (index, Tag { key, value }) in tags.iter().enumerate() {
        if key.is_empty() || key.len() > max_key || value.len() > max_value {
            return Err(Code::InvalidTag
                .because(format!("a tag's key has 1 to {max_key} bytes, and its value at most {max_value}")));
        }

        Code::InvalidTag
            .unless(tags[..index].iter().all(|earlier| earlier.key != *key), "two tags have the same key")?;
    }
    Ok(())
}

pub fn check_tag_characters(tags: &[Tag]) -> Result<()> {
    let mut characters = tags.iter().flat_map(|tag| tag.key.chars().chain(tag.value.chars()));
    Code::InvalidTag.unless(
        characters.all(|character| character.is_alphanumeric() || " +-=._:/".contains(character)),
        "an object's tag holds only letters, digits, spaces and +-=._:/",
    )
}

pub fn version_text(version: VersionId) -> String {
    match version {
        VersionId::Null => "null".to_owned(),
        VersionId::Numbered(sequence) => format!("{VERSION_MARK}{}", URL_SAFE_NO_PAD.encode(format!("{sequence:045}"))),
    }
}

/// An id of the right look that we could not have made names a version that does not exist.
pub fn parse_version(text: &str) -> Result<VersionId> {
    let sequence = |rest| String::from_utf8(URL_SAFE_NO_PAD.decode(rest).ok()?).ok()?.parse().ok();
    match text.strip_prefix(VERSION_MARK) {
        Some(rest) => Ok(VersionId::Numbered(sequence(rest).unwrap_or(0))),
        None if text == "null" => Ok(VersionId::Null),
        None => Err(Code::InvalidArgument
            .because("that is not an OSS version id")
            .with_message("Invalid version id specified")),
    }
}

pub fn class_name(class: StorageClass) -> &'static str {
    match class {
        StorageClass::Standard
        | StorageClass::MazStandard
        | StorageClass::IntelligentTiering
        | StorageClass::MazIntelligentTiering => "Standard",
        StorageClass::StandardIa | StorageClass::MazStandardIa => "IA",
        StorageClass::Archive => "Archive",
        StorageClass::ColdArchive => "ColdArchive",
        StorageClass::DeepArchive => "DeepColdArchive",
    }
}

pub const CLASSES: [StorageClass; 5] = [
    StorageClass::Standard,
    StorageClass::StandardIa,
    StorageClass::Archive,
    StorageClass::ColdArchive,
    StorageClass::DeepArchive,
];

pub fn parse_class(name: &str) -> Result<StorageClass> {
    let class = CLASSES.into_iter().find(|&class| class_name(class).eq_ignore_ascii_case(name.trim()));
    class.ok_or_else(|| {
        Code::InvalidArgument.because(format!("{name:?} is not Standard, IA, Archive, ColdArchive or DeepColdArchive"))
    })
}

pub fn acl_from_headers(head: &Head, kind: ResourceKind) -> Result<AclChoice> {
    let header = if kind == ResourceKind::Bucket { &PROFILE.names.acl } else { &PROFILE.names.object_acl };
    match head.header(header) {
        None => Ok(AclChoice::Unstated),
        Some("default") if kind == ResourceKind::Object => Ok(AclChoice::Inherit),
        Some(name) => Acl::canned(name).filter(|_| name != "authenticated-read").map(AclChoice::Set).ok_or_else(|| {
            Code::InvalidArgument
                .because(format!("{name:?} is not private, public-read or public-read-write"))
                .with_element("ArgumentName", header.as_str())
                .with_element("ArgumentValue", name)
        }),
    }
}
