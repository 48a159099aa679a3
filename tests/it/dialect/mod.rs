//! Tests of what differs between COS, OSS and S3 on the wire: addressing, signatures, headers and errors. Start with
//! `shared_state.rs`, which shows what the three dialects have in common.

mod addressing;
mod captured_requests;
mod cos_signature;
mod oss;
mod overwriting;
mod s3;
mod s3_checksums;
mod s3_on_oss;
mod shared_state;
mod signature_schemes;
