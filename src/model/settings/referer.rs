//! Hotlink protection, which allows or denies a request by its `Referer` header. See COS's "PUT Bucket referer" page
//! and OSS's `PutBucketReferer` page.

use serde::{Deserialize, Serialize};

use super::elements::{Flag, Status};
use crate::model::wildcard::Matcher;
use crate::model::{Case, Code, Error};

/// COS's hotlink protection document, which lists domains.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Referer {
    status: Status,
    #[serde(rename = "RefererType")]
    kind: ListKind,
    domain_list: DomainList,
    #[serde(rename = "EmptyReferConfiguration")]
    when_empty: Option<Verdict>,
    #[serde(rename = "VerifySignatureURL")]
    verifies_signed: Option<Status>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum ListKind {
    #[serde(rename = "White-List")]
    White,
    #[serde(rename = "Black-List")]
    Black,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Verdict {
    Allow,
    Deny,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct DomainList {
    #[serde(rename = "Domain", default)]
    domains: Vec<String>,
}

/// The place where a request carries its signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignatureLocation {
    Nowhere,
    Url,
    Header,
}

impl Referer {
    /// Describes how the document breaks a rule of COS's manual, if it does. `dialect/cos/restrictions.rs` turns the
    /// text into an error under `--strict`, and into a warning otherwise.
    pub fn manual_violation(&self) -> Option<&'static str> {
        self.domain_list.domains.is_empty().then_some("DomainList needs a Domain")
    }

    /// Returns the error with which to deny the request, or `None` if the request is allowed.
    pub fn refusal(&self, referer: Option<&str>, signed_in: SignatureLocation, matcher: &Matcher) -> Option<Error> {
        let is_checked = signed_in == SignatureLocation::Nowhere
            || (signed_in == SignatureLocation::Url && self.verifies_signed == Some(Status::Enabled));
        if self.status == Status::Disabled || !is_checked {
            return None;
        }
        let Some(referer) = referer else {
            return (self.when_empty != Some(Verdict::Allow)).then(missing);
        };
        let referer = host_and_path(referer);
        match (self.kind, self.domain_list.domains.iter().any(|domain| domain_matches(domain, &referer, matcher))) {
            (ListKind::White, false) => Some(not_listed()),
            (ListKind::Black, true) => Some(blocked()),
            _ => None,
        }
    }
}

/// OSS's hotlink protection document, whose patterns match whole URLs. A bucket may have both this document and COS's,
/// and both apply to requests in every dialect.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct RefererPatterns {
    allow_empty_referer: Flag,
    #[serde(default = "default_true")]
    allow_truncate_query_string: Flag,
    #[serde(skip_serializing_if = "Option::is_none")]
    truncate_path: Option<Flag>,
    #[serde(default)]
    referer_list: Patterns,
    referer_blacklist: Option<Patterns>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Patterns {
    #[serde(rename = "Referer", default)]
    patterns: Vec<String>,
}

fn default_true() -> Flag {
    Flag(true)
}

impl Default for RefererPatterns {
    fn default() -> Self {
        Self {
            allow_empty_referer: Flag(true),
            allow_truncate_query_string: default_true(),
            truncate_path: None,
            referer_list: Patterns::default(),
            referer_blacklist: None,
        }
    }
}

impl RefererPatterns {
    /// Removes empty patterns. Alibaba's Terraform provider sends one to clear the list.
    pub fn drop_empty_patterns(&mut self) {
        for list in std::iter::once(&mut self.referer_list).chain(&mut self.referer_blacklist) {
            list.patterns.retain(|pattern| !pattern.trim().is_empty());
        }
    }

    /// Returns the error with which to deny the request, or `None` if the request is allowed.
    pub fn refusal(&self, referer: Option<&str>, signed_in: SignatureLocation, matcher: &Matcher) -> Option<Error> {
        let referer = match referer {
            _ if signed_in == SignatureLocation::Header => return None,
            None => {
                return (!self.allow_empty_referer.0).then(missing);
            }
            Some(url) if !self.allow_truncate_query_string.0 => url,
            Some(url) => url.split('?').next().unwrap_or(url),
        };
        // A pattern may name only the site, so the URL is also matched without its path.
        let site = referer.match_indices('/').nth(2).map_or(referer, |(path, _)| &referer[..path]);
        let referer = if Flag::is_on(self.truncate_path) { site } else { referer };
        let without_scheme = |url: &'_ str| url.split_once("://").map_or(url, |(_, rest)| rest).to_owned();
        let forms = [referer.to_owned(), site.to_owned(), without_scheme(referer), without_scheme(site)];
        let is_listed_in = |list: &Patterns| {
            list.patterns
                .iter()
                .any(|pattern| forms.iter().any(|form| matcher.matches_with_question_marks(pattern.trim(), form)))
        };
        if self.referer_blacklist.as_ref().is_some_and(is_listed_in) {
            return Some(blocked());
        }
        (!self.referer_list.patterns.is_empty() && !is_listed_in(&self.referer_list)).then(not_listed)
    }
}

fn missing() -> Error {
    let reason = "the request has no Referer, and the bucket's referer rule denies that";
    Code::RefererDenied.because(reason).in_case(Case::RefererMissing)
}

fn not_listed() -> Error {
    Code::RefererDenied.because("the Referer is not on the bucket's white list").in_case(Case::RefererNotListed)
}

fn blocked() -> Error {
    Code::RefererDenied.because("the Referer is on the bucket's black list")
}

/// Returns whether a `Domain` entry matches the referer's host and path. As in COS, the entry's host and path only have
/// to be prefixes of the referer's. A `*` in the entry's host never matches a part of the path, and `*.example.com`
/// also matches `example.com`.
fn domain_matches(domain: &str, (host, path): &(String, &str), matcher: &Matcher) -> bool {
    let (wanted_host, wanted_path) = host_and_path(domain);
    let is_host = |pattern: &str| !pattern.is_empty() && matcher.matches(&format!("{pattern}*"), host);
    (is_host(&wanted_host) || wanted_host.strip_prefix("*.").is_some_and(is_host))
        && matcher.matches(&format!("{wanted_path}*"), path)
}

/// Splits a URL into its host, in lower case, and its path.
fn host_and_path(url: &str) -> (String, &str) {
    let url = url.trim().split_once("://").map_or(url.trim(), |(_, rest)| rest);
    let (host, path) = url.split_at(url.find(['/', '?']).unwrap_or(url.len()));
    (host.to_ascii_lowercase(), path)
}
