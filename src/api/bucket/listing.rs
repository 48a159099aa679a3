//! Lists the objects and the object versions in a bucket.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::api::request::{Context, Listing};
use crate::dialect::{Reply, Xml};
use crate::engine::ListedVersion;
use crate::model::{Bucket, Case, Code, Object, Operation, Result, VersionId, ensure};

/// The prefix of every decoded continuation token, which distinguishes a real token from one that a client made up.
const TOKEN_PREFIX: &str = "after:";

/// Serves `ListObjects` (`GET /`), which COS calls `GetBucket`.
pub async fn objects(cx: Context, listing: Listing) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let Listing { query, encoding, .. } = &listing;
    let page = cx.engine().list_objects(bucket, query).await?;
    let mut xml = start_document(&cx, "ListBucketResult", &listing);
    xml.text("Marker", encoding.show(&query.marker))
        .text("MaxKeys", query.limit)
        .optional_text("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some())
        .optional_text("NextMarker", page.next_marker.as_deref().map(|marker| encoding.show(marker)));
    listing.write_prefixes(&mut xml, &page);
    xml.each("Contents", &page.entries, |xml, object| {
        write_object(&cx, xml.text("Key", encoding.show(&object.key)), bucket, object, true)
    });
    Ok(Reply::xml(xml).with(&cx.names.bucket_region, cx.dialect.buckets.location(cx.request.region_of(bucket))))
}

/// Serves `ListObjectsV2` (`GET /?list-type=2`). A continuation token is `TOKEN_PREFIX` and a marker, in base64.
pub async fn objects_v2(cx: Context, mut listing: Listing) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let token = cx.head().param("continuation-token");
    if let Some(token) = token {
        let text = URL_SAFE_NO_PAD.decode(token).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        let marker = text.and_then(|text| text.strip_prefix(TOKEN_PREFIX).map(str::to_owned));
        listing.query.marker = marker.ok_or_else(|| {
            Code::InvalidArgument
                .because("the continuation token is invalid; use the NextContinuationToken of the previous page")
                .in_case(Case::ContinuationTokenInvalid)
        })?;
    }
    let Listing { query, encoding, .. } = &listing;
    let page = cx.engine().list_objects(bucket, query).await?;
    let mut xml = start_document(&cx, "ListBucketResult", &listing);
    xml.optional_text("StartAfter", cx.head().param("start-after").map(|key| encoding.show(key)))
        .optional_text(
            "ContinuationToken",
            cx.head().has_param("continuation-token").then(|| token.unwrap_or_default()),
        )
        .text("MaxKeys", query.limit)
        .text("KeyCount", page.entries.len() + page.prefixes.len())
        .optional_text("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some())
        .optional_text(
            "NextContinuationToken",
            page.next_marker.as_ref().map(|marker| URL_SAFE_NO_PAD.encode([TOKEN_PREFIX, marker].concat())),
        );
    listing.write_prefixes(&mut xml, &page);
    let with_owner = cx.head().param("fetch-owner").is_some_and(|value| value.eq_ignore_ascii_case("true"));
    xml.each("Contents", &page.entries, |xml, object| {
        write_object(&cx, xml.text("Key", encoding.show(&object.key)), bucket, object, with_owner)
    });
    Ok(Reply::xml(xml).with(&cx.names.bucket_region, cx.dialect.buckets.location(cx.request.region_of(bucket))))
}

/// Serves `ListObjectVersions` (`GET /?versions`).
pub async fn versions(cx: Context, listing: Listing) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let Listing { query, encoding, .. } = &listing;
    let marker = cx.head().param("version-id-marker");
    ensure!(marker.is_none() || !query.marker.is_empty(), Code::InvalidArgument, "version-id-marker needs key-marker");
    let version = marker.map(|text| cx.dialect.identifiers.parse_version(text)).transpose()?;
    let page = cx.engine().list_versions(bucket, query, version).await?;
    let unversioned_id = cx.profile.documents.unversioned_id;
    let id = |object: &Object| {
        if bucket.versioning.is_some() {
            cx.dialect.identifiers.version_text(object.version)
        } else {
            unversioned_id.to_owned()
        }
    };
    let mut xml = start_document(&cx, "ListVersionsResult", &listing);
    xml.text("KeyMarker", encoding.show(&query.marker))
        .text("VersionIdMarker", marker.unwrap_or_default())
        .text("MaxKeys", query.limit)
        .optional_text("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some());
    if let Some(next) = &page.next_marker {
        // For a version that is not the latest, `NextVersionIdMarker` is built from its sequence (the number that
        // orders a key's versions), even if its ID is `null`. If the client deleted that version, the marker `null`
        // would no longer show where the listing should continue.
        let id = |last: &ListedVersion| {
            if last.is_latest {
                id(&last.object)
            } else {
                cx.dialect.identifiers.version_text(VersionId::Numbered(last.object.sequence))
            }
        };
        let last = page.entries.last().filter(|last| last.object.key == *next);
        xml.text("NextKeyMarker", encoding.show(next)).text("NextVersionIdMarker", last.map(id).unwrap_or_default());
    }
    listing.write_prefixes(&mut xml, &page);
    for ListedVersion { object, is_latest } in &page.entries {
        xml.element(if object.is_delete_marker() { "DeleteMarker" } else { "Version" }, |xml| {
            xml.text("Key", encoding.show(&object.key)).text("VersionId", id(object)).text("IsLatest", is_latest);
            write_object(&cx, xml, bucket, object, true)
        });
    }
    Ok(Reply::xml(xml))
}

/// Writes the elements that follow the key in a listing's entry.
fn write_object<'x>(cx: &Context, xml: &'x mut Xml, bucket: &Bucket, object: &Object, with_owner: bool) -> &'x mut Xml {
    xml.text("LastModified", object.modified.iso_zero_millis());
    if object.is_delete_marker() {
        cx.dialect.buckets.write_owner(xml, bucket);
        return xml;
    }
    xml.text("ETag", cx.dialect.identifiers.etag_text(object.etag)).text("Size", object.size);
    if with_owner {
        cx.dialect.buckets.write_owner(xml, bucket);
    }
    cx.dialect.buckets.write_listed_state(xml, bucket, object, cx.engine().clock.now());
    xml
}

/// Starts a listing's result document with the bucket's name, the encoding type and the prefix.
fn start_document(cx: &Context, root: &'static str, Listing { query, encoding, .. }: &Listing) -> Xml {
    let mut xml = cx.profile.document(root);
    xml.text("Name", &cx.target().bucket).optional_text("EncodingType", encoding.name());
    let is_encoded = cx.profile.documents.encodes_listed_prefix || cx.operation != Operation::ListObjects;
    xml.text("Prefix", if is_encoded { encoding.show(&query.prefix) } else { query.prefix.as_str().into() });
    xml
}
