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
pub use self::on_cos::DIALECT as COS_DIALECT;
pub use self::on_oss::DIALECT as OSS_DIALECT;
