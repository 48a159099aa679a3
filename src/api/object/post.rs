//! Uploads an object from a browser's HTML form. The key and the signature are fields in the request body.

use futures_util::{StreamExt, TryStreamExt, stream};
use http::{StatusCode, header};

use super::{callback, headers};
use crate::api::bucket::automatic;
use crate::api::images::save::ImageSavePlan;
use crate::api::request::form::{self, FormFile};
use crate::api::request::{
    ConditionOverride, Context, FormGrant, Payload, RequestBody, admission, authenticate_form, guards, new_object,
    traffic_limit,
};
use crate::dialect::{ByteStream, Callback, Reply, ResourceKind, Xml, xml};
use crate::engine::UploadBody;
use crate::model::policy::ConditionKey;
use crate::model::text::encode_component;
use crate::model::{Case, Code, Error, Form, Object, Result};

/// Serves `PostObject` (`POST /` with a form). The signature is in the body, so this handler verifies it instead of
/// `api/router.rs`.
pub async fn post_object(cx: &mut Context, body: RequestBody) -> Result<Reply> {
    let (form, file) = form::read(cx.head(), body.boxed()).await?;
    let (grant, file) = authenticate_form(cx, form, file)?;
    store(cx, &grant, file).await
}

/// Authorizes the upload of an authenticated form, stores the file and builds the reply.
async fn store(cx: &mut Context, grant: &FormGrant, file: FormFile) -> Result<Reply> {
    let (form, sizes) = (&grant.form, grant.sizes());
    guards::check_guard_headers(cx.head(), cx.dialect, |name| {
        form.get(name.as_str()).is_some_and(|value| !value.is_empty())
    })?;
    automatic::create_if_missing(cx).await?;
    let cx = &*cx;
    admission::check_request_headers(cx)?;
    // An access policy's condition on the content length tests the size of the file, which is known only after the file
    // has been read. With such a condition, `check_size_at_end` authorizes the request instead.
    let waits_for_size = cx.has_condition_on(cx.bucket()?, ConditionKey::ContentLength);
    if !waits_for_size {
        admission::authorize(cx).await?;
    }
    let bucket = cx.bucket()?;
    let mut new = new_object::parse(cx)?;
    if let Some(tags) = cx.dialect.writes.form_tags(form)? {
        cx.dialect.settings.check_tags(&tags, ResourceKind::Object)?;
        // These tags are in no header, so the first authorization did not see them.
        if cx.has_condition_on(bucket, ConditionKey::RequestObjectTag) {
            admission::authorize(&cx.with_condition_override(ConditionOverride::Tags(tags.clone().into()))).await?;
        }
        new.attributes.tags = tags;
    }
    let callback = callback::requested(cx, Some(form))?;
    new.trigger.variables = Callback::variables_of(callback.as_ref());
    let save_plan = ImageSavePlan::on_upload(cx).await?;
    let max_size = cx.profile.limits.max_put_size.min(*sizes.end());
    let (chunks, checksum) = Payload { cx: cx.clone(), chunks: file.chunks }.open()?;
    let chunks = check_size_at_end(chunks, *sizes.start(), waits_for_size.then(|| cx.clone()));
    let chunks = traffic_limit::throttle(chunks, traffic_limit::parse(cx)?);
    let incoming =
        UploadBody { chunks, expected_md5: Payload::content_md5(cx.head())?, expected_crc64: None, max_size, checksum };
    let object = cx.engine().put(bucket, new, incoming).await.map_err(|error| with_size_message(cx, grant, error))?;
    let reply = headers::with_digests(cx, headers::for_write(cx, &object), object.etag.md5(), object.checksum.as_ref());
    let reply = with_success_action(cx, form, &object, reply);
    callback::after_upload(cx, save_plan, callback, &object, reply).await
}

/// Refines the error for a file whose size is outside the policy's range, or over the limit for any form.
fn with_size_message(cx: &Context, grant: &FormGrant, error: Error) -> Error {
    let has_range = grant.sizes() != (0..=u64::MAX);
    match (error.code, cx.profile.writes.form.size_message) {
        (Code::EntityTooLarge | Code::EntityTooSmall, Some(message)) if has_range => error.with_message(message),
        (Code::EntityTooLarge, _) if !has_range => error.in_case(Case::FormFileTooLarge),
        _ => error,
    }
}

/// Counts the file's bytes, and ends the stream with an error if the file is smaller than `min_size`.
///
/// If `pending_auth` is set, that request is authorized at the end of the stream, with the file's size as its
/// content length. A denial also ends the stream with an error.
fn check_size_at_end(chunks: ByteStream, min_size: u64, pending_auth: Option<Context>) -> ByteStream {
    stream::try_unfold((chunks, 0, pending_auth), move |(mut chunks, size, pending_auth)| async move {
        if let Some(chunk) = chunks.try_next().await? {
            let size = size + chunk.len() as u64;
            return Ok(Some((chunk, (chunks, size, pending_auth))));
        }
        if let Some(cx) = pending_auth {
            admission::authorize(&cx.with_condition_override(ConditionOverride::ContentLength(size))).await?;
        }
        if size < min_size {
            let reason = format!("the file has {size} bytes, and the form's policy requires at least {min_size}");
            return Err(Code::EntityTooSmall.because(reason));
        }
        Ok(None)
    })
    .boxed()
}

/// Applies the form's `success_action_redirect` or `success_action_status` field. The default status is 204.
fn with_success_action(cx: &Context, form: &Form, object: &Object, mut reply: Reply) -> Reply {
    let etag = cx.dialect.identifiers.etag_text(object.etag);
    if let Some(url) = form.get("success_action_redirect").filter(|url| !url.is_empty()) {
        let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
        let separator = if url.contains('?') { '&' } else { '?' };
        let (bucket, key, etag) = (&cx.target().bucket, encode_component(cx.key()), encode_component(&*etag));
        let location = format!("{url}{separator}bucket={bucket}&key={key}&etag={etag}{fragment}");
        return reply.with_status(StatusCode::SEE_OTHER).with(header::LOCATION, location);
    }
    let status = match form.get("success_action_status") {
        Some("200") => StatusCode::OK,
        Some("201") => StatusCode::CREATED,
        _ => StatusCode::NO_CONTENT,
    };
    if status == StatusCode::CREATED && cx.profile.writes.form.created_has_document {
        let mut xml = Xml::new(xml::DECLARATION, "PostResponse", None);
        xml.text("Location", cx.url_of(cx.key()))
            .text("Bucket", &cx.target().bucket)
            .text("Key", cx.key())
            .text("ETag", etag);
        reply = reply.with_xml(xml);
    }
    reply.with_status(status).with(header::LOCATION, cx.url_of(cx.key()))
}
