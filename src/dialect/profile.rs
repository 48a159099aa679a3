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
    /// For every part but the last.
    pub smallest_part: u64,
    pub allows_part_gaps: bool,
    pub largest_copy: u64,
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
    pub tagging_directive: HeaderName,
    pub copy_source_range: HeaderName,
    pub copy_source_version_id: HeaderName,
    /// Match, none match, modified since and unmodified since.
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
            tagging_directive: names!($prefix "tagging-directive"),
            copy_source_range: names!($prefix "copy-source-range"),
            copy_source_version_id: names!($prefix "copy-source-version-id"),
            copy_conditions: [
                names!($prefix "copy-source-if-match"),
                names!($prefix "copy-source-if-none-match"),
                names!($prefix "copy-source-if-modified-since"),
                names!($prefix "copy-source-if-unmodified-since"),
            ],
            copy_source_key: $crate::dialect::profile::CustomerKeyNames {
                algorithm: names!($prefix "copy-source-server-side-encryption-customer-algorithm"),
                key: names!($prefix "copy-source-server-side-encryption-customer-key"),
                key_md5: names!($prefix "copy-source-server-side-encryption-customer-key-md5"),
            },
            next_append_position: names!($prefix "next-append-position"),
            symlink_target: names!($prefix "symlink-target"),
            expiration: names!($prefix "expiration"),
            replication_status: names!($prefix "replication-status"),
            lock_mode: names!($prefix "object-lock-mode"),
            retain_until: names!($prefix "object-lock-retain-until-date"),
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
