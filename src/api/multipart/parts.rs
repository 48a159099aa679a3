//! Uploads, copies and lists the parts of a multipart upload.

use std::ops::Range;

use http::header;

use super::uploads::{find_upload, start_document};
use crate::api::object::copy::{self, OpenSource};
use crate::api::object::headers;
use crate::api::request::{Context, KeyEncoding, Payload};
use crate::dialect::Reply;
use crate::model::upload::MAX_PARTS;
use crate::model::{ByteRange, Case, Code, Freshness, Part, Result, Upload, VersionId};

const MAX_PAGE_SIZE: u32 = 1000;

/// A validated `partNumber` parameter, from 1 to 10,000.
pub struct PartNumber(u32);

/// The paging options of a `ListParts` request.
pub struct ListParts {
    /// The part number after which the page starts.
    marker: u32,
    limit: u32,
}

impl PartNumber {
    pub fn parse(cx: &Context) -> Result<Self> {
        let number = cx.head().number_param("partNumber")?.filter(|number| (1..=MAX_PARTS).contains(number));
        number.map(Self).ok_or_else(|| {
            Code::InvalidArgument.because("partNumber must be from 1 to 10000").in_case(Case::NumberInvalid)
        })
    }
}

impl ListParts {
    pub fn parse(cx: &Context) -> Result<Self> {
        let marker = cx.head().number_param("part-number-marker")?.unwrap_or(0);
        Ok(Self { marker, limit: cx.head().number_param("max-parts")?.unwrap_or(MAX_PAGE_SIZE).min(MAX_PAGE_SIZE) })
    }
}

/// Serves `UploadPart` (`PUT /key?uploadId=&partNumber=`).
pub async fn upload(cx: Context, PartNumber(number): PartNumber, body: Payload) -> Result<Reply> {
    let upload = find_upload(&cx).await?;
    let (customer_key, incoming) = (cx.customer_key()?, body.upload()?);
    let part = cx.engine().upload_part(cx.bucket()?, &upload, number, customer_key.as_ref(), incoming).await?;
    Ok(headers::with_digests(&cx, part_reply(&cx, &upload, &part), part.etag.md5(), part.checksum.as_ref()))
}

/// Serves `UploadPartCopy` (`PUT /key?uploadId=&partNumber=` with a `copy-source` header).
pub async fn copy(cx: Context, PartNumber(number): PartNumber) -> Result<Reply> {
    let upload = find_upload(&cx).await?;
    let customer_key = cx.customer_key()?;
    let OpenSource { source, version, freshness, .. } = copy::open_source(&cx).await?;
    if freshness == Freshness::NotModified {
        return copy::not_modified(&cx, &source);
    }
    copy::check_not_appendable(&source, false)?;
    let size = source.stored.object.size;
    let span = source_span(&cx, size)?;
    copy::check_size(span.end - span.start, cx.profile.limits.max_put_size)?;
    let (bucket, customer_key) = (cx.bucket()?, customer_key.as_ref());
    let copy = async {
        let Some(plan) = upload.checksum_plan else {
            return cx.engine().copy_part(bucket, &upload, number, customer_key, source, span.clone()).await;
        };
        let mut incoming = cx.engine().stream(&source, span.clone()).await?;
        if let Some(checksums) = cx.dialect.checksums {
            incoming = checksums.with_checksum(incoming, plan.algorithm);
        }
        cx.engine().upload_part(bucket, &upload, number, customer_key, incoming).await
    };
    let part = cx.engine().jobs.run(copy).await?;
    let mut xml = cx.profile.document("CopyPartResult");
    xml.text("ETag", cx.dialect.identifiers.etag_text(part.etag));
    cx.dialect.writes.write_copy_result(&mut xml, part.modified, part.crc64, VersionId::Null);
    cx.dialect.write_checksum(&mut xml, part.checksum.as_ref());
    let mut reply = part_reply(&cx, &upload, &part).with_xml(xml);
    if cx.profile.copies.returns_content_range && span != (0..size) {
        reply.set(header::CONTENT_RANGE, format!("bytes {}-{}/{size}", span.start, span.end - 1));
    }
    Ok(copy::with_source_version(&cx, reply, version))
}

/// Returns the byte offsets to copy from a source of `size` bytes. Without a range header, the whole source is copied.
/// The dialect decides whether an unusable range is rejected or ignored.
fn source_span(cx: &Context, size: u64) -> Result<Range<u64>> {
    match cx.head().header(&cx.names.copy_source_range).map(ByteRange::parse) {
        None => Ok(0..size),
        Some(range) if cx.profile.copies.ignores_bad_range => {
            Ok(range.and_then(|range| range.within(size)).unwrap_or(0..size))
        }
        Some(Some(ByteRange::From { first, last: Some(last) })) if last < size => Ok(first..last + 1),
        Some(Some(ByteRange::From { last: Some(_), .. })) => {
            Err(Code::InvalidRange.because(format!("the source range goes past the source's {size} bytes")))
        }
        Some(_) => Err(Code::InvalidArgument.because("the source range must be bytes=first-last")),
    }
}

fn part_reply(cx: &Context, upload: &Upload, part: &Part) -> Reply {
    let reply = Reply::ok().with(header::ETAG, cx.dialect.identifiers.etag_text(part.etag));
    headers::with_encryption(cx, reply.with(&cx.names.crc64, part.crc64.to_string()), &upload.attributes)
}

/// Serves `ListParts` (`GET /key?uploadId=`).
pub async fn list(cx: Context, request: ListParts) -> Result<Reply> {
    let (upload, encoding) = (find_upload(&cx).await?, KeyEncoding::parse(&cx)?);
    let ListParts { marker, limit } = request;
    let mut parts = cx.engine().parts(&upload, marker, limit + 1).await?;
    let is_truncated = parts.len() > limit as usize && parts.pop().is_some() && limit > 0;
    let next_marker =
        parts.last().map(|last| last.number).or(cx.profile.documents.repeats_part_marker.then_some(marker));
    let mut xml = start_document(&cx, "ListPartsResult", encoding);
    cx.dialect.buckets.write_upload(xml.text("UploadId", &upload.id), cx.bucket()?, &upload);
    cx.dialect.buckets.write_parts_preamble(&mut xml, &upload);
    xml.text("PartNumberMarker", marker)
        .text("NextPartNumberMarker", next_marker.map(|number| number.to_string()).unwrap_or_default())
        .text("MaxParts", limit)
        .text("IsTruncated", is_truncated);
    xml.each("Part", &parts, |xml, part| {
        xml.text("PartNumber", part.number)
            .text("LastModified", part.modified.iso_zero_millis())
            .text("ETag", cx.dialect.identifiers.etag_text(part.etag))
            .text("Size", part.size);
        cx.dialect.buckets.write_part(xml, part);
        xml
    });
    Ok(Reply::xml(xml))
}
