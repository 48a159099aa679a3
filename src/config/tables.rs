//! The `[accounts.NAME]` and `[buckets.NAME]` tables of the config file.

use serde::{Deserialize, Deserializer};

use super::one_or_many;
use crate::model::acl::Acl;
use crate::model::bucket::{Bucket, Versioning};
use crate::model::policy::Policy;
use crate::model::settings::cors::{self, Cors};

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct AccountTable {
    pub secret_id: String,
    pub secret_key: String,
    pub uin: u64,
    pub appid: Option<u64>,
    /// Makes it a sub-account of this root account: `root`, or another table's name.
    pub parent: Option<String>,
    pub policy: Option<Policy>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct BucketTable {
    /// The name of a root account.
    pub owner: Option<String>,
    pub region: Option<String>,
    #[serde(deserialize_with = "acl")]
    acl: Option<Acl>,
    #[serde(deserialize_with = "versioning")]
    versioning: Option<Versioning>,
    #[serde(deserialize_with = "cors")]
    cors: Option<Cors>,
    #[serde(deserialize_with = "one_or_many")]
    pub domains: Vec<String>,
    pub policy: Option<Policy>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct CorsTable {
    #[serde(deserialize_with = "one_or_many")]
    allowed_origins: Vec<String>,
    #[serde(deserialize_with = "one_or_many")]
    allowed_methods: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    allowed_headers: Vec<String>,
    #[serde(default, deserialize_with = "one_or_many")]
    expose_headers: Vec<String>,
    max_age_seconds: Option<i64>,
}

impl BucketTable {
    /// What the table leaves out stays as it is.
    pub fn apply(&self, bucket: &mut Bucket) {
        if let Some(region) = &self.region {
            bucket.region.clone_from(region);
        }
        if let Some(acl) = &self.acl {
            bucket.acl.clone_from(acl);
        }
        bucket.versioning = self.versioning.or(bucket.versioning);
        bucket.settings.cors = self.cors.clone().or(bucket.settings.cors.take());
        bucket.settings.policy = self.policy.clone().or(bucket.settings.policy.take());
    }
}

pub fn canned_acl(name: &str) -> Result<Acl, String> {
    Acl::canned(name).ok_or_else(|| {
        format!("{name:?} is not an ACL: use private, public-read, public-read-write or authenticated-read")
    })
}

fn acl<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Acl>, D::Error> {
    canned_acl(&String::deserialize(input)?).map(Some).map_err(serde::de::Error::custom)
}

fn versioning<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Versioning>, D::Error> {
    match String::deserialize(input)?.to_ascii_lowercase().as_str() {
        "enabled" => Ok(Some(Versioning::Enabled)),
        "suspended" => Ok(Some(Versioning::Suspended)),
        _ => Err(serde::de::Error::custom("versioning must be \"enabled\" or \"suspended\"")),
    }
}

fn cors<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Cors>, D::Error> {
    let rule = |table: CorsTable| cors::Rule {
        id: None,
        origins: table.allowed_origins,
        methods: table.allowed_methods,
        headers: table.allowed_headers,
        exposed: table.expose_headers,
        max_age: table.max_age_seconds,
    };
    let cors = Cors { rules: Vec::deserialize(input)?.into_iter().map(rule).collect(), vary: None };
    cors.validate().map_err(serde::de::Error::custom)?;
    Ok(Some(cors))
}
