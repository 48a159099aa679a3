//! Creates and parses COS's request, trace, version and upload ids, and its ETags.
//!
//! The formats are not documented. We decoded them from the samples in COS's API pages, so the meaning of each field is
//! inferred.

use std::fmt::Write;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use md5::{Digest, Md5};

use super::profile::Cos;
use crate::dialect::{Identifiers, Xml};
use crate::model::{ETag, Identity, Part, Result, Time, Upload, VersionId, random};

pub const TRACE_ID: &str = "x-cos-trace-id";

/// Returns a random trace id, which is 128 hex digits in base64.
pub fn trace_id() -> String {
    let mut digits = [0; 128];
    hex::encode_to_slice(random::<64>().unwrap_or([0; 64]), &mut digits).ok();
    STANDARD.encode(digits)
}

impl Identifiers for Cos {
    fn write_account<'x>(&self, xml: &'x mut Xml, account: Identity) -> &'x mut Xml {
        xml.text("ID", account).text("DisplayName", account)
    }

    /// The id is the base64 of four hex fields: the Unix time, a little-endian IPv4 address (always the loopback
    /// address here), a process number and a counter. The last two are the halves of `serial`.
    fn request_id(&self, now: Time, serial: u64) -> String {
        let mut plain = String::with_capacity(48);
        write!(plain, "{:08x}_0100007f_{:x}_{:x}", now.seconds(), serial >> 32, serial & 0xFFFF_FFFF).ok();
        STANDARD.encode(plain)
    }

    /// The id is the base64 of a decimal number that counts down from 2^64 - 1, so a newer version has a smaller
    /// number.
    fn version_text(&self, version: VersionId) -> String {
        match version {
            VersionId::Null => "null".to_owned(),
            VersionId::Numbered(sequence) => STANDARD_NO_PAD.encode((u64::MAX - sequence.unsigned_abs()).to_string()),
        }
    }

    /// An id that this server could not have created is not an error. Such an id is parsed as version 0, which never
    /// exists.
    fn parse_version(&self, text: &str) -> Result<VersionId> {
        let sequence = || {
            let number: u64 = String::from_utf8(STANDARD_NO_PAD.decode(text).ok()?).ok()?.parse().ok()?;
            i64::try_from(u64::MAX - number).ok()
        };
        Ok(if text == "null" { VersionId::Null } else { VersionId::Numbered(sequence().unwrap_or(0)) })
    }

    /// The id is the Unix time in seconds, followed by 64 hex digits. The first six hex digits hold the microseconds,
    /// so that ids sort by time.
    fn upload_id(&self, now: Time) -> Result<String> {
        Ok(format!("{:010}{:06x}{}", now.seconds(), now.micros() % 1_000_000, hex::encode(random::<29>()?)))
    }

    fn etag_text(&self, etag: ETag) -> String {
        etag.quoted()
    }

    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        // COS does not use S3's MD5 of the parts' MD5s. In COS's samples, each upload of the same part results in a
        // different ETag, so the digest is derived from the upload id.
        |upload, _| Md5::digest(&upload.id).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_id_in_the_manuals_sample_encodes_its_write_time() {
        let written = VersionId::Numbered(Time::parse_iso("2020-04-10T09:36:35.051527Z").unwrap().micros());
        assert_eq!(Cos.version_text(written), "MTg0NDUxNTc1NjIzMTQ1MDAwODg");
        assert_eq!(Cos.parse_version("MTg0NDUxNTc1NjIzMTQ1MDAwODg").unwrap(), written);
    }
}
