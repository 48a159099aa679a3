//! Alibaba OSS.

mod acls;
mod addressing;
mod buckets;
mod classes;
mod encryption;
mod errors;
mod identifiers;
mod lifecycle;
mod profile;
mod reads;
mod settings;
mod signatures;
mod tags;
mod writes;

use self::profile::{Oss, PROFILE};
use super::Dialect;
use super::cos::Cos;

pub static DIALECT: Dialect = Dialect {
    profile: &PROFILE,
    acls: &Oss,
    addressing: &Oss,
    buckets: &Oss,
    classes: &Oss,
    encryption: &Oss,
    errors: &Oss,
    identifiers: &Oss,
    reads: &Oss,
    settings: &Oss,
    signatures: &Oss,
    sts: &Cos,
    writes: &Oss,
};
