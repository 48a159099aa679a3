//! The dialect of the S3-compatible APIs of COS and OSS. COS's "Accessing COS with AWS S3 SDK" page and OSS's "Use
//! Amazon S3 SDKs to access OSS" page describe them.
//!
//! This dialect uses AWS's signatures, header names and XML, but the rules and limits of the cloud behind it. That
//! cloud is OSS if the request is sent to one of OSS's hosts, and COS otherwise. Start with `profile.rs`, which shows
//! where S3 differs from each cloud. `on_cos.rs` and `on_oss.rs` hold the behaviour that only one cloud has. `v4.rs`
//! and `v2.rs` verify signatures, and `payload.rs` decodes and verifies request bodies.

mod acls;
mod buckets;
mod checksums;
mod chunked;
mod digests;
mod on_cos;
mod on_oss;
mod payload;
mod profile;
mod reads;
mod restrictions;
mod settings;
mod signatures;
mod v2;
mod v4;
mod writes;

#[cfg(any(test, feature = "internals"))]
pub use self::chunked::ChunkDecoder;
use self::on_cos::OnCos;
use self::on_oss::OnOss;
use self::profile::S3;
use super::Dialect;
use super::cos::{self, Cos};
use super::oss::{self, Oss};

static S3_ON_COS: S3 = S3 { profile: &profile::ON_COS, cloud: &cos::DIALECT, classes: &OnCos };
static S3_ON_OSS: S3 = S3 { profile: &profile::ON_OSS, cloud: &oss::DIALECT, classes: &OnOss };

pub static DIALECT: Dialect = Dialect {
    profile: &profile::ON_COS,
    acls: &S3_ON_COS,
    addressing: &OnCos,
    buckets: &S3_ON_COS,
    checksums: Some(&S3_ON_COS),
    classes: &OnCos,
    encryption: &S3_ON_COS,
    errors: &OnCos,
    events: &Cos,
    identifiers: &Cos,
    images: &Cos,
    reads: &S3_ON_COS,
    restrictions: &OnCos,
    settings: &S3_ON_COS,
    signatures: &S3_ON_COS,
    sts: &Cos,
    writes: &S3_ON_COS,
};

pub static OSS_DIALECT: Dialect = Dialect {
    profile: &profile::ON_OSS,
    acls: &S3_ON_OSS,
    addressing: &OnOss,
    buckets: &S3_ON_OSS,
    checksums: Some(&S3_ON_OSS),
    classes: &OnOss,
    encryption: &OnOss,
    errors: &OnOss,
    events: &Oss,
    identifiers: &Oss,
    images: &Oss,
    reads: &S3_ON_OSS,
    restrictions: &OnOss,
    settings: &S3_ON_OSS,
    signatures: &S3_ON_OSS,
    sts: &Oss,
    writes: &OnOss,
};
