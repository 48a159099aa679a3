//! The configuration documents of a bucket. Each is described once, in COS's names: the same type is
//! read from a request, written to an answer and stored, so its field names are part of the stored format.

pub mod cors;
pub mod filter;
pub mod inventory;
pub mod lifecycle;
pub mod origin;
pub mod referer;
pub mod replication;
pub mod schedule;
pub mod simple;
pub mod strict_signature;
pub mod tiering;
pub mod website;

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub cors: Option<cors::Cors>,
    pub origin: Option<origin::Origin>,
    #[serde(deserialize_with = "super::policy::Policy::stored")]
    pub policy: Option<super::policy::Policy>,
    pub accelerate: Option<simple::Accelerate>,
    pub domains: Option<simple::Domains>,
    /// The custom domains that have a certificate. The certificate and its key are not kept.
    pub certified_domains: Vec<String>,
    pub encryption: Option<simple::DefaultEncryption>,
    pub inventories: Vec<inventory::Inventory>,
    pub one_off_inventories: Vec<inventory::Inventory>,
    pub lifecycle: Option<lifecycle::Lifecycle>,
    pub logging: Option<simple::Logging>,
    pub object_lock: Option<simple::ObjectLock>,
    pub referer: Option<referer::Referer>,
    pub referer_patterns: Option<referer::RefererPatterns>,
    pub replication: Option<replication::Replication>,
    pub replication_set_at: super::Time,
    pub response_control: Option<simple::ResponseControl>,
    pub strict_signature: Option<strict_signature::StrictSignature>,
    pub tagging: Option<simple::Tagging>,
    pub tiering: Vec<tiering::Rule>,
    pub website: Option<website::Website>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Enabled,

    Disabled,
}

/// The status of what can be paused, but not undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Running {
    Enabled,
    Suspended,
}

/// An element that holds only a `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Switch {
    pub status: Status,
}

/// The bucket in `qcs::cos:REGION::BUCKET`, or in an ARN.
pub fn bucket_in_resource(resource: &str) -> &str {
    resource.trim().rsplit(':').next().unwrap_or_default().trim_end_matches(['/', '*'])
}

fn require(holds: bool, reason: &'static str) -> super::Result<()> {
    super::Code::InvalidArgument.unless(holds, reason)
}

fn all_differ<T: Ord>(items: impl IntoIterator<Item = T>) -> bool {
    let mut seen = std::collections::BTreeSet::new();
    items.into_iter().all(|item| seen.insert(item))
}

/// A truth value in any case: the Python SDK writes `True`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flag(pub bool);

impl Flag {
    pub fn is_on(flag: Option<Self>) -> bool {
        flag == Some(Self(true))
    }

    pub fn is_off(flag: Option<Self>) -> bool {
        flag == Some(Self(false))
    }
}

impl Serialize for Flag {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        text.trim().to_ascii_lowercase().parse().map(Self).map_err(serde::de::Error::custom)
    }
}
