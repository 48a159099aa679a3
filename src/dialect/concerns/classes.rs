//! Storage classes, and restoring from the archive ones.

use crate::model::{Object, Restore, RestoreTier, Result, StorageClass, Time};

pub struct RestoreRequest {
    pub days: u32,
    pub tier: RestoreTier,
    /// The header in which the answer repeats the tier.
    pub echo: Option<&'static str>,
}

pub trait Classes: Sync {
    fn class_name(&self, class: StorageClass) -> &'static str;

    fn parse_class(&self, name: &str) -> Result<StorageClass>;

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest>;

    /// When a restored copy expires that is kept for `days` from `start`. `copy` is the one that exists already.
    fn restored_until(&self, start: Time, days: u32, copy: Option<Restore>) -> Time;
}
