//! The documents whose shape is COS's own.

use md5::{Digest, Md5};
use serde::Deserialize;

use super::Cos;
use crate::dialect::xml::{self, Xml};
use crate::dialect::{BucketPage, Dialect, Head, Reply, RestoreRequest};
use crate::model::acl::Identity;
use crate::model::bucket::Bucket;
use crate::model::bucket_name::appid_of;
use crate::model::object::Object;
use crate::model::operation::{Operation, Setting};
use crate::model::storage_class::{RestoreTier, StorageClass};
use crate::model::{Code, Result};

pub fn configure_new_bucket(body: &[u8], bucket: &mut Bucket) -> Result<()> {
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

/// The filters of GET Service.
pub fn selects_bucket(head: &Head, bucket: &Bucket) -> Result<bool> {
    let order = head.number_param::<i64>("create-time")?.map(|time| bucket.created.seconds().cmp(&time));
    let is_in_range = match (order, head.param("range")) {
        (None, _) => true,
        (Some(order), Some("lt")) => order.is_lt(),
        (Some(order), Some("lte")) => order.is_le(),
        (Some(order), Some("gt")) => order.is_gt(),
        (Some(order), Some("gte")) => order.is_ge(),
        _ => return Err(Code::InvalidArgument.because("create-time needs a range of lt, lte, gt or gte")),
    };
    Ok(is_in_range
        && bucket.has_tag(head.param("tagkey"), head.param("tagvalue"))
        && head.param("region").is_none_or(|region| region == bucket.region))
}

pub fn list_buckets(head: &Head, page: &BucketPage<'_>) -> Xml {
    let owner = page.account.identity.owner;
    let mut xml = Cos.document("ListAllMyBucketsResult");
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

/// Listings name the owner by APPID.
pub fn write_owner(xml: &mut Xml, bucket: &Bucket) {
    let id = appid_of(&bucket.name).map_or_else(|| bucket.owner.to_string(), str::to_owned);
    xml.element("Owner", |xml| xml.text("ID", &id).text("DisplayName", &id));
}

pub fn parse_restore(body: &[u8], object: &Object) -> Result<RestoreRequest> {
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Request {
        days: Option<u32>,
        #[serde(rename = "CASJobParameters", alias = "GlacierJobParameters")]
        job: Option<Job>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Job {
        tier: Option<String>,
    }
    let request: Request = xml::parse(body, "RestoreRequest")?;
    // Under intelligent tiering the object itself comes back, so there is no copy to expire.
    let days = if object.attributes.class.is_tiered() { 1 } else { request.days.unwrap_or(0) };
    Code::InvalidArgument.unless((1..=365).contains(&days), "Days must be from 1 to 365")?;
    let tier = RestoreTier::named(request.job.and_then(|job| job.tier).as_deref())?;
    Code::InvalidArgument.unless(
        tier != RestoreTier::Expedited || object.attributes.class != StorageClass::DeepArchive,
        "DEEP_ARCHIVE has no Expedited tier",
    )?;
    Ok(RestoreRequest { days, tier, echo: None })
}

pub fn setting_reply(document: Xml, operation: Operation, bucket: &Bucket) -> Reply {
    let reply = Reply::xml(document);
    match operation {
        Operation::GetSetting(Setting::Replication) => {
            reply.with("x-cos-replication-rule-creation-time", bucket.settings.replication_set_at.iso())
        }
        Operation::GetSetting(Setting::Domain) => {
            let digest = Md5::digest(format!("cos/{}/{}/{}", bucket.region, bucket.name, bucket.created.iso()));
            reply.with(
                "x-cos-domain-txt-verification",
                format!("tencent-cloud-cos-domain-verification={}", hex::encode(digest)),
            )
        }
        _ => reply,
    }
}
