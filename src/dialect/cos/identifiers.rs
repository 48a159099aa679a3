//! Creates and parses COS's request, trace, version and upload ids, and its ETags.
//!
//! The formats are not documented. We decoded them from the samples in COS's API pages, so the meaning of each field is
//! inferred.

use arrayvec::ArrayVec;
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use md5::{Digest, Md5};

use super::profile::Cos;
use crate::dialect::{Identifiers, Xml};
use crate::model::text::ShortText;
use crate::model::{ETag, Identity, Part, Result, Time, Upload, VersionId, random};

pub const TRACE_ID: &str = "x-cos-trace-id";

/// Returns a random trace id, which is 128 hex digits in base64.
pub fn trace_id() -> String {
    let (mut bytes, mut digits) = ([0; 64], [0; 128]);
    // A trace id is not a secret, so it does not need a system call for its random bytes.
    fastrand::fill(&mut bytes);
    hex::encode_to_slice(bytes, &mut digits).ok();
    STANDARD.encode(digits)
}

/// Appends `number` in hex, with at least `min_digits` digits. Each request id has three such numbers, and `write!`
/// takes several times as long.
fn push_hex(text: &mut ArrayVec<u8, 48>, number: u64, min_digits: u32) {
    let count = (u64::BITS - number.leading_zeros()).div_ceil(4).max(min_digits);
    text.extend((0..count).rev().map(|place| b"0123456789abcdef"[(number >> (4 * place) & 0xF) as usize]));
}

impl Identifiers for Cos {
    fn write_account<'x>(&self, xml: &'x mut Xml, account: Identity) -> &'x mut Xml {
        xml.text("ID", account).text("DisplayName", account)
    }

    /// The id is the base64 of four hex fields: the Unix time, a little-endian IPv4 address (always the loopback
    /// address here), a process number and a counter. The last two are the halves of `serial`.
    fn request_id(&self, now: Time, serial: u64) -> ShortText {
        let mut plain = ArrayVec::new();
        push_hex(&mut plain, now.seconds().unsigned_abs(), 8);
        plain.extend(*b"_0100007f");
        for half in [serial >> 32, serial & 0xFFFF_FFFF] {
            plain.push(b'_');
            push_hex(&mut plain, half, 1);
        }
        let mut encoded = [0; 64];
        let length = STANDARD.encode_slice(&plain, &mut encoded).unwrap_or_default();
        ShortText::from(str::from_utf8(&encoded[..length]).unwrap_or_default()).unwrap_or_default()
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

    fn etag_text(&self, etag: ETag) -> ShortText {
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
    fn request_id_has_the_four_fields_even_at_the_latest_time() {
        for (seconds, serial, plain) in [
            (1, 0x1234_0000_0000, "00000001_0100007f_1234_0"),
            (i64::MAX, 0xFFFF_FFFF_FFFF, "3afe130e00_0100007f_ffff_ffffffff"),
        ] {
            assert_eq!(*Cos.request_id(Time::from_seconds(seconds), serial), STANDARD.encode(plain));
        }
    }

    #[test]
    fn version_id_in_the_manuals_sample_encodes_its_write_time() {
        let written = VersionId::Numbered(Time::parse_iso("2020-04-10T09:36:35.051527Z").unwrap().micros());
        assert_eq!(Cos.version_text(written), "MTg0NDUxNTc1NjIzMTQ1MDAwODg");
        assert_eq!(Cos.parse_version("MTg0NDUxNTc1NjIzMTQ1MDAwODg").unwrap(), written);
    }
}
