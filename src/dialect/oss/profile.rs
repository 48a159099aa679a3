//! Holds OSS's names, limits and flags. `dialect/profile.rs` explains each field.
//!
//! The values follow OSS's "Limits" and "Definitions of common HTTP headers" pages and the page of each operation, such
//! as `PutObject`, `CopyObject`, `AppendObject` and `PostObject`. The image limits follow the "Introduction" page of
//! Image Processing.

use crate::dialect::profile::{
    CopyRules, DocumentRules, FormRules, ImageRules, Limits, ReadRules, SelfCopy, WriteRules, names,
};
use crate::dialect::xml::Layouts;
use crate::dialect::{Profile, Profiled, xml};
use crate::imaging;
use crate::model::{Code, Setting, Vendor};

pub const DOMAIN: &str = "aliyuncs.com";
const STORAGE_HOSTS: &str = r"((.*\.)?(oss|oss-[^.]*|img-[^.]*)|sts(-vpc)?(\.[^.]+)?)\.aliyuncs\.com";

#[rustfmt::skip]
const UNIMPLEMENTED_SUBRESOURCES: &[&str] = &[
    "accessPoint", "accessPointConfigForObjectProcess", "accessPointForObjectProcess", "accessPointPolicy",
    "accessPointPolicyForObjectProcess", "asyncFetch", "cloudboxes", "comp", "dataAccelerator", "dataPipeline", "group",
    "img", "legalHold", "link", "metadataConfiguration", "objectInfo", "objectWorm", "qosRequester", "quota",
    "redundancyTransition", "replicationLocation", "requesterQosInfo", "reservedcapacity", "resourcePool",
    "resourcePoolBuckets", "resourcePoolInfo", "rtc", "seal", "status", "virtualBucket", "vod",
    "x-oss-write-get-object-response", "x-oss-access-point-name",
    // A GET of these is answered, because `OWN_SUBRESOURCES` or `OWN_SETTINGS` has them too.
    "metaQuery", "replication", "replicationProgress",
    // These sub-resources belong to COS. They are refused because an OSS V1 signature does not cover them.
    "accelerate", "domain", "domaincertificate", "intelligent-tiering", "intelligenttiering", "object-lock", "origin",
    "response-control", "retention", "strict-signature",
];

#[rustfmt::skip]
const OWN_SUBRESOURCES: &[&str] = &[
    "bucketInfo", "cleanRestoredObject", "cname", "live", "metaQuery", "objectMeta", "policyStatus", "publicAccessBlock",
    "regions", "replicationProgress", "requestPayment", "sequential", "stat", "style", "worm", "wormExtend", "wormId",
    "x-oss-process",
];

const OWN_SETTINGS: &[(&str, Setting)] = &[
    ("accessmonitor", Setting::AccessMonitor),
    ("bucketArchiveDirectRead", Setting::ArchiveDirectRead),
    ("httpsConfig", Setting::HttpsConfig),
    ("inventory", Setting::OssInventory),
    ("inventoryId", Setting::OssInventory),
    ("overwriteConfig", Setting::OverwriteConfig),
    ("processConfiguration", Setting::ProcessConfiguration),
    ("qos", Setting::StorageCapacity),
    ("qosInfo", Setting::QosInfo),
    ("referer", Setting::OssReferer),
    ("replication", Setting::OssReplication),
    ("resourceGroup", Setting::ResourceGroup),
    ("responseHeader", Setting::ResponseHeader),
    ("transferAcceleration", Setting::TransferAcceleration),
    ("userDefinedLogFieldsConfig", Setting::UserDefinedLogFieldsConfig),
    ("website", Setting::OssWebsite),
];

#[rustfmt::skip]
const LAYOUTS: Layouts = &[
    ("CompleteMultipartUploadResult", "EncodingType Location Bucket Key ETag"),
    ("CopyPartResult", "LastModified ETag"),
    ("ListBucketResult", "Name Prefix Marker StartAfter ContinuationToken MaxKeys Delimiter EncodingType IsTruncated \
        NextMarker NextContinuationToken Contents CommonPrefixes KeyCount"),
    ("Contents", "Key LastModified ETag Type Size StorageClass RestoreInfo Owner"),
    ("Version", "Key VersionId IsLatest LastModified ETag Type Size StorageClass RestoreInfo Owner"),
    ("ListMultipartUploadsResult", "Bucket EncodingType KeyMarker UploadIdMarker NextKeyMarker \
        NextUploadIdMarker Delimiter Prefix MaxUploads IsTruncated"),
    ("Part", "PartNumber LastModified ETag HashCrc64ecma Size"),
];

pub const LIMITS: Limits = Limits {
    min_traffic_limit: 245_760,
    buckets: 100,
    max_put_size: 5 << 30,
    max_copy_size: 1 << 30,
    max_metadata_size: 8192,
    min_part_size: 102_400,
    allows_part_gaps: true,
    allows_no_parts: true,
    default_max_keys: 100,
    default_max_buckets: 100,
};
pub const READS: ReadRules = ReadRules {
    accepts_part_number: false,
    link_shows_encryption: false,
    etag_overrides_date: false,
    head_accepts_range: false,
    warns_of_ignored_range: false,
    describes_link: true,
    guards_tag_count: true,
    anonymous_overrides: &["response-content-type"],
    honoured_headers: &[
        "x-oss-traffic-limit",
        "x-oss-range-behavior",
        "x-oss-multi-range-behavior",
        "x-oss-request-payer",
    ],
    honoured_parameters: &[
        "x-oss-traffic-limit",
        "x-oss-request-payer",
        "x-oss-process",
        "x-oss-ac-source-ip",
        "x-oss-ac-subnet-mask",
        "x-oss-ac-forward-allow",
    ],
};
pub const WRITES: WriteRules = WriteRules {
    delay_header: Some("x-oss-qos-delay-time"),
    guesses_type: false,
    allows_append_over_delete_marker: false,
    append_sets_acl: true,
    plus_in_link_is_space: true,
    reports_null_version: true,
    guesses_symlink_type: false,
    form: FormRules {
        accepts_lax_policy: false,
        size_message: None,
        has_acl_field: false,
        checks_expanded_key: false,
        missing_field_is_empty: true,
        created_has_document: true,
    },
};
pub const COPIES: CopyRules = CopyRules {
    delete_marker_source_error: Code::NoSuchCopySource,
    returns_content_range: true,
    onto_itself: SelfCopy::Replaces,
    keeps_symlinks: true,
    returns_not_modified: true,
    ignores_bad_range: true,
};
pub const IMAGES: ImageRules = ImageRules {
    commands: &["x-oss-process"],
    process: "x-oss-process",
    limits: imaging::Limits {
        bytes: 20 << 20,
        side: 30_000,
        pixels: 250_000_000,
        frames: u32::MAX,
        side_to_rotate: 4096,
        resized_side: 16_384,
        resized_pixels: 16_777_216,
    },
    max_styles: 50,
    processes_head: false,
    keeps_etag: true,
};

pub static PROFILE: Profile = Profile {
    bucket_scheme: "oss://",
    reports_missing_bucket_first: true,
    vendor: Vendor::Oss,
    bucket_vendor: Vendor::Oss,
    domains: &[DOMAIN],
    storage_hosts: Some(STORAGE_HOSTS),
    host_globs: &[(
        &["oss", "oss-*", "img-*", "*.oss", "*.oss-*", "*.img-*", "sts", "sts.*", "sts-vpc", "sts-vpc.*"],
        DOMAIN,
    )],
    server: "AliyunOSS",
    server_time_header: Some(names!("x-oss-server-time")),
    names: names!("x-oss-", cloud: "x-oss-", kms_key_id: "x-oss-server-side-encryption-key-id", object_acl: "x-oss-object-acl"),
    kms: "KMS",
    unimplemented_subresources: UNIMPLEMENTED_SUBRESOURCES,
    own_subresources: OWN_SUBRESOURCES,
    own_settings: OWN_SETTINGS,
    has_lax_version_id: false,
    plus_in_path_is_space: true,
    images: IMAGES,
    limits: LIMITS,
    reads: READS,
    writes: WRITES,
    copies: COPIES,
    documents: DocumentRules {
        layouts: LAYOUTS,
        lists_buckets_by_tags: true,
        bucket_tag_filter: Some(["tag-key", "tag-value"]),
        acl_creates_bucket: true,
        denial_fails_whole_batch: true,
        sorts_tags: false,
        encodes_listed_prefix: true,
        encodes_slash: true,
        has_encoding_header: true,
        upload_encoding_alias: None,
        declaration: xml::DECLARATION,
        // No namespace is written, as in recorded responses, although the manual's examples have one. The Python SDK
        // (oss2) finds no elements in a document that has a namespace.
        namespace: None,
        completion_namespace: None,
        batch_has_conditions: false,
        put_returns_no_content: &[],
        undeletable: &[],
        empty_when_unset: &[Setting::Tagging],
        always_lists_delimiter: true,
        always_lists_next_upload: true,
        repeats_part_marker: false,
        quiet_delete_has_no_body: true,
        new_bucket_has_location: true,
        unversioned_id: "null",
    },
};

pub struct Oss;

impl Profiled for Oss {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }
}
