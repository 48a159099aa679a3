//! Tells the user about a setting that localcos stores and returns, but does not act on.

use crate::dialect::Caution;
use crate::model::settings::Settings;
use crate::model::{Operation, Setting};

/// Returns a caution (a warning for the journal) if `operation` has stored such a setting in `settings`.
pub fn caution(operation: Operation, settings: &Settings) -> Option<Caution> {
    let setting = match operation {
        Operation::PutSetting(setting) => setting,
        Operation::PostBucketInventory => Setting::Inventory,
        _ => return None,
    };
    let missing = match setting {
        Setting::AccessMonitor if settings.monitors_access() => "does not record when objects are read",
        Setting::DomainCertificate => "always serves TLS with a certificate from its own CA",
        Setting::HttpsConfig => "does not limit TLS versions or cipher suites",
        Setting::Inventory | Setting::OssInventory => "writes no inventory reports",
        Setting::Lifecycle if settings.lifecycle.as_ref()?.uses_access_time() => {
            "never applies a transition that has IsAccessTime"
        }
        Setting::Logging if settings.logging.as_ref()?.target.is_some() => "writes no access logs",
        Setting::OverwriteConfig => "still lets requests overwrite objects",
        Setting::ProcessConfiguration => "does not protect source images, and accepts every style separator",
        Setting::QosInfo => "does not limit bandwidth or the rate of requests",
        Setting::Replication if settings.replication.as_ref()?.names_replica_key() => {
            "does not encrypt replicas with ReplicaKmsKeyID"
        }
        Setting::ResourceGroup => "grants no permissions by resource group",
        Setting::ResponseHeader => "does not hide response headers",
        Setting::StorageCapacity => "does not limit the bucket's size",
        Setting::TransferAcceleration if settings.has_transfer_acceleration() => "makes no transfer faster",
        Setting::UserDefinedLogFieldsConfig => "writes no access logs",
        _ => return None,
    };
    Some(Caution { kind: "stored only", reason: format!("localcos stores this setting, but {missing}").into() })
}
