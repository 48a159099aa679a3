//! The formats of ids and ETags.

use crate::model::{ETag, Part, Result, Time, Upload, VersionId};

pub trait Identifiers: Sync {
    fn request_id(&self, now: Time, serial: u64) -> String;

    fn version_text(&self, version: VersionId) -> String;

    fn parse_version(&self, text: &str) -> Result<VersionId>;

    fn upload_id(&self, now: Time) -> Result<String>;

    /// With its quotes.
    fn etag_text(&self, etag: ETag) -> String;

    /// Gives what stands before the `-` in a completed upload's ETag.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16];
}
