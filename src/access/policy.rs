//! Evaluates one policy against a request. The policy may belong to a bucket, a sub-account or a temporary key.

use std::borrow::Cow;

use super::{Accounts, ROOT_UIN};
use crate::model::bucket_name::appid_of;
use crate::model::policy::{Condition, ConditionKey, Principal, ResourcePattern, Statement};
use crate::model::wildcard::Matcher;
use crate::model::{Identity, Operation, Policy, Tag, Vendor, wildcard};

/// The number of digits in an Alibaba Cloud account ID. Tencent's account number, the UIN, is shorter.
const ALIBABA_ID_LENGTH: usize = 16;

/// The principal for which a policy is evaluated. The subject selects the statements that apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// Every statement applies, because the policy belongs to the calling sub-account or temporary key.
    Attached,
    /// The statements for everyone and for anonymous callers apply.
    Anonymous,
    /// The statements for everyone and for this account apply.
    Account(Identity),
    /// Only the statements that name this account by its UIN apply.
    Named(Identity),
    /// The statements that restrict a bucket's owner apply: those that name the owner by its UIN, and OSS's statements
    /// for everyone that have a condition.
    Owner(Identity),
}

/// The properties of a request that a policy can test.
#[derive(Clone, Copy)]
pub struct RequestContext<'a> {
    pub operation: Operation,
    /// The bucket's name, which is empty when the request lists buckets.
    pub bucket: &'a str,
    /// The bucket's second name (see `Bucket::other_name`), which a policy may use instead of `bucket`.
    pub other_bucket_name: Option<&'a str>,
    /// The object's key, which is empty for an operation on the bucket itself.
    pub key: &'a str,
    /// The bucket's region. An allow statement must match this region.
    pub region: &'a str,
    /// Whether the bucket or the request states the region. Otherwise each region that a policy names is tried.
    pub is_region_known: bool,
    /// The bucket's stored region and the region in the request's host. A deny statement applies if it matches `region`
    /// or one of these two, so that a caller cannot avoid the deny by using another region's host.
    pub denied_regions: [&'a str; 2],
    pub owner: Owner<'a>,
    /// Whether the caller's own policies allow a listing only through a resource that covers the listed prefix.
    /// Otherwise a resource that names only the bucket allows every listing.
    pub needs_listed_prefix: bool,
    pub condition_keys: &'a dyn ConditionValues,
    pub matcher: &'a Matcher,
    /// The matcher for explaining a refusal. It has its own limit on work, so an explanation never changes a decision.
    pub explaining_matcher: &'a Matcher,
}

/// The root account that owns the bucket, or that would own it if the bucket were created.
#[derive(Clone, Copy, Default)]
pub struct Owner<'a> {
    pub uin: u64,
    pub appid: u64,
    /// All configured accounts.
    pub accounts: Option<&'a Accounts>,
}

impl Owner<'_> {
    pub(super) fn is_named_in(&self, resource: &ResourcePattern) -> bool {
        is_empty_or_matches(&resource.uin, &self.uin.to_string())
            || (resource.grammar == Vendor::Oss && self.has_alibaba_id(&resource.uin))
    }

    /// Returns whether `text` counts as this owner's Alibaba account ID. The user cannot configure such an ID for the
    /// built-in root account, so that account matches any ID that does not belong to a configured account.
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
    /// The statement with this label denies the request.
    Deny(&'a str),
    /// No statement applies.
    NoMatch,
}

pub trait ConditionValues: Sync {
    /// Returns the request's values for a condition key. The list is empty if the request does not have the key.
    fn values(&self, key: ConditionKey) -> Vec<String>;

    /// Returns the tags that a condition key refers to.
    fn tags(&self, key: ConditionKey) -> Vec<Tag>;
}

/// The strings that a policy's patterns are matched against. They are built once and reused for all of the policy's
/// statements.
pub(super) struct MatchTargets<'a> {
    pub(super) bucket: &'a str,
    /// The name of the request's action in each vendor's policy syntax.
    actions: [(Vendor, String); 3],
    /// The resource path, in the form `BUCKET/KEY`.
    path: String,
    /// The path `BUCKET/PREFIX`, if the request is a listing with a prefix.
    listed_path: Option<String>,
}

impl Subject {
    pub(super) fn is_named_by(self, statement: &Statement) -> bool {
        let names = |principal| statement.principals.contains(&principal);
        match self {
            Self::Attached => true,
            Self::Anonymous | Self::Account(_) if names(Principal::Everyone) => true,
            Self::Anonymous => names(Principal::Anonymous),
            Self::Owner(_)
                if names(Principal::Everyone) && statement.is_in_oss_grammar() && !statement.conditions.is_empty() =>
            {
                true
            }
            Self::Account(identity) | Self::Named(identity) | Self::Owner(identity) => {
                names(Principal::Account(identity)) || names(Principal::User(identity.user))
            }
        }
    }
}

impl RequestContext<'_> {
    /// Evaluates the statements of `policy` that apply to `subject`. A matching deny overrides every allow.
    pub fn evaluate<'p>(&self, policy: &'p Policy, subject: Subject) -> Verdict<'p> {
        let targets = self.all_match_targets();
        let applies = |statement: &&Statement| {
            subject.is_named_by(statement)
                && targets.iter().any(|targets| self.is_covered_by(statement, subject, targets))
        };
        let mut verdict = Verdict::NoMatch;
        for Statement { label, allows, conditions, .. } in policy.statements.iter().filter(applies) {
            let holds = self.matcher.spend(0)
                && conditions.iter().all(|condition| condition.holds(&self.values_for(condition), self.matcher));
            match (holds, allows) {
                (true, false) => return Verdict::Deny(label),
                (true, true) => verdict = Verdict::Allow,
                (false, _) => {}
            }
        }
        verdict
    }

    pub(super) fn values_for(&self, condition: &Condition) -> Vec<String> {
        if let Some(key) = &condition.tag_key {
            let tags = self.condition_keys.tags(condition.key).into_iter();
            return tags.filter(|tag| tag.key == *key).map(|tag| tag.value).collect();
        }
        let values = self.condition_keys.values(condition.key);
        let is_relevant = condition.key == ConditionKey::Vpc || self.operation.is_listing();
        if values.is_empty() && condition.reads_missing_as_empty && is_relevant { vec![String::new()] } else { values }
    }

    /// Returns the match targets for each name of the bucket.
    pub(super) fn all_match_targets(&self) -> Vec<MatchTargets<'_>> {
        [self.bucket].into_iter().chain(self.other_bucket_name).map(|name| self.match_targets(name)).collect()
    }

    fn match_targets<'n>(&self, bucket: &'n str) -> MatchTargets<'n> {
        let path = |key: &str| format!("{bucket}/{key}");
        let prefix = self.operation.is_listing().then(|| self.condition_keys.values(ConditionKey::Prefix).pop());
        MatchTargets {
            bucket,
            actions: [Vendor::Cos, Vendor::Oss, Vendor::S3]
                .map(|grammar| (grammar, self.action(grammar).to_ascii_lowercase())),
            path: path(self.key),
            listed_path: prefix.flatten().as_deref().map(path),
        }
    }

    fn is_covered_by(&self, statement: &Statement, subject: Subject, targets: &MatchTargets<'_>) -> bool {
        let needs_prefix = self.needs_listed_prefix && subject == Subject::Attached && statement.allows;
        let matches_resource = |resource| {
            self.matches_path(resource, targets, needs_prefix)
                && if statement.allows {
                    self.matches_location_for_allow(resource)
                } else {
                    self.matches_location_for_deny(resource)
                }
        };
        self.matches_action(statement, targets) && statement.resources.iter().any(matches_resource)
    }

    pub(super) fn matches_action(&self, statement: &Statement, targets: &MatchTargets<'_>) -> bool {
        let matches_action = |grammar: Vendor, pattern: &str| {
            targets.actions.iter().any(|(own, action)| *own == grammar && self.matcher.matches(pattern, action))
        };
        statement.actions.iter().any(|action| matches_action(action.grammar, &action.pattern))
            != statement.excludes_actions
    }

    /// Returns the request's action name in `grammar`.
    pub(super) fn action(&self, grammar: Vendor) -> Cow<'static, str> {
        self.operation.action_on(grammar, !self.condition_keys.values(ConditionKey::VersionId).is_empty())
    }

    /// Checks the region and the account in an allow statement's resource. Both must match those of the bucket.
    fn matches_location_for_allow(&self, resource: &ResourcePattern) -> bool {
        is_empty_or_matches(&resource.region, self.region)
            && self.owner.is_named_in(resource)
            && (appid_of(self.bucket).is_some() || is_empty_or_matches(&resource.appid, &self.owner.appid.to_string()))
    }

    /// Checks the region in a deny statement's resource. Unlike for an allow, the account is not checked, and the
    /// region is checked only in COS's syntax. A deny that was written for the real cloud therefore still protects the
    /// local bucket.
    fn matches_location_for_deny(&self, resource: &ResourcePattern) -> bool {
        resource.grammar != Vendor::Cos
            || self
                .denied_regions
                .iter()
                .chain([&self.region])
                .any(|region| is_empty_or_matches(&resource.region, region))
    }

    /// Returns whether a resource pattern matches the request's bucket and key.
    pub(super) fn matches_path(
        &self,
        resource: &ResourcePattern,
        targets: &MatchTargets<'_>,
        needs_prefix: bool,
    ) -> bool {
        let is_cos = resource.grammar == Vendor::Cos;
        if !appid_of(targets.bucket).is_none_or(|appid| is_empty_or_matches(&resource.appid, appid)) {
            return false;
        }
        let matches = if is_cos { Matcher::matches } else { Matcher::matches_with_question_marks };
        let covers = |path: &str| matches(self.matcher, &resource.path, path);
        if !self.key.is_empty() {
            return covers(&targets.path);
        }
        if let Some(listed) = targets.listed_path.as_deref().filter(|_| is_cos && needs_prefix) {
            return covers(listed);
        }
        // The request has no key, so it is matched by the bucket's name. A COS pattern may also match `BUCKET/` or, for
        // a listing, `BUCKET/PREFIX`.
        covers(targets.bucket)
            || (is_cos && (covers(&targets.path) || targets.listed_path.as_deref().is_some_and(covers)))
    }
}

pub(super) fn is_empty_or_matches(pattern: &str, text: &str) -> bool {
    pattern.is_empty() || wildcard::matches(pattern, text)
}
