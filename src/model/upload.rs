//! Multipart uploads in progress. Field names are part of the stored format.

use serde::{Deserialize, Serialize};

use super::Time;
use super::acl::Identity;
use super::object::{Attributes, ETag};

pub const MAX_PARTS: u32 = 10_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Upload {
    #[serde(skip)]
    pub key: String,
    #[serde(skip)]
    pub id: String,
    pub initiated: Time,
    pub initiator: Identity,
    pub attributes: Attributes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    #[serde(skip)]
    pub number: u32,
    pub modified: Time,
    pub size: u64,
    pub etag: ETag,
    pub crc64: u64,
}
