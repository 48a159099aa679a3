//! The record of one version of an object, and its attributes. The field names are part of the stored format.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

use super::Time;
use super::acl::Acl;
use super::checksum::Checksum;
use super::storage_class::{Restore, StorageClass, TieringEntry};
use super::text::{RawText, ShortText};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VersionId {
    /// The `null` version, which each write replaces while versioning is off.
    #[default]
    Null,
    /// A version that is identified by its [`Object::sequence`].
    Numbered(i64),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    #[default]
    Normal,
    Multipart,
    Appendable,
    /// A symbolic link. The value is the target's key, which is in the same bucket.
    Symlink(String),
    DeleteMarker,
}

/// An object's replication status: `Completed` on the source object, and `Replica` on its copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "UPPERCASE")]
pub enum ReplicationStatus {
    Completed,
    Replica,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ETag {
    #[serde(with = "hex")]
    pub digest: [u8; 16],
    /// The number of parts if the object came from a multipart upload, and 0 otherwise.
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

    pub fn quoted(self) -> ShortText {
        let mut text = ShortText::new();
        write!(text, "\"{self}\"").ok();
        text
    }

    /// Returns whether `text` is this ETag. Quotes are ignored because some clients omit them. Case is ignored because
    /// some dialects send ETags in upper case and others in lower case.
    pub fn matches_text(self, text: &str) -> bool {
        text.trim().trim_matches('"').eq_ignore_ascii_case(&self.to_string())
    }
}

impl fmt::Display for ETag {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut digits = [0; 32];
        hex::encode_to_slice(self.digest, &mut digits).map_err(|_| fmt::Error)?;
        out.write_str(str::from_utf8(&digits).map_err(|_| fmt::Error)?)?;
        if self.parts > 0 { write!(out, "-{}", self.parts) } else { Ok(()) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encryption {
    /// Encryption with the server's own key. `algorithm` is the name that the client requested, but the cipher is
    /// always AES-256-GCM.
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

/// The KMS key id that is used if a request specifies none.
pub const DEFAULT_KMS_KEY: &str = "00000000-0000-4000-8000-000000000001";

/// An encryption key that the client supplies (SSE-C). The type implements neither `Debug` nor `Serialize`, so that the
/// key cannot reach a log or the disk.
#[derive(Clone)]
pub struct CustomerKey {
    pub key: [u8; 32],
    /// The key's MD5, in base64.
    pub md5: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Tag {
    pub key: String,
    #[serde(default)]
    pub value: String,
}

/// The properties of an object that the client chooses when it writes the object.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Attributes {
    /// Standard headers such as `content-type` and `cache-control`, with lower-case names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<(String, RawText)>,
    /// The user-defined metadata. Names are in lower case and lack the dialect's prefix, such as `x-cos-meta-`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub metadata: Vec<(String, RawText)>,
    #[serde(skip_serializing_if = "is_default")]
    pub class: StorageClass,
    /// The object's own ACL. With `None`, the object inherits the ACL of its folder, or else of its bucket.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acl: Option<Acl>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<Tag>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encryption: Option<Encryption>,
    /// The object lock retention date that was set for this particular object.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retain_until: Option<Time>,
}

impl Attributes {
    /// Returns a `content-type` header guessed from the file's extension, or no headers if the extension is unknown.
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
    /// The number that orders the versions of a key. The number is the write time in microseconds, increased if
    /// necessary to be greater than that of every older version.
    #[serde(skip)]
    pub sequence: i64,
    #[serde(skip)]
    pub version: VersionId,
    #[serde(skip_serializing_if = "is_default")]
    pub kind: Kind,
    pub modified: Time,
    /// The latest `Last-Modified` of the content that this object replaced. The field is set only if that date is after
    /// `modified`, which happens when the server's clock was moved back between the two writes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub superseded_date: Option<Time>,
    pub size: u64,
    pub etag: ETag,
    pub crc64: u64,
    pub attributes: Attributes,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restore: Option<Restore>,
    /// The time of the last read, which is recorded only for objects in intelligent tiering.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accessed: Option<Time>,
    /// How a lifecycle rule moved the object into intelligent tiering, if one did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tiering_entry: Option<TieringEntry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replicated: Option<ReplicationStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Checksum>,
    /// The content's MD5 in base64. The field is set by a multipart upload in OSS's sequential mode, whose ETag is not
    /// the MD5.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content_md5: Option<String>,
    /// The sizes of the parts, run-length encoded as `(size, count)`. The list is empty if the object did not come from
    /// a multipart upload, or was written by an earlier release.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub part_sizes: Vec<(u64, usize)>,
}

impl Object {
    /// Returns the latest `Last-Modified` that a client may have received for this key, from this object or from the
    /// content that it replaced.
    pub fn latest_date(&self) -> Time {
        self.modified.max(self.superseded_date.unwrap_or_default())
    }

    /// Records that this content replaces content whose latest `Last-Modified` was `earlier`.
    pub fn supersede(&mut self, earlier: Option<Time>) {
        self.superseded_date = earlier.filter(|earlier| earlier.seconds() > self.modified.seconds());
    }

    /// Evaluates `If-Modified-Since`: returns whether a client that cached the object with the date `date` may have
    /// outdated content. Dates are compared in whole seconds.
    pub fn is_modified_since(&self, date: Time) -> bool {
        date.seconds() != self.modified.seconds() && date.seconds() <= self.latest_date().seconds()
    }

    /// Returns whether the content has certainly changed after `date`, in which case `If-Unmodified-Since` fails. A
    /// false positive would reject a valid request. If `date` is after `modified`, the result is therefore true only if
    /// `date` equals `superseded_date`, the date of the replaced content.
    pub fn has_changed_after(&self, date: Time) -> bool {
        self.modified.seconds() > date.seconds() || self.superseded_date.map(Time::seconds) == Some(date.seconds())
    }

    /// Returns the byte range of each part, or `None` if the part sizes were not recorded. An object that did not come
    /// from a multipart upload counts as one part.
    pub fn part_spans(&self) -> Option<Vec<std::ops::Range<u64>>> {
        let whole = [(self.size, 1)];
        let runs = if self.etag.parts == 0 { &whole[..] } else { &self.part_sizes };
        let sizes = runs.iter().flat_map(|&(size, count)| std::iter::repeat_n(size, count));
        let spans = sizes.scan(0, |start, size| Some(std::mem::replace(start, *start + size)..*start));
        (!runs.is_empty()).then(|| spans.collect())
    }

    pub fn is_replica(&self) -> bool {
        self.replicated == Some(ReplicationStatus::Replica)
    }

    pub fn is_delete_marker(&self) -> bool {
        self.kind == Kind::DeleteMarker
    }
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
