//! Defines the differences between dialects that are plain data: names, limits and flags. Each vendor's folder has a
//! `profile.rs` with its values.

use http::HeaderName;

use super::xml::Xml;
use crate::dialect::xml::Layouts;
use crate::imaging;
use crate::model::text::RawText;
use crate::model::{Code, Result, Setting, Vendor, ensure};

pub struct Profile {
    /// The prefix that marks a bucket's name in `--bucket` as this vendor's, such as `oss://`.
    pub bucket_scheme: &'static str,
    /// Whether a request that has both an unknown access key and a missing bucket gets the error for the bucket.
    pub reports_missing_bucket_first: bool,
    pub vendor: Vendor,
    /// The vendor whose rules a bucket follows if a request in this dialect creates it.
    pub bucket_vendor: Vendor,
    /// The domains of the vendor's hosts.
    pub domains: &'static [&'static str],
    /// A regular expression for the vendor's storage and STS hosts. `domains` is not enough, because databases and
    /// other services share those domains. The code that `capture/hooks/` loads into a user's program also uses the
    /// expression, so its syntax must be valid in each of that code's languages.
    pub storage_hosts: Option<&'static str>,
    /// The storage and STS hosts as glob patterns. Each entry is a list of host prefixes and the domain that follows
    /// them.
    pub host_globs: &'static [(&'static [&'static str], &'static str)],
    /// The value of the `Server` header.
    pub server: &'static str,
    /// The header that ends every response's headers, and reports how many milliseconds the server spent.
    pub server_time_header: Option<HeaderName>,
    pub names: HeaderNames,
    /// The value of the encryption header that selects KMS.
    pub kms: &'static str,
    /// The vendor's sub-resources (query parameters that select an operation, such as `?acl`) that are not implemented.
    /// A request for one must fail, and must not be handled as if the parameter were absent. One that is also among
    /// the dialect's own sub-resources or settings can be read, but not changed.
    pub unimplemented_subresources: &'static [&'static str],
    /// The sub-resources that only this dialect has. The other dialects ignore them.
    pub own_subresources: &'static [&'static str],
    /// The sub-resources that select a bucket setting which only this dialect has, or whose document has its own
    /// format here. OSS's `?website` is an example.
    pub own_settings: &'static [(&'static str, Setting)],
    /// Whether the parameter `versionId` is read leniently: its name is case-insensitive, because the Go SDK sends
    /// `VersionId`, and an empty value counts as absent.
    pub has_lax_version_id: bool,
    pub plus_in_path_is_space: bool,
    pub limits: Limits,
    pub reads: ReadRules,
    pub writes: WriteRules,
    pub copies: CopyRules,
    pub documents: DocumentRules,
    pub images: ImageRules,
}

impl Profile {
    /// Starts an XML response document with this dialect's declaration, namespace and element order.
    pub fn document(&self, root: &'static str) -> Xml {
        let DocumentRules { declaration, namespace, completion_namespace, .. } = self.documents;
        let own_namespace = completion_namespace.filter(|_| root == "CompleteMultipartUploadResult");
        Xml::new(declaration, root, own_namespace.or(namespace)).with_layouts(self.documents.layouts)
    }
}

/// Provides the vendor's [`Profile`] to the default methods of the traits in `concerns/`.
pub trait Profiled: Sync {
    fn profile(&self) -> &'static Profile;
}

pub struct Limits {
    /// The lowest value that a request's `traffic-limit` may have, in bits per second.
    pub min_traffic_limit: u64,
    /// The maximum number of buckets in one account.
    pub buckets: usize,
    pub max_put_size: u64,
    pub max_copy_size: u64,
    pub max_metadata_size: usize,
    /// The minimum size of every part except the last.
    pub min_part_size: u64,
    pub allows_part_gaps: bool,
    /// Whether an upload without parts can be completed, which creates an empty object.
    pub allows_no_parts: bool,
    /// The number of entries in a listing's page when the request sets no limit.
    pub default_max_keys: usize,
    pub default_max_buckets: usize,
}

impl Limits {
    /// Checks the total size of the names and values of an object's user metadata.
    pub fn check_metadata_size(&self, metadata: &[(String, RawText)]) -> Result<()> {
        let size: usize = metadata.iter().map(|(name, value)| name.len() + value.0.len()).sum();
        let max_size = self.max_metadata_size;
        ensure!(
            size <= max_size,
            Code::MetadataTooLarge,
            format!("the metadata has {size} bytes; the limit is {max_size}")
        );
        Ok(())
    }
}

#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct ReadRules {
    pub accepts_part_number: bool,
    /// Whether a read through a symlink reports the encryption of the symlink's target.
    pub link_shows_encryption: bool,
    /// Whether an ETag condition disables the matching date condition, as in RFC 7232. For example, `If-Match` disables
    /// `If-Unmodified-Since`.
    pub etag_overrides_date: bool,
    pub head_accepts_range: bool,
    /// Whether a read gets a caution if its range is ignored, because the dialect's clients do not expect that.
    pub warns_of_ignored_range: bool,
    /// Whether the response to `GetSymlink` has the link's content type and metadata.
    pub describes_link: bool,
    /// Whether the number of an object's tags is reported only to a caller who may read the tags.
    pub guards_tag_count: bool,
    /// The query parameters that override a response header, such as `response-content-type`, and that an anonymous
    /// caller may use.
    pub anonymous_overrides: &'static [&'static str],
    /// The vendor's headers that a read honours. `api/object/get/ignored.rs` reports any other in a caution.
    pub honoured_headers: &'static [&'static str],
    /// The query parameters that have a vendor's prefix, such as `x-oss-`, and that a read honours.
    pub honoured_parameters: &'static [&'static str],
}

#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct WriteRules {
    /// The response header that reports how long a traffic limit delayed an upload.
    pub delay_header: Option<&'static str>,
    /// Whether an upload without a content type gets the type of its key's extension.
    pub guesses_type: bool,
    /// Whether an append is allowed when the key's current version is a delete marker.
    pub allows_append_over_delete_marker: bool,
    /// Whether an append to an existing object can change the object's ACL.
    pub append_sets_acl: bool,
    /// Whether a `+` in a symlink's target is a space.
    pub plus_in_link_is_space: bool,
    /// Whether a write reports the version id `null` while versioning is suspended.
    pub reports_null_version: bool,
    /// Whether a symlink without a content type gets the type of its target's extension.
    pub guesses_symlink_type: bool,
    pub form: FormRules,
}

#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct FormRules {
    /// Whether an upload form's policy may write sizes as strings, and put several fields in one condition.
    pub accepts_lax_policy: bool,
    /// The vendor's special error message, if any, for a file whose size is outside the policy's range.
    pub size_message: Option<&'static str>,
    /// Whether the form field `acl` sets the ACL. Otherwise the request's ACL header is used.
    pub has_acl_field: bool,
    /// Whether the policy's conditions are checked against the key after `${filename}` is expanded.
    pub checks_expanded_key: bool,
    /// Whether the policy's conditions treat a missing field as empty. Otherwise a condition on a missing field fails.
    pub missing_field_is_empty: bool,
    /// Whether a response with status 201 has a `PostResponse` document.
    pub created_has_document: bool,
}

#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct CopyRules {
    /// The error for a copy whose source version is a delete marker.
    pub delete_marker_source_error: Code,
    /// Whether the response to `UploadPartCopy` has a `Content-Range` header with the range that was copied.
    pub returns_content_range: bool,
    /// What happens when an object is copied onto itself without the `REPLACE` metadata directive.
    pub onto_itself: SelfCopy,
    /// Whether a symlink is copied as a link, rather than followed.
    pub keeps_symlinks: bool,
    /// Whether a copy returns 304 instead of 412 when its `if-none-match` or `if-modified-since` condition fails.
    pub returns_not_modified: bool,
    /// Whether `UploadPartCopy` with an invalid range copies the whole source instead of failing.
    pub ignores_bad_range: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SelfCopy {
    /// A copy onto the source is refused unless it changes the metadata, the tags, the storage class or the encryption.
    /// An appendable object cannot be copied at all.
    MustChange,
    /// A copy onto the source is always allowed. In a bucket without versioning, such a copy replaces the metadata even
    /// without `REPLACE`, and an appendable object can be copied.
    Replaces,
}

#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct DocumentRules {
    pub layouts: Layouts,
    pub lists_buckets_by_tags: bool,
    /// The parameters that hold a tag's key and value, when a request lists only the buckets that have the tag.
    pub bucket_tag_filter: Option<[&'static str; 2]>,
    /// Whether setting the ACL of a missing bucket creates the bucket.
    pub acl_creates_bucket: bool,
    /// Whether a batch delete fails as a whole if the caller may not delete one of its keys.
    pub denial_fails_whole_batch: bool,
    pub sorts_tags: bool,
    /// Whether `encoding-type` applies to the top-level `Prefix` element of a version 1 object listing.
    pub encodes_listed_prefix: bool,
    /// Whether `encoding-type=url` also encodes `/`.
    pub encodes_slash: bool,
    /// Whether `encoding-type` may be sent as a header instead of a query parameter.
    pub has_encoding_header: bool,
    /// A second name under which a list of uploads repeats its `EncodingType`.
    pub upload_encoding_alias: Option<&'static str>,
    pub declaration: &'static str,
    pub namespace: Option<&'static str>,
    /// The namespace of `CompleteMultipartUploadResult`, if that document has its own namespace.
    pub completion_namespace: Option<&'static str>,
    /// Whether `ETag`, `Size` and `LastModifiedTime` in a batch delete are conditions, which are refused as not
    /// implemented. Otherwise they are ignored, as elements that the client copied from a listing.
    pub batch_has_conditions: bool,
    /// The bucket settings whose PUT returns 204 instead of 200.
    pub put_returns_no_content: &'static [Setting],
    /// The settings that have no DELETE operation in this dialect, although they have one in others.
    pub undeletable: &'static [Setting],
    /// The bucket settings whose GET returns an empty document when they are unset, although other dialects return an
    /// error. Settings that do so in every dialect are not listed.
    pub empty_when_unset: &'static [Setting],
    /// Whether a listing has a `Delimiter` element even when the request has no delimiter.
    pub always_lists_delimiter: bool,
    /// Whether a list of uploads names its last upload in the `Next…Marker` elements even on the last page.
    pub always_lists_next_upload: bool,
    /// Whether an empty page of parts repeats the request's marker in `NextPartNumberMarker`. Otherwise that element is
    /// empty.
    pub repeats_part_marker: bool,
    /// Whether a batch delete with `Quiet` set returns no document at all if no key failed.
    pub quiet_delete_has_no_body: bool,
    /// Whether the response to creating a bucket has a `Location` header.
    pub new_bucket_has_location: bool,
    /// The version id that a listing shows for an object in a bucket that has never had versioning.
    pub unversioned_id: &'static str,
}

pub struct ImageRules {
    /// The query parameters that ask a GET to process an image, such as `imageMogr2`.
    pub commands: &'static [&'static str],
    /// The sub-resource of a POST that processes a stored image.
    pub process: &'static str,
    pub limits: imaging::Limits,
    pub max_styles: usize,
    pub processes_head: bool,
    /// Whether a processed image has its source's ETag, rather than its own MD5.
    pub keeps_etag: bool,
}

pub struct CustomerKeyNames {
    pub algorithm: HeaderName,
    pub key: HeaderName,
    pub key_md5: HeaderName,
}

/// The names of the vendor's own headers.
pub struct HeaderNames {
    pub prefix: &'static str,
    pub metadata_prefix: &'static str,
    pub request_id: HeaderName,
    pub version_id: HeaderName,
    pub delete_marker: HeaderName,
    pub crc64: HeaderName,
    pub storage_class: HeaderName,
    pub restore: HeaderName,
    pub bucket_region: HeaderName,
    pub forbid_overwrite: HeaderName,
    pub traffic_limit: HeaderName,
    pub range_behavior: HeaderName,
    pub multi_range_behavior: HeaderName,
    pub security_token: HeaderName,
    pub request_payer: HeaderName,
    pub request_charged: HeaderName,
    pub mime_limit: HeaderName,
    pub copy_source: HeaderName,
    pub metadata_directive: HeaderName,
    pub tagging_directive: HeaderName,
    pub copy_source_range: HeaderName,
    pub copy_source_version_id: HeaderName,
    /// The copy source's `if-match`, `if-none-match`, `if-modified-since` and `if-unmodified-since` headers, in that
    /// order.
    pub copy_conditions: [HeaderName; 4],
    pub copy_source_key: CustomerKeyNames,
    pub next_append_position: HeaderName,
    pub symlink_target: HeaderName,
    pub expiration: HeaderName,
    pub replication_status: HeaderName,
    pub lock_mode: HeaderName,
    pub retain_until: HeaderName,
    pub tagging: HeaderName,
    pub tagging_count: HeaderName,
    pub acl: HeaderName,
    pub object_acl: HeaderName,
    /// The headers that grant read, write, read ACL, write ACL and full control, in that order.
    pub grants: [HeaderName; 5],
    pub encryption: HeaderName,
    pub kms_key_id: HeaderName,
    pub customer_key: CustomerKeyNames,
}

/// Builds the [`HeaderNames`] that begin with `$prefix`. The headers that S3 lacks begin with `$cloud`, which is the
/// prefix of the cloud's own dialect. Two names differ between vendors by more than the prefix, so the caller passes
/// them in full.
macro_rules! names {
    ($prefix:literal, cloud: $cloud:literal, kms_key_id: $kms_key_id:literal, object_acl: $object_acl:literal) => {
        $crate::dialect::HeaderNames {
            prefix: $prefix,
            metadata_prefix: concat!($prefix, "meta-"),
            request_id: names!($prefix "request-id"),
            version_id: names!($prefix "version-id"),
            delete_marker: names!($prefix "delete-marker"),
            crc64: names!($cloud "hash-crc64ecma"),
            storage_class: names!($prefix "storage-class"),
            restore: names!($prefix "restore"),
            bucket_region: names!($prefix "bucket-region"),
            forbid_overwrite: names!($cloud "forbid-overwrite"),
            traffic_limit: names!($cloud "traffic-limit"),
            range_behavior: names!($cloud "range-behavior"),
            multi_range_behavior: names!($cloud "multi-range-behavior"),
            security_token: names!($prefix "security-token"),
            request_payer: names!($prefix "request-payer"),
            request_charged: names!($prefix "request-charged"),
            mime_limit: names!($prefix "mime-limit"),
            copy_source: names!($prefix "copy-source"),
            metadata_directive: names!($prefix "metadata-directive"),
            tagging_directive: names!($prefix "tagging-directive"),
            copy_source_range: names!($prefix "copy-source-range"),
            copy_source_version_id: names!($prefix "copy-source-version-id"),
            copy_conditions: [
                names!($prefix "copy-source-if-match"),
                names!($prefix "copy-source-if-none-match"),
                names!($prefix "copy-source-if-modified-since"),
                names!($prefix "copy-source-if-unmodified-since"),
            ],
            copy_source_key: $crate::dialect::CustomerKeyNames {
                algorithm: names!($prefix "copy-source-server-side-encryption-customer-algorithm"),
                key: names!($prefix "copy-source-server-side-encryption-customer-key"),
                key_md5: names!($prefix "copy-source-server-side-encryption-customer-key-md5"),
            },
            next_append_position: names!($cloud "next-append-position"),
            symlink_target: names!($prefix "symlink-target"),
            expiration: names!($prefix "expiration"),
            replication_status: names!($prefix "replication-status"),
            lock_mode: names!($prefix "object-lock-mode"),
            retain_until: names!($prefix "object-lock-retain-until-date"),
            tagging: names!($prefix "tagging"),
            tagging_count: names!($prefix "tagging-count"),
            acl: names!($prefix "acl"),
            object_acl: names!($object_acl),
            grants: [
                names!($prefix "grant-read"),
                names!($prefix "grant-write"),
                names!($prefix "grant-read-acp"),
                names!($prefix "grant-write-acp"),
                names!($prefix "grant-full-control"),
            ],
            encryption: names!($prefix "server-side-encryption"),
            kms_key_id: names!($kms_key_id),
            customer_key: $crate::dialect::CustomerKeyNames {
                algorithm: names!($prefix "server-side-encryption-customer-algorithm"),
                key: names!($prefix "server-side-encryption-customer-key"),
                key_md5: names!($prefix "server-side-encryption-customer-key-md5"),
            },
        }
    };
    ($($piece:literal)+) => {
        http::HeaderName::from_static(concat!($($piece),+))
    };
}

pub(super) use names;
