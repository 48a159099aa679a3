//! Describes the settings that only OSS has, each with a `Document`. `kinds.rs` chooses among them.

use super::document::{Document, show};
use crate::model::settings::Status;
use crate::model::settings::https::Https;
use crate::model::settings::image_options::ImageOptions;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::logging::LogFields;
use crate::model::settings::oss_rules::{OverwriteRules, ResponseHeaders};
use crate::model::settings::oss_switches::{AccessMonitor, Toggle};
use crate::model::settings::quotas::{RateLimits, StorageCapacity};
use crate::model::settings::resource_group::ResourceGroup;
use crate::model::{Code, ensure};

pub fn access_monitor() -> Document<AccessMonitor> {
    Document::<AccessMonitor>::new(
        "AccessMonitorConfiguration",
        |bucket| &mut bucket.settings.access_monitor,
        |monitor, bucket, _| {
            let is_needed = bucket.settings.lifecycle.as_ref().is_some_and(Lifecycle::uses_access_time);
            let reason = "a lifecycle rule has IsAccessTime; remove the rule first";
            ensure!(monitor.status == Status::Enabled || !is_needed, Code::AccessMonitorDisableNotAllowed, reason);
            Ok(())
        },
    )
    .default_when_unset()
}

pub fn archive_direct_read() -> Document<Toggle> {
    Document::new("ArchiveDirectReadConfiguration", |bucket| &mut bucket.settings.archive_direct_read, |_, _, _| Ok(()))
        .default_when_unset()
}

pub fn https() -> Document<Https> {
    Document::new("HttpsConfiguration", |bucket| &mut bucket.settings.https, |https, _, _| https.validate())
        .when_unset(Code::NoSuchConfiguration)
}

pub fn image_options() -> Document<ImageOptions> {
    Document::new(
        "BucketProcessConfiguration",
        |bucket| &mut bucket.settings.image_options,
        |options, _, _| options.validate(),
    )
    .default_when_unset()
}

pub fn log_fields() -> Document<LogFields> {
    Document::new(
        "UserDefinedLogFieldsConfiguration",
        |bucket| &mut bucket.settings.log_fields,
        |fields, _, _| fields.validate(),
    )
    .when_unset(Code::NoSuchConfiguration)
}

pub fn overwrite_rules() -> Document<OverwriteRules> {
    Document::new(
        "OverwriteConfiguration",
        |bucket| &mut bucket.settings.overwrite_rules,
        |rules, _, _| rules.validate(),
    )
    .when_unset(Code::NoSuchConfiguration)
}

pub fn rate_limits() -> Document<RateLimits> {
    Document::new("QoSConfiguration", |bucket| &mut bucket.settings.rate_limits, |_, _, _| Ok(()))
        .when_unset(Code::NoSuchConfiguration)
}

pub fn resource_group() -> Document<ResourceGroup> {
    Document {
        show: |cx, group, root| show(cx, &ResourceGroup { id: ResourceGroup::id_of(group).to_owned() }, root),
        ..Document::new(
            "BucketResourceGroupConfiguration",
            |bucket| &mut bucket.settings.resource_group,
            |group, _, _| group.validate(),
        )
    }
}

pub fn response_headers() -> Document<ResponseHeaders> {
    Document::new("ResponseHeaderConfiguration", |bucket| &mut bucket.settings.response_headers, |_, _, _| Ok(()))
        .when_unset(Code::NoSuchConfiguration)
}

pub fn storage_capacity() -> Document<StorageCapacity> {
    Document::new("BucketUserQos", |bucket| &mut bucket.settings.storage_capacity, |capacity, _, _| capacity.validate())
        .default_when_unset()
}

pub fn transfer_acceleration() -> Document<Toggle> {
    Document::new(
        "TransferAccelerationConfiguration",
        |bucket| &mut bucket.settings.transfer_acceleration,
        |_, _, _| Ok(()),
    )
    .when_unset(Code::NoSuchConfiguration)
}
