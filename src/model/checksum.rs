//! The checksums that AWS SDKs send. Names are part of the stored format.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE", ascii_case_insensitive)]
pub enum ChecksumAlgorithm {
    Crc32,
    Crc32c,
    Crc64Nvme,
    Sha1,
    Sha256,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checksum {
    pub algorithm: ChecksumAlgorithm,
    /// In base64. That of a composite is followed by `-` and the number of parts.
    pub value: String,
}

/// How a multipart upload's checksum is to be made.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ChecksumPlan {
    pub algorithm: ChecksumAlgorithm,
    /// Whether it is the checksum of the parts' checksums, rather than of the bytes.
    pub is_composite: bool,
}

impl Checksum {
    pub fn is_composite(&self) -> bool {
        self.value.contains('-')
    }
}
