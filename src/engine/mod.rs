//! What storage does, whichever dialect asks: no HTTP headers and no XML.

mod buckets;
mod encryption;
mod listing;
mod objects;
mod restore;
mod versions;

use std::time::Duration;

pub use self::buckets::Declared;
pub use self::listing::{ListQuery, Page};
pub use self::objects::{Incoming, NewObject, Overwrite};
pub use self::restore::RestoreOutcome;
use crate::model::clock::Clock;
use crate::store::Store;
pub use crate::store::{Buckets, Content, Held};

pub struct Engine {
    store: Store,
    pub clock: Clock,
    restore_delay: Duration,
}

impl Engine {
    pub fn new(store: Store, restore_delay: Duration) -> Self {
        Self { store, clock: Clock::default(), restore_delay }
    }

    /// The data folder, where other parts may keep files of their own.
    pub fn folder(&self) -> &std::path::Path {
        self.store.folder()
    }

    pub fn close(&self) {
        self.store.close();
    }
}
