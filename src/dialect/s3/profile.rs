//! Defines the S3 dialect's profile in front of each cloud: its header names and behaviour flags. The limits and most
//! flags are the cloud's (`cos/profile.rs` and `oss/profile.rs`). `dialect/profile.rs` explains each field.

use crate::dialect::cos::profile as cos;
use crate::dialect::oss::profile as oss;
use crate::dialect::profile::{DocumentRules, FormRules, ReadRules, WriteRules, names};
use crate::dialect::{Classes, Dialect, Encrypting, Profile, Profiled, xml};
use crate::model::{Setting, Vendor};

pub const PREFIX: &str = "x-amz-";
pub const SECURITY_TOKEN: &str = "x-amz-security-token";

#[rustfmt::skip]
const UNIMPLEMENTED_SUBRESOURCES: &[&str] = &[
    "abac", "analytics", "attributes", "legal-hold", "metadataConfiguration", "metadataTable", "metrics", "notification", "ownershipControls",
    "policyStatus", "publicAccessBlock", "renameObject", "requestPayment", "select", "session", "torrent",
    "metadataInventoryTable", "metadataJournalTable", "annotation", "default-storage-class", "part",
    // COS has these two settings too, but S3's documents for them differ from COS's.
    "intelligent-tiering", "inventory",
    // COS has these sub-resources but S3 does not. They are refused because an AWS V2 signature does not cover them.
    "domain", "domaincertificate", "intelligenttiering", "origin", "referer", "response-control", "strict-signature", "symlink",
];

const FORM: FormRules = FormRules {
    accepts_lax_policy: true,
    size_message: None,
    has_acl_field: true,
    checks_expanded_key: true,
    missing_field_is_empty: true,
    created_has_document: true,
};

const DOCUMENTS: DocumentRules = DocumentRules {
    layouts: &[("CompleteMultipartUploadResult", "Location Bucket Key ETag")],
    bucket_tag_filter: None,
    sorts_tags: true,
    encodes_listed_prefix: false,
    declaration: xml::DECLARATION,
    namespace: Some("http://s3.amazonaws.com/doc/2006-03-01/"),
    completion_namespace: None,
    batch_has_conditions: true,
    new_bucket_has_location: true,
    unversioned_id: "null",
    ..cos::DOCUMENTS
};

pub static ON_COS: Profile = Profile {
    bucket_scheme: "",
    reports_missing_bucket_first: false,
    vendor: Vendor::S3,
    bucket_vendor: Vendor::S3,
    domains: &[],
    storage_hosts: None,
    host_globs: &[],
    server: "tencent-cos",
    server_time_header: None,
    names: names!("x-amz-", cloud: "x-cos-", kms_key_id: "x-amz-server-side-encryption-aws-kms-key-id", object_acl: "x-amz-acl"),
    kms: "aws:kms",
    unimplemented_subresources: UNIMPLEMENTED_SUBRESOURCES,
    own_subresources: &["image_process"],
    own_settings: &[],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: cos::LIMITS,
    reads: ReadRules {
        accepts_part_number: true,
        head_accepts_range: true,
        honoured_headers: &[
            "x-cos-traffic-limit",
            "x-amz-checksum-mode",
            "x-amz-expected-bucket-owner",
            "x-amz-request-payer",
            "x-amz-server-side-encryption-customer-algorithm",
            "x-amz-server-side-encryption-customer-key",
            "x-amz-server-side-encryption-customer-key-md5",
        ],
        honoured_parameters: &["x-cos-traffic-limit", "x-amz-checksum-mode"],
        ..cos::READS
    },
    writes: WriteRules { guesses_type: false, form: FORM, ..cos::WRITES },
    copies: cos::COPIES,
    images: cos::IMAGES,
    documents: DOCUMENTS,
};

pub static ON_OSS: Profile = Profile {
    bucket_scheme: "oss://",
    reports_missing_bucket_first: true,
    vendor: Vendor::S3,
    bucket_vendor: Vendor::Oss,
    domains: &[],
    storage_hosts: None,
    host_globs: &[],
    server: "AliyunOSS",
    server_time_header: Some(names!("x-oss-server-time")),
    names: names!("x-amz-", cloud: "x-oss-", kms_key_id: "x-amz-server-side-encryption-aws-kms-key-id", object_acl: "x-amz-acl"),
    kms: "aws:kms",
    unimplemented_subresources: UNIMPLEMENTED_SUBRESOURCES,
    own_subresources: &["x-oss-process"],
    own_settings: &[],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: oss::LIMITS,
    reads: ReadRules {
        accepts_part_number: true,
        head_accepts_range: true,
        honoured_headers: &[
            "x-oss-traffic-limit",
            "x-oss-range-behavior",
            "x-oss-multi-range-behavior",
            "x-amz-checksum-mode",
            "x-amz-expected-bucket-owner",
            "x-amz-request-payer",
        ],
        honoured_parameters: &["x-oss-traffic-limit", "x-oss-process", "x-amz-checksum-mode"],
        warns_of_ignored_range: true,
        ..oss::READS
    },
    writes: WriteRules { form: FORM, ..oss::WRITES },
    copies: oss::COPIES,
    images: oss::IMAGES,
    documents: DocumentRules {
        denial_fails_whole_batch: true,
        encodes_slash: true,
        empty_when_unset: &[Setting::Tagging],
        ..DOCUMENTS
    },
};

/// S3's protocol in front of one cloud.
pub struct S3 {
    pub profile: &'static Profile,
    /// The cloud's own dialect, whose rules apply.
    pub cloud: &'static Dialect,
    /// The names that S3 clients see for the cloud's storage classes.
    pub classes: &'static dyn Classes,
}

impl Profiled for S3 {
    fn profile(&self) -> &'static Profile {
        self.profile
    }
}

impl Encrypting for S3 {}
