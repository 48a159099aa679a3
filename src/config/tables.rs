//! Parses and validates the `[accounts.NAME]` and `[buckets.NAME]` tables of the config file.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};

use super::one_or_many;
use crate::control::{EventFilter, Webhook, WebhookUrl};
use crate::dialect;
use crate::model::settings::cors::{self, Cors};
use crate::model::{Acl, Bucket, Grantee, Permission, Policy, Time, Vendor, Versioning};

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct AccountTable {
    pub secret_id: String,
    pub secret_key: String,
    pub uin: u64,
    pub appid: Option<u64>,
    /// The root account of which this account is a sub-account: either `root`, or the name of another account table.
    pub parent: Option<String>,
    pub policy: Option<Policy>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct BucketTable {
    /// The name of the root account that owns the bucket.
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
    styles: BTreeMap<String, String>,
    pub webhooks: Vec<WebhookTable>,
    pub policy: Option<Policy>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WebhookTable {
    url: String,
    #[serde(default, deserialize_with = "one_or_many")]
    events: Vec<String>,
    #[serde(default)]
    prefix: String,
    #[serde(default)]
    suffix: String,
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

impl WebhookTable {
    pub fn to_webhook(&self, bucket: &Bucket) -> Result<Webhook, String> {
        let Self { url, events, prefix, suffix } = self.clone();
        let filter = EventFilter { events, prefix, suffix };
        filter.check(bucket.vendor)?;
        Ok(Webhook { url: WebhookUrl::parse(&url)?, bucket: Some(bucket.name.clone()), filter })
    }
}

impl BucketTable {
    /// Rejects settings that the vendor's API would reject. `names` are the bucket's name and its second name, if it
    /// has one.
    pub fn check(&self, names: &[String], vendor: Vendor) -> Result<(), String> {
        self.acl.iter().try_for_each(|acl| check_acl(acl, vendor))?;
        if let Some(policy) = &self.policy {
            policy
                .check_for_bucket(&names.iter().map(String::as_str).collect::<Vec<_>>())
                .map_err(|error| format!("policy: {error}"))?;
        }
        for (name, content) in &self.styles {
            dialect::of(vendor).images.check_style(content).map_err(|error| format!("style {name:?}: {error}"))?;
        }
        if let Some(cors) = self.cors.as_ref().filter(|cors| !cors.rules.is_empty()) {
            // The vendor's limits on CORS rules are checked in `parse_cors`, so the rules are written as XML and passed
            // to it.
            let dialect = dialect::of(vendor);
            let document = dialect.profile.document("CORSConfiguration").with_fields(cors);
            let parsed = document.and_then(|document| dialect.settings.parse_cors(document.finish().as_bytes()));
            parsed.map_err(|error| format!("cors: {error}"))?;
        }
        Ok(())
    }

    /// Applies the table to a stored bucket. Fails for a change that the API could not make either, such as a new owner
    /// or region. Settings that the table omits stay unchanged. `owner` is the account number (UIN) of the table's
    /// owner.
    pub fn apply(&self, bucket: &mut Bucket, owner: u64) -> Result<(), String> {
        if let Some(name) = self.owner.as_ref().filter(|_| bucket.owner != owner) {
            return Err(format!("it belongs to the UIN {}, and cannot pass to the owner {name:?}", bucket.owner));
        }
        if let Some(region) = self.region.as_ref().filter(|region| **region != bucket.region) {
            return Err(format!("it is in the region {}, and cannot move to {region}", bucket.region));
        }
        if let Some(versioning) = self.versioning.filter(|wanted| bucket.versioning != Some(*wanted)) {
            bucket.set_versioning(versioning, Time::real_now()).map_err(|error| error.to_string())?;
        }
        if let Some(acl) = &self.acl {
            bucket.acl.clone_from(acl);
        }
        let (styles, max_count) = (&mut bucket.settings.styles, dialect::of(bucket.vendor).profile.images.max_styles);
        for (name, content) in &self.styles {
            styles
                .put(name.clone(), content.clone(), None, bucket.created, max_count)
                .map_err(|error| error.to_string())?;
        }
        bucket.settings.cors = self.cors.clone().or(bucket.settings.cors.take()).filter(|cors| !cors.rules.is_empty());
        bucket.settings.policy = self.policy.clone().or(bucket.settings.policy.take());
        Ok(())
    }
}

pub fn check_acl(acl: &Acl, vendor: Vendor) -> Result<(), String> {
    if vendor == Vendor::Oss && acl.grants(Grantee::Authenticated, Permission::Read) {
        return Err("OSS has no ACL authenticated-read".into());
    }
    Ok(())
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
    // An empty list is not validated, because `BucketTable::apply` reads it as "remove the bucket's CORS rules".
    if !cors.rules.is_empty() {
        cors.validate().map_err(serde::de::Error::custom)?;
    }
    Ok(Some(cors))
}
