//! OSS's rules that hide response headers or forbid overwriting. They are stored, but not enforced. See OSS's
//! `PutBucketResponseHeader` and `PutBucketOverwriteConfig` pages.

use serde::{Deserialize, Serialize};

use super::elements::{all_unique, require};
use crate::model::{Result, random};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ResponseHeaders {
    #[serde(rename = "Rule")]
    rules: Vec<HeaderRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct HeaderRule {
    name: String,
    filters: Option<Operations>,
    hide_headers: Option<Headers>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Operations {
    #[serde(default)]
    operation: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Headers {
    #[serde(default)]
    header: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OverwriteRules {
    #[serde(rename = "Rule")]
    rules: Vec<OverwriteRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct OverwriteRule {
    #[serde(rename = "ID", default)]
    id: String,
    action: String,
    prefix: Option<String>,
    suffix: Option<String>,
    principals: Option<Principals>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Principals {
    #[serde(default)]
    principal: Vec<String>,
}

impl OverwriteRules {
    /// Validates the rules, and gives a random ID to each rule that has none.
    pub fn validate(&mut self) -> Result<()> {
        require(self.rules.len() <= 100, "a bucket may have at most 100 rules against overwriting")?;
        require(self.rules.iter().all(|rule| rule.action == "forbid"), "a rule's Action must be forbid")?;
        for rule in self.rules.iter_mut().filter(|rule| rule.id.is_empty()) {
            rule.id = hex::encode(random::<16>()?);
        }
        require(all_unique(self.rules.iter().map(|rule| &rule.id)), "two rules have the same ID")
    }
}
