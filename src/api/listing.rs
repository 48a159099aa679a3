//! Listing objects, versions and uploads.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::{Context, multipart};
use crate::dialect::Reply;
use crate::dialect::xml::Xml;
use crate::engine::{ListQuery, ListedVersion, Page};
use crate::model::bucket::Bucket;
use crate::model::object::{Object, VersionId};
use crate::model::text::encode_path;
use crate::model::{Code, Result};

const MAX_PAGE_SIZE: usize = 1000;
/// Starts every continuation token, to tell it from a made-up one.
const TOKEN_MARK: &str = "after:";

/// The parameters that all listings share.
pub struct Listing {
    pub query: ListQuery,
    pub encoding: KeyEncoding,
    always_shows_delimiter: bool,
}

/// Whether keys in an answer are percent-encoded.
#[derive(Clone, Copy)]
pub struct KeyEncoding(bool);

impl KeyEncoding {
    pub fn of(cx: &Context<'_>) -> Result<Self> {
        let encoding = cx.head.param("encoding-type");
        Code::InvalidArgument
            .unless(encoding.is_none_or(|name| name.eq_ignore_ascii_case("url")), "encoding-type must be url")?;
        Ok(Self(encoding.is_some()))
    }

    pub fn name(self) -> Option<&'static str> {
        self.0.then_some("url")
    }

    pub fn show(self, key: &str) -> Cow<'_, str> {
        if self.0 { encode_path(key).into() } else { key.into() }
    }
}

impl Listing {
    /// `marker` and `limit` are the names of those parameters.
    pub fn of(cx: &Context<'_>, marker: &str, limit: &str, default_page: usize) -> Result<Self> {
        let text = |name| cx.head.param(name).unwrap_or_default().to_owned();
        let limit = cx.head.number_param(limit)?.unwrap_or(default_page);
        let mut query = ListQuery { prefix: text("prefix"), delimiter: text("delimiter"), marker: text(marker), limit };
        cx.dialect.check_listing(&query)?;
        query.limit = query.limit.min(MAX_PAGE_SIZE);
        Ok(Self {
            query,
            encoding: KeyEncoding::of(cx)?,
            always_shows_delimiter: cx.dialect.profile().documents.is_fixed_form,
        })
    }

    fn begin(&self, cx: &Context<'_>, root: &'static str, bucket: &Bucket) -> Xml {
        let mut xml = cx.dialect.document(root);
        xml.text("Name", &bucket.name)
            .maybe("EncodingType", self.encoding.name())
            .text("Prefix", self.encoding.show(&self.query.prefix));
        xml
    }

    pub fn delimiter(&self) -> Option<Cow<'_, str>> {
        (self.always_shows_delimiter || !self.query.delimiter.is_empty())
            .then(|| self.encoding.show(&self.query.delimiter))
    }

    pub fn write_prefixes<T>(&self, xml: &mut Xml, page: &Page<T>) {
        xml.each("CommonPrefixes", &page.prefixes, |xml, prefix| xml.text("Prefix", self.encoding.show(prefix)));
    }
}

pub async fn objects(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let listing = Listing::of(cx, "marker", "max-keys", cx.dialect.profile().limits.default_max_keys)?;
    let Listing { query, encoding, .. } = &listing;
    let page = cx.engine.list_objects(bucket, query).await?;
    let mut xml = listing.begin(cx, "ListBucketResult", bucket);
    xml.text("Marker", encoding.show(&query.marker))
        .text("MaxKeys", query.limit)
        .maybe("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some())
        .maybe("NextMarker", page.next_marker.as_deref().map(|marker| encoding.show(marker)));
    listing.write_prefixes(&mut xml, &page);
    xml.each("Contents", &page.entries, |xml, object| {
        write_object(cx, xml.text("Key", encoding.show(&object.key)), bucket, object, true)
    });
    Ok(Reply::xml(xml).with(&cx.names.bucket_region, bucket.region.clone()))
}

pub async fn objects_v2(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    Code::InvalidArgument.unless(cx.head.param("list-type") == Some("2"), "list-type must be 2")?;
    let mut listing = Listing::of(cx, "start-after", "max-keys", cx.dialect.profile().limits.default_max_keys)?;
    let token = cx.head.param("continuation-token");
    if let Some(token) = token {
        let marker = URL_SAFE_NO_PAD
            .decode(token)
            .ok()
            .and_then(|bytes| String::from_utf8(bytes).ok()?.strip_prefix(TOKEN_MARK).map(str::to_owned));
        listing.query.marker = marker
            .ok_or_else(|| Code::InvalidArgument.because("the continuation token is not one that a listing gave"))?;
    }
    let Listing { query, encoding, .. } = &listing;
    let page = cx.engine.list_objects(bucket, query).await?;
    let mut xml = listing.begin(cx, "ListBucketResult", bucket);
    xml.maybe("StartAfter", cx.head.param("start-after").map(|key| encoding.show(key)))
        .maybe("ContinuationToken", cx.head.has_param("continuation-token").then(|| token.unwrap_or_default()))
        .text("MaxKeys", query.limit)
        .text("KeyCount", page.entries.len() + page.prefixes.len())
        .maybe("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some())
        .maybe(
            "NextContinuationToken",
            page.next_marker.as_ref().map(|marker| URL_SAFE_NO_PAD.encode([TOKEN_MARK, marker].concat())),
        );
    listing.write_prefixes(&mut xml, &page);
    let with_owner = cx.head.param("fetch-owner").is_some_and(|wish| wish.eq_ignore_ascii_case("true"));
    xml.each("Contents", &page.entries, |xml, object| {
        write_object(cx, xml.text("Key", encoding.show(&object.key)), bucket, object, with_owner)
    });
    Ok(Reply::xml(xml).with(&cx.names.bucket_region, bucket.region.clone()))
}

pub async fn versions(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let listing = Listing::of(cx, "key-marker", "max-keys", cx.dialect.profile().limits.default_max_keys)?;
    let Listing { query, encoding, .. } = &listing;
    let marker = cx.head.param("version-id-marker");
    Code::InvalidArgument.unless(marker.is_none() || !query.marker.is_empty(), "version-id-marker needs key-marker")?;
    let page =
        cx.engine.list_versions(bucket, query, marker.map(|text| cx.dialect.parse_version(text)).transpose()?).await?;
    let unversioned_id = cx.dialect.profile().documents.unversioned_id;
    let id = |object: &Object| {
        if bucket.versioning.is_some() { cx.dialect.version_text(object.version) } else { unversioned_id.to_owned() }
    };
    let mut xml = listing.begin(cx, "ListVersionsResult", bucket);
    xml.text("KeyMarker", encoding.show(&query.marker))
        .text("VersionIdMarker", marker.unwrap_or_default())
        .text("MaxKeys", query.limit)
        .maybe("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some());
    if let Some(next) = &page.next_marker {
        // `null` would lose its place among newer versions if the client deleted that version.
        let id = |last: &ListedVersion| {
            if last.is_latest {
                id(&last.object)
            } else {
                cx.dialect.version_text(VersionId::Numbered(last.object.sequence))
            }
        };
        let last = page.entries.last().filter(|last| last.object.key == *next);
        xml.text("NextKeyMarker", encoding.show(next)).text("NextVersionIdMarker", last.map(id).unwrap_or_default());
    }
    listing.write_prefixes(&mut xml, &page);
    for ListedVersion { object, is_latest } in &page.entries {
        xml.element(if object.is_delete_marker() { "DeleteMarker" } else { "Version" }, |xml| {
            xml.text("Key", encoding.show(&object.key)).text("VersionId", id(object)).text("IsLatest", is_latest);
            write_object(cx, xml, bucket, object, true)
        });
    }
    Ok(Reply::xml(xml))
}

pub async fn uploads(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let listing = Listing::of(cx, "key-marker", "max-uploads", MAX_PAGE_SIZE)?;
    let Listing { query, encoding, .. } = &listing;
    let marker = cx.head.param("upload-id-marker");
    let page = cx.engine.list_uploads(bucket, query, marker.map(str::to_owned)).await?;
    let next = page.next_marker.as_deref().unwrap_or_default();
    let mut xml = cx.dialect.document("ListMultipartUploadsResult");
    // The Go SDK reads the first spelling, and the others the second.
    xml.text("Bucket", &bucket.name)
        .maybe("Encoding-Type", encoding.name())
        .maybe("EncodingType", encoding.name())
        .text("KeyMarker", encoding.show(&query.marker))
        .text("UploadIdMarker", marker.unwrap_or_default())
        .text("NextKeyMarker", encoding.show(next))
        .text("NextUploadIdMarker", page.entries.last().filter(|last| last.key == next).map_or("", |last| &last.id))
        .text("MaxUploads", query.limit)
        .text("Prefix", encoding.show(&query.prefix))
        .maybe("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some());
    xml.each("Upload", &page.entries, |xml, upload| {
        multipart::write_upload(cx, xml.text("Key", encoding.show(&upload.key)).text("UploadId", &upload.id), upload);
        xml.text("Initiated", upload.initiated.iso_zero_millis())
    });
    listing.write_prefixes(&mut xml, &page);
    Ok(Reply::xml(xml))
}

/// What follows the key of a listed object.
fn write_object<'x>(
    cx: &Context<'_>,
    xml: &'x mut Xml,
    bucket: &Bucket,
    object: &Object,
    with_owner: bool,
) -> &'x mut Xml {
    xml.text("LastModified", object.modified.iso_zero_millis());
    if object.is_delete_marker() {
        cx.dialect.write_owner(xml, bucket);
        return xml;
    }
    xml.text("ETag", cx.dialect.etag_text(object.etag)).text("Size", object.size);
    if with_owner {
        cx.dialect.write_owner(xml, bucket);
    }
    cx.dialect.write_listed_state(xml, bucket, object, cx.engine.clock.now());
    xml
}
