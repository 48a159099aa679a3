//! OSS's settings that only turn a feature on or off: transfer acceleration, direct reads of archived objects, and the
//! access monitor. See OSS's `PutBucketTransferAcceleration`, `PutBucketArchiveDirectRead` and `PutBucketAccessMonitor`
//! pages.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::elements::{Flag, Status};

/// A document whose only element is `Enabled`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Toggle {
    enabled: Flag,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct AccessMonitor {
    pub status: Status,
}

impl Default for AccessMonitor {
    fn default() -> Self {
        Self { status: Status::Disabled }
    }
}

impl Settings {
    pub fn has_transfer_acceleration(&self) -> bool {
        self.transfer_acceleration.is_some_and(|toggle| toggle.enabled.0)
    }

    pub fn reads_archives_directly(&self) -> bool {
        self.archive_direct_read.is_some_and(|toggle| toggle.enabled.0)
    }

    pub fn monitors_access(&self) -> bool {
        self.access_monitor.is_some_and(|monitor| monitor.status == Status::Enabled)
    }
}
