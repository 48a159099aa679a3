//! OSS's inventory tasks. Tasks are validated and stored, but no report is generated. See OSS's `PutBucketInventory`
//! page.

use serde::{Deserialize, Serialize};

use super::elements::{Flag, bucket_in_resource, require};
use crate::model::Result;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Inventory {
    pub id: String,
    is_enabled: Flag,
    filter: Option<Filter>,
    destination: Destination,
    schedule: Schedule,
    included_object_versions: String,
    optional_fields: Option<Fields>,
    #[serde(rename = "IncrementalInventory")]
    incremental: Option<Incremental>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Filter {
    prefix: Option<String>,
    last_modify_begin_time_stamp: Option<i64>,
    last_modify_end_time_stamp: Option<i64>,
    lower_size_bound: Option<u64>,
    upper_size_bound: Option<u64>,
    storage_class: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Destination {
    #[serde(rename = "OSSBucketDestination")]
    bucket: BucketDestination,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct BucketDestination {
    format: String,
    account_id: Option<String>,
    role_arn: Option<String>,
    bucket: String,
    prefix: Option<String>,
    encryption: Option<ReportEncryption>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ReportEncryption {
    #[serde(rename = "SSE-OSS")]
    managed: Option<String>,
    #[serde(rename = "SSE-KMS")]
    kms: Option<Kms>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Kms {
    key_id: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Schedule {
    frequency: String,
    day_of_month: Option<u8>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Fields {
    #[serde(default)]
    field: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Incremental {
    is_enabled: Option<Flag>,
    schedule: Option<Schedule>,
    optional_fields: Option<Fields>,
}

impl Inventory {
    pub fn destination(&self) -> &str {
        bucket_in_resource(&self.destination.bucket.bucket)
    }

    /// Validates the task, and sorts the storage classes of its filter, as OSS does.
    pub fn validate(&mut self) -> Result<()> {
        if let Some(list) = self.filter.as_mut().and_then(|filter| filter.storage_class.as_mut()) {
            let mut classes: Vec<_> = list.split(',').collect();
            classes.sort_unstable();
            *list = classes.join(",");
        }
        require(
            ["All", "Current"].contains(&self.included_object_versions.as_str()),
            "IncludedObjectVersions must be All or Current",
        )?;
        require(self.destination.bucket.format == "CSV", "Format must be CSV")?;
        require(
            ["Daily", "Weekly", "Monthly", "Once"].contains(&self.schedule.frequency.as_str()),
            "Frequency must be Daily, Weekly, Monthly or Once",
        )
    }
}
