//! Defines the traits through which handlers call a dialect. Each trait covers one concern, such as ACLs or signatures,
//! and has its own file.
//!
//! Start with [`Dialect`] in this file, which holds one implementation of each trait.

mod acls;
mod addressing;
mod buckets;
mod checksums;
mod classes;
pub(super) mod encryption;
mod errors;
mod events;
mod identifiers;
mod images;
mod reads;
mod restrictions;
mod settings;
mod signatures;
mod sts;
mod writes;

pub use self::acls::{AclChoice, Acls, ResourceKind};
pub use self::addressing::{Addressing, CopySource};
pub use self::buckets::{BucketPage, Buckets};
pub use self::checksums::Checksums;
pub use self::classes::{Classes, RestoreRequest};
pub use self::encryption::Encrypting;
pub use self::errors::{Errors, FailedRequest, WireError};
pub use self::events::Events;
pub use self::identifiers::Identifiers;
pub use self::images::{Images, ProcessRequest, SaveReport, SaveRequest, SaveTask, Saved, StyleRequest};
pub use self::reads::Reads;
pub use self::restrictions::{Effect, Restriction, RestrictionInput, Restrictions};
pub use self::settings::Settings;
pub use self::signatures::{ClaimedKey, RequestPart, Signatures};
pub use self::sts::{KeyRequest, Sts, StsRequest, StsResponse};
pub use self::writes::Writes;
use super::{Head, Profile, Xml};
use crate::model::Checksum;

/// A vendor's protocol.
///
/// A difference that is only a name, a number or a flag is data in `profile`. A difference that needs code is a trait
/// method. A vendor implements each trait in its own folder, usually in the file that has the field's name.
pub struct Dialect {
    pub profile: &'static Profile,
    pub acls: &'static dyn Acls,
    pub addressing: &'static dyn Addressing,
    pub buckets: &'static dyn Buckets,
    pub checksums: Option<&'static dyn Checksums>,
    pub classes: &'static dyn Classes,
    pub encryption: &'static dyn Encrypting,
    pub errors: &'static dyn Errors,
    pub events: &'static dyn Events,
    pub identifiers: &'static dyn Identifiers,
    pub images: &'static dyn Images,
    pub reads: &'static dyn Reads,
    pub restrictions: &'static dyn Restrictions,
    pub settings: &'static dyn Settings,
    pub signatures: &'static dyn Signatures,
    pub sts: &'static dyn Sts,
    pub writes: &'static dyn Writes,
}

impl Dialect {
    /// Returns the length of a request's body as its headers state it, not counting any `aws-chunked` framing.
    pub fn declared_length(&self, head: &Head) -> Option<u64> {
        match self.checksums.filter(|checksums| checksums.is_framed(head)) {
            Some(checksums) => checksums.decoded_length(head),
            None => head.header(http::header::CONTENT_LENGTH)?.parse().ok(),
        }
    }

    /// Adds `checksum` to a document, if there is one and this dialect reports checksums.
    pub fn write_checksum(&self, xml: &mut Xml, checksum: Option<&Checksum>) {
        if let Some((checksums, checksum)) = self.checksums.zip(checksum) {
            checksums.write(xml, checksum);
        }
    }
}
