//! Initiates, completes, aborts and lists multipart uploads.

use serde::Deserialize;

use crate::api::images::save::ImageSavePlan;
use crate::api::object::{callback, headers};
use crate::api::request::{Context, KeyEncoding, Listing, Payload};
use crate::dialect::{Callback, Reply, ResourceKind, Xml, xml};
use crate::engine::{Completion, NewObject, UploadOptions};
use crate::model::event::Trigger;
use crate::model::{Case, Checksum, ChecksumAlgorithm, Code, Identity, Result, Upload, ensure};

/// The size limit for the body of `CompleteMultipartUpload`. The limit is large because the Python SDK sends back whole
/// `ListParts` entries, for up to 10,000 parts.
const MAX_COMPLETION_SIZE: usize = 4 << 20;

/// The document in the body of `CompleteMultipartUpload`.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct PartList {
    #[serde(default)]
    part: Vec<ListedPart>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ListedPart {
    part_number: u32,
    e_tag: String,
    #[serde(rename = "ChecksumCRC32")]
    crc32: Option<String>,
    #[serde(rename = "ChecksumCRC32C")]
    crc32c: Option<String>,
    #[serde(rename = "ChecksumCRC64NVME")]
    crc64nvme: Option<String>,
    #[serde(rename = "ChecksumSHA1")]
    sha1: Option<String>,
    #[serde(rename = "ChecksumSHA256")]
    sha256: Option<String>,
}

impl ListedPart {
    /// Returns the part's number and the first checksum that the client listed for the part, if there is one.
    fn checksum(&self) -> Option<(u32, Checksum)> {
        use ChecksumAlgorithm::{Crc32, Crc32c, Crc64Nvme, Sha1, Sha256};
        let stated = [
            (Crc32, &self.crc32),
            (Crc32c, &self.crc32c),
            (Crc64Nvme, &self.crc64nvme),
            (Sha1, &self.sha1),
            (Sha256, &self.sha256),
        ];
        stated
            .into_iter()
            .find_map(|(algorithm, value)| Some((self.part_number, Checksum { algorithm, value: value.clone()? })))
    }
}

/// Finds the upload that the request's `uploadId` names.
pub async fn find_upload(cx: &Context) -> Result<Upload> {
    let id = cx.head().param("uploadId").ok_or_else(|| Code::ListPartUploadIdIsEmpty.because("uploadId is empty"))?;
    cx.engine().upload(cx.bucket()?, cx.key(), id).await
}

/// Starts a result document with the bucket, the encoding type and the key.
pub fn start_document(cx: &Context, root: &'static str, encoding: KeyEncoding) -> Xml {
    let mut xml = cx.profile.document(root);
    xml.text("Bucket", &cx.target().bucket)
        .optional_text("EncodingType", encoding.name())
        .text("Key", encoding.show(cx.key()));
    xml
}

/// Serves `InitiateMultipartUpload` (`POST /key?uploads`).
pub async fn initiate(cx: Context, encoding: KeyEncoding, new: NewObject) -> Result<Reply> {
    let (bucket, id) = (cx.bucket()?, cx.dialect.identifiers.upload_id(cx.engine().clock.now())?);
    let initiator = cx.caller.account().map_or(Identity::root(bucket.owner), |account| account.identity);
    let (is_sequential, checksum_plan) = (cx.dialect.writes.is_sequential(cx.head()), cx.checksum_plan()?);
    let upload =
        cx.engine().initiate(bucket, new, UploadOptions { id, initiator, is_sequential, checksum_plan }).await?;
    let mut xml = start_document(&cx, "InitiateMultipartUploadResult", encoding);
    xml.text("UploadId", &upload.id);
    let mut reply = headers::with_encryption(&cx, Reply::xml(xml), &upload.attributes);
    if let Some((checksums, plan)) = cx.dialect.checksums.zip(checksum_plan) {
        checksums.describe_plan(&mut reply, plan);
    }
    Ok(reply)
}

/// Serves `CompleteMultipartUpload` (`POST /key?uploadId=`), which joins the parts into an object.
pub async fn complete(cx: Context, body: Payload) -> Result<Reply> {
    let (upload, encoding) = (find_upload(&cx).await?, KeyEncoding::parse(&cx)?);
    let (head, writes) = (cx.head(), cx.dialect.writes);
    let (callback, body) = (callback::requested(&cx, None)?, body.document_up_to(MAX_COMPLETION_SIZE).await?);
    let list: Option<PartList> =
        if writes.completes_all(head) { None } else { Some(xml::parse(&body, "CompleteMultipartUpload")?) };
    ensure!(
        list.is_some() || body.is_empty(),
        Code::InvalidArgument,
        "a request to complete all parts must have an empty body; remove the list of parts",
        Case::CompleteAllWithBody
    );
    ensure!(
        list.iter().flat_map(|list| &list.part).all(|part| part.part_number > 0),
        Code::MalformedXML,
        "part numbers start at 1"
    );
    let allows_no_parts = cx.profile.limits.allows_no_parts;
    let lists_nothing = list.as_ref().is_some_and(|list| list.part.is_empty());
    ensure!(
        !lists_nothing || allows_no_parts,
        Code::MalformedXML,
        "the CompleteMultipartUpload document lists no Part"
    );
    let listed_checksums = list.iter().flat_map(|list| &list.part).filter_map(ListedPart::checksum);
    let completion = Completion {
        checksum: match cx.dialect.checksums {
            Some(checksums) => checksums.join(head, listed_checksums.collect()),
            None => Box::new(|_, _| Ok(None)),
        },
        listed: list.map(|list| list.part.into_iter().map(|part| (part.part_number, part.e_tag)).collect()),
        acl: cx.dialect.acls.acl_from_headers(head, ResourceKind::of_object(cx.key()))?.into_acl(),
        overwrite: cx.overwrite(),
        trigger: Trigger { variables: Callback::variables_of(callback.as_ref()), ..cx.trigger() },
        min_part_size: cx.profile.limits.min_part_size,
        allows_gaps: cx.profile.limits.allows_part_gaps,
        allows_no_parts,
        digest: cx.dialect.identifiers.multipart_digest(),
    };
    let save_plan = ImageSavePlan::on_upload(&cx).await?;
    // The completion runs in its own task, which continues if the client disconnects. `Engine::complete` can have more
    // work after it has stored the object (the MD5 of a sequential upload), and by then the upload is gone, so the
    // client cannot repeat the request.
    let (app, bucket) = (cx.app().clone(), cx.bucket()?.clone());
    let object = tokio::spawn(async move { app.engine.complete(&bucket, upload, completion).await }).await??;
    let mut xml = start_document(&cx, "CompleteMultipartUploadResult", encoding);
    xml.text("Location", cx.url_of(cx.key())).text("ETag", cx.dialect.identifiers.etag_text(object.etag));
    cx.dialect.write_checksum(&mut xml, object.checksum.as_ref());
    if let Some(save_plan) = &save_plan {
        cx.dialect.images.write_saved(&mut xml, &save_plan.after_upload(&cx, &object).await?);
    }
    // Unlike `PutObject`, a completion always reports the version ID `null` while versioning is suspended.
    let reply = cx.with_version(headers::for_write(&cx, &object), object.version);
    let reply = save_plan.iter().fold(reply, |reply, save_plan| save_plan.with_cautions(reply));
    callback::after_completion(&cx, callback, &object, reply, xml).await
}

/// Serves `AbortMultipartUpload` (`DELETE /key?uploadId=`).
pub async fn abort(cx: Context) -> Result<Reply> {
    let upload = find_upload(&cx).await?;
    cx.engine().abort(cx.bucket()?, upload).await?;
    Ok(Reply::no_content())
}

/// Serves `ListMultipartUploads` (`GET /?uploads`), which lists the bucket's unfinished uploads.
pub async fn list(cx: Context, listing: Listing) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let Listing { query, encoding, .. } = &listing;
    let marker = cx.head().param("upload-id-marker");
    let page = cx.engine().list_uploads(bucket, query, marker.map(str::to_owned)).await?;
    let last = page.entries.last().filter(|_| cx.profile.documents.always_lists_next_upload);
    let next = page.next_marker.as_ref().or(last.map(|last| &last.key)).map_or("", String::as_str);
    let mut xml = cx.profile.document("ListMultipartUploadsResult");
    xml.text("Bucket", &bucket.name);
    if let Some(alias) = cx.profile.documents.upload_encoding_alias {
        xml.optional_text(alias, encoding.name());
    }
    xml.optional_text("EncodingType", encoding.name())
        .text("KeyMarker", encoding.show(&query.marker))
        .text("UploadIdMarker", marker.unwrap_or_default())
        .text("NextKeyMarker", encoding.show(next))
        .text("NextUploadIdMarker", page.entries.last().filter(|last| last.key == next).map_or("", |last| &last.id))
        .text("MaxUploads", query.limit)
        .text("Prefix", encoding.show(&query.prefix))
        .optional_text("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some());
    xml.each("Upload", &page.entries, |xml, upload| {
        cx.dialect.buckets.write_upload(
            xml.text("Key", encoding.show(&upload.key)).text("UploadId", &upload.id),
            bucket,
            upload,
        );
        xml.text("Initiated", upload.initiated.iso_zero_millis())
    });
    listing.write_prefixes(&mut xml, &page);
    Ok(Reply::xml(xml))
}
