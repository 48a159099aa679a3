//! Static websites.

use serde::{Deserialize, Serialize};

use super::elements::{Status, Switch, require};
use crate::model::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Website {
    pub index_document: Index,
    /// In COS it only forces HTTPS.
    pub redirect_all_requests_to: Option<Redirect>,
    /// Whether `/page` also finds `page.html`.
    pub auto_addressing: Option<Switch>,
    pub error_document: Option<ErrorDocument>,
    routing_rules: Option<RoutingRules>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Index {
    pub suffix: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ErrorDocument {
    pub key: Option<String>,
    /// `Disabled` serves the page with 200, as single-page apps want.
    pub original_http_status: Option<Status>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct RoutingRules {
    #[serde(rename = "RoutingRule", default)]
    rules: Vec<RoutingRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct RoutingRule {
    condition: Condition,
    redirect: Redirect,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Condition {
    #[serde(rename = "HttpErrorCodeReturnedEquals")]
    status: Option<u16>,
    #[serde(rename = "KeyPrefixEquals")]
    prefix: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Redirect {
    protocol: Option<String>,
    replace_key_with: Option<String>,
    replace_key_prefix_with: Option<String>,
    #[serde(rename = "URLRedirect")]
    changes_url: Option<Status>,
    /// S3's, read only to be refused.
    #[serde(skip_serializing)]
    host_name: Option<String>,
    #[serde(skip_serializing)]
    http_redirect_code: Option<String>,
}

impl Redirect {
    fn check_built(&self) -> Result<()> {
        if self.host_name.is_some() || self.http_redirect_code.is_some() {
            return Err(Error::not_implemented("HostName and HttpRedirectCode in a redirect"));
        }
        Ok(())
    }
    /// Whether the other key is served at the address asked for.
    pub fn rewrites_in_place(&self) -> bool {
        self.changes_url == Some(Status::Disabled)
    }

    pub fn forces_https(&self) -> bool {
        self.protocol.as_ref().is_some_and(|protocol| protocol.eq_ignore_ascii_case("https"))
    }
}

impl Website {
    pub fn breaks_manual(&self) -> Option<&'static str> {
        let rules = || self.routing_rules.iter().flat_map(|list| &list.rules).map(|rule| &rule.redirect);
        let is_plain = |redirect: &Redirect| redirect.protocol.is_some() && !redirect.forces_https();
        if rules().chain(&self.redirect_all_requests_to).any(is_plain) {
            return Some("a redirect's Protocol can only be https");
        }
        let leads_nowhere =
            |redirect: &Redirect| redirect.replace_key_with.is_none() && redirect.replace_key_prefix_with.is_none();
        rules().any(leads_nowhere).then_some("a routing rule needs ReplaceKeyWith or ReplaceKeyPrefixWith")
    }

    /// The first rule for `key`, and the key that it leads to. `failed` is the status of a read that was tried.
    pub fn route(&self, key: &str, failed: Option<u16>) -> Option<(&Redirect, String)> {
        let rules = self.routing_rules.iter().flat_map(|list| &list.rules);
        rules.filter(|rule| rule.condition.status == failed).find_map(|RoutingRule { condition, redirect }| {
            let rest = key.strip_prefix(condition.prefix.as_deref().unwrap_or_default())?;
            let replaced = redirect.replace_key_prefix_with.as_ref().map(|prefix| format!("{prefix}{rest}"));
            Some((redirect, redirect.replace_key_with.clone().or(replaced).unwrap_or_else(|| key.to_owned())))
        })
    }

    /// Also adds the `URLRedirect` that COS shows in every rule.
    pub fn validate(&mut self) -> Result<()> {
        let is_file_name = !self.index_document.suffix.is_empty() && !self.index_document.suffix.contains('/');
        require(is_file_name, "the index Suffix may not be empty or hold a slash")?;
        self.redirect_all_requests_to.iter().try_for_each(Redirect::check_built)?;
        let rules = self.routing_rules.as_mut().map_or(&mut [][..], |list| &mut list.rules);
        require(rules.len() <= 100, "a website has at most 100 routing rules")?;
        for RoutingRule { condition, redirect } in rules {
            let has_condition =
                condition.status.map_or(condition.prefix.is_some(), |status| (400..500).contains(&status));
            require(has_condition, "a routing rule needs a 4xx status or a key prefix")?;
            let can_replace_prefix = redirect.replace_key_prefix_with.is_none()
                || (condition.prefix.is_some() && redirect.replace_key_with.is_none());
            require(can_replace_prefix, "ReplaceKeyPrefixWith needs KeyPrefixEquals, and excludes ReplaceKeyWith")?;
            redirect.check_built()?;
            redirect.changes_url.get_or_insert(Status::Enabled);
        }
        Ok(())
    }
}
