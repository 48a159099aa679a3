//! What differs between the vendors' protocols. Handlers ask the dialect, and never test which one it is.

pub mod address;
mod canonical;
pub mod cos;
mod head;
pub mod oss;
mod profile;
mod protocol;
mod reply;
pub mod s3;
mod unread;
mod verifier;
pub mod xml;

use std::sync::Arc;

use http::StatusCode;

pub use self::head::{Head, Peer};
pub use self::profile::{Names, Profile, SelfCopy};
pub use self::protocol::Dialect;
pub use self::reply::{Reply, Response};
pub use self::verifier::Verifier;
use crate::access::Account;
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;
use crate::model::storage_class::RestoreTier;
use crate::model::vendor::Vendor;

pub const ALL: [&dyn Dialect; 3] = [&cos::Cos, &oss::Oss, &s3::S3];

pub fn of(vendor: Vendor) -> &'static dyn Dialect {
    match vendor {
        Vendor::Cos => &cos::Cos,
        Vendor::Oss => &oss::Oss,
        Vendor::S3 => &s3::S3,
    }
}

pub type Chunks = futures_util::stream::BoxStream<'static, crate::model::Result<bytes::Bytes>>;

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
pub enum ResourceKind {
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

/// A checksum that the answer repeats. It has its value once the body has been read and found to match.
pub struct VerifiedChecksum {
    pub header: &'static str,
    pub value: Arc<std::sync::OnceLock<String>>,
}

pub struct CopySource {
    pub bucket: String,
    pub key: String,
    pub version: Option<String>,
}

pub struct RestoreRequest {
    pub days: u32,
    pub tier: RestoreTier,
    /// The header in which the answer repeats the tier.
    pub echo: Option<&'static str>,
}

/// One page of an account's buckets.
pub struct BucketPage<'a> {
    pub account: &'a Account,
    pub buckets: &'a [Arc<Bucket>],
    pub target: &'a address::Target,
    pub limit: usize,
    pub next_marker: Option<&'a str>,
}
