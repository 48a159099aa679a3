//! Handles OSS's documents for creating and listing buckets, and OSS's own elements in the other listings.
//!
//! Follows OSS's `PutBucket`, `GetService (ListBuckets)`, `GetBucket (ListObjects)` and `ListParts` pages.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::acls::write_owner;
use super::profile::{DOMAIN, Oss, PROFILE};
use super::reads::type_name;
use super::writes::CLIENT_ENCRYPTION;
use crate::dialect::{AddressingStyle, BucketPage, Buckets, Classes, Encrypting, Head, Target, Xml, xml};
use crate::engine::ListQuery;
use crate::model::settings::encryption::{DefaultEncryption, EncryptionMethod, EncryptionRule};
use crate::model::settings::resource_group::ResourceGroup;
use crate::model::settings::tagging::Tagging;
use crate::model::{Bucket, Case, Code, Encryption, Error, Object, Part, Result, StorageClass, Time, Upload, ensure};

pub(super) const RESOURCE_GROUP: &str = "x-oss-resource-group-id";

impl Buckets for Oss {
    fn configure_new_bucket(&self, head: &Head, target: &Target, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        #[derive(Default, Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Configuration {
            storage_class: Option<String>,
            data_redundancy_type: Option<String>,
            location_constraint: Option<String>,
        }
        let requested: Configuration =
            if body.is_empty() { Configuration::default() } else { xml::parse(body, "CreateBucketConfiguration")? };
        check_location(requested.location_constraint.as_deref(), target)?;
        bucket.default_class = requested
            .storage_class
            .filter(|name| !name.is_empty())
            .map_or(Ok(StorageClass::Standard), |name| Oss.parse_class(&name))
            .map_err(|error| error.with_message("No such bucket storage class exists.").with_ec("0013-00000101"))?;
        let is_known = matches!(requested.data_redundancy_type.as_deref(), None | Some("LRS" | "ZRS"));
        ensure!(is_known, Code::InvalidArgument, "DataRedundancyType must be LRS or ZRS");
        bucket.zone_redundant = requested.data_redundancy_type.as_deref() == Some("ZRS");
        bucket.settings.resource_group = head.header(RESOURCE_GROUP).map(|id| ResourceGroup { id: id.to_owned() });
        bucket.settings.resource_group.iter().try_for_each(ResourceGroup::validate)?;
        let method = match Oss.encryption_from_headers(head)? {
            Some(Encryption::Managed { algorithm }) => {
                EncryptionMethod { algorithm, key_id: None, kms_algorithm: None }
            }
            Some(Encryption::Kms { algorithm, .. }) => {
                let key_id = head.header(&PROFILE.names.kms_key_id).map(str::to_owned);
                EncryptionMethod { algorithm: "KMS".to_owned(), key_id, kms_algorithm: algorithm }
            }
            _ => return Ok(()),
        };
        bucket.settings.encryption = Some(DefaultEncryption { rules: vec![EncryptionRule { method }] });
        Ok(())
    }

    fn check_recreation(&self, existing: &Bucket, requested: &Bucket, _: Error) -> Result<()> {
        let (what, message) = if existing.region != requested.region {
            ("region", "Bucket already exists can't modify location.")
        } else if existing.default_class != requested.default_class {
            ("storage class", "Cannot modify existing bucket's storage class.")
        } else if existing.zone_redundant != requested.zone_redundant {
            ("redundancy type", "Bucket already exists can't modify data redundancy type.")
        } else {
            return Ok(());
        };
        Err(Code::BucketAlreadyExists.because(format!("the bucket exists with another {what}")).with_message(message))
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket, _: &Target) -> Result<bool> {
        let pairs = serde_json::from_str::<BTreeMap<String, String>>(&format!(
            "{{{}}}",
            head.param("tagging").unwrap_or_default()
        ));
        let pairs = pairs
            .map_err(|_| Code::InvalidArgument.because(r#"tagging must be like "key":"value","other":"value""#))?;
        Ok(bucket.name.starts_with(head.param("prefix").unwrap_or_default())
            && head.header(RESOURCE_GROUP).is_none_or(|id| id == resource_group(bucket))
            && pairs.iter().all(|(key, value)| bucket.has_tag(Some(key), Some(value)))
            && bucket.has_tag(head.param("tag-key"), head.param("tag-value")))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        let mut xml = PROFILE.document("ListAllMyBucketsResult");
        if let Some(next) = page.next_marker {
            let param = |name| head.param(name).unwrap_or_default();
            xml.text("Prefix", param("prefix"))
                .text("Marker", param("marker"))
                .text("MaxKeys", page.limit)
                .text("IsTruncated", true)
                .text("NextMarker", next);
        }
        write_owner(&mut xml, page.account.identity.owner).element("Buckets", |xml| {
            xml.each("Bucket", page.buckets, |xml, bucket| {
                let is_by_tag = head.param("tagging").or(head.param("tag-key")).is_some();
                let tags = bucket.settings.tagging.as_ref().filter(|_| is_by_tag);
                write_summary(xml, bucket, head, page.target).each("Tagging", tags, write_tags)
            })
        });
        xml
    }

    fn location(&self, region: &str) -> String {
        format!("oss-{region}")
    }

    fn check_listing(&self, query: &ListQuery) -> Result<()> {
        ensure!(
            query.limit <= 1000,
            Code::InvalidArgument,
            "a listing's page size must be at most 1000",
            Case::NumberInvalid
        );
        let are_short = [&query.prefix, &query.marker, &query.delimiter].iter().all(|text| text.len() < 1024);
        ensure!(are_short, Code::InvalidArgument, "a prefix, marker or delimiter must be at most 1023 bytes long");
        Ok(())
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        write_owner(xml, bucket.owner);
    }

    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
        xml.text("Type", type_name(object))
            .text("StorageClass", self.class_name(object.attributes.class))
            .optional_text("RestoreInfo", bucket.archive_state(object, now).header_value());
    }

    fn write_upload(&self, xml: &mut Xml, _: &Bucket, upload: &Upload) {
        xml.text("StorageClass", self.class_name(upload.attributes.class));
    }

    /// Writes the metadata that an SDK's client-side encryption needs in order to resume the upload.
    fn write_parts_preamble(&self, xml: &mut Xml, upload: &Upload) {
        let names = [
            ("key", "Key"),
            ("start", "Start"),
            ("cek-alg", "CekAlg"),
            ("wrap-alg", "WrapAlg"),
            ("data-size", "DataSize"),
            ("part-size", "PartSize"),
        ];
        for (stored, value) in &upload.attributes.metadata {
            if let Some((_, element)) =
                names.iter().find(|(name, _)| stored.strip_prefix(CLIENT_ENCRYPTION) == Some(name))
            {
                xml.text(&format!("ClientEncryption{element}"), String::from_utf8_lossy(&value.0));
            }
        }
    }

    fn write_part(&self, xml: &mut Xml, part: &Part) {
        xml.text("HashCrc64ecma", part.crc64);
    }
}

/// Refuses a new bucket's `LocationConstraint` if it differs from the region in the request's host.
fn check_location(constraint: Option<&str>, target: &Target) -> Result<()> {
    let Some((constraint, region)) = constraint.filter(|name| !name.is_empty()).zip(target.region.as_deref()) else {
        return Ok(());
    };
    ensure!(
        constraint.strip_prefix("oss-").unwrap_or(constraint) == region,
        Code::InvalidLocationConstraint,
        format!("LocationConstraint is {constraint:?}, but the request's host is in oss-{region}")
    );
    Ok(())
}

fn resource_group(bucket: &Bucket) -> &str {
    ResourceGroup::id_of(bucket.settings.resource_group.as_ref())
}

fn write_tags<'x>(xml: &'x mut Xml, tagging: &Tagging) -> &'x mut Xml {
    xml.element("TagSet", |xml| {
        xml.each("Tag", &tagging.set.tags, |xml, tag| xml.text("Key", &tag.key).text("Value", &tag.value))
    })
}

/// Writes the elements that describe a bucket. Clients connect to `ExtranetEndpoint` or `IntranetEndpoint`, so both are
/// the request's own host, without a bucket label, unless the request used a vendor's host.
pub(super) fn write_summary<'x>(xml: &'x mut Xml, bucket: &Bucket, head: &Head, target: &Target) -> &'x mut Xml {
    let location = Oss.location(&bucket.region);
    let endpoint = |suffix: &str| match target.style {
        _ if target.vendor.is_some() => format!("{location}{suffix}.{DOMAIN}"),
        AddressingStyle::Host => head.host().split_once('.').unwrap_or_default().1.to_owned(),
        AddressingStyle::Path | AddressingStyle::Domain => head.host().to_owned(),
    };
    xml.text("Name", &bucket.name)
        .text("Comment", "")
        .text("CreationDate", bucket.created.iso_zero_millis())
        .text("ExtranetEndpoint", endpoint(""))
        .text("IntranetEndpoint", endpoint("-internal"))
        .text("Location", &location)
        .text("Region", &bucket.region)
        .text("StorageClass", Oss.class_name(bucket.default_class))
        .text("ResourceGroupId", resource_group(bucket))
}
