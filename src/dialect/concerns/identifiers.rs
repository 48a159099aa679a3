//! Defines how a dialect formats request ids, version ids, account ids, upload ids and ETags.

use crate::dialect::Xml;
use crate::model::text::ShortText;
use crate::model::{ETag, Identity, Part, Result, Time, Upload, VersionId};

pub trait Identifiers: Sync {
    fn request_id(&self, now: Time, serial: u64) -> ShortText;

    fn version_text(&self, version: VersionId) -> String;

    fn parse_version(&self, text: &str) -> Result<VersionId>;

    /// Writes the `ID` and `DisplayName` elements that name an account.
    fn write_account<'x>(&self, xml: &'x mut Xml, account: Identity) -> &'x mut Xml;

    fn upload_id(&self, now: Time) -> Result<String>;

    /// Formats an ETag, including its quotes.
    fn etag_text(&self, etag: ETag) -> ShortText;

    /// Returns the function that computes the digest before the `-` in a completed multipart upload's ETag.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16];
}
