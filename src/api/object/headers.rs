//! Builds the response headers that describe an object, for both reads and writes.

use http::{HeaderName, StatusCode, header};

use crate::api::request::{Context, Resource};
use crate::dialect::{Caution, Reply};
use crate::model::settings::schedule::Forecast;
use crate::model::{Attributes, Checksum, Error, Object, Result, Selection, VersionId};

/// Returns a reply with the headers of `GetObject` and `HeadObject`. For a part of the bytes, the status is 206.
pub fn for_read(
    cx: &Context,
    target: &Resource,
    object: &Object,
    forecast: &Forecast,
    selection: &Selection,
) -> Result<Reply> {
    let span = selection.span();
    let (bucket, attributes, now) = (&target.bucket, &object.attributes, cx.engine().clock.now());
    let mut reply = cx.with_version(Reply::ok(), object.version).with(header::CONTENT_TYPE, attributes.content_type());
    reply.set(header::CONTENT_LENGTH, span.map_or(object.size, |span| span.end - span.start));
    if let Some(span) = span.filter(|span| !span.is_empty()) {
        reply = reply
            .with_status(StatusCode::PARTIAL_CONTENT)
            .with(header::CONTENT_RANGE, format!("bytes {}-{}/{}", span.start, span.end - 1, object.size));
    } else if matches!(selection, Selection::Spans(_)) {
        reply = reply.with_status(StatusCode::PARTIAL_CONTENT);
    }
    reply.set(header::ETAG, cx.dialect.identifiers.etag_text(object.etag));
    reply.set(header::LAST_MODIFIED, object.modified.http_date());
    reply.set(&cx.names.crc64, object.crc64);
    describe_metadata(cx, &mut reply, attributes)?;
    if let Some(encryption) = cx.shown_encryption(object) {
        cx.dialect.encryption.describe_encryption(&mut reply, encryption);
        reply.cautions.extend(object.is_replica().then(|| Caution {
            kind: "encrypted replica",
            reason: "this replica kept its source's encryption; in COS a replica is not encrypted".into(),
        }));
    }
    // A client that cares about the storage class asks for it with a HEAD. A download is the same in every class.
    let asks_for_class = cx.head().method == http::Method::HEAD && cx.head().param("versionId").is_none();
    if asks_for_class && forecast.skipped_transition.is_some_and(|due| due <= now) {
        reply.cautions.push(Caution {
            kind: "skipped transition",
            reason: "a lifecycle transition is due for this object, but COS does not move an object under 64 KB".into(),
        });
    }
    if let Some(restore) = bucket.archive_state(object, now).header_value() {
        reply.set(&cx.names.restore, restore);
    }
    if !attributes.tags.is_empty() {
        reply.set(&cx.names.tagging_count, attributes.tags.len().to_string());
    }
    if let Some(replicated) = object.replicated {
        reply.set(&cx.names.replication_status, <&str>::from(replicated));
    }
    if let Some(until) = bucket.retained_until(object) {
        reply.set(&cx.names.lock_mode, "COMPLIANCE");
        reply.set(&cx.names.retain_until, until.iso_zero_millis());
    }
    if target.version.is_none() {
        describe_expiry(cx, &mut reply, forecast);
    }
    cx.dialect.reads.describe_object(&mut reply, cx.head(), bucket, object, now);
    Ok(reply)
}

/// Adds the user's metadata, and the stored headers other than `Content-Type`.
pub fn describe_metadata(cx: &Context, reply: &mut Reply, attributes: &Attributes) -> Result<()> {
    let stored = attributes.headers.iter().filter(|(name, _)| name != "content-type");
    let stored = stored.map(|(name, value)| (name.parse::<HeaderName>(), value));
    let metadata =
        attributes.metadata.iter().map(|(name, value)| ([cx.names.metadata_prefix, name].concat().parse(), value));
    for (name, value) in stored.chain(metadata) {
        reply.set(name.map_err(Error::internal)?, value.0.clone());
    }
    Ok(())
}

/// Returns a reply with the headers that describe a newly written object.
pub fn for_write(cx: &Context, object: &Object) -> Reply {
    let mut reply = Reply::ok().with(header::ETAG, cx.dialect.identifiers.etag_text(object.etag));
    reply.set(&cx.names.crc64, object.crc64);
    if let Some(bucket) = &cx.request.bucket {
        describe_expiry(cx, &mut reply, &bucket.lifecycle_forecast(object));
    }
    if object.version != VersionId::Null || cx.profile.writes.reports_null_version {
        reply = cx.with_version(reply, object.version);
    }
    with_encryption(cx, reply, &object.attributes)
}

pub fn with_encryption(cx: &Context, mut reply: Reply, attributes: &Attributes) -> Reply {
    if let Some(encryption) = &attributes.encryption {
        cx.dialect.encryption.describe_encryption(&mut reply, encryption);
    }
    reply
}

/// Adds the digests of the uploaded bytes to an upload's reply. If the upload has a traffic limit and the dialect
/// reports delays, also adds the upload's duration in milliseconds.
pub fn with_digests(cx: &Context, mut reply: Reply, md5: Option<[u8; 16]>, checksum: Option<&Checksum>) -> Reply {
    cx.dialect.writes.describe_upload(&mut reply, cx.operation, md5);
    if let Some((checksums, checksum)) = cx.dialect.checksums.zip(checksum) {
        checksums.describe(&mut reply, checksum);
    }
    if let Some(name) =
        cx.profile.writes.delay_header.filter(|_| cx.head().header_or_param(&cx.names.traffic_limit).is_some())
    {
        let micros = cx.engine().clock.signature_now().micros() - cx.request.time.micros();
        reply.set(name, (micros.max(0) / 1000).to_string());
    }
    reply
}

/// Adds the header that tells when a lifecycle rule will delete the object, which must be a current version.
fn describe_expiry(cx: &Context, reply: &mut Reply, forecast: &Forecast) {
    if let Some((time, rule)) = &forecast.expiry {
        // Quotes in the rule's ID are escaped. A quote would end the ID, and the rest would be read as another field.
        let rule = rule.replace('\\', "%5C").replace('"', "%22").replace(char::is_control, " ");
        reply.set(&cx.names.expiration, format!("expiry-date=\"{}\", rule-id=\"{rule}\"", time.http_date()));
    }
}
