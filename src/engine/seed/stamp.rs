//! Telling that a file has not changed, without reading it.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::system;

/// How coarse a file system's clock may be, if its times have fractions of a second and if not.
const FINE_TICK: Duration = Duration::from_millis(20);
const COARSE_TICK: Duration = Duration::from_secs(2);

#[derive(PartialEq, Eq)]
pub struct Stamp {
    size: u64,
    modified: SystemTime,
    inode: u64,
    changed: SystemTime,
}

impl Stamp {
    /// `None` if the file is so fresh that a further write might leave its times as they are.
    pub fn of(path: &Path, now: SystemTime) -> Option<Self> {
        let found = path.metadata().ok()?;
        let (inode, changed) = system::last_change(&found)?;
        let tick = if changed.duration_since(UNIX_EPOCH).ok()?.subsec_nanos() == 0 { COARSE_TICK } else { FINE_TICK };
        (changed + tick < now).then_some(Self { size: found.len(), modified: found.modified().ok()?, inode, changed })
    }
}
