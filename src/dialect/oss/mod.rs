//! Alibaba OSS.

mod acls;
pub(super) mod addressing;
mod buckets;
mod classes;
mod encryption;
mod errors;
mod events;
mod identifiers;
mod lifecycle;
mod persistent_headers;
mod picture_query;
mod pictures;
mod profile;
mod reads;
mod regions;
mod restrictions;
mod settings;
mod signatures;
mod sts;
mod tags;
mod writes;

use self::profile::{Oss, PROFILE};
use super::Dialect;

pub static DIALECT: Dialect = Dialect {
    profile: &PROFILE,
    acls: &Oss,
    addressing: &Oss,
    buckets: &Oss,
    classes: &Oss,
    encryption: &Oss,
    errors: &Oss,
    events: &Oss,
    identifiers: &Oss,
    pictures: &Oss,
    reads: &Oss,
    restrictions: &Oss,
    settings: &Oss,
    signatures: &Oss,
    sts: &Oss,
    writes: &Oss,
};
