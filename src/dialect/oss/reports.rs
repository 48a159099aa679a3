//! Builds the documents of three operations that only OSS has. Follows OSS's `GetBucketInfo`, `GetBucketStat` and
//! `DescribeRegions` pages.

use super::acls::write_acl;
use super::buckets::write_summary;
use super::classes::CLASSES;
use super::profile::{Oss, PROFILE};
pub use super::regions::describe as regions;
use super::settings::write_encryption;
use crate::dialect::{Classes, Head, Target, Xml};
use crate::engine::Usage;
use crate::model::{Bucket, StorageClass, Versioning};

pub fn bucket_info(bucket: &Bucket, head: &Head, target: &Target) -> Xml {
    let status = |is_on: bool| if is_on { "Enabled" } else { "Disabled" };
    let versioning =
        bucket.versioning.map(|versioning| if versioning == Versioning::Enabled { "Enabled" } else { "Suspended" });
    let mut xml = PROFILE.document("BucketInfo");
    xml.element("Bucket", |xml| {
        write_summary(xml, bucket, head, target)
            .text("DataRedundancyType", if bucket.zone_redundant || bucket.multi_az { "ZRS" } else { "LRS" })
            .text("AccessMonitor", status(bucket.settings.monitors_access()))
            .text("TransferAcceleration", status(bucket.settings.has_transfer_acceleration()))
            .text("CrossRegionReplication", status(bucket.settings.replication.is_some()))
            .text("BlockPublicAccess", bucket.reported_public_access_block().is_on.0)
            .optional_text("Versioning", versioning)
            .element("ServerSideEncryptionRule", |xml| write_encryption(xml, bucket.settings.encryption.as_ref()));
        write_acl(xml, bucket, Some(&bucket.acl))
    });
    xml
}

pub fn bucket_stat(usage: &Usage) -> Xml {
    let mut xml = PROFILE.document("BucketStat");
    xml.text("Storage", usage.classes.iter().map(|class| class.bytes).sum::<u64>() + usage.part_bytes)
        .text("ObjectCount", usage.classes.iter().map(|class| class.objects).sum::<u64>())
        .text("MultipartUploadCount", usage.uploads)
        .text("MultipartPartCount", usage.parts)
        .text("DeleteMarkerCount", usage.delete_markers)
        .text("LiveChannelCount", 0)
        .text("LastModifiedTime", if usage.classes.is_empty() { 0 } else { usage.as_of.seconds() });
    for (class, name) in
        CLASSES.into_iter().zip(["Standard", "InfrequentAccess", "Archive", "ColdArchive", "DeepColdArchive"])
    {
        let in_class = || usage.classes.iter().filter(|used| Oss.class_name(used.class) == Oss.class_name(class));
        let bytes: u64 = in_class().map(|used| used.bytes).sum();
        if class == StorageClass::Standard {
            xml.text("StandardStorage", bytes + usage.part_bytes);
        } else {
            xml.text(&format!("{name}Storage"), in_class().map(|used| used.billed_bytes).sum::<u64>())
                .text(&format!("{name}RealStorage"), bytes);
        }
        xml.text(&format!("{name}ObjectCount"), in_class().map(|used| used.objects).sum::<u64>());
    }
    xml
}
