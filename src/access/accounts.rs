//! Defines accounts with their keys, and the caller that a request acts as.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Bucket, Identity, Policy, Time};

/// The UIN (account number) of the built-in root account. Buckets record their owner by UIN, so the root account still
/// owns its data after its access keys change.
pub const ROOT_UIN: u64 = 100_000_000_001;

pub struct Account {
    /// The name that the journal and the log show for the account.
    pub name: String,
    pub identity: Identity,
    pub appid: u64,
    pub secret_id: String,
    pub secret_key: String,
    /// The user policy of a sub-account, which says what the root account allows the sub-account to do.
    pub policy: Option<Policy>,
}

/// The content of a temporary key's token. The field names are part of the stored format, because a token remains valid
/// after a restart.
#[derive(Serialize, Deserialize)]
pub struct Session {
    pub(super) id: String,
    pub(super) issuer: Identity,
    pub(super) expires: Time,
    /// The session name that the issuer chose.
    #[serde(default)]
    pub name: String,
    /// A policy that narrows the issuer's rights. Without a policy, the key has all of the issuer's rights.
    #[serde(default, deserialize_with = "Policy::stored")]
    pub policy: Option<Policy>,
    /// The policies of the temporary keys that this key was requested with. Each of them narrows this key too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) inherited_policies: Vec<Policy>,
    /// Whether Tencent's `GetFederationToken` issued the key.
    #[serde(default)]
    pub(super) is_federated: bool,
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

    pub(super) fn session(&self) -> Option<&Session> {
        if let Self::Temporary(_, session) = self { Some(session) } else { None }
    }

    /// Returns the id of the caller's access key.
    pub fn key_id(&self) -> Option<&str> {
        Some(self.session().map_or(&self.account()?.secret_id, |session| &session.id))
    }

    /// Returns the policies that narrow the caller's temporary key.
    pub fn session_policies(&self) -> impl Iterator<Item = &Policy> {
        self.session().into_iter().flat_map(|session| session.policy.iter().chain(&session.inherited_policies))
    }

    /// Returns the temporary key's policies and the sub-account's policy, if they exist.
    pub fn policies(&self) -> impl Iterator<Item = &Policy> {
        self.session_policies().chain(self.account().and_then(|account| account.policy.as_ref()))
    }

    /// Returns whether the caller may do everything in this bucket, because it owns the bucket and no bucket policy
    /// exists.
    pub fn is_unrestricted_in(&self, bucket: &Bucket) -> bool {
        self.owns(bucket) && bucket.settings.policy.is_none()
    }

    /// Returns whether the caller is the root account that owns the bucket, and uses a permanent key.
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
