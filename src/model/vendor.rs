//! The vendors, and the differences in how their buckets behave.

use serde::{Deserialize, Serialize};

/// The vendor whose protocol a request or a bucket uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Vendor {
    #[default]
    Cos,
    Oss,
    S3,
}

impl Vendor {
    /// Returns whether both belong to the same cloud. `S3` stands for COS's S3-compatible API.
    pub fn is_same_cloud(self, other: Self) -> bool {
        (self == Self::Oss) == (other == Self::Oss)
    }
}

/// The methods in this block are called on the bucket's vendor, not on the dialect of the request. A bucket that was
/// created through the S3 dialect behaves like a COS bucket.
impl Vendor {
    /// Returns whether an object's ACL also decides who may write the object, as in OSS. In COS it does not, and
    /// objects inherit the ACLs of their folders.
    pub fn object_acl_guards_writes(self) -> bool {
        self == Self::Oss
    }

    /// Returns whether versioning and lifecycle rules skip appendable objects.
    pub fn exempts_appendable_objects(self) -> bool {
        self != Self::Oss
    }

    /// Returns whether a lifecycle rule that removes a key's last noncurrent version also removes the delete marker
    /// that is then left alone.
    pub fn removes_lone_delete_marker(self) -> bool {
        self != Self::Oss
    }

    /// Returns whether a policy that denies a caller also keeps the caller from what is public.
    pub fn deny_overrides_public_access(self) -> bool {
        self == Self::Oss
    }

    /// Returns whether an upload with tags also needs the permission to set an object's tags.
    pub fn guards_tags_of_uploads(self) -> bool {
        self == Self::Oss
    }

    pub fn decrypts_for_anonymous(self) -> bool {
        self == Self::Oss
    }

    pub fn hides_md5_under_kms(self) -> bool {
        self != Self::Oss
    }

    /// Returns the minimum size, in bytes, of an object that lifecycle rules move to another storage class.
    pub fn min_transition_size(self) -> u64 {
        match self {
            Self::Cos | Self::S3 => 64 * 1024,
            Self::Oss => 0,
        }
    }

    /// Returns the UTC offset, in hours, of the time zone in which the vendor's days end at midnight.
    pub fn utc_offset_hours(self) -> i64 {
        match self {
            Self::Cos | Self::S3 => 8,
            Self::Oss => 0,
        }
    }
}
