//! OSS's limits on a bucket's size, bandwidth and request rate. They are stored, but not enforced. The documents follow
//! OSS's Java and Python SDKs, because the manual does not have them.

use serde::{Deserialize, Serialize};

use super::elements::require;
use crate::model::Result;

const UNLIMITED: i64 = -1;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct StorageCapacity {
    #[serde(rename = "StorageCapacity")]
    gigabytes: i64,
}

impl Default for StorageCapacity {
    fn default() -> Self {
        Self { gigabytes: UNLIMITED }
    }
}

impl StorageCapacity {
    pub fn validate(self) -> Result<()> {
        require(self.gigabytes >= UNLIMITED, "StorageCapacity must be a number of GB, or -1 for no limit")
    }
}

/// Limits on bandwidth, in Gbit/s, and on requests per second.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub struct RateLimits {
    total_upload_bandwidth: Limit,
    intranet_upload_bandwidth: Limit,
    extranet_upload_bandwidth: Limit,
    total_download_bandwidth: Limit,
    intranet_download_bandwidth: Limit,
    extranet_download_bandwidth: Limit,
    total_qps: Limit,
    intranet_qps: Limit,
    extranet_qps: Limit,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "i64")]
struct Limit(i64);

impl Default for Limit {
    fn default() -> Self {
        Self(UNLIMITED)
    }
}

impl TryFrom<i64> for Limit {
    type Error = &'static str;

    fn try_from(value: i64) -> Result<Self, Self::Error> {
        if value >= UNLIMITED { Ok(Self(value)) } else { Err("a limit must be 0 or more, or -1 for no limit") }
    }
}
