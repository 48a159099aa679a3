//! Versions of objects. Field names are part of the stored format.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

use super::Time;
use super::acl::Acl;
use super::checksum::Checksum;
use super::storage_class::{Restore, StorageClass};
use super::text::RawText;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VersionId {
    /// The slot that writes use while versioning is off.
    #[default]
    Null,
    /// The version's [`Object::sequence`].
    Numbered(i64),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    #[default]
    Normal,
    Multipart,
    Appendable,
    /// Holds the key that it points to, in the same bucket.
    Symlink(String),
    DeleteMarker,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Replicated {
    Completed,
    Replica,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ETag {
    #[serde(with = "hex")]
    pub digest: [u8; 16],
    /// How many parts a multipart upload had; otherwise 0.
    #[serde(default, skip_serializing_if = "is_default")]
    pub parts: usize,
    /// Whether the digest is something other than the content's MD5.
    #[serde(default, skip_serializing_if = "is_default")]
    pub opaque: bool,
}

impl ETag {
    pub fn of(md5: [u8; 16]) -> Self {
        Self { digest: md5, parts: 0, opaque: false }
    }

    pub fn opaque(digest: [u8; 16]) -> Self {
        Self { digest, parts: 0, opaque: true }
    }

    pub fn md5(self) -> Option<[u8; 16]> {
        (!self.opaque).then_some(self.digest)
    }

    pub fn quoted(self) -> String {
        // Just the length of an MD5's, so that it becomes a header without another allocation.
        let mut text = String::with_capacity(34);
        write!(text, "\"{self}\"").ok();
        text
    }

    /// Compares without quotes, which clients leave out, and without case, in which dialects differ.
    pub fn is_written_as(self, text: &str) -> bool {
        text.trim().trim_matches('"').eq_ignore_ascii_case(&self.to_string())
    }
}

impl fmt::Display for ETag {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:032x}", u128::from_be_bytes(self.digest))?;
        if self.parts > 0 { write!(out, "-{}", self.parts) } else { Ok(()) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encryption {
    /// Under the server's key. `algorithm` is the name asked for; the cipher is always AES-256-GCM.
    Managed {
        algorithm: String,
    },
    Kms {
        key_id: String,
        algorithm: Option<String>,
    },
    Customer {
        key_md5: String,
    },
}

/// The KMS key of a request that names none.
pub const DEFAULT_KMS_KEY: &str = "00000000-0000-4000-8000-000000000001";

/// An SSE-C key. It has no `Debug` or `Serialize`, so it cannot reach a log or the disk.
#[derive(Clone)]
pub struct CustomerKey {
    pub key: [u8; 32],
    /// Base64.
    pub md5: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Tag {
    pub key: String,
    #[serde(default)]
    pub value: String,
}

/// What the writer of an object chooses.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Attributes {
    /// `content-type`, `cache-control` and the like, by lower-case name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<(String, RawText)>,
    /// By lower-case name, without the dialect's prefix.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub metadata: Vec<(String, RawText)>,
    #[serde(skip_serializing_if = "is_default")]
    pub class: StorageClass,
    /// `None` inherits from the folder, then the bucket.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acl: Option<Acl>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<Tag>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encryption: Option<Encryption>,
    /// Object lock's date for this object alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retain_until: Option<Time>,
}

impl Attributes {
    /// The content type that a file's extension suggests, if it suggests one.
    pub fn headers_for_file(name: &str) -> Vec<(String, RawText)> {
        let guess = mime_guess::from_path(name).first_raw();
        guess.into_iter().map(|guess| ("content-type".to_owned(), guess.as_bytes().into())).collect()
    }

    pub fn content_type(&self) -> bytes::Bytes {
        self.header("content-type").map_or_else(|| "application/octet-stream".into(), |stored| stored.0.clone())
    }

    pub fn set_content_type(&mut self, content_type: &str) {
        self.headers.retain(|(name, _)| name != "content-type");
        self.headers.push(("content-type".to_owned(), content_type.as_bytes().into()));
    }

    pub fn header(&self, name: &str) -> Option<&RawText> {
        self.headers.iter().find(|(stored, _)| stored == name).map(|(_, value)| value)
    }
}

/// One version of one key.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Object {
    #[serde(skip)]
    pub key: String,
    /// Orders the versions of a key: the write time in microseconds, raised if an older version has that.
    #[serde(skip)]
    pub sequence: i64,
    #[serde(skip)]
    pub version: VersionId,
    #[serde(skip_serializing_if = "is_default")]
    pub kind: Kind,
    pub modified: Time,
    /// The latest date of the key's earlier content, if the clock has gone back and that date is after `modified`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub superseded_date: Option<Time>,
    pub size: u64,
    pub etag: ETag,
    pub crc64: u64,
    pub attributes: Attributes,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restore: Option<Restore>,
    /// The last read, kept only under intelligent tiering.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accessed: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicated: Option<Replicated>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Checksum>,
    /// In base64, where a sequential upload has made it known although the ETag is not it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content_md5: Option<String>,
    /// Runs of a size and how many parts had it. Empty if the object is not from parts, or is from an earlier release.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub part_sizes: Vec<(u64, usize)>,
}

impl Object {
    /// Returns the latest `Last-Modified` that a client may hold for this key.
    pub fn latest_date(&self) -> Time {
        self.modified.max(self.superseded_date.unwrap_or_default())
    }

    /// Records that this content follows content whose latest date was `earlier`.
    pub fn supersede(&mut self, earlier: Option<Time>) {
        self.superseded_date = earlier.filter(|earlier| earlier.seconds() > self.modified.seconds());
    }

    /// Returns whether a client that got the content at `date` may have an older one. Dates compare in whole seconds.
    pub fn is_modified_since(&self, date: Time) -> bool {
        date.seconds() != self.modified.seconds() && date.seconds() <= self.latest_date().seconds()
    }

    /// Returns whether the content has certainly changed after `date`. A false "yes" would refuse a valid request, so
    /// of the dates that lie ahead only that of the earlier content counts.
    pub fn has_changed_after(&self, date: Time) -> bool {
        self.modified.seconds() > date.seconds() || self.superseded_date.map(Time::seconds) == Some(date.seconds())
    }

    /// Where each part lies. An object that was not made of parts is one.
    pub fn part_spans(&self) -> Option<Vec<std::ops::Range<u64>>> {
        let whole = [(self.size, 1)];
        let runs = if self.etag.parts == 0 { &whole[..] } else { &self.part_sizes };
        let sizes = runs.iter().flat_map(|&(size, count)| std::iter::repeat_n(size, count));
        let spans = sizes.scan(0, |start, size| Some(std::mem::replace(start, *start + size)..*start));
        (!runs.is_empty()).then(|| spans.collect())
    }

    pub fn is_delete_marker(&self) -> bool {
        self.kind == Kind::DeleteMarker
    }
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
