//! Writes S3's documents about buckets and listings.
//!
//! The documents follow the S3 operations `ListBuckets`, `ListObjects`, `ListMultipartUploads` and `ListParts`.

use super::profile::S3;
use crate::dialect::{BucketPage, Buckets, Head, Target, Xml};
use crate::engine::ListQuery;
use crate::model::{Bucket, Error, Identity, Object, Part, Result, Time, Upload};

impl Buckets for S3 {
    fn configure_new_bucket(&self, head: &Head, target: &Target, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        self.cloud.buckets.configure_new_bucket(head, target, body, bucket)
    }

    fn check_recreation(&self, existing: &Bucket, asked: &Bucket, refusal: Error) -> Result<()> {
        self.cloud.buckets.check_recreation(existing, asked, refusal)
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket, _: &Target) -> Result<bool> {
        let is_after = head.param("continuation-token").is_none_or(|token| bucket.name.as_str() > token);
        Ok(is_after
            && bucket.name.starts_with(head.param("prefix").unwrap_or_default())
            && head.param("bucket-region").is_none_or(|region| region == bucket.region))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        let mut xml = self.profile.document("ListAllMyBucketsResult");
        self.write_root(&mut xml, page.account.identity.owner)
            .element("Buckets", |xml| {
                xml.each("Bucket", page.buckets, |xml, bucket| {
                    xml.text("Name", &bucket.name)
                        .text("CreationDate", bucket.created.iso_zero_millis())
                        .text("BucketRegion", &bucket.region)
                })
            })
            .optional_text("ContinuationToken", page.next_marker)
            .optional_text("Prefix", head.param("prefix"));
        xml
    }

    fn location(&self, region: &str) -> String {
        self.cloud.buckets.location(region)
    }

    fn check_listing(&self, query: &ListQuery) -> Result<()> {
        self.cloud.buckets.check_listing(query)
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        self.write_root(xml, bucket.owner);
    }

    fn write_listed_state(&self, xml: &mut Xml, _: &Bucket, object: &Object, _: Time) {
        xml.text("StorageClass", self.classes.class_name(object.attributes.class));
    }

    fn write_upload(&self, xml: &mut Xml, bucket: &Bucket, upload: &Upload) {
        xml.element("Initiator", |xml| self.cloud.identifiers.write_account(xml, upload.initiator));
        self.write_root(xml, bucket.owner).text("StorageClass", self.classes.class_name(upload.attributes.class));
    }

    fn write_parts_preamble(&self, xml: &mut Xml, upload: &Upload) {
        xml.optional_text("ChecksumAlgorithm", upload.checksum_plan.map(|plan| plan.algorithm));
    }

    fn write_part(&self, xml: &mut Xml, part: &Part) {
        if let Some(checksum) = &part.checksum {
            xml.text(&format!("Checksum{}", checksum.algorithm), &checksum.value);
        }
    }
}

impl S3 {
    /// Writes an `Owner` element that names the root account `owner`.
    fn write_root<'x>(&self, xml: &'x mut Xml, owner: u64) -> &'x mut Xml {
        xml.element("Owner", |xml| self.cloud.identifiers.write_account(xml, Identity::root(owner)))
    }
}
