//! What differs between the vendors' protocols. Handlers ask the dialect, and never test which one it is.

pub mod address;
pub mod cos;
mod head;
mod profile;
mod reply;
mod verifier;
pub mod xml;

use std::ops::Range;
use std::sync::Arc;

use http::StatusCode;

use self::address::{Target, VendorHost};
pub use self::head::{Head, Peer};
pub use self::profile::{Names, Profile};
pub use self::reply::{Reply, Response};
pub use self::verifier::Verifier;
use self::xml::Xml;
use crate::access::{Account, Caller};
use crate::engine::Appended;
use crate::model::acl::Acl;
use crate::model::bucket::{Bucket, Vendor};
use crate::model::form::{Breach, Form};
use crate::model::object::{CustomerKey, ETag, Encryption, Object, Tag, VersionId};
use crate::model::operation::Operation;
use crate::model::storage_class::{RestoreTier, StorageClass};
use crate::model::upload::{Part, Upload};
use crate::model::{Code, Error, Result, Time};

pub const ALL: [&dyn Dialect; 1] = [&cos::Cos];

pub fn of(vendor: Vendor) -> &'static dyn Dialect {
    match vendor {
        Vendor::Cos => &cos::Cos,
    }
}

/// An error as a dialect puts it on the wire.
#[derive(Clone, Copy, Debug)]
pub struct WireError {
    pub status: StatusCode,
    pub code: &'static str,
    pub message: &'static str,
}

impl WireError {
    fn new(status: u16, code: &'static str, message: &'static str) -> Self {
        Self { status: StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), code, message }
    }
}

/// What an ACL or a set of tags is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    Bucket,
    Object,
}

/// An ACL as a request states it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AclChoice {
    Unstated,
    /// An object's `default`.
    Inherit,
    Set(Acl),
}

impl AclChoice {
    pub fn into_acl(self) -> Option<Acl> {
        match self {
            Self::Set(acl) => Some(acl),
            Self::Unstated | Self::Inherit => None,
        }
    }
}

pub struct CopySource {
    pub bucket: String,
    pub key: String,
    pub version: Option<String>,
}

pub struct RestoreRequest {
    pub days: u32,
    pub tier: RestoreTier,
}

/// One page of an account's buckets.
pub struct BucketPage<'a> {
    pub account: &'a Account,
    pub buckets: &'a [Arc<Bucket>],
    pub most: usize,
    pub next_marker: Option<&'a str>,
}

pub trait Dialect: Sync {
    /// The differences that are only names and numbers.
    fn profile(&self) -> &'static Profile;

    /// Reads one of the vendor's own host names, given in lower case and without a port.
    fn parse_host<'a>(&self, name: &'a str) -> Option<VendorHost<'a>>;

    /// Whether the request carries a signature of this dialect's scheme.
    fn is_signed(&self, head: &Head) -> bool;

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller>;

    fn request_id(&self, now: Time, serial: u64) -> String;

    fn wire_error(&self, code: Code) -> WireError;

    fn error_reply(&self, error: &Error, head: &Head, request_id: &str, now: Time) -> Reply;

    /// A new XML answer.
    fn document(&self, root: &'static str) -> Xml;

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()>;

    fn check_key(&self, key: &str) -> Result<()>;

    /// Refuses ways of addressing a bucket that the cloud would.
    fn check_address(&self, target: &Target, bucket: Option<&Bucket>, strict: bool) -> Result<()>;

    /// What `--strict` does to a read that would succeed.
    fn restrict_download(&self, reply: &mut Reply, target: &Target, operation: Operation) -> Result<()>;

    /// Applies the headers and the optional document of a request that creates a bucket.
    fn configure_new_bucket(&self, head: &Head, body: &[u8], bucket: &mut Bucket) -> Result<()>;

    fn list_buckets(&self, head: &Head, page: &BucketPage<'_>) -> Xml;

    fn location(&self, bucket: &Bucket) -> String;

    /// Adds the headers of HEAD Bucket that are this dialect's own.
    fn describe_bucket(&self, _reply: &mut Reply, _bucket: &Bucket) {}

    /// The `Owner` of a listed item.
    fn write_owner(&self, xml: &mut Xml, bucket: &Bucket);

    /// What follows `Owner` in a listed object.
    fn write_listed_state(&self, xml: &mut Xml, bucket: &Bucket, object: &Object, now: Time);

    fn version_text(&self, version: VersionId) -> String;

    fn parse_version(&self, text: &str) -> Result<VersionId>;

    /// With its quotes.
    fn etag_text(&self, etag: ETag) -> String {
        format!("\"{etag}\"")
    }

    fn class_name(&self, class: StorageClass) -> &'static str;

    fn parse_class(&self, name: &str) -> Result<StorageClass>;

    fn acl_from_headers(&self, head: &Head, holder: Holder) -> Result<AclChoice>;

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply;

    /// The encryption that a write asks for, other than by a customer key.
    fn encryption_from_headers(&self, head: &Head) -> Result<Option<Encryption>>;

    fn describe_encryption(&self, reply: &mut Reply, encryption: &Encryption);

    /// The SSE-C key in the headers `names`.
    fn customer_key(&self, head: &Head, names: &profile::CustomerKeyNames) -> Result<Option<CustomerKey>>;

    /// The part of an object of `size` bytes that a read asks for; `None` for all of it.
    fn resolve_range(&self, head: &Head, size: u64) -> Result<Option<Range<u64>>>;

    /// Adds the headers of a read that are this dialect's own.
    fn describe_object(&self, reply: &mut Reply, head: &Head, bucket: &Bucket, object: &Object, now: Time);

    fn not_modified(&self, head: &Head, object: &Object) -> Reply;

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest>;

    /// When a copy that is ready at `ready` and kept for `days` expires.
    fn restored_until(&self, ready: Time, days: u32) -> Time;

    fn acl_from_document(&self, body: &[u8], holder: Holder) -> Result<Acl>;

    /// Whether a bucket passes the filters of a request to list buckets.
    fn selects_bucket(&self, head: &Head, bucket: &Bucket) -> Result<bool>;

    fn check_tags(&self, tags: &[Tag], holder: Holder) -> Result<()>;

    fn upload_id(&self, now: Time) -> Result<String>;

    /// Gives what stands before the `-` in a completed upload's ETag.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16];

    fn parse_copy_source(&self, text: &str) -> Result<CopySource>;

    /// Adds the headers of an append that are this dialect's own.
    fn describe_append(&self, _reply: &mut Reply, _appended: &Appended) {}

    /// Whether an upload form carries a signature of this dialect's scheme.
    fn signs_form(&self, form: &Form) -> bool;

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller>;

    fn form_refusal(&self, breach: Breach<'_>) -> Error;
}
