//! The parsed form of a policy statement.

use std::sync::Arc;

use super::condition::Condition;
use crate::model::{Identity, Vendor};

#[derive(Clone, Debug)]
pub struct Statement {
    /// The text that identifies the statement in an error's reason, such as `statement 2 (SID)`.
    pub label: String,
    pub allows: bool,
    pub principals: Arc<[Principal]>,
    pub actions: Vec<ActionPattern>,
    /// Whether the statement applies to every action except `actions`, because it lists them in `NotAction`.
    pub excludes_actions: bool,
    pub resources: Vec<ResourcePattern>,
    pub conditions: Vec<Condition>,
    /// Whether the statement has a part that localcos accepts but never matches. `label` then names that part.
    pub has_unmatchable_part: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Principal {
    /// COS's `anyone`. This principal applies only when a request is evaluated as anonymous, so denying it does not
    /// block a request that its signer may make (see `authorize` in `access/decision.rs`).
    Anonymous,
    /// The `*` of OSS and S3, which also applies to signed requests.
    Everyone,
    /// A user who is identified only by the user's own UIN (account number), without the UIN of its root account.
    User(u64),
    Account(Identity),
    /// Another of the vendor's services. No such service ever sends requests to localcos.
    Service,
    /// A role's session or a group of users. localcos has neither, so no caller is such a principal.
    RoleOrGroup,
}

impl Statement {
    /// Returns whether the statement is written for OSS. The action `*` fits every grammar, so it does not count.
    pub fn is_in_oss_grammar(&self) -> bool {
        let has_oss_name = self.actions.iter().any(|action| action.grammar == Vendor::Oss)
            || self.resources.iter().any(|resource| resource.grammar == Vendor::Oss);
        has_oss_name && self.actions.iter().all(|action| action.grammar == Vendor::Oss || action.pattern == "*")
    }
}

#[derive(Clone, Debug)]
pub struct ActionPattern {
    pub grammar: Vendor,
    /// The pattern for the action's name, in lower case.
    pub pattern: String,
}

#[derive(Clone, Debug)]
pub struct ResourcePattern {
    pub grammar: Vendor,
    /// The bucket's region. An empty string matches any region.
    pub region: String,
    /// The APPID of the bucket's owner. An empty string matches any APPID.
    pub appid: String,
    /// The UIN of the bucket's owner. An empty string matches any UIN.
    pub uin: String,
    /// A pattern for `bucket/key`.
    pub path: String,
}
