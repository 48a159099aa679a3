//! The questions that handlers ask of a dialect. The defaults are COS's answers, which its S3 dialect shares.

use std::ops::Range;

use md5::{Digest, Md5};

use super::address::{Target, VendorHost};
use super::profile::CustomerKeyNames;
use super::xml::{self, Xml};
use super::{
    AclChoice, BucketPage, Chunks, CopySource, Head, Profile, Reply, ResourceKind, RestoreRequest, VerifiedChecksum,
    Verifier, WireError, cos, oss,
};
use crate::access::Caller;
use crate::engine::{ListQuery, Overwrite};
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;
use crate::model::form::{Form, Violation};
use crate::model::object::{CustomerKey, ETag, Encryption, Object, Tag, VersionId};
use crate::model::operation::Operation;
use crate::model::settings::cors::Cors;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::simple::DefaultEncryption;
use crate::model::storage_class::{Restore, StorageClass};
use crate::model::upload::{Part, Upload};
use crate::model::vendor::Vendor;
use crate::model::{Code, Error, Result, Time};

pub trait Dialect: Sync {
    /// The differences that are only names, numbers and switches.
    fn profile(&self) -> &'static Profile;

    // Requests

    /// Reads one of the vendor's own host names, given in lower case and without a port.
    fn parse_host<'a>(&self, _name: &'a str) -> Option<VendorHost<'a>> {
        None
    }

    /// Whether the request carries a signature of this dialect's scheme.
    fn is_signed(&self, head: &Head) -> bool;

    /// Whether an unsigned request has a body that only this dialect can read.
    fn frames_body(&self, _head: &Head) -> bool {
        false
    }

    /// Moves what a presigned URL carries in its query to the headers where handlers look for it.
    fn hoist_headers(&self, _head: &mut Head) {}

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Refuses ways of addressing a bucket that the cloud would.
    fn check_address(&self, target: &Target, bucket: Option<&Bucket>, strict: bool) -> Result<()> {
        if strict { cos::strict::check_address(target, bucket) } else { Ok(()) }
    }

    /// Refuses headers that the operation does not take.
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation, strict: bool) -> Result<()>;

    /// The length of the body once [`Self::open_body`] has removed any framing.
    fn declared_length(&self, head: &Head) -> Option<u64> {
        head.header(http::header::CONTENT_LENGTH)?.parse().ok()
    }

    /// Whether the request has a checksum of its body.
    fn has_digest(&self, head: &Head, _strict: bool) -> bool {
        head.header("content-md5").is_some()
    }

    /// The body's own bytes. The stream ends in an error if they fail a check of this dialect's.
    fn open_body(
        &self,
        _head: &Head,
        _operation: Operation,
        body: Chunks,
        _verifier: &Verifier<'_>,
    ) -> Result<(Chunks, Option<VerifiedChecksum>)> {
        Ok((body, None))
    }

    // Answers

    fn request_id(&self, now: Time, serial: u64) -> String {
        cos::ids::request_id(now, serial)
    }

    fn wire_error(&self, code: Code) -> WireError;

    fn error_reply(&self, error: &Error, head: &Head, target: &Target, request_id: &str, now: Time) -> Reply;

    /// A new XML answer.
    fn document(&self, root: &'static str) -> Xml;

    // Buckets

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        cos::names::check_bucket_name(name, region, strict)
    }

    /// The region of a bucket whose host names none, given `--region`.
    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        configured
    }

    /// Applies the headers and the optional document of a request that creates a bucket.
    fn configure_new_bucket(&self, _head: &Head, body: &[u8], bucket: &mut Bucket) -> Result<()> {
        cos::documents::configure_new_bucket(body, bucket)
    }

    /// The answer to an owner who creates a bucket again. `refusal` is the usual one.
    fn judge_recreation(&self, _existing: &Bucket, _asked: &Bucket, refusal: Error) -> Result<()> {
        Err(refusal)
    }

    /// Whether a bucket passes the filters of a request to list buckets.
    fn selects_bucket(&self, head: &Head, bucket: &Bucket, _target: &Target) -> Result<bool>;

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml;

    fn location(&self, bucket: &Bucket) -> String {
        bucket.region.clone()
    }

    /// Adds the headers of HEAD Bucket that are this dialect's own.
    fn describe_bucket(&self, _reply: &mut Reply, _bucket: &Bucket) {}

    /// The answer that carries a configuration document.
    fn setting_reply(&self, document: Xml, _operation: Operation, _bucket: &Bucket) -> Reply {
        Reply::xml(document)
    }

    fn parse_cors(&self, body: &[u8]) -> Result<Cors> {
        xml::parse(body, "CORSConfiguration")
    }

    fn parse_lifecycle(&self, _head: &Head, body: &[u8]) -> Result<Lifecycle> {
        xml::parse(body, "LifecycleConfiguration")
    }

    fn show_lifecycle(&self, lifecycle: &Lifecycle) -> Result<Xml> {
        self.document("LifecycleConfiguration").with_fields(lifecycle)
    }

    fn parse_default_encryption(&self, body: &[u8]) -> Result<DefaultEncryption> {
        xml::parse(body, "ServerSideEncryptionConfiguration")
    }

    fn show_default_encryption(&self, encryption: &DefaultEncryption) -> Result<Xml> {
        self.document("ServerSideEncryptionConfiguration").with_fields(encryption)
    }

    // Listings

    /// The query's page size is as asked for, not yet cut to 1000.
    fn check_listing(&self, query: &ListQuery) -> Result<()> {
        Code::InvalidDelimiter.unless(query.delimiter.chars().count() <= 1, "the delimiter must be one character")
    }

    /// The `Owner` of a listed item.
    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket);

    /// What follows `Owner` in a listed object.
    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time);

    // Names of things

    fn check_key(&self, key: &str) -> Result<()> {
        cos::names::check_key(key)
    }

    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        cos::names::check_tags(tags, kind)
    }

    fn version_text(&self, version: VersionId) -> String {
        cos::ids::version_text(version)
    }

    fn parse_version(&self, text: &str) -> Result<VersionId> {
        Ok(cos::ids::parse_version(text))
    }

    fn upload_id(&self, now: Time) -> Result<String> {
        cos::ids::upload_id(now)
    }

    /// With its quotes.
    fn etag_text(&self, etag: ETag) -> String {
        etag.quoted()
    }

    fn class_name(&self, class: StorageClass) -> &'static str;

    fn parse_class(&self, name: &str) -> Result<StorageClass>;

    // ACLs

    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
        cos::acl::from_headers(&self.profile().names, head, kind)
    }

    fn acl_from_document(&self, body: &[u8], kind: ResourceKind) -> Result<Acl> {
        cos::acl::from_document(body, kind)
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply;

    // Encryption

    /// The encryption that a write asks for, other than by a customer key.
    fn encryption_from_headers(&self, head: &Head) -> Result<Option<Encryption>> {
        cos::encryption::from_headers(self.profile(), head)
    }

    fn describe_encryption(&self, reply: &mut Reply, encryption: &Encryption) {
        cos::encryption::describe(self.profile(), reply, encryption);
    }

    /// The SSE-C key in the headers `names`.
    fn customer_key(&self, head: &Head, names: &CustomerKeyNames) -> Result<Option<CustomerKey>> {
        cos::encryption::customer_key(head, names)
    }

    // Reading

    /// The part of an object of `size` bytes that a read asks for; `None` for all of it.
    fn resolve_range(&self, head: &Head, size: u64) -> Result<Option<Range<u64>>> {
        cos::objects::resolve_range(head, size)
    }

    /// Adds the headers of a read that are this dialect's own.
    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time);

    fn not_modified(&self, _head: &Head, object: &Object) -> Reply {
        Reply::new(http::StatusCode::NOT_MODIFIED)
            .with(http::header::ETAG, self.etag_text(object.etag))
            .with(http::header::LAST_MODIFIED, object.modified.http_date())
    }

    /// Whether a whole object is sent through gzip.
    fn compresses(&self, _head: &Head, _object: &Object) -> bool {
        false
    }

    /// What `--strict` does to a read that would succeed.
    fn restrict_download(&self, reply: &mut Reply, target: &Target, operation: Operation) -> Result<()> {
        cos::strict::restrict_download(reply, target, operation)
    }

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest> {
        cos::documents::parse_restore(body, object)
    }

    /// When a restored copy expires that is kept for `days` from `start`. `copy` is the one that exists already.
    fn restored_until(&self, start: Time, days: u32, _copy: Option<Restore>) -> Time {
        start.plus_days(days).next_midnight(Vendor::Cos.hours_east())
    }

    // Writing

    fn overwrite(&self, head: &Head) -> Overwrite {
        if head.header_is_true(&self.profile().names.forbid_overwrite) { Overwrite::Forbid } else { Overwrite::Allow }
    }

    /// Adds this dialect's own headers to the answer to an upload. `md5` is that of the bytes sent, if it may be told.
    fn describe_upload(&self, _reply: &mut Reply, _operation: Operation, _md5: Option<[u8; 16]>) {}

    /// Whether a completion takes every uploaded part, with no list.
    fn completes_all(&self, _head: &Head) -> bool {
        false
    }

    /// Gives what stands before the `-` in a completed upload's ETag.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        // Not S3's MD5 of MD5s: in COS's samples the same part gives a new ETag each time.
        |upload, _| Md5::digest(&upload.id).into()
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        cos::names::parse_copy_source(text)
    }

    /// What follows the ETag in the answer to a copy.
    fn write_copy_result(&self, xml: &mut Xml, modified: Time, _crc64: u64, _version: VersionId) {
        xml.text("LastModified", modified.iso_zero_millis());
    }

    /// The call that an upload asks to have made once it is stored.
    fn callback(&self, _head: &Head, _form: Option<&Form>) -> Result<Option<oss::Callback>> {
        Ok(None)
    }

    // Upload forms

    /// Whether the form carries a signature of this dialect's scheme.
    fn signs_form(&self, form: &Form) -> bool;

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller>;

    fn form_refusal(&self, violation: Violation<'_>) -> Error {
        violation.refusal(match violation {
            Violation::Expired { .. } => "Invalid according to Policy: Policy expired.".to_owned(),
            Violation::Condition { condition, .. } => {
                format!("Invalid according to Policy: Policy Condition failed: {}", condition.text)
            }
        })
    }

    /// Tags that the form has as a document, rather than as a header would.
    fn form_tags(&self, _form: &Form) -> Result<Option<Vec<Tag>>> {
        Ok(None)
    }

    /// The object's type, where something other than the form's `Content-Type` field decides it.
    fn form_content_type<'a>(&self, _form: &'a Form, _of_file: Option<&'a str>) -> Option<&'a str> {
        None
    }
}
