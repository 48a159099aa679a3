//! Implements the storage operations that all dialects share: buckets, objects, versions, multipart uploads, lifecycle
//! rules and the seed (the objects loaded from `--seed`). The engine knows nothing about HTTP headers or XML, and keeps
//! its data in `store/`.
//!
//! Each file adds the methods for one topic to [`Engine`]. Start with `objects.rs`, which reads and writes objects, and
//! then read `versions.rs`, which applies the versioning rules to every write and delete.

mod append;
mod buckets;
mod conflicts;
mod copy;
mod encryption;
mod jobs;
mod lifecycle;
mod listing;
mod multipart;
mod objects;
mod overwrite;
mod readable;
mod restore;
pub mod seed;
mod usage;
mod versions;
mod walking;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use parking_lot::RwLock;

pub use self::buckets::DeclaredBucket;
pub use self::conflicts::{Lookup, retry_on_conflict};
pub use self::listing::{ListQuery, ListedVersion, ListingLag, Page};
pub use self::multipart::{Completion, JoinChecksums, UploadOptions};
pub use self::objects::{NewObject, UploadBody, VerifiedChecksum};
pub use self::overwrite::Overwrite;
pub use self::readable::ReadableObject;
pub use self::restore::RestoreOutcome;
pub use self::usage::Usage;
pub use self::versions::Deletion;
use crate::model::clock::Clock;
use crate::model::event::Event;
use crate::store::Store;
pub use crate::store::{Buckets, FileSpans, ObjectBytes, StoredObject, WrappingKey};

pub struct Engine {
    store: Store,
    pub clock: Arc<Clock>,
    pub jobs: jobs::Jobs,
    restore_delay: Duration,
    restores: Arc<restore::PendingRestores>,
    resets: AtomicI64,
    /// The root accounts that have Block Public Access on. Accounts are not saved in the data folder, so a restart
    /// clears this setting.
    pub public_access_blocked_accounts: RwLock<BTreeSet<u64>>,
    /// Whether a reset is logged even if the data folder is temporary. This can be turned off because a test suite
    /// resets the server for each test, which would fill the log.
    pub logs_every_reset: bool,
}

impl Engine {
    pub fn new(store: Store, restore_delay: Duration) -> Self {
        Self {
            resets: store.resets_at_start.into(),
            store,
            clock: Arc::default(),
            jobs: jobs::Jobs::default(),
            restore_delay,
            restores: Arc::default(),
            logs_every_reset: true,
            public_access_blocked_accounts: RwLock::default(),
        }
    }

    /// Returns the key that encrypts the tokens of temporary credentials. The key lasts as long as the data folder,
    /// except that each reset changes it.
    pub fn token_key(&self) -> WrappingKey {
        self.store.derive_key("token", &self.resets.load(Ordering::Relaxed).to_be_bytes())
    }

    /// Returns the secret from which the key that signs upload callbacks is derived. It lasts as long as the data
    /// folder.
    pub fn callback_seed(&self) -> WrappingKey {
        self.store.derive_key("callback", &[])
    }

    /// Returns the data folder. Other modules may keep their own files there.
    pub fn folder(&self) -> &std::path::Path {
        self.store.folder()
    }

    /// Fails if the data folder has been removed or replaced while the server is running.
    pub fn check_present(&self) -> crate::model::Result<()> {
        self.store.check_present()
    }

    /// Sets the listener, which receives every event after its commit, in commit order. The listener must not block.
    pub fn listen(&self, listener: impl Fn(Event) + Send + Sync + 'static) {
        self.store.listen(listener);
    }

    pub fn close(&self) {
        self.store.close();
    }
}
