//! Formats OSS's request ids, version ids, upload ids and ETags.
//!
//! Version ids look like the examples on OSS's `GetBucketVersions(ListObjectVersions)` page. The algorithm for a
//! multipart ETag was worked out from a recorded response.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use md5::{Digest, Md5};

use super::profile::Oss;
use crate::dialect::{Identifiers, Xml};
use crate::model::text::{ShortText, short_text};
use crate::model::{Code, ETag, Identity, Part, Result, Time, Upload, VersionId, random};

const VERSION_PREFIX: &str = "CAEQ";

impl Identifiers for Oss {
    fn write_account<'x>(&self, xml: &'x mut Xml, account: Identity) -> &'x mut Xml {
        xml.text("ID", account.user).text("DisplayName", account.user)
    }

    fn request_id(&self, now: Time, serial: u64) -> ShortText {
        short_text(format_args!("{:08X}{serial:016X}", now.seconds() & 0xFFFF_FFFF))
    }

    fn version_text(&self, version: VersionId) -> String {
        match version {
            VersionId::Null => "null".to_owned(),
            VersionId::Numbered(sequence) => {
                format!("{VERSION_PREFIX}{}", URL_SAFE_NO_PAD.encode(format!("{sequence:045}")))
            }
        }
    }

    /// An id that starts with `VERSION_PREFIX` but that this server could not have issued is not an error. Such an id
    /// is parsed as version 0, which never exists.
    fn parse_version(&self, text: &str) -> Result<VersionId> {
        let sequence = |rest| String::from_utf8(URL_SAFE_NO_PAD.decode(rest).ok()?).ok()?.parse().ok();
        match text.strip_prefix(VERSION_PREFIX) {
            Some(rest) => Ok(VersionId::Numbered(sequence(rest).unwrap_or(0))),
            None if text == "null" => Ok(VersionId::Null),
            None => Err(Code::InvalidArgument
                .because("the version id is not an OSS version id")
                .with_message("Invalid version id specified")),
        }
    }

    fn upload_id(&self, now: Time) -> Result<String> {
        Ok(format!("{:016X}{}", now.micros(), hex::encode_upper(random::<8>()?)))
    }

    fn etag_text(&self, etag: ETag) -> ShortText {
        let mut text = etag.quoted();
        text.make_ascii_uppercase();
        text
    }

    /// OSS hashes the parts' ETags as upper-case hex text, whereas S3 hashes their bytes.
    fn multipart_digest(&self) -> fn(&Upload, &[Part]) -> [u8; 16] {
        |_, parts| Md5::digest(parts.iter().map(|part| hex::encode_upper(part.etag.digest)).collect::<String>()).into()
    }
}
