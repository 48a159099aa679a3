//! OSS's documents about buckets.

use serde::Deserialize;

use super::{Oss, names};
use crate::dialect::address::{Style, Target};
use crate::dialect::xml::{self, Xml};
use crate::dialect::{BucketPage, Dialect, Head};
use crate::engine::Usage;
use crate::model::acl::{Acl, Grantee, Permission};
use crate::model::bucket::{Bucket, Versioning};
use crate::model::object::Encryption;
use crate::model::settings::cors::Cors;
use crate::model::settings::simple::{DefaultEncryption, EncryptionMethod, EncryptionRule};
use crate::model::storage_class::StorageClass;
use crate::model::{Code, Result};

/// Every bucket is in the one default group.
const RESOURCE_GROUP: &str = "rg-default";

pub fn configure_new(head: &Head, body: &[u8], bucket: &mut Bucket) -> Result<()> {
    #[derive(Default, Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Configuration {
        storage_class: Option<String>,
        data_redundancy_type: Option<String>,
    }
    let asked: Configuration =
        if body.is_empty() { Configuration::default() } else { xml::parse(body, "CreateBucketConfiguration")? };
    bucket.default_class = asked
        .storage_class
        .filter(|name| !name.is_empty())
        .map_or(Ok(StorageClass::Standard), |name| names::parse_class(&name))?;
    Code::InvalidArgument.unless(
        matches!(asked.data_redundancy_type.as_deref(), None | Some("LRS" | "ZRS")),
        "DataRedundancyType must be LRS or ZRS",
    )?;
    bucket.zone_redundant = asked.data_redundancy_type.as_deref() == Some("ZRS");
    let method = match Oss.encryption_from_headers(head)? {
        Some(Encryption::Managed { algorithm }) => EncryptionMethod { algorithm, key_id: None, kms_algorithm: None },
        Some(Encryption::Kms { key_id, algorithm }) => {
            EncryptionMethod { algorithm: "KMS".to_owned(), key_id: Some(key_id), kms_algorithm: algorithm }
        }
        _ => return Ok(()),
    };
    bucket.settings.encryption = Some(DefaultEncryption { rules: vec![EncryptionRule { method }] });
    Ok(())
}

pub fn write_owner(xml: &mut Xml, owner: u64) -> &mut Xml {
    xml.element("Owner", |xml| xml.text("ID", owner).text("DisplayName", owner))
}

/// OSS has only canned ACLs, so one made through another dialect shows as what it gives the public.
pub fn write_acl<'x>(xml: &'x mut Xml, bucket: &Bucket, acl: Option<&Acl>) -> &'x mut Xml {
    let name = match acl {
        None => "default",
        Some(acl) if acl.grants(Grantee::Everyone, Permission::Write) => "public-read-write",
        Some(acl) if acl.grants(Grantee::Everyone, Permission::Read) => "public-read",
        Some(_) => "private",
    };
    write_owner(xml, bucket.owner).element("AccessControlList", |xml| xml.text("Grant", name))
}

pub fn write_encryption<'x>(xml: &'x mut Xml, encryption: Option<&DefaultEncryption>) -> &'x mut Xml {
    let Some(EncryptionRule { method }) = encryption.and_then(|encryption| encryption.rules.first()) else {
        return xml.text("SSEAlgorithm", "None");
    };
    let algorithm = if method.algorithm.ends_with("kms") { "KMS" } else { &method.algorithm };
    xml.text("SSEAlgorithm", algorithm)
        .text("KMSMasterKeyID", method.key_id.as_deref().unwrap_or_default())
        .maybe("KMSDataEncryption", method.kms_algorithm.as_ref())
}

/// Clients connect to these endpoints, so they must lead back here.
fn write_summary<'x>(xml: &'x mut Xml, bucket: &Bucket, head: &Head, target: &Target) -> &'x mut Xml {
    let location = Oss.location(bucket);
    let endpoint = |suffix: &str| match target.style {
        _ if target.is_vendor_host => format!("{location}{suffix}.{}", names::DOMAIN),
        Style::Host => head.host().split_once('.').unwrap_or_default().1.to_owned(),
        Style::Path | Style::Domain => head.host().to_owned(),
    };
    xml.text("Name", &bucket.name)
        .text("Comment", "")
        .text("CreationDate", bucket.created.iso_zero_millis())
        .text("ExtranetEndpoint", endpoint(""))
        .text("IntranetEndpoint", endpoint("-internal"))
        .text("Location", &location)
        .text("Region", &bucket.region)
        .text("StorageClass", names::class_name(bucket.default_class))
        .text("ResourceGroupId", RESOURCE_GROUP)
}

pub fn list(head: &Head, page: &BucketPage<'_>) -> Xml {
    let mut xml = Oss.document("ListAllMyBucketsResult");
    if let Some(next) = page.next_marker {
        let param = |name| head.param(name).unwrap_or_default();
        xml.text("Prefix", param("prefix"))
            .text("Marker", param("marker"))
            .text("MaxKeys", page.limit)
            .text("IsTruncated", true)
            .text("NextMarker", next);
    }
    write_owner(&mut xml, page.account.identity.owner).element("Buckets", |xml| {
        xml.each("Bucket", page.buckets, |xml, bucket| write_summary(xml, bucket, head, page.target))
    });
    xml
}

pub fn info(bucket: &Bucket, head: &Head, target: &Target) -> Xml {
    let status = |is_on: bool| if is_on { "Enabled" } else { "Disabled" };
    let versioning =
        bucket.versioning.map(|versioning| if versioning == Versioning::Enabled { "Enabled" } else { "Suspended" });
    let mut xml = Oss.document("BucketInfo");
    xml.element("Bucket", |xml| {
        write_summary(xml, bucket, head, target)
            .text("DataRedundancyType", if bucket.zone_redundant || bucket.multi_az { "ZRS" } else { "LRS" })
            .text("AccessMonitor", status(false))
            .text("TransferAcceleration", status(false))
            .text("CrossRegionReplication", status(bucket.settings.replication.is_some()))
            .maybe("Versioning", versioning)
            .element("ServerSideEncryptionRule", |xml| write_encryption(xml, bucket.settings.encryption.as_ref()));
        write_acl(xml, bucket, Some(&bucket.acl))
    });
    xml
}

pub fn stat(usage: &Usage) -> Xml {
    let mut xml = Oss.document("BucketStat");
    xml.text("Storage", usage.classes.iter().map(|class| class.bytes).sum::<u64>() + usage.part_bytes)
        .text("ObjectCount", usage.classes.iter().map(|class| class.objects).sum::<u64>())
        .text("MultipartUploadCount", usage.uploads)
        .text("MultipartPartCount", usage.parts)
        .text("DeleteMarkerCount", usage.delete_markers)
        .text("LiveChannelCount", 0)
        .text("LastModifiedTime", usage.as_of.seconds());
    for (class, name) in
        names::CLASSES.into_iter().zip(["Standard", "InfrequentAccess", "Archive", "ColdArchive", "DeepColdArchive"])
    {
        let own = || usage.classes.iter().filter(|used| names::class_name(used.class) == names::class_name(class));
        let bytes: u64 = own().map(|used| used.bytes).sum();
        if class == StorageClass::Standard {
            xml.text("StandardStorage", bytes + usage.part_bytes);
        } else {
            xml.text(&format!("{name}Storage"), own().map(|used| used.billed_bytes).sum::<u64>())
                .text(&format!("{name}RealStorage"), bytes);
        }
        xml.text(&format!("{name}ObjectCount"), own().map(|used| used.objects).sum::<u64>());
    }
    xml
}

pub fn parse_cors(body: &[u8]) -> Result<Cors> {
    Code::XMLSizeLimit.unless(body.len() <= 16 * 1024, "the CORS rules are over the limit of 16384 bytes")?;
    let mut cors: Cors = xml::parse(body, "CORSConfiguration")?;
    Code::CORSRuleBeyondLimit.unless(cors.rules.len() <= 10, "a bucket has at most 10 CORS rules")?;
    Code::InvalidArgument.unless(
        cors.rules.iter().flat_map(|rule| &rule.exposed).all(|name| !name.contains('*')),
        "an exposed header may not hold *",
    )?;
    cors.vary.get_or_insert_default();
    Ok(cors)
}
