//! Accounts and their keys.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Bucket, Identity, Policy, Time};

/// Buckets name their owner by UIN, so data stays the root account's when its keys change.
pub const ROOT_UIN: u64 = 100_000_000_001;

pub struct Account {
    /// What the journal and the log call it.
    pub name: String,
    pub identity: Identity,
    pub appid: u64,
    pub secret_id: String,
    pub secret_key: String,
    /// What a sub-account's root lets it do.
    pub policy: Option<Policy>,
}

/// What a temporary key's token holds. Its field names are part of the stored format, as a token outlives a restart.
#[derive(Serialize, Deserialize)]
pub struct Session {
    pub(super) id: String,
    pub(super) issuer: Identity,
    pub(super) expires: Time,
    /// What its issuer called it.
    #[serde(default)]
    pub name: String,
    /// Narrows the issuer's rights. Without one they all hold.
    #[serde(default, deserialize_with = "Policy::stored")]
    pub policy: Option<Policy>,
}

#[derive(Clone, Default)]
pub enum Caller {
    #[default]
    Anonymous,
    Account(Arc<Account>),
    /// A temporary key, and the account that issued it.
    Temporary(Arc<Account>, Arc<Session>),
}

impl Caller {
    pub fn account(&self) -> Option<&Arc<Account>> {
        match self {
            Self::Anonymous => None,
            Self::Account(account) | Self::Temporary(account, _) => Some(account),
        }
    }

    pub fn is_anonymous(&self) -> bool {
        self.account().is_none()
    }

    /// The policies of the temporary key and of the sub-account, where there are any.
    pub fn policies(&self) -> impl Iterator<Item = &Policy> {
        let of_session = if let Self::Temporary(_, session) = self { session.policy.as_ref() } else { None };
        of_session.into_iter().chain(self.account().and_then(|account| account.policy.as_ref()))
    }

    /// Returns whether nothing can refuse the caller in this bucket.
    pub fn is_unrestricted_in(&self, bucket: &Bucket) -> bool {
        self.owns(bucket) && bucket.settings.policy.is_none()
    }

    /// Whether this is the bucket's root account with its own key.
    pub fn owns(&self, bucket: &Bucket) -> bool {
        matches!(self, Self::Account(account) if account.identity == Identity::root(bucket.owner))
    }
}

impl fmt::Display for Caller {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Anonymous => out.write_str("anonymous"),
            Self::Account(account) => out.write_str(&account.name),
            Self::Temporary(account, _) => write!(out, "a temporary key of {}", account.name),
        }
    }
}

pub struct Accounts {
    pub root: Arc<Account>,
    others: Vec<Arc<Account>>,
}

impl Accounts {
    pub fn new(root: Account, others: Vec<Account>) -> Self {
        Self { root: Arc::new(root), others: others.into_iter().map(Arc::new).collect() }
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Account>> {
        std::iter::once(&self.root).chain(&self.others)
    }

    pub fn by_secret_id(&self, secret_id: &str) -> Option<&Arc<Account>> {
        self.all().find(|account| account.secret_id == secret_id)
    }
}
