//! The checksums that AWS SDKs send.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use crc::{CRC_32_ISCSI, CRC_64_NVME, Crc, Table};
use sha1::Sha1;
use sha2::{Digest, Sha256};

use crate::dialect::Head;

pub const TRAILER: &str = "x-amz-trailer";

static CRC32C: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);
static CRC64NVME: Crc<u64, Table<16>> = Crc::<u64, Table<16>>::new(&CRC_64_NVME);

#[derive(Clone, Copy)]
pub enum Algorithm {
    Crc32,
    Crc32c,
    Crc64Nvme,
    Sha1,
    Sha256,
}

pub enum Checksum {
    Crc32(crc32fast::Hasher),
    Crc32c(crc::Digest<'static, u32, Table<16>>),
    Crc64Nvme(crc::Digest<'static, u64, Table<16>>),
    Sha1(Sha1),
    Sha256(Sha256),
}

impl Algorithm {
    /// The one that the request has as a header, or promises as a trailer.
    pub fn of(head: &Head) -> Option<Self> {
        let is_sent = |name: &str| {
            head.header(name).is_some()
                || head.header(TRAILER).is_some_and(|trailer| trailer.eq_ignore_ascii_case(name))
        };
        [Self::Crc32, Self::Crc32c, Self::Crc64Nvme, Self::Sha1, Self::Sha256]
            .into_iter()
            .find(|algorithm| is_sent(algorithm.header()))
    }

    pub fn header(self) -> &'static str {
        match self {
            Self::Crc32 => "x-amz-checksum-crc32",
            Self::Crc32c => "x-amz-checksum-crc32c",
            Self::Crc64Nvme => "x-amz-checksum-crc64nvme",
            Self::Sha1 => "x-amz-checksum-sha1",
            Self::Sha256 => "x-amz-checksum-sha256",
        }
    }

    pub fn start(self) -> Checksum {
        match self {
            Self::Crc32 => Checksum::Crc32(crc32fast::Hasher::new()),
            Self::Crc32c => Checksum::Crc32c(CRC32C.digest()),
            Self::Crc64Nvme => Checksum::Crc64Nvme(CRC64NVME.digest()),
            Self::Sha1 => Checksum::Sha1(Sha1::new()),
            Self::Sha256 => Checksum::Sha256(Sha256::new()),
        }
    }
}

impl Checksum {
    pub fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Crc32(state) => state.update(bytes),
            Self::Crc32c(state) => state.update(bytes),
            Self::Crc64Nvme(state) => state.update(bytes),
            Self::Sha1(state) => state.update(bytes),
            Self::Sha256(state) => state.update(bytes),
        }
    }

    pub fn base64(self) -> String {
        match self {
            Self::Crc32(state) => STANDARD.encode(state.finalize().to_be_bytes()),
            Self::Crc32c(state) => STANDARD.encode(state.finalize().to_be_bytes()),
            Self::Crc64Nvme(state) => STANDARD.encode(state.finalize().to_be_bytes()),
            Self::Sha1(state) => STANDARD.encode(state.finalize()),
            Self::Sha256(state) => STANDARD.encode(state.finalize()),
        }
    }
}
