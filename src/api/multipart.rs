//! Multipart uploads.

use http::header;
use serde::Deserialize;

use super::listing::KeyEncoding;
use super::{Context, callback};
use crate::dialect::xml::{self, Xml};
use crate::dialect::{Reply, ResourceKind};
use crate::engine::Completion;
use crate::model::acl::Identity;
use crate::model::upload::{MAX_PARTS, Part, Upload};
use crate::model::{Code, Result};

const MAX_PAGE_SIZE: u32 = 1000;
/// The Python SDK sends back whole List Parts entries, for up to 10,000 parts.
const MAX_COMPLETION_SIZE: usize = 4 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct PartList {
    part: Vec<ListedPart>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListedPart {
    part_number: u32,
    e_tag: String,
}

pub async fn upload(cx: &Context<'_>) -> Result<Upload> {
    let id = cx.head.param("uploadId").ok_or_else(|| Code::InvalidArgument.because("uploadId is empty"))?;
    cx.engine.upload(cx.bucket()?, cx.key(), id).await
}

pub fn part_number(cx: &Context<'_>) -> Result<u32> {
    let number = cx.head.number_param("partNumber")?.filter(|number| (1..=MAX_PARTS).contains(number));
    number.ok_or_else(|| Code::InvalidArgument.because("partNumber must be from 1 to 10000"))
}

fn with_encryption(cx: &Context<'_>, mut reply: Reply, upload: &Upload) -> Reply {
    if let Some(encryption) = &upload.attributes.encryption {
        cx.dialect.describe_encryption(&mut reply, encryption);
    }
    reply
}

pub fn part_reply(cx: &Context<'_>, upload: &Upload, part: &Part) -> Reply {
    with_encryption(
        cx,
        Reply::ok().with(header::ETAG, cx.dialect.etag_text(part.etag)).with(&cx.names.crc64, part.crc64.to_string()),
        upload,
    )
}

/// A document that begins with the bucket and the key.
fn document(cx: &Context<'_>, root: &'static str) -> Result<Xml> {
    let (mut xml, encoding) = (cx.dialect.document(root), KeyEncoding::of(cx)?);
    xml.text("Bucket", &cx.target.bucket).maybe("EncodingType", encoding.name()).text("Key", encoding.show(cx.key()));
    Ok(xml)
}

pub async fn initiate(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, mut xml) = (cx.bucket()?, document(cx, "InitiateMultipartUploadResult")?);
    let new = cx.new_object(cx.head, bucket, cx.key())?;
    let initiator = cx.caller.account().map_or(Identity::root(bucket.owner), |account| account.identity);
    let upload = cx.engine.initiate(bucket, new, cx.dialect.upload_id(cx.engine.clock.now())?, initiator).await?;
    xml.text("UploadId", &upload.id);
    Ok(with_encryption(cx, Reply::xml(xml), &upload))
}

pub async fn upload_part(cx: &Context<'_>) -> Result<Reply> {
    let (number, upload) = (part_number(cx)?, upload(cx).await?);
    let customer_key = cx.dialect.customer_key(cx.head, &cx.names.customer_key)?;
    let part = cx
        .engine
        .upload_part(
            cx.bucket()?,
            &upload,
            number,
            customer_key.as_ref(),
            cx.upload(cx.dialect.profile().limits.max_put_size)?,
        )
        .await?;
    let mut reply = part_reply(cx, &upload, &part);
    cx.dialect.describe_upload(&mut reply, cx.operation, part.etag.md5());
    Ok(reply)
}

/// The `Initiator`, `Owner` and `StorageClass` of an upload.
pub fn write_upload(cx: &Context<'_>, xml: &mut Xml, upload: &Upload) {
    xml.element("Initiator", |xml| xml.text("ID", upload.initiator).text("DisplayName", upload.initiator.user));
    cx.route.bucket.iter().for_each(|bucket| cx.dialect.write_owner(xml, bucket));
    xml.text("StorageClass", cx.dialect.class_name(upload.attributes.class));
}

pub async fn list_parts(cx: &Context<'_>) -> Result<Reply> {
    let marker = cx.head.number_param("part-number-marker")?.unwrap_or(0);
    let limit = cx.head.number_param("max-parts")?.unwrap_or(MAX_PAGE_SIZE).min(MAX_PAGE_SIZE);
    let upload = upload(cx).await?;
    let mut parts = cx.engine.parts(&upload, marker, limit + 1).await?;
    let is_truncated = parts.len() > limit as usize && parts.pop().is_some() && limit > 0;
    let mut xml = document(cx, "ListPartsResult")?;
    write_upload(cx, xml.text("UploadId", &upload.id), &upload);
    xml.text("PartNumberMarker", marker)
        .text("NextPartNumberMarker", parts.last().map_or(marker, |last| last.number))
        .text("MaxParts", limit)
        .text("IsTruncated", is_truncated);
    xml.each("Part", &parts, |xml, part| {
        xml.text("PartNumber", part.number)
            .text("LastModified", part.modified.iso_zero_millis())
            .text("ETag", cx.dialect.etag_text(part.etag))
            .text("Size", part.size)
    });
    Ok(Reply::xml(xml))
}

pub async fn complete(cx: &Context<'_>) -> Result<Reply> {
    let (profile, upload) = (cx.dialect.profile(), upload(cx).await?);
    let mut xml = document(cx, "CompleteMultipartUploadResult")?;
    let (callback, body) = (cx.dialect.callback(cx.head, None)?, cx.document_up_to(MAX_COMPLETION_SIZE).await?);
    let list = (!cx.dialect.completes_all(cx.head))
        .then(|| xml::parse::<PartList>(&body, "CompleteMultipartUpload"))
        .transpose()?;
    Code::InvalidArgument
        .unless(list.is_some() || body.is_empty(), "a request to complete all parts takes no list of them")?;
    let completion = Completion {
        listed: list.map(|list| list.part.into_iter().map(|part| (part.part_number, part.e_tag)).collect()),
        acl: cx.dialect.acl_from_headers(cx.head, ResourceKind::Object)?.into_acl(),
        overwrite: cx.dialect.overwrite(cx.head),
        min_part_size: profile.limits.min_part_size,
        allows_gaps: profile.limits.allows_part_gaps,
        digest: cx.dialect.multipart_digest(),
    };
    let object = cx.engine.complete(cx.bucket()?, upload, completion).await?;
    xml.text("Location", cx.url_of(cx.key())).text("ETag", cx.dialect.etag_text(object.etag));
    // Unlike a PUT, it names the null version while versioning is suspended.
    callback::after_upload(cx, callback, &object, cx.with_version(cx.written(&object), object.version).with_xml(xml))
        .await
}

pub async fn abort(cx: &Context<'_>) -> Result<Reply> {
    cx.engine.abort(cx.bucket()?, upload(cx).await?).await?;
    Ok(Reply::no_content())
}
