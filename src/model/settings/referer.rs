//! Hotlink protection.

use serde::{Deserialize, Serialize};

use super::Status;
use crate::model::wildcard;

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

/// How a request proves who sent it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    None,
    SignedUrl,
    Header,
}

impl Referer {
    /// The reason to refuse, if there is one.
    pub fn objection(&self, referer: Option<&str>, proof: Proof) -> Option<&'static str> {
        let is_checked =
            proof == Proof::None || (proof == Proof::SignedUrl && self.verifies_signed == Some(Status::Enabled));
        if self.status == Status::Disabled || !is_checked {
            return None;
        }
        let Some(referer) = referer else {
            return (self.when_empty != Some(Verdict::Allow))
                .then_some("the request has no Referer, and the bucket's referer rule denies that");
        };
        match (self.kind, self.domain_list.domains.iter().any(|domain| lists(domain, referer))) {
            (ListKind::White, false) => Some("the Referer is not on the bucket's white list"),
            (ListKind::Black, true) => Some("the Referer is on the bucket's black list"),
            _ => None,
        }
    }
}

/// COS matches by prefix. A `*` in the domain stays within the host.
fn lists(domain: &str, referer: &str) -> bool {
    let split = |url: &str| {
        let url = url.trim().split_once("://").map_or(url.trim(), |(_, rest)| rest);
        let (host, path) = url.split_at(url.find(['/', '?']).unwrap_or(url.len()));
        (host.to_ascii_lowercase(), path.to_owned())
    };
    let ((wanted_host, wanted_path), (host, path)) = (split(domain), split(referer));
    !wanted_host.is_empty()
        && wildcard::matches(&format!("{wanted_host}*"), &host)
        && wildcard::matches(&format!("{wanted_path}*"), &path)
}
