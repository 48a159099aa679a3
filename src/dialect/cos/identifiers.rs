//! Identifiers, in the formats decoded from COS's samples.

use std::fmt::Write;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use md5::{Digest, Md5};

use super::profile::Cos;
use crate::dialect::Identifiers;
use crate::model::{ETag, Part, Result, Time, Upload, VersionId, random};

pub const TRACE_ID: &str = "x-cos-trace-id";

pub fn trace_id() -> String {
    let mut digits = [0; 128];
    hex::encode_to_slice(random::<64>().unwrap_or([0; 64]), &mut digits).ok();
    STANDARD.encode(digits)
}

impl Identifiers for Cos {
    /// Seconds, a little-endian address (ours is loopback), a process number and a counter.
    fn request_id(&self, now: Time, serial: u64) -> String {
        let mut plain = String::with_capacity(48);
        write!(plain, "{:08x}_0100007f_{:x}_{:x}", now.seconds(), serial >> 32, serial & 0xFFFF_FFFF).ok();
        STANDARD.encode(plain)
    }

    /// Counts down from 2^64 - 1, so a newer version has a smaller number.
    fn version_text(&self, version: VersionId) -> String {
        match version {
            VersionId::Null => "null".to_owned(),
            VersionId::Numbered(sequence) => STANDARD_NO_PAD.encode((u64::MAX - sequence.unsigned_abs()).to_string()),
        }
    }

    /// An id that we could not have made names a version that does not exist.
    fn parse_version(&self, text: &str) -> Result<VersionId> {
        let sequence = || {
            let number: u64 = String::from_utf8(STANDARD_NO_PAD.decode(text).ok()?).ok()?.parse().ok()?;
            i64::try_from(u64::MAX - number).ok()
        };
        Ok(if text == "null" { VersionId::Null } else { VersionId::Numbered(sequence().unwrap_or(0)) })
    }

    /// Seconds, then 64 hex digits. The first are the microseconds, so that ids sort by time.
    fn upload_id(&self, now: Time) -> Result<String> {
        Ok(format!("{:010}{:06x}{}", now.seconds(), now.micros() % 1_000_000, hex::encode(random::<29>()?)))
    }

    fn etag_text(&self, etag: ETag) -> String {
        etag.quoted()
    }

    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        // Not S3's MD5 of MD5s: in COS's samples the same part gives a new ETag each time.
        |upload, _| Md5::digest(&upload.id).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_id_of_the_sample_is_its_write_time() {
        let written = VersionId::Numbered(Time::parse_iso("2020-04-10T09:36:35.051527Z").unwrap().micros());
        assert_eq!(Cos.version_text(written), "MTg0NDUxNTc1NjIzMTQ1MDAwODg");
        assert_eq!(Cos.parse_version("MTg0NDUxNTc1NjIzMTQ1MDAwODg").unwrap(), written);
    }
}
