//! A bucket's custom domains. See COS's "PUT Bucket domain" page, and OSS's `PutCname` page.

use serde::{Deserialize, Serialize};

use super::elements::{all_unique, require};
use crate::model::host::is_domain;
use crate::model::{Result, Time};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Domains {
    #[serde(rename = "DomainRule")]
    pub rules: Vec<DomainRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct DomainRule {
    pub status: DomainStatus,
    pub name: String,
    pub r#type: DomainType,
    pub forced_replacement: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum DomainStatus {
    Enabled,
    Disabled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum DomainType {
    Rest,
    Website,
    Accelerate,
}

/// The token that OSS asks a domain's owner to publish in the DNS, as proof of ownership.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DomainToken {
    pub domain: String,
    pub token: String,
    pub expires: Time,
}

impl Domains {
    pub fn rule_for(&self, name: &str) -> Option<&DomainRule> {
        self.rules.iter().find(|rule| rule.name.eq_ignore_ascii_case(name))
    }

    pub fn validate(&self) -> Result<()> {
        require(self.rules.len() <= 20, "a bucket may have at most 20 custom domains")?;
        require(all_unique(self.rules.iter().map(|rule| rule.name.to_ascii_lowercase())), "a domain is listed twice")?;
        require(self.rules.iter().all(|rule| is_domain(&rule.name)), "Name must be a domain name, without a port")
    }
}
