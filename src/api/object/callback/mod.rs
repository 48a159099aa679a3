//! Upload callbacks. After an object is stored, the server sends a POST to the application's server (the receiver), and
//! returns the receiver's response to the client that uploaded the object.
//!
//! This file puts the callback's outcome into the upload's reply. `call.rs` builds and sends the request, and `key.rs`
//! holds the key that signs it.

mod call;
mod key;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{StatusCode, Uri, header};

use self::call::{Response, send_callback};
pub use self::key::{ALIBABA_KEY_HOST, CallbackKey};
use crate::api::images::save::ImageSavePlan;
use crate::api::request::Context;
use crate::api::response::error_reply;
use crate::dialect::{Callback, Reply, Restriction, Xml};
use crate::model::host::is_private;
use crate::model::{Case, Code, Form, Object, Result, ensure};

/// Parses the callback that an upload or its form asks for, and refuses a receiver that OSS would refuse. A host that
/// `--allow-outbound` lists stands in for a public one.
pub fn requested(cx: &Context, form: Option<&Form>) -> Result<Option<Callback>> {
    let Some(mut callback) = cx.dialect.writes.callback(cx.head(), form)? else { return Ok(None) };
    let is_unlisted = |url: &&Uri| cx.app().outbound.check(url).is_err();
    for url in callback.urls.iter().filter(|_| callback.rules.refuses_private_hosts).filter(is_unlisted) {
        let host = url.host().unwrap_or_default();
        let advice = "to call it, list it in --allow-outbound";
        if is_private(host) {
            let error = Code::InvalidArgument
                .because(format!("OSS refuses a callback to the private address {host}; {advice}"))
                .in_case(Case::CallbackToPrivateAddress)
                .with_argument("callbackUrl", url.to_string());
            callback.caution = cx.apply_restriction(Restriction::refusal("private callback", error))?;
        } else {
            let is_bare_word = !host.contains(['.', ':']) && url.port().is_none();
            let reason = format!("the callback's host {host:?} is not a full domain name; {advice}");
            ensure!(!is_bare_word, Code::InvalidArgument, reason, Case::CallbackUrlInvalid);
        }
    }
    Ok(Some(callback))
}

/// Runs the image processing and the callback that an upload requested, and completes the upload's reply.
///
/// The reply's body describes the processed images if there are any. Otherwise the body is the receiver's response. The
/// object stays stored even if the processing or the callback fails.
pub async fn after_upload(
    cx: &Context,
    save_plan: Option<ImageSavePlan>,
    callback: Option<Callback>,
    object: &Object,
    reply: Reply,
) -> Result<Reply> {
    if let Some(save_plan) = save_plan {
        let reply = if reply.status == StatusCode::NO_CONTENT { reply.with_status(StatusCode::OK) } else { reply };
        let reply = Box::pin(save_plan.process_and_describe(cx, object, reply)).await?;
        return send_and_log_failure(cx, callback, object, reply).await;
    }
    let Some(callback) = callback else { return Ok(reply) };
    let reply = match Box::pin(send_callback(cx, &callback, object)).await? {
        Ok(Response { content_type, body }) => reply.with_status(StatusCode::OK).with_body(content_type, body),
        Err(failure) => {
            let error = failure
                .with_header(&header::ETAG, cx.dialect.identifiers.etag_text(object.etag).as_str())
                .with_header(&cx.names.crc64, object.crc64.to_string());
            error_reply(&cx.request, error)
        }
    };
    Ok(reply.with_cautions(callback.caution))
}

/// Runs the callback of a `CompleteMultipartUpload`, whose result document is `xml`.
///
/// COS reports the callback's outcome in a `CallbackResult` element of that document. OSS replaces the document with
/// the receiver's response, as it does for other uploads.
pub async fn after_completion(
    cx: &Context,
    callback: Option<Callback>,
    object: &Object,
    reply: Reply,
    mut xml: Xml,
) -> Result<Reply> {
    let Some(callback) = callback.as_ref().filter(|callback| callback.rules.is_inside_completion) else {
        return after_upload(cx, None, callback, object, reply.with_xml(xml)).await;
    };
    let outcome = Box::pin(send_callback(cx, callback, object)).await?;
    xml.element("CallbackResult", |xml| match &outcome {
        Ok(response) => xml.text("Status", 200).text("CallbackBody", STANDARD.encode(&response.body)),
        Err(failure) => xml
            .text("Status", 203)
            .element("Error", |xml| xml.text("Code", "CallbackFailed").optional_text("Message", failure.message())),
    });
    Ok(outcome.err().into_iter().fold(reply.with_xml(xml), Reply::with_logged_error))
}

/// Sends the callback without changing the reply's body, which describes processed images. The client does not see a
/// failure of the callback; the failure is recorded in the journal.
async fn send_and_log_failure(
    cx: &Context,
    callback: Option<Callback>,
    object: &Object,
    reply: Reply,
) -> Result<Reply> {
    let Some(callback) = callback else { return Ok(reply) };
    let outcome = Box::pin(send_callback(cx, &callback, object)).await?;
    Ok(outcome.err().into_iter().fold(reply, Reply::with_logged_error).with_cautions(callback.caution))
}
