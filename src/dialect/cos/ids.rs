//! Identifiers, in the formats decoded from COS's samples.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

use crate::model::object::VersionId;
use crate::model::{Time, random};

/// Seconds, a little-endian address (ours is loopback), a process number and a counter.
pub fn request_id(now: Time, serial: u64) -> String {
    STANDARD.encode(format!("{:08x}_0100007f_{:x}_{:x}", now.seconds(), serial >> 32, serial & 0xFFFF_FFFF))
}

pub fn trace_id() -> String {
    STANDARD.encode(hex::encode(random::<64>().unwrap_or([0; 64])))
}

/// Seconds, then 64 hex digits. The first are the microseconds, so that ids sort by time.
pub fn upload_id(now: Time) -> crate::model::Result<String> {
    Ok(format!("{:010}{:06x}{}", now.seconds(), now.micros() % 1_000_000, hex::encode(random::<29>()?)))
}

/// Counts down from 2^64 - 1, so a newer version has a smaller number.
pub fn version_text(version: VersionId) -> String {
    match version {
        VersionId::Null => "null".to_owned(),
        VersionId::Numbered(sequence) => STANDARD_NO_PAD.encode((u64::MAX - sequence.unsigned_abs()).to_string()),
    }
}

/// An id that we could not have made names a version that does not exist.
pub fn parse_version(text: &str) -> VersionId {
    let sequence = || {
        let number: u64 = String::from_utf8(STANDARD_NO_PAD.decode(text).ok()?).ok()?.parse().ok()?;
        i64::try_from(u64::MAX - number).ok()
    };
    if text == "null" { VersionId::Null } else { VersionId::Numbered(sequence().unwrap_or(0)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_id_of_the_sample_is_its_write_time() {
        let written = VersionId::Numbered(Time::parse_iso("2020-04-10T09:36:35.051527Z").unwrap().micros());
        assert_eq!(version_text(written), "MTg0NDUxNTc1NjIzMTQ1MDAwODg");
        assert_eq!(parse_version("MTg0NDUxNTc1NjIzMTQ1MDAwODg"), written);
    }
}
