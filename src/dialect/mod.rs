//! Holds everything that differs between the protocols of COS, OSS and S3. Each protocol is a [`Dialect`]. Handlers
//! call the request's dialect, and never check which dialect it is.
//!
//! Start with `concerns/mod.rs`, which defines `Dialect` and lists its traits, and `profile.rs`, which defines the
//! differences that are plain data. The folders `cos/`, `oss/` and `s3/` implement both. `address.rs` chooses a
//! request's dialect. The other files hold what the dialects share, such as [`Head`], [`Reply`] and [`Xml`].

pub mod address;
mod body;
mod callback;
mod canonical;
mod caution;
mod concerns;
mod cos;
mod head;
mod header_value;
mod image_values;
mod oss;
mod profile;
mod reply;
mod request_headers;
mod s3;
mod signing_key;
mod target;
mod unknown_elements;
mod verifier;
pub mod xml;

pub use self::body::{Body, ByteStream};
pub use self::callback::{Callback, CallbackRules, UploadFacts};
pub use self::caution::Caution;
pub use self::concerns::*;
pub use self::cos::Link;
pub use self::head::{Head, Parameter, Peer};
pub use self::oss::reports as oss_reports;
pub use self::profile::{CustomerKeyNames, HeaderNames, Profile, Profiled, SelfCopy};
pub use self::reply::Reply;
pub use self::request_headers::RequestHeaders;
#[cfg(any(test, feature = "internals"))]
pub use self::s3::ChunkDecoder;
pub use self::target::{AddressingStyle, Endpoint, ServerHosts, Target, VendorHost};
pub use self::verifier::MISMATCH;
pub use self::verifier::Verifier;
pub use self::xml::Xml;
use crate::model::{Bucket, Vendor};

pub static ALL: [&Dialect; 3] = [&cos::DIALECT, &oss::DIALECT, &s3::COS_DIALECT];

pub fn of(vendor: Vendor) -> &'static Dialect {
    match vendor {
        Vendor::Cos => &cos::DIALECT,
        Vendor::Oss => &oss::DIALECT,
        Vendor::S3 => &s3::COS_DIALECT,
    }
}

/// Returns the dialect that serves a request which speaks `dialect` and is sent to `target`. The result differs from
/// `dialect` only for an S3 request to one of OSS's hosts or to an OSS bucket's custom domain, which gets OSS's rules.
pub fn at_target(dialect: &'static Dialect, target: &Target, bucket: Option<&Bucket>) -> &'static Dialect {
    let of_domain = || bucket.filter(|_| target.style == AddressingStyle::Domain).map(|bucket| bucket.vendor);
    if dialect.profile.vendor == Vendor::S3 && target.vendor.or_else(of_domain) == Some(Vendor::Oss) {
        &s3::OSS_DIALECT
    } else {
        dialect
    }
}
