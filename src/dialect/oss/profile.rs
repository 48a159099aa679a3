//! OSS's names, numbers and switches.

use crate::dialect::profile::{CopyRules, DocumentRules, FormRules, Limits, ReadRules, SelfCopy, WriteRules, names};
use crate::dialect::{Profile, Profiled, xml};
use crate::model::{Setting, Vendor};

pub const DOMAIN: &str = "aliyuncs.com";
const STORAGE_HOSTS: &str = r"((.*\.)?(oss|oss-[^.]*|img-[^.]*)|sts(-vpc)?(\.[^.]+)?)\.aliyuncs\.com";

#[rustfmt::skip]
const UNBUILT: &[&str] = &[
    "accessPoint", "accessPointPolicy", "accessmonitor", "asyncFetch", "bucketArchiveDirectRead", "cname", "comp", "group", "httpsConfig",
    "img", "inventory", "link", "metaQuery", "objectInfo", "policyStatus", "publicAccessBlock", "qos", "qosInfo", "qosRequester",
    "redundancyTransition", "regions", "replication", "replicationLocation", "replicationProgress", "requestPayment",
    "requesterQosInfo", "resourceGroup", "resourcePool", "resourcePoolBuckets", "resourcePoolInfo", "sequential", "status", "style",
    "transferAcceleration", "vod", "website", "worm", "wormExtend", "wormId", "x-oss-write-get-object-response",
    "accessPointConfigForObjectProcess", "accessPointForObjectProcess", "accessPointPolicyForObjectProcess", "dataAccelerator",
    "overwriteConfig", "processConfiguration", "reservedcapacity", "responseHeader", "userDefinedLogFieldsConfig", "virtualBucket",
    "cleanRestoredObject", "cloudboxes", "dataPipeline", "metadataConfiguration", "legalHold", "objectWorm", "quota", "rtc", "seal",
    // COS's own, which an OSS signature does not cover.
    "accelerate", "domain", "domaincertificate", "intelligent-tiering", "intelligenttiering", "object-lock", "origin",
    "response-control", "retention", "strict-signature",
];

pub static PROFILE: Profile = Profile {
    vendor: Vendor::Oss,
    domains: &[DOMAIN],
    storage_hosts: Some(STORAGE_HOSTS),
    server: "AliyunOSS",
    names: names!("x-oss-", kms_key_id: "x-oss-server-side-encryption-key-id", object_acl: "x-oss-object-acl", crc64: "x-oss-hash-crc64ecma"),
    kms: "KMS",
    unbuilt: UNBUILT,
    own_subresources: &["bucketInfo", "stat", "objectMeta", "live"],
    has_lax_version_id: false,
    plus_in_path_is_space: false,
    limits: Limits {
        buckets: 100,
        max_put_size: 5 << 30,
        max_copy_size: 1 << 30,
        max_metadata_size: 8192,
        min_part_size: 102_400,
        allows_part_gaps: true,
        default_max_keys: 100,
        default_max_buckets: 100,
    },
    reads: ReadRules { tags_come_first: false, head_takes_range: false, open_overrides: &["response-content-type"] },
    writes: WriteRules {
        names_null_version: true,
        guesses_symlink_type: false,
        form: FormRules {
            has_acl_field: false,
            checks_expanded_key: false,
            missing_field_is_empty: true,
            created_has_document: true,
        },
    },
    copies: CopyRules {
        onto_itself: SelfCopy::Replaces,
        keeps_symlinks: true,
        answers_not_modified: true,
        ignores_bad_range: true,
        crosses_regions: false,
    },
    documents: DocumentRules {
        declaration: xml::DECLARATION,
        // Under a namespace oss2 finds no element.
        namespace: None,
        completion_namespace: None,
        batch_has_conditions: false,
        put_without_content: &[],
        undeletable: &[],
        empty_when_unset: &[Setting::Tagging],
        referer_has_patterns: true,
        is_fixed_form: true,
        locates_new_bucket: true,
        unversioned_id: "null",
    },
};

pub struct Oss;

impl Profiled for Oss {
    fn profile(&self) -> &'static Profile {
        &PROFILE
    }
}
