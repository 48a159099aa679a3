//! Defines the S3 dialect's profile: its header names and behaviour flags. The limits and most flags are COS's
//! (`cos/profile.rs`). `dialect/profile.rs` explains each field.

use crate::dialect::cos::profile as cos;
use crate::dialect::profile::{DocumentRules, FormRules, ReadRules, WriteRules, names};
use crate::dialect::{Encrypting, Profile, Profiled, xml};
use crate::model::Vendor;

#[rustfmt::skip]
const UNIMPLEMENTED_SUBRESOURCES: &[&str] = &[
    "abac", "analytics", "attributes", "legal-hold", "metadataConfiguration", "metadataTable", "metrics", "notification", "ownershipControls",
    "policyStatus", "publicAccessBlock", "renameObject", "requestPayment", "select", "session", "torrent",
    "metadataInventoryTable", "metadataJournalTable", "annotation", "default-storage-class", "part",
    // COS has these two settings too, but S3's documents for them differ from COS's.
    "intelligent-tiering", "inventory",
    // COS has these sub-resources but S3 does not. They are refused because an AWS V2 signature does not cover them.
    "append", "domain", "domaincertificate", "intelligenttiering", "origin", "referer", "response-control", "strict-signature", "symlink",
];

pub static PROFILE: Profile = Profile {
    bucket_scheme: "",
    reports_missing_bucket_first: false,
    vendor: Vendor::S3,
    domains: &[],
    storage_hosts: None,
    host_globs: &[],
    server: "tencent-cos",
    server_time_header: None,
    names: names!("x-amz-", kms_key_id: "x-amz-server-side-encryption-aws-kms-key-id", object_acl: "x-amz-acl", crc64: "x-cos-hash-crc64ecma"),
    kms: "aws:kms",
    unimplemented_subresources: UNIMPLEMENTED_SUBRESOURCES,
    own_subresources: &["image_process"],
    own_settings: &[],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: cos::LIMITS,
    reads: ReadRules { accepts_part_number: true, head_accepts_range: true, ..cos::READS },
    writes: WriteRules {
        guesses_type: false,
        form: FormRules {
            accepts_lax_policy: true,
            size_message: None,
            has_acl_field: true,
            checks_expanded_key: true,
            missing_field_is_empty: true,
            created_has_document: true,
        },
        ..cos::WRITES
    },
    copies: cos::COPIES,
    images: cos::IMAGES,
    documents: DocumentRules {
        layouts: &[("CompleteMultipartUploadResult", "Location Bucket Key ETag")],
        sorts_tags: true,
        encodes_listed_prefix: false,
        declaration: xml::DECLARATION,
        namespace: Some("http://s3.amazonaws.com/doc/2006-03-01/"),
        completion_namespace: None,
        batch_has_conditions: true,
        new_bucket_has_location: true,
        unversioned_id: "null",
        ..cos::DOCUMENTS
    },
};

pub struct S3;

impl Profiled for S3 {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }
}

impl Encrypting for S3 {}
