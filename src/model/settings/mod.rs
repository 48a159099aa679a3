//! The configuration documents of a bucket, one to a file. Each document has one type, which uses the vendor's element
//! names. The same type is parsed from a request, written to a response and stored, so its field names are part of the
//! stored format.
//!
//! Start with `Settings` below, which holds all of a bucket's documents. `cors.rs` is a typical document, and
//! `elements.rs` has the parts that the documents share.

pub mod accelerate;
pub mod cors;
pub mod domains;
mod elements;
pub mod encryption;
pub mod filter;
pub mod https;
pub mod image_options;
pub mod inventory;
pub mod lifecycle;
pub mod logging;
pub mod object_lock;
pub mod origin;
pub mod oss_inventory;
pub mod oss_rules;
pub mod oss_switches;
pub mod oss_website;
pub mod public_access;
pub mod quotas;
pub mod referer;
pub mod replication;
pub mod request_payment;
pub mod resource_group;
pub mod response_control;
pub mod schedule;
pub mod strict_signature;
pub mod style;
pub mod tagging;
pub mod tiering;
pub mod website;
pub mod worm;

use serde::{Deserialize, Serialize};

pub use self::elements::{Activation, Flag, Status};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub cors: Option<cors::Cors>,
    #[serde(deserialize_with = "origin::Origin::stored")]
    pub origin: Option<origin::Origin>,
    #[serde(deserialize_with = "super::policy::Policy::stored")]
    pub policy: Option<super::policy::Policy>,
    pub accelerate: Option<accelerate::Accelerate>,
    pub access_monitor: Option<oss_switches::AccessMonitor>,
    pub archive_direct_read: Option<oss_switches::Toggle>,
    pub domains: Option<domains::Domains>,
    /// The time at which a custom domain was last bound through OSS's API.
    pub domains_set_at: Option<super::Time>,
    pub domain_tokens: Vec<domains::DomainToken>,
    /// The custom domains that have a certificate. The certificate and its private key are not stored.
    pub certified_domains: Vec<String>,
    pub encryption: Option<encryption::DefaultEncryption>,
    pub https: Option<https::Https>,
    pub image_options: Option<image_options::ImageOptions>,
    pub inventories: Vec<inventory::Inventory>,
    pub one_off_inventories: Vec<inventory::Inventory>,
    pub lifecycle: Option<lifecycle::Lifecycle>,
    pub log_fields: Option<logging::LogFields>,
    pub logging: Option<logging::Logging>,
    pub object_lock: Option<object_lock::ObjectLock>,
    pub oss_inventories: Vec<oss_inventory::Inventory>,
    pub oss_website: Option<oss_website::Website>,
    pub overwrite_rules: Option<oss_rules::OverwriteRules>,
    pub public_access_block: Option<public_access::PublicAccessBlock>,
    pub rate_limits: Option<quotas::RateLimits>,
    pub referer: Option<referer::Referer>,
    pub referer_patterns: Option<referer::RefererPatterns>,
    pub replication: Option<replication::Replication>,
    pub replication_set_at: super::Time,
    pub request_payment: Option<request_payment::RequestPayment>,
    pub resource_group: Option<resource_group::ResourceGroup>,
    pub response_control: Option<response_control::ResponseControl>,
    pub response_headers: Option<oss_rules::ResponseHeaders>,
    pub storage_capacity: Option<quotas::StorageCapacity>,
    pub strict_signature: Option<strict_signature::StrictSignature>,
    pub styles: style::Styles,
    pub tagging: Option<tagging::Tagging>,
    pub tiering: Vec<tiering::Rule>,
    pub transfer_acceleration: Option<oss_switches::Toggle>,
    pub website: Option<website::Website>,
    pub worm: Option<worm::Worm>,
}
