//! COS's strict signature mode, which lists the headers and parameters that must be signed if a request has them. See
//! COS's page on strict signature mode.

use serde::{Deserialize, Serialize};

use super::elements::require;
use crate::model::{Result, wildcard};

/// The standard headers that a rule may name.
const STANDARD_HEADERS: [&str; 5] = ["Host", "Content-Length", "Content-Type", "Content-MD5", "Range"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StrictSignature {
    #[serde(rename = "Rule")]
    rules: Vec<Rule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rule {
    #[serde(rename = "ID")]
    pub id: Option<String>,
    /// The actions to which the rule applies. The manual makes the list optional without saying what its absence means.
    /// A rule without actions applies to all of them, because that grants less.
    actionlist: Option<Names>,
    headerlist: Option<Names>,
    paramlist: Option<Names>,
}

/// The content of `actionlist`, `headerlist` or `paramlist`. Each list uses only the field that matches its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Names {
    action: Vec<String>,
    header: Vec<String>,
    param: Vec<String>,
}

impl StrictSignature {
    /// Describes how the document breaks a rule of COS's manual, if it does. `dialect/cos/restrictions.rs` turns the
    /// text into an error under `--strict`, and into a warning otherwise.
    pub fn manual_violation(&self) -> Option<&'static str> {
        let is_name = |text: &String| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        let are_names = self.rules.iter().all(|rule| rule.id.iter().chain(rule.params()).all(is_name));
        if !are_names {
            return Some("an ID or a param may contain only letters, digits and ._-");
        }
        let is_supported = |name: &String| {
            name.to_ascii_lowercase().starts_with("x-cos-")
                || STANDARD_HEADERS.iter().any(|known| known.eq_ignore_ascii_case(name))
        };
        let are_supported = self.rules.iter().flat_map(Rule::headers).all(is_supported);
        (!are_supported)
            .then_some("a header must be Host, Content-Length, Content-Type, Content-MD5, Range or an x-cos- header")
    }

    pub fn rules_for(&self, action: &str) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| {
            rule.actions().next().is_none()
                || rule.actions().any(|pattern| wildcard::matches_ignoring_case(pattern, action))
        })
    }

    pub fn validate(&self) -> Result<()> {
        require(self.rules.len() <= 10, "a bucket may have at most 10 strict-signature rules")?;
        for rule in &self.rules {
            require(rule.id.as_ref().is_none_or(|id| id.len() <= 255), "an ID may have at most 255 characters")?;
            let holds_only = |list: &Names, own: usize| list.action.len() + list.header.len() + list.param.len() == own;
            let are_in_place = rule.actionlist.iter().all(|list| holds_only(list, list.action.len()))
                && rule.headerlist.iter().all(|list| holds_only(list, list.header.len()))
                && rule.paramlist.iter().all(|list| holds_only(list, list.param.len()));
            require(are_in_place, "an action, header or param element is in the wrong list")?;
            let is_excluded =
                |action: &String| ["PostObject", "GetService"].iter().any(|name| name.eq_ignore_ascii_case(action));
            require(!rule.actions().any(is_excluded), "a rule cannot name PostObject or GetService")?;
            require(rule.actions().count() <= 200, "a rule may name at most 200 actions")?;
            let are_within_limit = rule.headers().count() <= 20 && rule.params().count() <= 20;
            require(are_within_limit, "a rule may name at most 20 headers and 20 parameters")?;
        }
        Ok(())
    }
}

impl Rule {
    fn actions(&self) -> impl Iterator<Item = &String> {
        self.actionlist.iter().flat_map(|list| &list.action)
    }

    fn headers(&self) -> impl Iterator<Item = &String> {
        self.headerlist.iter().flat_map(|list| &list.header)
    }

    fn params(&self) -> impl Iterator<Item = &String> {
        self.paramlist.iter().flat_map(|list| &list.param)
    }

    pub fn requires_signed_header(&self, name: &str) -> bool {
        self.headers().any(|pattern| wildcard::matches_ignoring_case(pattern, name))
    }

    pub fn requires_signed_param(&self, name: &str) -> bool {
        self.params().any(|wanted| wanted == "all" || wanted.eq_ignore_ascii_case(name))
    }
}
