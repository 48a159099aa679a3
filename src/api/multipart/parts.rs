//! Uploading, copying and listing parts.

use std::ops::Range;

use http::header;

use super::uploads::{document, write_upload};
use crate::api::object::copy::{self, OpenSource};
use crate::api::object::headers;
use crate::api::request::{Context, KeyEncoding, Payload, extractor};
use crate::dialect::Reply;
use crate::model::upload::MAX_PARTS;
use crate::model::{ByteRange, Code, Freshness, Part, Result, Upload, VersionId};

const MAX_PAGE_SIZE: u32 = 1000;

pub struct PartNumber(u32);

pub struct ListParts {
    marker: u32,
    limit: u32,
}

extractor!(PartNumber, PartNumber::parse);
extractor!(ListParts, ListParts::parse);

impl PartNumber {
    fn parse(cx: &Context) -> Result<Self> {
        let number = cx.head().number_param("partNumber")?.filter(|number| (1..=MAX_PARTS).contains(number));
        number.map(Self).ok_or_else(|| Code::InvalidArgument.because("partNumber must be from 1 to 10000"))
    }
}

impl ListParts {
    fn parse(cx: &Context) -> Result<Self> {
        let marker = cx.head().number_param("part-number-marker")?.unwrap_or(0);
        Ok(Self { marker, limit: cx.head().number_param("max-parts")?.unwrap_or(MAX_PAGE_SIZE).min(MAX_PAGE_SIZE) })
    }
}

pub async fn upload(cx: Context, PartNumber(number): PartNumber, upload: Upload, body: Payload) -> Result<Reply> {
    let (customer_key, (incoming, checksum)) = (cx.customer_key()?, body.upload()?);
    let part = cx.engine().upload_part(cx.bucket()?, &upload, number, customer_key.as_ref(), incoming).await?;
    Ok(headers::with_digests(&cx, part_reply(&cx, &upload, &part), part.etag.md5(), checksum))
}

pub async fn copy(cx: Context, PartNumber(number): PartNumber, upload: Upload) -> Result<Reply> {
    let customer_key = cx.customer_key()?;
    let OpenSource { source, version, freshness, .. } = copy::open_source(&cx).await?;
    if freshness == Freshness::NotModified {
        return Err(copy::not_modified());
    }
    copy::check_not_appendable(&source, false)?;
    let span = source_span(&cx, source.stored.object.size)?;
    copy::check_size(span.end - span.start, cx.profile.limits.max_put_size)?;
    let part = cx.engine().copy_part(cx.bucket()?, &upload, number, customer_key.as_ref(), source, span).await?;
    let mut xml = cx.profile.document("CopyPartResult");
    xml.text("ETag", cx.dialect.identifiers.etag_text(part.etag));
    cx.dialect.writes.write_copy_result(&mut xml, part.modified, part.crc64, VersionId::Null);
    Ok(copy::with_source_version(&cx, part_reply(&cx, &upload, &part).with_xml(xml), version))
}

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

pub async fn list(cx: Context, request: ListParts, upload: Upload, encoding: KeyEncoding) -> Result<Reply> {
    let ListParts { marker, limit } = request;
    let mut parts = cx.engine().parts(&upload, marker, limit + 1).await?;
    let is_truncated = parts.len() > limit as usize && parts.pop().is_some() && limit > 0;
    let mut xml = document(&cx, "ListPartsResult", encoding);
    write_upload(&cx, xml.text("UploadId", &upload.id), &upload);
    xml.text("PartNumberMarker", marker)
        .text("NextPartNumberMarker", parts.last().map_or(marker, |last| last.number))
        .text("MaxParts", limit)
        .text("IsTruncated", is_truncated);
    xml.each("Part", &parts, |xml, part| {
        xml.text("PartNumber", part.number)
            .text("LastModified", part.modified.iso_zero_millis())
            .text("ETag", cx.dialect.identifiers.etag_text(part.etag))
            .text("Size", part.size)
    });
    Ok(Reply::xml(xml))
}
