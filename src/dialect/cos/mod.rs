//! Tencent COS.

mod acl;
mod documents;
mod encryption;
mod errors;
mod form;
mod hosts;
mod ids;
mod legacy;
mod names;
mod objects;
mod signature;
mod strict;
pub mod sts;

use std::ops::Range;

use md5::{Digest, Md5};

pub use self::signature::presign;
use super::address::{Target, VendorHost};
use super::profile::{CustomerKeyNames, names};
use super::xml::Xml;
use super::{
    AclChoice, BucketPage, CopySource, Dialect, Head, Holder, Profile, Reply, RestoreRequest, Verifier, WireError,
};
use crate::access::Caller;
use crate::engine::Appended;
use crate::model::acl::Acl;
use crate::model::bucket::{Bucket, Vendor};
use crate::model::form::{Breach, Form};
use crate::model::object::{CustomerKey, Encryption, Object, Tag, VersionId};
use crate::model::operation::Operation;
use crate::model::storage_class::StorageClass;
use crate::model::upload::{Part, Upload};
use crate::model::{Code, Error, Result, Time};

const DECLARATION: &str = "<?xml version='1.0' encoding='utf-8' ?>";
const COMPLETION_NAMESPACE: &str = "http://www.qcloud.com/document/product/436/7751";

static PROFILE: Profile = Profile {
    vendor: Vendor::Cos,
    domains: &hosts::DOMAINS,
    server: "tencent-cos",
    names: names!("x-cos-", kms_key_id: "cos-kms-key-id"),
    unbuilt: &["select", "notification", "live", "preflight", "quota", "torrent", "rename"],
    plus_in_path_is_space: true,
    bucket_quota: 200,
    largest_put: 5 << 30,
    largest_metadata: 2048,
    default_page: 1000,
    smallest_part: 1 << 20,
    allows_part_gaps: false,
    largest_copy: 5 << 30,
};

pub struct Cos;

impl Dialect for Cos {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }

    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>> {
        hosts::parse(name)
    }

    fn is_signed(&self, head: &Head) -> bool {
        signature::is_signed(head)
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        signature::authenticate(head, target, verifier)
    }

    fn request_id(&self, now: Time, serial: u64) -> String {
        ids::request_id(now, serial)
    }

    fn wire_error(&self, code: Code) -> WireError {
        errors::wire_error(code)
    }

    fn error_reply(&self, error: &Error, head: &Head, request_id: &str, now: Time) -> Reply {
        errors::reply(error, head, request_id, now)
    }

    fn document(&self, root: &'static str) -> Xml {
        // The Python SDK strips exactly this namespace, and fails on any other.
        Xml::new(DECLARATION, root, (root == "CompleteMultipartUploadResult").then_some(COMPLETION_NAMESPACE))
    }

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        names::check_bucket_name(name, region, strict)
    }

    fn check_key(&self, key: &str) -> Result<()> {
        names::check_key(key)
    }

    fn check_address(&self, target: &Target, bucket: Option<&Bucket>, strict: bool) -> Result<()> {
        if strict { strict::check_address(target, bucket) } else { Ok(()) }
    }

    fn restrict_download(&self, reply: &mut Reply, target: &Target, operation: Operation) -> Result<()> {
        strict::restrict_download(reply, target, operation)
    }

    fn configure_new_bucket(&self, _: &Head, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        documents::configure_new_bucket(body, bucket)
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        documents::list_buckets(head, page)
    }

    fn location(&self, bucket: &Bucket) -> String {
        bucket.region.clone()
    }

    fn describe_bucket(&self, reply: &mut Reply, bucket: &Bucket) {
        if bucket.multi_az {
            reply.set("x-cos-bucket-az-type", "MAZ");
        }
        if bucket.ofs {
            reply.set("x-cos-bucket-arch", "OFS");
        }
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        documents::write_owner(xml, bucket);
    }

    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
        objects::write_listed_state(xml, bucket, object, now);
    }

    fn version_text(&self, version: VersionId) -> String {
        ids::version_text(version)
    }

    fn parse_version(&self, text: &str) -> Result<VersionId> {
        Ok(ids::parse_version(text))
    }

    fn class_name(&self, class: StorageClass) -> &'static str {
        class.into()
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        name.parse().map_err(|_| Code::NotSupportedStorageClass.because(format!("{name:?} is not a storage class")))
    }

    fn acl_from_headers(&self, head: &Head, holder: Holder) -> Result<AclChoice> {
        acl::from_headers(&PROFILE.names, head, holder)
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        acl::reply(bucket, acl)
    }

    fn encryption_from_headers(&self, head: &Head) -> Result<Option<Encryption>> {
        encryption::from_headers(&PROFILE.names, head, "cos/kms")
    }

    fn customer_key(&self, head: &Head, names: &CustomerKeyNames) -> Result<Option<CustomerKey>> {
        encryption::customer_key(head, names)
    }

    fn resolve_range(&self, head: &Head, size: u64) -> Result<Option<Range<u64>>> {
        objects::resolve_range(head, size)
    }

    fn describe_encryption(&self, reply: &mut Reply, encryption: &Encryption) {
        encryption::describe(&PROFILE.names, reply, encryption, "cos/kms");
    }

    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time) {
        objects::describe(reply, head, bucket, object, now);
    }

    fn not_modified(&self, head: &Head, object: &Object) -> Reply {
        objects::not_modified(head, object)
    }

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest> {
        documents::parse_restore(body, object)
    }

    fn restored_until(&self, ready: Time, days: u32) -> Time {
        ready.plus_days(days).next_midnight(Vendor::Cos.hours_east())
    }

    fn acl_from_document(&self, body: &[u8], holder: Holder) -> Result<Acl> {
        acl::from_document(body, holder)
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket) -> Result<bool> {
        documents::selects_bucket(head, bucket)
    }

    fn check_tags(&self, tags: &[Tag], holder: Holder) -> Result<()> {
        names::check_tags(tags, holder)
    }

    fn upload_id(&self, now: Time) -> Result<String> {
        ids::upload_id(now)
    }

    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        // Not S3's MD5 of MD5s: in COS's samples the same part gives a new ETag each time.
        |upload, _| Md5::digest(&upload.id).into()
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        names::parse_copy_source(text)
    }

    fn describe_append(&self, reply: &mut Reply, appended: &Appended) {
        // The Go SDK compares this header with the chunk's MD5, despite its name.
        reply.set("x-cos-content-sha1", hex::encode(appended.md5));
    }

    fn signs_form(&self, form: &Form) -> bool {
        form.get("q-ak").or(form.get("q-signature")).is_some()
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        form::authenticate(form, verifier)
    }

    fn form_refusal(&self, breach: Breach<'_>) -> Error {
        form::refusal(breach)
    }
}
