//! Buckets. Field names are part of the stored format.

use serde::{Deserialize, Serialize};

use super::Time;
use super::acl::Acl;
use super::object::Attributes;
use super::settings::Settings;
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Versioning {
    Enabled,
    Suspended,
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
    /// The class of an object that names none.
    pub default_class: StorageClass,
    pub settings: Settings,
}

impl Bucket {
    /// What an object gets if its writer chooses nothing.
    pub fn default_attributes(&self) -> Attributes {
        Attributes { class: self.default_class, ..Attributes::default() }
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
