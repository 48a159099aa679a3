//! Alibaba OSS.

mod buckets;
mod callback;
mod errors;
mod lifecycle;
mod names;
mod objects;
mod signature;

use std::ops::Range;

use md5::{Digest, Md5};

pub use self::buckets::{info, stat};
pub use self::callback::Callback;
use super::address::{Style, Target, VendorHost};
use super::profile::SelfCopy;
use super::profile::{CopyRules, CustomerKeyNames, DocumentRules, FormRules, Limits, ReadRules, WriteRules, names};
use super::xml::{self, Xml};
use super::{
    AclChoice, BucketPage, CopySource, Dialect, Head, Profile, Reply, ResourceKind, RestoreRequest, Verifier,
    WireError, cos,
};
use crate::access::Caller;
use crate::engine::ListQuery;
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;
use crate::model::form::Form;
use crate::model::object::{CustomerKey, ETag, Encryption, Object, Tag, VersionId};
use crate::model::operation::{Operation, Setting};
use crate::model::settings::cors::Cors;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::simple::{DefaultEncryption, EncryptionRule};
use crate::model::storage_class::{Restore, StorageClass};
use crate::model::upload::{Part, Upload};
use crate::model::vendor::Vendor;
use crate::model::{Code, Error, Result, Time, random};

const DATA_ENCRYPTION: &str = "x-oss-server-side-data-encryption";

#[rustfmt::skip]
const UNBUILT: &[&str] = &[
    "accessPoint", "accessPointPolicy", "accessmonitor", "asyncFetch", "bucketArchiveDirectRead", "cname", "comp", "group", "httpsConfig",
    "img", "inventory", "link", "metaQuery", "objectInfo", "policyStatus", "publicAccessBlock", "qos", "qosInfo", "qosRequester",
    "redundancyTransition", "regions", "replication", "replicationLocation", "replicationProgress", "requestPayment",
    "requesterQosInfo", "resourceGroup", "resourcePool", "resourcePoolBuckets", "resourcePoolInfo", "sequential", "status", "style",
    "transferAcceleration", "vod", "website", "worm", "wormExtend", "wormId", "x-oss-write-get-object-response",
    "accessPointConfigForObjectProcess", "accessPointForObjectProcess", "accessPointPolicyForObjectProcess", "dataAccelerator",
    "overwriteConfig", "processConfiguration", "reservedcapacity", "responseHeader", "userDefinedLogFieldsConfig", "virtualBucket",
    "cleanRestoredObject", "cloudboxes", "dataPipeline", "metadataConfiguration", "legalHold", "objectWorm", "quota", "rtc", "seal",
    // COS's own, which an OSS signature does not cover.
    "accelerate", "domain", "domaincertificate", "intelligent-tiering", "intelligenttiering", "object-lock", "origin",
    "response-control", "retention", "strict-signature",
];

static PROFILE: Profile = Profile {
    vendor: Vendor::Oss,
    domains: &[names::DOMAIN],
    storage_hosts: Some(names::STORAGE_HOSTS),
    server: "AliyunOSS",
    names: names!("x-oss-", kms_key_id: "x-oss-server-side-encryption-key-id", object_acl: "x-oss-object-acl", crc64: "x-oss-hash-crc64ecma"),
    kms: "KMS",
    unbuilt: UNBUILT,
    own_subresources: &["bucketInfo", "stat", "objectMeta", "live"],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: Limits {
        buckets: 100,
        max_put_size: 5 << 30,
        max_copy_size: 1 << 30,
        max_metadata_size: 8192,
        min_part_size: 102_400,
        allows_part_gaps: true,
        default_max_keys: 100,
        default_max_buckets: 100,
    },
    reads: ReadRules { tags_come_first: false, head_takes_range: false, open_overrides: &["response-content-type"] },
    writes: WriteRules {
        names_null_version: true,
        guesses_symlink_type: false,
        form: FormRules {
            has_acl_field: false,
            checks_expanded_key: false,
            missing_field_is_empty: true,
            created_has_document: true,
        },
    },
    copies: CopyRules {
        onto_itself: SelfCopy::Replaces,
        keeps_symlinks: true,
        answers_not_modified: true,
        ignores_bad_range: true,
        crosses_regions: false,
    },
    documents: DocumentRules {
        batch_has_conditions: false,
        put_without_content: &[],
        undeletable: &[],
        empty_when_unset: &[Setting::Tagging],
        referer_has_patterns: true,
        is_fixed_form: true,
        locates_new_bucket: true,
        unversioned_id: "null",
    },
};

pub struct Oss;

impl Dialect for Oss {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }

    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>> {
        names::parse_host(name)
    }

    fn is_signed(&self, head: &Head) -> bool {
        signature::is_signed(head)
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        signature::authenticate(head, target, verifier)
    }

    fn check_address(&self, target: &Target, bucket: Option<&Bucket>, strict: bool) -> Result<()> {
        let is_path_style = target.style == Style::Path && !target.bucket.is_empty();
        Code::PathStyleDomainForbidden.unless(
            !is_path_style || !(strict || target.is_vendor_host),
            "OSS refuses path style; put the bucket in the host name",
        )?;
        match (bucket, &target.region) {
            (None, _) if !target.bucket.is_empty() => names::check_bucket_name(&target.bucket),
            (Some(bucket), Some(region)) if strict && bucket.region != *region => {
                Err(errors::wrong_endpoint(bucket, region))
            }
            _ => Ok(()),
        }
    }

    fn check_headers(&self, head: &Head, _: Option<&Bucket>, operation: Operation, _: bool) -> Result<()> {
        objects::check_headers(head, operation)
    }

    fn request_id(&self, now: Time, serial: u64) -> String {
        format!("{:08X}{serial:016X}", now.seconds() & 0xFFFF_FFFF)
    }

    fn wire_error(&self, code: Code) -> WireError {
        errors::wire_error(code)
    }

    fn error_reply(&self, error: &Error, head: &Head, target: &Target, request_id: &str, _: Time) -> Reply {
        errors::reply(error, head, target, request_id)
    }

    /// Without a namespace, under which oss2 finds no element.
    fn document(&self, root: &'static str) -> Xml {
        Xml::new(xml::DECLARATION, root, None)
    }

    fn check_bucket_name(&self, name: &str, _: &str, _: bool) -> Result<()> {
        names::check_bucket_name(name)
    }

    /// OSS's region ids start with `cn-` or end in a number.
    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        if configured.starts_with("cn-") || configured.ends_with(|last: char| last.is_ascii_digit()) {
            configured
        } else {
            "cn-hangzhou"
        }
    }

    fn configure_new_bucket(&self, head: &Head, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        buckets::configure_new(head, body, bucket)
    }

    fn judge_recreation(&self, existing: &Bucket, asked: &Bucket, _: Error) -> Result<()> {
        let is_same = existing.region == asked.region
            && existing.default_class == asked.default_class
            && existing.zone_redundant == asked.zone_redundant;
        Code::BucketAlreadyExists.unless(is_same, "the bucket exists with another region, class or redundancy")
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket, _: &Target) -> Result<bool> {
        Ok(bucket.name.starts_with(head.param("prefix").unwrap_or_default())
            && bucket.has_tag(head.param("tag-key"), head.param("tag-value")))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        buckets::list(head, page)
    }

    fn location(&self, bucket: &Bucket) -> String {
        format!("oss-{}", bucket.region)
    }

    fn parse_cors(&self, body: &[u8]) -> Result<Cors> {
        buckets::parse_cors(body)
    }

    fn parse_lifecycle(&self, head: &Head, body: &[u8]) -> Result<Lifecycle> {
        lifecycle::parse(head, body)
    }

    fn show_lifecycle(&self, lifecycle: &Lifecycle) -> Result<Xml> {
        lifecycle::show(lifecycle)
    }

    fn parse_default_encryption(&self, body: &[u8]) -> Result<DefaultEncryption> {
        let mut rule: EncryptionRule = xml::parse(body, "ServerSideEncryptionRule")?;
        if rule.method.algorithm != PROFILE.kms {
            rule.method.kms_algorithm = None;
        }
        Ok(DefaultEncryption { rules: vec![rule] })
    }

    fn show_default_encryption(&self, encryption: &DefaultEncryption) -> Result<Xml> {
        let mut xml = self.document("ServerSideEncryptionRule");
        xml.element("ApplyServerSideEncryptionByDefault", |xml| buckets::write_encryption(xml, Some(encryption)));
        Ok(xml)
    }

    fn check_listing(&self, query: &ListQuery) -> Result<()> {
        Code::InvalidArgument.unless(query.limit <= 1000, "a page has at most 1000 entries")?;
        Code::InvalidArgument.unless(
            [&query.prefix, &query.marker, &query.delimiter].iter().all(|text| text.len() < 1024),
            "a prefix, marker or delimiter has at most 1023 bytes",
        )
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        buckets::write_owner(xml, bucket.owner);
    }

    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
        xml.text("Type", objects::type_name(object))
            .text("StorageClass", self.class_name(object.attributes.class))
            .maybe("RestoreInfo", bucket.archive_state(object, now).header_value());
    }

    fn check_key(&self, key: &str) -> Result<()> {
        Code::InvalidObjectName.unless(
            (1..=1023).contains(&key.len()) && !key.starts_with(['/', '\\']),
            "a key has 1 to 1023 bytes, and does not start with / or \\",
        )
    }

    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        names::check_tags(tags, kind)
    }

    fn version_text(&self, version: VersionId) -> String {
        names::version_text(version)
    }

    fn parse_version(&self, text: &str) -> Result<VersionId> {
        names::parse_version(text)
    }

    fn upload_id(&self, now: Time) -> Result<String> {
        Ok(format!("{:016X}{}", now.micros(), hex::encode_upper(random::<8>()?)))
    }

    fn etag_text(&self, etag: ETag) -> String {
        etag.quoted().to_ascii_uppercase()
    }

    fn class_name(&self, class: StorageClass) -> &'static str {
        names::class_name(class)
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        names::parse_class(name)
    }

    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
        names::acl_from_headers(head, kind)
    }

    fn acl_from_document(&self, _: &[u8], _: ResourceKind) -> Result<Acl> {
        Err(Code::InvalidArgument.because("OSS sets an ACL by the header x-oss-acl or x-oss-object-acl"))
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        let mut xml = self.document("AccessControlPolicy");
        buckets::write_acl(&mut xml, bucket, acl);
        Reply::xml(xml)
    }

    fn encryption_from_headers(&self, head: &Head) -> Result<Option<Encryption>> {
        match (cos::encryption::from_headers(&PROFILE, head)?, head.header(DATA_ENCRYPTION)) {
            (Some(Encryption::Kms { key_id, .. }), Some(name @ ("SM4" | "AES256"))) => {
                Ok(Some(Encryption::Kms { key_id, algorithm: Some(name.to_owned()) }))
            }
            (Some(Encryption::Kms { .. }), Some(_)) => {
                Err(Code::InvalidArgument.because(format!("{DATA_ENCRYPTION} must be SM4")))
            }
            (encryption, _) => Ok(encryption),
        }
    }

    fn describe_encryption(&self, reply: &mut Reply, encryption: &Encryption) {
        cos::encryption::describe(&PROFILE, reply, encryption);
        if let Encryption::Kms { algorithm: Some(algorithm), .. } = encryption {
            reply.set(DATA_ENCRYPTION, algorithm.clone());
        }
    }

    fn customer_key(&self, head: &Head, names: &CustomerKeyNames) -> Result<Option<CustomerKey>> {
        if head.header(&names.key).is_some() { Err(Error::not_implemented("customer keys for OSS")) } else { Ok(None) }
    }

    fn resolve_range(&self, head: &Head, size: u64) -> Result<Option<Range<u64>>> {
        objects::resolve_range(head, size)
    }

    fn describe_object(&self, reply: &mut Reply, _: &Head, _: &Bucket, object: &Object, _: Time) {
        objects::describe(reply, object);
    }

    fn compresses(&self, head: &Head, object: &Object) -> bool {
        objects::compresses(head, object)
    }

    fn restrict_download(&self, _: &mut Reply, _: &Target, _: Operation) -> Result<()> {
        Ok(())
    }

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest> {
        objects::parse_restore(body, object)
    }

    /// Asking again adds to a copy's life, up to a week unless more is asked for at once.
    fn restored_until(&self, start: Time, days: u32, copy: Option<Restore>) -> Time {
        copy.map_or(start.plus_days(days), |copy| {
            copy.expires.plus_days(days).min(copy.ready.plus_days(days.max(7))).max(copy.expires)
        })
    }

    fn describe_upload(&self, reply: &mut Reply, operation: Operation, md5: Option<[u8; 16]>) {
        objects::describe_md5(reply, md5.filter(|_| operation != Operation::AppendObject));
    }

    fn completes_all(&self, head: &Head) -> bool {
        head.header("x-oss-complete-all") == Some("yes")
    }

    /// The parts' ETags as text, where S3 hashes their bytes.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        |_, parts| Md5::digest(parts.iter().map(|part| hex::encode_upper(part.etag.digest)).collect::<String>()).into()
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        Code::InvalidArgument.unless(!text.ends_with("?versionId="), "the copy source's version id is empty")?;
        cos::names::parse_copy_source(text)
    }

    fn callback(&self, head: &Head, form: Option<&Form>) -> Result<Option<Callback>> {
        Callback::of(head, form)
    }

    fn signs_form(&self, form: &Form) -> bool {
        form.get("ossaccesskeyid").or(form.get("x-oss-signature-version")).is_some()
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        signature::authenticate_form(form, verifier)
    }

    fn form_content_type<'a>(&self, form: &'a Form, of_file: Option<&'a str>) -> Option<&'a str> {
        form.get("x-oss-content-type").or(form.get("content-type")).or(of_file)
    }
}
