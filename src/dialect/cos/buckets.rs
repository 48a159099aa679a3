//! Parses and writes COS's documents about buckets and listings.
//!
//! The documents follow COS's pages "GET Service", "PUT Bucket", "HEAD Bucket", "GET Bucket" (List Objects), "List
//! Multipart Uploads" and "List Parts".

use serde::Deserialize;

use super::profile::{Cos, PROFILE};
use crate::dialect::{BucketPage, Buckets, Classes, Head, Reply, Target, Xml, xml};
use crate::engine::ListQuery;
use crate::model::bucket_name::appid_of;
use crate::model::{ArchiveState, Bucket, Code, Identity, Object, Result, StorageClass, Time, Upload, ensure};

impl Buckets for Cos {
    fn configure_new_bucket(&self, _: &Head, _: &Target, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        #[derive(Deserialize)]
        struct Configuration {
            #[serde(rename = "BucketAZConfig")]
            zones: Option<String>,
            #[serde(rename = "BucketArchConfig")]
            architecture: Option<String>,
        }
        if body.is_empty() {
            return Ok(());
        }
        let configuration: Configuration = xml::parse(body, "CreateBucketConfiguration")?;
        bucket.ofs = configuration.architecture.as_deref() == Some("OFS");
        if configuration.zones.as_deref() == Some("MAZ") {
            (bucket.multi_az, bucket.default_class) = (true, StorageClass::MazStandard);
        }
        Ok(())
    }

    /// Applies the filters of the "GET Service" page: creation time, region and tag.
    fn selects_bucket(&self, head: &Head, bucket: &Bucket, target: &Target) -> Result<bool> {
        let order = head.number_param::<i64>("create-time")?.map(|time| bucket.created.seconds().cmp(&time));
        let is_in_range = match (order, head.param("range")) {
            (None, _) => true,
            (Some(order), Some("lt")) => order.is_lt(),
            (Some(order), Some("lte")) => order.is_le(),
            (Some(order), Some("gt")) => order.is_gt(),
            (Some(order), Some("gte")) => order.is_ge(),
            _ => {
                return Err(
                    Code::InvalidArgument.because("create-time needs the parameter range, set to lt, lte, gt or gte")
                );
            }
        };
        let mut regions = head.param("region").into_iter().chain(target.region.as_deref());
        let has_tag = bucket.has_tag(head.param("tagkey"), head.param("tagvalue"));
        Ok(is_in_range && has_tag && regions.all(|region| region == bucket.region))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        let owner = page.account.identity.owner;
        let mut xml = PROFILE.document("ListAllMyBucketsResult");
        xml.element("Owner", |xml| xml.text("ID", Identity::root(owner)).text("DisplayName", owner))
            .text("Marker", head.param("marker").unwrap_or_default())
            .text("NextMarker", page.next_marker.unwrap_or_default())
            .text("IsTruncated", page.next_marker.is_some())
            .element("Buckets", |xml| {
                xml.each("Bucket", page.buckets, |xml, bucket| {
                    xml.text("Name", &bucket.name)
                        .text("Location", &bucket.region)
                        .text("CreationDate", bucket.created.iso())
                        .text("BucketType", "cos")
                })
            });
        xml
    }

    fn describe_bucket(&self, reply: &mut Reply, bucket: &Bucket) {
        if bucket.multi_az {
            reply.set("x-cos-bucket-az-type", "MAZ");
        }
        if bucket.ofs {
            reply.set("x-cos-bucket-arch", "OFS");
        }
    }

    fn check_listing(&self, query: &ListQuery) -> Result<()> {
        ensure!(query.delimiter.chars().count() <= 1, Code::InvalidDelimiter, "the delimiter must be one character");
        Ok(())
    }

    /// COS's listings identify the owner by the APPID, which is the number at the end of the bucket's name. If the name
    /// has no APPID, the owner's UIN (account id) is written instead.
    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        let id = appid_of(&bucket.name).map_or_else(|| bucket.owner.to_string(), str::to_owned);
        xml.element("Owner", |xml| xml.text("ID", &id).text("DisplayName", &id));
    }

    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
        let restore = match bucket.archive_state(object, now) {
            ArchiveState::Restoring(_) => Some("ONGOING"),
            ArchiveState::Restored(_) => Some("DONE"),
            ArchiveState::NotArchived | ArchiveState::Frozen => None,
        };
        xml.text("StorageClass", Cos.class_name(object.attributes.class))
            .optional_text("StorageTier", bucket.access_tier(object, now))
            .optional_text("RestoreStatus", restore);
    }

    fn write_upload(&self, xml: &mut Xml, bucket: &Bucket, upload: &Upload) {
        xml.element("Initiator", |xml| xml.text("ID", upload.initiator).text("DisplayName", upload.initiator.user));
        self.write_owner(xml, bucket);
        xml.text("StorageClass", self.class_name(upload.attributes.class));
    }
}
