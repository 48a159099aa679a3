//! Events that describe changes to objects. The types are vendor-neutral, and each dialect formats them in its own way.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use crate::model::text::ShortText;
use crate::model::{Bucket, Object, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum Change {
    Created,
    Removed,
    MarkerCreated,
    RestoreStarted,
    Restored,
}

/// The kind of request or background job that caused a change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumIter)]
pub enum Cause {
    /// A request that no other variant describes.
    #[default]
    Request,
    Form,
    Copy,
    Append,
    Completion,
    Symlink,
    BatchDelete,
    OriginPull,
    Replication,
    Lifecycle,
    /// The loading of objects from the `--seed` folder. `engine/versions.rs` produces no events for this cause.
    Seed,
}

/// The cause of a change, with details of the request if there was one.
#[derive(Clone, Debug, Default)]
pub struct Trigger {
    pub cause: Cause,
    pub request_id: ShortText,
    pub source_ip: Option<IpAddr>,
    /// The caller's UIN (account number).
    pub user: Option<u64>,
    /// The region in the request's host name. It is set only if the user chose no region for the request's bucket (see
    /// `Bucket::follows_host`).
    pub host_region: Option<String>,
    /// The custom variables that the client sent for its upload callback.
    pub variables: BTreeMap<String, serde_json::Value>,
}

#[derive(Clone)]
pub struct Event {
    pub change: Change,
    pub trigger: Trigger,
    pub time: Time,
    pub bucket: Arc<Bucket>,
    pub object: Object,
    /// The size of the key's current object before the change.
    pub previous_size: u64,
}

impl Event {
    pub fn region(&self) -> &str {
        self.trigger.host_region.as_deref().filter(|_| self.bucket.follows_host()).unwrap_or(&self.bucket.region)
    }
}

impl Change {
    /// Returns the name that selects this change in a webhook's `events` setting.
    pub fn group(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Removed | Self::MarkerCreated => "removed",
            Self::RestoreStarted | Self::Restored => "restored",
        }
    }
}

impl From<Cause> for Trigger {
    fn from(cause: Cause) -> Self {
        Self { cause, ..Self::default() }
    }
}
