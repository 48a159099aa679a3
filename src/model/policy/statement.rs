//! A statement, once it is read.

use std::sync::Arc;

use super::condition::Condition;
use crate::model::{Identity, Vendor};

#[derive(Clone, Debug)]
pub struct Statement {
    /// How a reason names it.
    pub label: String,
    pub allows: bool,
    pub principals: Arc<[Principal]>,
    pub actions: Vec<ActionPattern>,
    pub resources: Vec<ResourcePattern>,
    pub conditions: Vec<Condition>,
    /// Whether it has a part that is taken but never matches here. The label then says which.
    pub has_inert_part: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Principal {
    /// COS's `anyone`. It counts only in the check as anonymous, so denying it stops no signed request.
    Anonymous,
    /// The `*` of OSS and S3, which covers signed requests too.
    Everyone,
    /// By its own UIN.
    User(u64),
    Account(Identity),
    /// Another of the vendor's products, which never calls here.
    Service,
}

#[derive(Clone, Debug)]
pub struct ActionPattern {
    pub grammar: Vendor,
    /// In lower case.
    pub pattern: String,
}

#[derive(Clone, Debug)]
pub struct ResourcePattern {
    pub grammar: Vendor,
    /// Empty for any.
    pub region: String,
    /// Empty for any.
    pub appid: String,
    /// The owner's. Empty for any.
    pub uin: String,
    /// A pattern for `bucket/key`.
    pub path: String,
}
