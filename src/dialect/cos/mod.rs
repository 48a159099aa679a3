//! Tencent COS.

pub(super) mod acl;
pub(super) mod documents;
pub(super) mod encryption;
pub(super) mod errors;
mod form;
mod hosts;
pub(super) mod ids;
mod legacy;
pub(super) mod names;
pub(super) mod objects;
mod signature;
pub(super) mod strict;
pub mod sts;
mod uploads;

pub use self::signature::Link;
use super::address::{Target, VendorHost};
use super::profile::{CopyRules, DocumentRules, FormRules, Limits, ReadRules, SelfCopy, WriteRules, names};
use super::xml::Xml;
use super::{BucketPage, Chunks, Dialect, Head, Profile, Reply, VerifiedChecksum, Verifier, WireError};
use crate::access::Caller;
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;
use crate::model::form::{Form, Violation};
use crate::model::object::{Object, VersionId};
use crate::model::operation::{Operation, Setting};
use crate::model::storage_class::StorageClass;
use crate::model::vendor::Vendor;
use crate::model::{Code, Error, Result, Time};

const DECLARATION: &str = "<?xml version='1.0' encoding='utf-8' ?>";
const COMPLETION_NAMESPACE: &str = "http://www.qcloud.com/document/product/436/7751";

pub(super) const LIMITS: Limits = Limits {
    buckets: 200,
    max_put_size: 5 << 30,
    max_copy_size: 5 << 30,
    max_metadata_size: 2048,
    min_part_size: 1 << 20,
    allows_part_gaps: false,
    default_max_keys: 1000,
    default_max_buckets: 2000,
};
pub(super) const READS: ReadRules = ReadRules { tags_come_first: true, head_takes_range: false, open_overrides: &[] };
pub(super) const WRITES: WriteRules = WriteRules {
    names_null_version: false,
    guesses_symlink_type: true,
    form: FormRules {
        has_acl_field: true,
        checks_expanded_key: true,
        missing_field_is_empty: false,
        created_has_document: false,
    },
};
pub(super) const COPIES: CopyRules = CopyRules {
    onto_itself: SelfCopy::MustChange,
    keeps_symlinks: false,
    answers_not_modified: false,
    ignores_bad_range: false,
    crosses_regions: true,
};
pub(super) const DOCUMENTS: DocumentRules = DocumentRules {
    batch_has_conditions: false,
    put_without_content: &[Setting::Policy, Setting::Tagging],
    undeletable: &[Setting::Logging],
    empty_when_unset: &[],
    referer_has_patterns: false,
    is_fixed_form: false,
    locates_new_bucket: false,
    unversioned_id: "",
};

static PROFILE: Profile = Profile {
    vendor: Vendor::Cos,
    domains: &hosts::DOMAINS,
    storage_hosts: Some(hosts::STORAGE_HOSTS),
    server: "tencent-cos",
    names: names!("x-cos-", kms_key_id: "x-cos-server-side-encryption-cos-kms-key-id", object_acl: "x-cos-acl", crc64: "x-cos-hash-crc64ecma"),
    kms: "cos/kms",
    unbuilt: &[
        "select",
        "notification",
        "live",
        "preflight",
        "quota",
        "torrent",
        "rename",
        "decompression",
        "vod",
        "comparePath",
        "compareUrl",
    ],
    own_subresources: &[],
    has_lax_version_id: true,
    plus_in_path_is_space: true,
    limits: LIMITS,
    reads: READS,
    writes: WRITES,
    copies: COPIES,
    documents: DOCUMENTS,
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

    fn check_headers(&self, head: &Head, _: Option<&Bucket>, operation: Operation, strict: bool) -> Result<()> {
        if head.method.is_safe() { Ok(()) } else { uploads::check_headers(head, operation, strict) }
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: Chunks,
        _: &Verifier<'_>,
    ) -> Result<(Chunks, Option<VerifiedChecksum>)> {
        Ok((if operation.is_upload() { uploads::verify_sha1(head, body)? } else { body }, None))
    }

    fn wire_error(&self, code: Code) -> WireError {
        errors::wire_error(code)
    }

    fn error_reply(&self, error: &Error, head: &Head, _: &Target, request_id: &str, now: Time) -> Reply {
        errors::reply(error, head, request_id, now)
    }

    fn document(&self, root: &'static str) -> Xml {
        // The Python SDK strips exactly this namespace, and fails on any other.
        Xml::new(DECLARATION, root, (root == "CompleteMultipartUploadResult").then_some(COMPLETION_NAMESPACE))
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket, target: &Target) -> Result<bool> {
        Ok(documents::selects_bucket(head, bucket)?
            && target.region.as_ref().is_none_or(|region| *region == bucket.region))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        documents::list_buckets(head, page)
    }

    fn describe_bucket(&self, reply: &mut Reply, bucket: &Bucket) {
        if bucket.multi_az {
            reply.set("x-cos-bucket-az-type", "MAZ");
        }
        if bucket.ofs {
            reply.set("x-cos-bucket-arch", "OFS");
        }
    }

    fn setting_reply(&self, document: Xml, operation: Operation, bucket: &Bucket) -> Reply {
        documents::setting_reply(document, operation, bucket)
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        documents::write_owner(xml, bucket);
    }

    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time) {
        objects::write_listed_state(xml, bucket, object, now);
    }

    fn class_name(&self, class: StorageClass) -> &'static str {
        if class == StorageClass::ColdArchive { StorageClass::Archive } else { class }.into()
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        let class = name.parse().ok().filter(|&class| class != StorageClass::ColdArchive);
        class.ok_or_else(|| Code::NotSupportedStorageClass.because(format!("{name:?} is not a storage class")))
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        acl::reply(bucket, acl)
    }

    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time) {
        objects::describe(reply, head, bucket, object, now);
    }

    fn not_modified(&self, head: &Head, object: &Object) -> Reply {
        objects::not_modified(head, object)
    }

    fn describe_upload(&self, reply: &mut Reply, operation: Operation, md5: Option<[u8; 16]>) {
        if let (Operation::AppendObject, Some(md5)) = (operation, md5) {
            // The Go SDK compares this header with the chunk's MD5, despite its name.
            reply.set("x-cos-content-sha1", hex::encode(md5));
        }
    }

    fn write_copy_result(&self, xml: &mut Xml, modified: Time, crc64: u64, version: VersionId) {
        xml.text("CRC64", crc64)
            .text("LastModified", modified.iso())
            .maybe("VersionId", (version != VersionId::Null).then(|| self.version_text(version)));
    }

    fn signs_form(&self, form: &Form) -> bool {
        form.get("q-ak").or(form.get("q-signature")).is_some()
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        form::authenticate(form, verifier)
    }

    fn form_refusal(&self, violation: Violation<'_>) -> Error {
        form::refusal(violation)
    }
}
