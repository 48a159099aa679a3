//! Buckets. Field names are part of the stored format.

use serde::{Deserialize, Serialize};

use super::Time;
use super::acl::Acl;
use super::object::Attributes;
use super::settings::{Running, Settings};
use super::storage_class::StorageClass;

/// Never reused, so a request in flight cannot write into a later bucket of the same name.
pub type BucketId = i64;

/// Whose protocol is spoken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Vendor {
    #[default]
    Cos,
    Oss,
    S3,
}

/// Rules that go with a bucket, whichever dialect asks. One made through the S3 door is COS's.
impl Vendor {
    /// In OSS an object's ACL also decides who may write it. In COS it does not, and folders pass theirs on.
    pub fn object_acl_guards_writes(self) -> bool {
        self == Self::Oss
    }

    pub fn decrypts_for_anonymous(self) -> bool {
        self == Self::Oss
    }

    pub fn hides_md5_under_kms(self) -> bool {
        self != Self::Oss
    }
    /// Lifecycle leaves a smaller object in its class.
    pub fn smallest_transitioned(self) -> u64 {
        match self {
            Self::Cos | Self::S3 => 64 * 1024,
            Self::Oss => 0,
        }
    }

    /// The zone whose midnights end the vendor's days.
    pub fn hours_east(self) -> i64 {
        match self {
            Self::Cos | Self::S3 => 8,
            Self::Oss => 0,
        }
    }
}

/// As a document, it is an element named `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "VersioningDocument", into = "VersioningDocument")]
pub enum Versioning {
    Enabled,
    Suspended,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct VersioningDocument {
    status: Running,
    /// S3's, read only to refuse `Enabled`.
    #[serde(rename = "MfaDelete", skip_serializing)]
    _mfa_delete: Option<MfaDelete>,
}

#[derive(Deserialize)]
enum MfaDelete {
    Disabled,
}

impl From<VersioningDocument> for Versioning {
    fn from(document: VersioningDocument) -> Self {
        if document.status == Running::Enabled { Self::Enabled } else { Self::Suspended }
    }
}

impl From<Versioning> for VersioningDocument {
    fn from(versioning: Versioning) -> Self {
        Self {
            status: if versioning == Versioning::Enabled { Running::Enabled } else { Running::Suspended },
            _mfa_delete: None,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Bucket {
    #[serde(skip)]
    pub id: BucketId,
    pub name: String,
    /// The dialect that it was made in.
    pub vendor: Vendor,
    pub region: String,
    /// The UIN of a root account.
    pub owner: u64,
    pub created: Time,
    pub acl: Acl,
    pub versioning: Option<Versioning>,
    pub multi_az: bool,
    /// Made with COS's metadata acceleration, which is only reported.
    pub ofs: bool,
    /// Made with OSS's ZRS, which is only reported.
    pub zone_redundant: bool,
    /// The class of an object that names none.
    pub default_class: StorageClass,
    pub settings: Settings,
}

impl Bucket {
    /// True if no key is asked for.
    pub fn has_tag(&self, key: Option<&str>, value: Option<&str>) -> bool {
        let mut tags = self.settings.tagging.iter().flat_map(|tagging| &tagging.set.tags);
        key.is_none_or(|key| tags.any(|tag| tag.key == key && value.is_none_or(|value| tag.value == value)))
    }

    /// What an object gets if its writer chooses nothing.
    pub fn default_attributes(&self) -> Attributes {
        let encryption =
            self.settings.encryption.as_ref().and_then(super::settings::simple::DefaultEncryption::encryption);
        Attributes { class: self.default_class, encryption, ..Attributes::default() }
    }
}

/// The APPID at the end of a COS bucket name.
pub fn appid_of(name: &str) -> Option<&str> {
    let (short, appid) = name.rsplit_once('-')?;
    (!short.is_empty() && !appid.is_empty() && appid.bytes().all(|byte| byte.is_ascii_digit())).then_some(appid)
}

pub fn is_dns_label(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with('-')
        && !name.ends_with('-')
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
}

/// Real APPIDs have eight digits or more. A short number, as in `logs-2024`, is taken as part of the name.
pub fn has_long_appid(name: &str) -> bool {
    appid_of(name).is_some_and(|appid| appid.len() >= 6)
}

/// A COS name without `-APPID` gets the account's.
pub fn full_bucket_name(name: &str, appid: u64) -> String {
    let suffix = format!("-{appid}");
    if has_long_appid(name) || name.ends_with(&suffix) { name.to_owned() } else { format!("{name}{suffix}") }
}
