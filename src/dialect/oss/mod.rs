//! Implements the dialect of Alibaba Cloud's Object Storage Service (OSS).
//!
//! Start with `profile.rs`, which has OSS's names, limits and flags. Most other files implement the trait in the file
//! of the same name in `concerns/`. The rules follow the API Reference and the Developer Guide in Alibaba's OSS manual
//! (2021, and some later pages), its SDKs and recorded responses. Each file names the pages that it follows.
//! `docs/compatibility.md` lists our own choices where those sources are silent.

mod acls;
mod addressing;
mod buckets;
mod classes;
mod encryption;
mod error_cases;
mod error_codes;
pub(super) mod errors;
mod events;
mod identifiers;
mod image_query;
mod images;
mod lifecycle;
mod persistent_headers;
pub(super) mod profile;
pub(super) mod reads;
mod regions;
pub mod reports;
pub(super) mod restrictions;
mod settings;
mod signatures;
mod source_limits;
mod sts;
mod tags;
mod writes;

pub(super) use self::profile::Oss;
use self::profile::PROFILE;
use super::Dialect;

pub static DIALECT: Dialect = Dialect {
    profile: &PROFILE,
    acls: &Oss,
    addressing: &Oss,
    buckets: &Oss,
    checksums: None,
    classes: &Oss,
    encryption: &Oss,
    errors: &Oss,
    events: &Oss,
    identifiers: &Oss,
    images: &Oss,
    reads: &Oss,
    restrictions: &Oss,
    settings: &Oss,
    signatures: &Oss,
    sts: &Oss,
    writes: &Oss,
};
