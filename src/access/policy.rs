//! Evaluating a policy: of a bucket, a sub-account or a temporary key.

use super::{Accounts, ROOT_UIN};
use crate::model::bucket_name::appid_of;
use crate::model::policy::{ConditionKey, Principal, ResourcePattern, Statement};
use crate::model::wildcard::Matcher;
use crate::model::{Identity, Operation, Policy, Vendor, wildcard};

/// The digits of an Alibaba Cloud account ID. A Tencent UIN is shorter.
const ALIBABA_ID_LENGTH: usize = 16;

/// Whose statements count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// All of them: the policy is attached to the caller.
    Attached,
    Anonymous,
    Account(Identity),
    /// An account, as far as statements name it by its UIN. Only those bind a bucket's owner.
    Named(Identity),
}

/// What a request does, in a policy's terms.
pub struct RequestContext<'a> {
    pub operation: Operation,
    /// Empty when listing buckets.
    pub bucket: &'a str,
    /// A policy may name the bucket by this name too.
    pub other_bucket_name: Option<&'a str>,
    /// Empty for an operation on the bucket.
    pub key: &'a str,
    /// The bucket's region, which an allow must name.
    pub region: &'a str,
    /// The stored region and that of the request's host. A deny holds for these too, so that no host avoids it.
    pub denied_regions: [&'a str; 2],
    pub owner: Owner<'a>,
    pub condition_keys: &'a dyn ConditionValues,
    pub matcher: &'a Matcher,
}

/// The root account that a bucket belongs to, or would.
#[derive(Clone, Copy, Default)]
pub struct Owner<'a> {
    pub uin: u64,
    pub appid: u64,
    /// All configured accounts.
    pub accounts: Option<&'a Accounts>,
}

impl Owner<'_> {
    fn is_named_in(&self, resource: &ResourcePattern) -> bool {
        fits(&resource.uin, &self.uin.to_string())
            || (resource.grammar == Vendor::Oss && self.has_alibaba_id(&resource.uin))
    }

    /// No setting states the Alibaba account ID of the built-in root account. That account is therefore taken to have
    /// any ID that no configured account has.
    fn has_alibaba_id(&self, text: &str) -> bool {
        let (Some(accounts), Ok(id)) = (self.accounts, text.parse::<u64>()) else { return false };
        self.uin == ROOT_UIN
            && text.len() == ALIBABA_ID_LENGTH
            && accounts.all().all(|account| account.identity.user != id)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict<'a> {
    Allow,
    /// By the statement with this label.
    Deny(&'a str),
    /// No statement applies. One that would have allowed but for its condition is named.
    Silent(Option<&'a str>),
}

pub trait ConditionValues: Sync {
    /// Empty if the request does not have it.
    fn values(&self, key: ConditionKey) -> Vec<String>;
}

/// The texts that a policy's patterns are matched against. They are made once for all of its statements.
struct Names<'a> {
    bucket: &'a str,
    /// The request's action in each grammar.
    actions: [(Vendor, String); 3],
    /// `BUCKET/KEY`
    path: String,
    /// `BUCKET/PREFIX`, for a listing that has a prefix.
    listed_path: Option<String>,
}

impl Subject {
    fn is_named_by(self, statement: &Statement) -> bool {
        let names = |principal| statement.principals.contains(&principal);
        match self {
            Self::Attached => true,
            Self::Anonymous | Self::Account(_) if names(Principal::Everyone) => true,
            Self::Anonymous => names(Principal::Anonymous),
            Self::Account(identity) | Self::Named(identity) => {
                names(Principal::Account(identity)) || names(Principal::User(identity.user))
            }
        }
    }
}

impl RequestContext<'_> {
    /// A deny beats any allow.
    pub fn evaluate<'p>(&self, policy: &'p Policy, subject: Subject) -> Verdict<'p> {
        let names: Vec<_> =
            [self.bucket].into_iter().chain(self.other_bucket_name).map(|name| self.names(name)).collect();
        let applies = |statement: &&Statement| {
            subject.is_named_by(statement) && names.iter().any(|names| self.is_covered_by(statement, names))
        };
        let mut verdict = Verdict::Silent(None);
        for Statement { label, allows, conditions, .. } in policy.statements.iter().filter(applies) {
            let holds = self.matcher.spend(0)
                && conditions
                    .iter()
                    .all(|condition| condition.holds(&self.condition_keys.values(condition.key), self.matcher));
            match (holds, allows) {
                (true, false) => return Verdict::Deny(label),
                (true, true) => verdict = Verdict::Allow,
                (false, true) if verdict != Verdict::Allow => verdict = Verdict::Silent(Some(label)),
                (false, _) => {}
            }
        }
        verdict
    }

    fn names<'n>(&self, bucket: &'n str) -> Names<'n> {
        let path = |key: &str| format!("{bucket}/{key}");
        let prefix = self.operation.is_listing().then(|| self.condition_keys.values(ConditionKey::Prefix).pop());
        Names {
            bucket,
            actions: [Vendor::Cos, Vendor::Oss, Vendor::S3].map(|grammar| (grammar, self.action(grammar))),
            path: path(self.key),
            listed_path: prefix.flatten().as_deref().map(path),
        }
    }

    fn is_covered_by(&self, statement: &Statement, names: &Names<'_>) -> bool {
        let fits = |resource| {
            self.is_on(resource, names)
                && if statement.allows { self.is_exactly_at(resource) } else { self.is_denied_at(resource) }
        };
        let is_action = |grammar: Vendor, pattern: &str| {
            names.actions.iter().any(|(own, action)| *own == grammar && self.matcher.matches(pattern, action))
        };
        statement.actions.iter().any(|action| is_action(action.grammar, &action.pattern))
            && statement.resources.iter().any(fits)
    }

    /// In lower case. OSS and S3 have actions of their own for a named version.
    fn action(&self, grammar: Vendor) -> String {
        let action = self.operation.action(grammar).to_ascii_lowercase();
        let has_version_action = match action.as_str() {
            "getobject"
            | "deleteobject"
            | "getobjectacl"
            | "putobjectacl"
            | "getobjecttagging"
            | "putobjecttagging"
            | "deleteobjecttagging" => grammar != Vendor::Cos,
            "restoreobject" => grammar == Vendor::Oss,
            _ => false,
        };
        let is_on_version = has_version_action && !self.condition_keys.values(ConditionKey::VersionId).is_empty();
        if is_on_version { action.replacen("object", "objectversion", 1) } else { action }
    }

    /// An allow must name the bucket's own region and account.
    fn is_exactly_at(&self, resource: &ResourcePattern) -> bool {
        fits(&resource.region, self.region)
            && self.owner.is_named_in(resource)
            && (appid_of(self.bucket).is_some() || fits(&resource.appid, &self.owner.appid.to_string()))
    }

    /// A deny is wider than an allow, so that one that was written for the cloud still guards.
    fn is_denied_at(&self, resource: &ResourcePattern) -> bool {
        resource.grammar != Vendor::Cos
            || self.denied_regions.iter().chain([&self.region]).any(|region| fits(&resource.region, region))
    }

    fn is_on(&self, resource: &ResourcePattern, names: &Names<'_>) -> bool {
        let is_cos = resource.grammar == Vendor::Cos;
        if !appid_of(names.bucket).is_none_or(|appid| fits(&resource.appid, appid)) {
            return false;
        }
        let matches = if is_cos { Matcher::matches } else { Matcher::matches_with_single };
        let covers = |path: &str| matches(self.matcher, &resource.path, path);
        if !self.key.is_empty() {
            return covers(&names.path);
        }
        // For COS the resource of a listing is the prefix that it asks for.
        covers(names.bucket) || (is_cos && (covers(&names.path) || names.listed_path.as_deref().is_some_and(covers)))
    }
}

fn fits(pattern: &str, text: &str) -> bool {
    pattern.is_empty() || wildcard::matches(pattern, text)
}
