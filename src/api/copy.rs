//! Copying an object, or a part of one into an upload.

use std::borrow::Cow;
use std::ops::Range;

use http::HeaderName;

use super::authorization::Act;
use super::{Context, multipart, symlink};
use crate::dialect::{Reply, SelfCopy};
use crate::engine::{Engine, Source};
use crate::model::object::{Attributes, Kind, VersionId};
use crate::model::operation::Operation;
use crate::model::preconditions::Freshness;
use crate::model::range::ByteRange;
use crate::model::{Code, Error, Result};

/// A source that the caller may read.
struct Origin {
    source: Source,
    /// A symlink's own, where the bytes are its target's.
    attributes: Attributes,
    /// `None` if its bucket has never had versioning.
    version: Option<VersionId>,
    /// Whether it is the current version of the request's own key.
    is_destination: bool,
    freshness: Freshness,
}

pub async fn object(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let mut new = cx.new_object(cx.head, bucket, cx.key())?;
    let (mut replaces_metadata, replaces_tags) =
        (replaces(cx, &cx.names.metadata_directive)?, replaces(cx, &cx.names.tagging_directive)?);
    let Origin { source, attributes, version, is_destination, freshness } = origin(cx).await?;
    let rules = &cx.dialect.profile().copies;
    if freshness == Freshness::NotModified {
        return if rules.answers_not_modified {
            Ok(cx.dialect.not_modified(cx.head, &source.stored.object))
        } else {
            Err(not_modified())
        };
    }
    check_size(source.stored.object.size, cx.dialect.profile().limits.max_copy_size)?;
    let may_replace = rules.onto_itself == SelfCopy::Replaces;
    check_not_appendable(&source, may_replace && bucket.versioning.is_none())?;
    let states_metadata = !new.attributes.headers.is_empty() || !new.attributes.metadata.is_empty();
    replaces_metadata |= states_metadata && is_destination && may_replace && bucket.versioning.is_none();
    let is_changed = replaces_metadata
        || replaces_tags
        || new.attributes.class != attributes.class
        || new.attributes.encryption != attributes.encryption;
    Code::InvalidRequest.unless(
        !is_destination || is_changed || may_replace,
        "a copy onto itself must replace the metadata, or change the class or the encryption",
    )?;
    // The class, the ACL and the encryption are never inherited.
    if !replaces_metadata {
        (new.attributes.headers, new.attributes.metadata) = (attributes.headers, attributes.metadata);
    }
    if !replaces_tags {
        new.attributes.tags = attributes.tags;
    }
    let object = cx.engine.copy(bucket, new, source).await?;
    let mut xml = cx.dialect.document("CopyObjectResult");
    xml.text("ETag", cx.dialect.etag_text(object.etag));
    cx.dialect.write_copy_result(&mut xml, object.modified, object.crc64, object.version);
    Ok(with_source_version(cx, cx.written(&object).with_xml(xml), version))
}

pub async fn part(cx: &Context<'_>) -> Result<Reply> {
    let (number, upload) = (multipart::part_number(cx)?, multipart::upload(cx).await?);
    let customer_key = cx.dialect.customer_key(cx.head, &cx.names.customer_key)?;
    let Origin { source, version, freshness, .. } = origin(cx).await?;
    if freshness == Freshness::NotModified {
        return Err(not_modified());
    }
    check_not_appendable(&source, false)?;
    let span = source_span(cx, source.stored.object.size)?;
    check_size(span.end - span.start, cx.dialect.profile().limits.max_put_size)?;
    let part = cx.engine.copy_part(cx.bucket()?, &upload, number, customer_key.as_ref(), source, span).await?;
    let mut xml = cx.dialect.document("CopyPartResult");
    xml.text("ETag", cx.dialect.etag_text(part.etag));
    cx.dialect.write_copy_result(&mut xml, part.modified, part.crc64, VersionId::Null);
    Ok(with_source_version(cx, multipart::part_reply(cx, &upload, &part).with_xml(xml), version))
}

fn with_source_version(cx: &Context<'_>, reply: Reply, version: Option<VersionId>) -> Reply {
    version
        .into_iter()
        .fold(reply, |reply, version| reply.with(&cx.names.copy_source_version_id, cx.dialect.version_text(version)))
}

/// COS's pages say `Replaced`, and its Java SDK sends `REPLACE`.
fn replaces(cx: &Context<'_>, directive: &HeaderName) -> Result<bool> {
    match cx.head.header(directive).map(str::to_ascii_lowercase).as_deref() {
        None | Some("copy") => Ok(false),
        Some("replace" | "replaced") => Ok(true),
        Some(_) => Err(Code::InvalidArgument.because(format!("{directive} must be Copy or Replaced"))),
    }
}

fn not_modified() -> Error {
    Code::PreconditionFailed
        .because("the copy source has the ETag of If-None-Match, or was not modified after If-Modified-Since")
}

fn check_not_appendable(source: &Source, is_allowed: bool) -> Result<()> {
    Code::InvalidRequest
        .unless(is_allowed || source.stored.object.kind != Kind::Appendable, "an appendable object cannot be copied")
}

fn check_size(size: u64, max_size: u64) -> Result<()> {
    if size > max_size {
        Err(Code::EntityTooLarge
            .because(format!("one request copies at most {max_size} bytes, not {size}; copy in parts")))
    } else {
        Ok(())
    }
}

fn source_span(cx: &Context<'_>, size: u64) -> Result<Range<u64>> {
    match cx.head.header(&cx.names.copy_source_range).map(ByteRange::parse) {
        None => Ok(0..size),
        Some(range) if cx.dialect.profile().copies.ignores_bad_range => {
            Ok(range.and_then(|range| range.within(size)).unwrap_or(0..size))
        }
        Some(Some(ByteRange::From { first, last: Some(last) })) if last < size => Ok(first..last + 1),
        Some(Some(ByteRange::From { last: Some(_), .. })) => {
            Err(Code::InvalidRange.because(format!("the source range goes past the source's {size} bytes")))
        }
        Some(_) => Err(Code::InvalidArgument.because("the source range must be bytes=first-last")),
    }
}

async fn origin(cx: &Context<'_>) -> Result<Origin> {
    let named = cx.dialect.parse_copy_source(cx.head.header(&cx.names.copy_source).unwrap_or_default())?;
    let bucket = cx.engine.bucket(&named.bucket).ok_or_else(|| {
        Code::NoSuchBucket.because(format!("the copy source's bucket, {:?}, does not exist", named.bucket))
    })?;
    Code::InvalidArgument.unless(
        cx.dialect.profile().copies.crosses_regions || !cx.app.options.strict || bucket.region == cx.bucket()?.region,
        "the copy source's bucket is in another region",
    )?;
    let act =
        Act { operation: Operation::GetObject, bucket: &bucket, key: &named.key, version: named.version.as_deref() };
    let found = cx.object_for(act).await.map_err(|error| {
        let code = match error.code {
            Code::NoSuchKey => Code::NoSuchCopySource,
            Code::VersionIsDeleteMarker => Code::InvalidRequest,
            other => other,
        };
        code.because(format!("for the copy source: {}", error.reason))
    })?;
    let keeps_link = cx.dialect.profile().copies.keeps_symlinks && cx.operation == Operation::CopyObject;
    let (stored, shown) = if keeps_link {
        (found.clone(), Cow::Borrowed(&found.object))
    } else {
        symlink::follow(cx, act, &found).await?
    };
    cx.check_may_decrypt(&bucket, &shown)?;
    cx.engine.check_restored(&bucket, &stored.object)?;
    let customer_key = cx.dialect.customer_key(cx.head, &cx.names.copy_source_key)?;
    Engine::check_customer_key(stored.object.attributes.encryption.as_ref(), customer_key.as_ref())?;
    Ok(Origin {
        freshness: cx.preconditions(&cx.names.copy_conditions).check(&shown)?,
        attributes: shown.attributes.clone(),
        version: bucket.versioning.map(|_| shown.version),
        is_destination: bucket.name == cx.target.bucket && named.key == cx.key() && named.version.is_none(),
        source: Source { stored, customer_key },
    })
}
