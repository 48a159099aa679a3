//! The differences between dialects that are only names and numbers.

use http::HeaderName;

use crate::model::bucket::Vendor;

pub struct Profile {
    pub vendor: Vendor,
    /// The domains of the vendor's hosts.
    pub domains: &'static [&'static str],
    /// The `Server` header.
    pub server: &'static str,
    pub names: Names,
    /// Sub-resources of the vendor's that are not built. They must not fall through to a plain operation.
    pub unbuilt: &'static [&'static str],
    pub plus_in_path_is_space: bool,
    pub bucket_quota: usize,
    pub largest_put: u64,
    pub largest_metadata: usize,
    /// Entries in a page of objects when the request does not say.
    pub default_page: usize,
}

pub struct CustomerKeyNames {
    pub algorithm: HeaderName,
    pub key: HeaderName,
    pub key_md5: HeaderName,
}

/// The vendor's own headers.
pub struct Names {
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
    pub security_token: HeaderName,
    pub copy_source: HeaderName,
    pub metadata_directive: HeaderName,
    pub tagging: HeaderName,
    pub tagging_count: HeaderName,
    pub acl: HeaderName,
    /// Read, write, read ACL, write ACL and full control.
    pub grants: [HeaderName; 5],
    pub encryption: HeaderName,
    pub kms_key_id: HeaderName,
    pub customer_key: CustomerKeyNames,
}

/// The [`Names`] that begin with `$prefix`. Only the KMS key's header differs beyond that.
macro_rules! names {
    ($prefix:literal, kms_key_id: $kms_key_id:literal) => {
        $crate::dialect::Names {
            metadata_prefix: concat!($prefix, "meta-"),
            request_id: names!($prefix "request-id"),
            version_id: names!($prefix "version-id"),
            delete_marker: names!($prefix "delete-marker"),
            crc64: names!($prefix "hash-crc64ecma"),
            storage_class: names!($prefix "storage-class"),
            restore: names!($prefix "restore"),
            bucket_region: names!($prefix "bucket-region"),
            forbid_overwrite: names!($prefix "forbid-overwrite"),
            traffic_limit: names!($prefix "traffic-limit"),
            security_token: names!($prefix "security-token"),
            copy_source: names!($prefix "copy-source"),
            metadata_directive: names!($prefix "metadata-directive"),
            tagging: names!($prefix "tagging"),
            tagging_count: names!($prefix "tagging-count"),
            acl: names!($prefix "acl"),
            grants: [
                names!($prefix "grant-read"),
                names!($prefix "grant-write"),
                names!($prefix "grant-read-acp"),
                names!($prefix "grant-write-acp"),
                names!($prefix "grant-full-control"),
            ],
            encryption: names!($prefix "server-side-encryption"),
            kms_key_id: names!($prefix "server-side-encryption-" $kms_key_id),
            customer_key: $crate::dialect::profile::CustomerKeyNames {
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
