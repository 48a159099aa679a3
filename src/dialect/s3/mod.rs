//! COS's S3-compatible API: AWS's signatures, names and XML over COS's rules.

mod checksum;
pub mod chunked;
mod errors;
mod payload;
mod v2;
mod v4;

use http::{HeaderName, HeaderValue, header};

use super::address::Target;
use super::profile::{DocumentRules, FormRules, ReadRules, WriteRules, names};
use super::xml::{self, Xml};
use super::{
    BucketPage, Chunks, CopySource, Dialect, Head, Profile, Reply, VerifiedChecksum, Verifier, WireError, cos,
};
use crate::access::Caller;
use crate::engine::Overwrite;
use crate::model::acl::{Acl, Identity};
use crate::model::bucket::Bucket;
use crate::model::form::Form;
use crate::model::object::{Object, Tag};
use crate::model::operation::Operation;
use crate::model::settings::simple::Tagging;
use crate::model::storage_class::StorageClass;
use crate::model::vendor::Vendor;
use crate::model::{Code, Error, Result, Time};

const NAMESPACE: &str = "http://s3.amazonaws.com/doc/2006-03-01/";
const GROUPS: &str = "http://acs.amazonaws.com/groups/global/";

#[rustfmt::skip]
const UNBUILT: &[&str] = &[
    "abac", "analytics", "attributes", "legal-hold", "metadataConfiguration", "metadataTable", "metrics", "notification", "ownershipControls",
    "policyStatus", "publicAccessBlock", "renameObject", "requestPayment", "select", "session", "torrent",
    "metadataInventoryTable", "metadataJournalTable", "annotation", "default-storage-class", "part",
    // S3's documents for these are not COS's.
    "intelligent-tiering", "inventory",
    // COS's own, which a V2 signature does not cover.
    "append", "domain", "domaincertificate", "intelligenttiering", "origin", "referer", "response-control", "strict-signature", "symlink",
];

static PROFILE: Profile = Profile {
    vendor: Vendor::S3,
    domains: &[],
    storage_hosts: None,
    server: "tencent-cos",
    names: names!("x-amz-", kms_key_id: "x-amz-server-side-encryption-aws-kms-key-id", object_acl: "x-amz-acl", crc64: "x-cos-hash-crc64ecma"),
    kms: "aws:kms",
    unbuilt: UNBUILT,
    own_subresources: &[],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: cos::LIMITS,
    reads: ReadRules { head_takes_range: true, ..cos::READS },
    writes: WriteRules {
        form: FormRules {
            has_acl_field: true,
            checks_expanded_key: true,
            missing_field_is_empty: true,
            created_has_document: true,
        },
        ..cos::WRITES
    },
    copies: cos::COPIES,
    documents: DocumentRules {
        batch_has_conditions: true,
        locates_new_bucket: true,
        unversioned_id: "null",
        ..cos::DOCUMENTS
    },
};

pub struct S3;

impl Dialect for S3 {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }

    fn is_signed(&self, head: &Head) -> bool {
        v4::is_signed(head) || v2::is_signed(head)
    }

    fn frames_body(&self, head: &Head) -> bool {
        payload::is_chunked(head)
    }

    fn hoist_headers(&self, head: &mut Head) {
        // Presigners put the checksum of an empty body in the query, which AWS ignores.
        let is_header = |name: &str| name.starts_with(PROFILE.names.prefix) && !name.contains("checksum");
        for (name, value) in head.query.iter().filter(|(name, _)| is_header(name)).take(100) {
            if let (Ok(name), Ok(value)) = (name.parse::<HeaderName>(), HeaderValue::from_bytes(value.as_bytes())) {
                head.headers.insert(name, value);
            }
        }
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        match (v4::is_signed(head), v2::is_signed(head)) {
            (true, _) => v4::authenticate(head, target, verifier),
            (false, true) => v2::authenticate(head, target, verifier),
            (false, false) => Ok(Caller::Anonymous),
        }
    }

    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation, strict: bool) -> Result<()> {
        if let Some((expected, bucket)) = head.header("x-amz-expected-bucket-owner").zip(bucket) {
            Code::AccessDenied.unless(
                Identity::parse(expected) == Some(Identity::root(bucket.owner)),
                "the bucket's owner is not the one in x-amz-expected-bucket-owner",
            )?;
        }
        let unbuilt = [
            "x-amz-object-lock-legal-hold",
            "x-amz-object-lock-event-hold",
            "x-amz-source-expected-bucket-owner",
            "x-amz-website-redirect-location",
            "x-amz-write-offset-bytes",
            "x-amz-if-match-size",
            "x-amz-if-match-last-modified-time",
        ];
        let asks_for_lock = Some("x-amz-bucket-object-lock-enabled").filter(|name| head.header_is_true(*name));
        if let Some(name) = unbuilt.into_iter().find(|name| head.header(*name).is_some()).or(asks_for_lock) {
            return Err(Error::not_implemented(format_args!("the header {name}")));
        }
        let is_conditional = !head.method.is_safe() && self.overwrite(head) != Overwrite::Allow;
        let takes_condition =
            matches!(operation, Operation::PutObject | Operation::CopyObject | Operation::CompleteMultipartUpload);
        if is_conditional && (operation == Operation::DeleteObject || (strict && takes_condition)) {
            return Err(Error::not_implemented(
                "conditional deletes, nor under --strict conditional writes, which COS does not document",
            ));
        }
        let has_trailer = head.header(payload::TRAILER).is_some();
        Code::InvalidArgument.unless(
            !strict || !has_trailer,
            "COS is reported to fail on aws-chunked trailers; set AWS_REQUEST_CHECKSUM_CALCULATION=when_required",
        )
    }

    fn declared_length(&self, head: &Head) -> Option<u64> {
        head.header(if payload::is_chunked(head) { payload::DECODED_LENGTH } else { header::CONTENT_LENGTH.as_str() })?
            .parse()
            .ok()
    }

    /// COS is reported to want `Content-MD5` still.
    fn has_digest(&self, head: &Head, strict: bool) -> bool {
        head.header("content-md5").is_some() || (!strict && checksum::Algorithm::of(head).is_some())
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: Chunks,
        verifier: &Verifier<'_>,
    ) -> Result<(Chunks, Option<VerifiedChecksum>)> {
        payload::open(head, operation, body, verifier)
    }

    fn wire_error(&self, code: Code) -> WireError {
        errors::wire_error(code)
    }

    fn error_reply(&self, error: &Error, head: &Head, _: &Target, request_id: &str, _: Time) -> Reply {
        errors::reply(error, head, request_id)
    }

    fn document(&self, root: &'static str) -> Xml {
        Xml::new(xml::DECLARATION, root, Some(NAMESPACE))
    }

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        cos::names::check_bucket_name(name, region, strict)
            .map_err(|error| Code::InvalidBucketName.because(error.reason.clone()).with_message(error.reason))
    }

    fn selects_bucket(&self, head: &Head, bucket: &Bucket, _: &Target) -> Result<bool> {
        let is_after = head.param("continuation-token").is_none_or(|token| bucket.name.as_str() > token);
        Ok(is_after
            && bucket.name.starts_with(head.param("prefix").unwrap_or_default())
            && head.param("bucket-region").is_none_or(|region| region == bucket.region))
    }

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml {
        let mut xml = self.document("ListAllMyBucketsResult");
        write_owner(&mut xml, page.account.identity.owner)
            .element("Buckets", |xml| {
                xml.each("Bucket", page.buckets, |xml, bucket| {
                    xml.text("Name", &bucket.name)
                        .text("CreationDate", bucket.created.iso_zero_millis())
                        .text("BucketRegion", &bucket.region)
                })
            })
            .maybe("ContinuationToken", page.next_marker)
            .maybe("Prefix", head.param("prefix"));
        xml
    }

    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket) {
        write_owner(xml, bucket.owner);
    }

    fn write_listed_state(&self, xml: &mut Xml, _: &Bucket, object: &Object, _: Time) {
        xml.text("StorageClass", self.class_name(object.attributes.class));
    }

    fn class_name(&self, class: StorageClass) -> &'static str {
        if matches!(class, StorageClass::Archive | StorageClass::ColdArchive) { "GLACIER" } else { class.into() }
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        if name == "GLACIER" { Ok(StorageClass::Archive) } else { cos::Cos.parse_class(name) }
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        let mut xml = self.document("AccessControlPolicy");
        cos::acl::write_policy(&mut xml, bucket, acl, GROUPS);
        Reply::xml(xml)
    }

    fn describe_object(&self, reply: &mut Reply, _: &Head, _: &Bucket, object: &Object, _: Time) {
        reply.set(header::ACCEPT_RANGES, "bytes");
        if object.attributes.class != StorageClass::Standard {
            reply.set(&PROFILE.names.storage_class, self.class_name(object.attributes.class));
        }
    }

    fn overwrite(&self, head: &Head) -> Overwrite {
        let tags = |name| head.header(name).map(str::to_owned);
        match (tags(header::IF_MATCH), tags(header::IF_NONE_MATCH)) {
            (None, None) => Overwrite::Allow,
            (matches, none_match) => Overwrite::If { matches, none_match },
        }
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        cos::names::parse_copy_source(text).map_err(|error| Code::InvalidArgument.because(error.reason))
    }

    fn form_tags(&self, form: &Form) -> Result<Option<Vec<Tag>>> {
        form.get("tagging")
            .map(|document| Ok(xml::parse::<Tagging>(document.as_bytes(), "Tagging")?.set.tags))
            .transpose()
    }

    fn signs_form(&self, form: &Form) -> bool {
        form.get("x-amz-credential").or(form.get("awsaccesskeyid")).is_some()
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        if form.get("x-amz-credential").is_some() {
            v4::authenticate_form(form, verifier)
        } else {
            v2::authenticate_form(form, verifier)
        }
    }
}

fn write_owner(xml: &mut Xml, owner: u64) -> &mut Xml {
    xml.element("Owner", |xml| xml.text("ID", Identity::root(owner)).text("DisplayName", Identity::root(owner)))
}
