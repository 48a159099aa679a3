//! Defines COS's profile: its domains, header names, limits and behaviour flags. `dialect/profile.rs` explains each
//! field.
//!
//! The values follow COS's pages "Regions and Access Endpoints", "Specifications and Limits", "Common Request Headers"
//! and "Common Response Headers", and the page of each operation. The image limits follow Tencent's page on cropping
//! (裁剪).

use crate::dialect::profile::{
    CopyRules, DocumentRules, FormRules, ImageRules, Limits, ReadRules, SelfCopy, WriteRules, names,
};
use crate::dialect::xml::Layouts;
use crate::dialect::{Encrypting, Profile, Profiled};
use crate::imaging;
use crate::model::{Code, Setting, Vendor};

pub const API_DOMAIN: &str = "tencentcloudapi.com";

pub const DOMAINS: [&str; 4] = ["myqcloud.com", "tencentcos.cn", API_DOMAIN, "sts.api.qcloud.com"];

const STORAGE_HOSTS: &str = concat!(
    r"(.*\.)?((cos|cosv6|cos-[^.]*|ci|pic|file)\.[^.]+|cos[^.]*|pic[^.]*|ci|file|image|cn-[^.]*|sg)",
    r"\.(myqcloud\.com|tencentcos\.cn)|sts\.(.*\.)?tencentcloudapi\.com|sts\.api\.qcloud\.com"
);

#[rustfmt::skip]
const STORAGE_LABELS: &[&str] = &[
    "cos*", "pic*", "ci", "ci.*", "file", "file.*", "image", "cn-*", "sg",
    "*.cos*", "*.pic*", "*.ci", "*.ci.*", "*.file", "*.file.*", "*.image", "*.cn-*", "*.sg",
];

const COMPLETION_NAMESPACE: &str = "http://www.qcloud.com/document/product/436/7751";

#[rustfmt::skip]
const UNIMPLEMENTED_SUBRESOURCES: &[&str] = &[
    "select", "notification", "live", "preflight", "quota", "torrent", "rename", "decompression", "vod", "comparePath", "compareUrl",
];

/// The order of the child elements in COS's documents.
#[rustfmt::skip]
const LAYOUTS: Layouts = &[
    ("CompleteMultipartUploadResult", "EncodingType Location Bucket Key ETag"),
    ("ListPartsResult", "Bucket EncodingType Key UploadId Owner PartNumberMarker Initiator Part StorageClass MaxParts \
        IsTruncated NextPartNumberMarker"),
    ("ListVersionsResult", "EncodingType Name Prefix KeyMarker VersionIdMarker MaxKeys IsTruncated NextKeyMarker \
        NextVersionIdMarker Delimiter CommonPrefixes"),
    ("Version", "Key VersionId IsLatest LastModified ETag Size StorageClass StorageTier RestoreStatus Owner"),
];

pub const LIMITS: Limits = Limits {
    min_traffic_limit: 819_200,
    buckets: 200,
    max_put_size: 5 << 30,
    max_copy_size: 5 << 30,
    max_metadata_size: 2048,
    min_part_size: 1 << 20,
    allows_part_gaps: false,
    allows_no_parts: false,
    default_max_keys: 1000,
    default_max_buckets: 2000,
};
pub const READS: ReadRules = ReadRules {
    accepts_part_number: false,
    link_shows_encryption: true,
    etag_overrides_date: true,
    head_accepts_range: false,
    warns_of_ignored_range: false,
    describes_link: false,
    guards_tag_count: false,
    anonymous_overrides: &[],
    honoured_headers: &[
        "x-cos-traffic-limit",
        "x-cos-server-side-encryption-customer-algorithm",
        "x-cos-server-side-encryption-customer-key",
        "x-cos-server-side-encryption-customer-key-md5",
    ],
    honoured_parameters: &["x-cos-traffic-limit"],
};
pub const WRITES: WriteRules = WriteRules {
    delay_header: None,
    guesses_type: true,
    allows_append_over_delete_marker: true,
    append_sets_acl: false,
    plus_in_link_is_space: false,
    reports_null_version: false,
    guesses_symlink_type: true,
    form: FormRules {
        accepts_lax_policy: true,
        size_message: Some("Condition key content-length-range doesn't match the value "),
        has_acl_field: true,
        checks_expanded_key: true,
        missing_field_is_empty: false,
        created_has_document: false,
    },
};
pub const COPIES: CopyRules = CopyRules {
    delete_marker_source_error: Code::InvalidRequest,
    returns_content_range: false,
    onto_itself: SelfCopy::MustChange,
    keeps_symlinks: false,
    returns_not_modified: false,
    ignores_bad_range: false,
};
pub const DOCUMENTS: DocumentRules = DocumentRules {
    layouts: LAYOUTS,
    lists_buckets_by_tags: false,
    bucket_tag_filter: Some(["tagkey", "tagvalue"]),
    acl_creates_bucket: false,
    denial_fails_whole_batch: false,
    sorts_tags: false,
    encodes_listed_prefix: true,
    encodes_slash: false,
    has_encoding_header: false,
    // The Go SDK reads `Encoding-Type`, and the other SDKs read `EncodingType`.
    upload_encoding_alias: Some("Encoding-Type"),
    declaration: "<?xml version='1.0' encoding='utf-8' ?>",
    namespace: None,
    // The Python SDK strips exactly this namespace, and fails to parse a response that has any other.
    completion_namespace: Some(COMPLETION_NAMESPACE),
    batch_has_conditions: false,
    put_returns_no_content: &[Setting::Policy, Setting::Tagging],
    undeletable: &[Setting::Logging],
    empty_when_unset: &[],
    always_lists_delimiter: false,
    always_lists_next_upload: false,
    repeats_part_marker: true,
    quiet_delete_has_no_body: false,
    new_bucket_has_location: false,
    unversioned_id: "",
};

pub const IMAGES: ImageRules = ImageRules {
    commands: &["imageMogr2", "imageView2", "watermark", "imageInfo", "exif", "imageAve"],
    process: "image_process",
    limits: imaging::Limits {
        bytes: 32 << 20,
        side: 30_000,
        pixels: 250_000_000,
        frames: 300,
        side_to_rotate: 30_000,
        resized_side: 9999,
        resized_pixels: 9999 * 9999,
    },
    max_styles: 100,
    processes_head: true,
    // The Java SDK checks a download against its ETag, so a processed image needs its own ETag.
    keeps_etag: false,
};

pub static PROFILE: Profile = Profile {
    bucket_scheme: "",
    reports_missing_bucket_first: false,
    vendor: Vendor::Cos,
    bucket_vendor: Vendor::Cos,
    domains: &DOMAINS,
    storage_hosts: Some(STORAGE_HOSTS),
    host_globs: &[
        (STORAGE_LABELS, "myqcloud.com"),
        (STORAGE_LABELS, "tencentcos.cn"),
        (&["sts", "sts.*"], API_DOMAIN),
        (&["sts"], "api.qcloud.com"),
    ],
    server: "tencent-cos",
    server_time_header: None,
    names: names!("x-cos-", cloud: "x-cos-", kms_key_id: "x-cos-server-side-encryption-cos-kms-key-id", object_acl: "x-cos-acl"),
    kms: "cos/kms",
    unimplemented_subresources: UNIMPLEMENTED_SUBRESOURCES,
    own_subresources: &["image_process", "style"],
    own_settings: &[],
    has_lax_version_id: true,
    plus_in_path_is_space: true,
    limits: LIMITS,
    reads: READS,
    writes: WRITES,
    copies: COPIES,
    documents: DOCUMENTS,
    images: IMAGES,
};

pub struct Cos;

impl Profiled for Cos {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }
}

impl Encrypting for Cos {}
