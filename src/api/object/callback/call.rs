//! Builds a callback request, sends it to the receiver, and checks the receiver's response.

use std::time::Duration;

use axum::body::Body;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::request::Builder;
use http::{Request, StatusCode, Uri, header};
use http_body_util::{BodyExt, Limited};
use md5::{Digest, Md5};

use crate::api::images::sources;
use crate::api::request::Context;
use crate::dialect::{AddressingStyle, Callback, UploadFacts};
use crate::engine::ReadableObject;
use crate::imaging::{ImageInfo, Recipe, Report};
use crate::model::headers::undecoded_transfer_encoding;
use crate::model::text::decode;
use crate::model::{Case, Code, Error, Object, Result};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_RESPONSE_SIZE: usize = 1 << 20;

/// A successful response of the receiver.
pub struct Response {
    pub content_type: &'static str,
    pub body: Bytes,
}

/// Returns the `CallbackFailed` error. A COS client receives `message` as the error's `Message`.
fn failure(case: Case, message: impl Into<String>) -> Error {
    let message = message.into();
    let error = Code::CallbackFailed.because(format!("the object is stored, but its callback failed: {message}"));
    error.with_message(message).in_case(case)
}

/// Tries the callback's URLs in order. The inner result is the first successful response, or the failure of the last
/// URL.
pub async fn send_callback(cx: &Context, callback: &Callback, object: &Object) -> Result<Result<Response>> {
    let facts = UploadFacts {
        bucket: &cx.target().bucket,
        object,
        image: if callback.describes_image() { image_info(cx, object).await } else { None },
        operation: cx.operation,
        client_ip: cx.head().peer.ip,
        request_id: &cx.request.request_id,
    };
    cx.engine().jobs.run(try_each_url(cx, callback, &callback.body(&facts)?)).await
}

/// Returns the size and format of the uploaded object, if it is an image within the vendor's limits.
async fn image_info(cx: &Context, object: &Object) -> Option<ImageInfo> {
    let bucket = cx.bucket().ok()?;
    let stored = cx.engine().find(bucket, &object.key, Some(object.version)).await.ok()??;
    // Another request may have replaced the object, and the uploader must not learn about that request's content.
    let source = (stored.object.etag == object.etag).then(|| ReadableObject::new(stored, None))?;
    let (recipe, limits) = (Recipe::reporting(Report::Info), &cx.profile.images.limits);
    Some(sources::process(cx.app(), bucket, recipe, limits, &[&source], true).await.ok()?.info)
}

async fn try_each_url(cx: &Context, callback: &Callback, body: &str) -> Result<Result<Response>> {
    let mut outcome = Err(failure(Case::ReceiverUnreachable, "callbackUrl is missing"));
    for url in &callback.urls {
        let request = build_request(cx, callback, url, body).await?;
        let timed_out = |_| Err(failure(Case::ReceiverTimedOut, format!("no answer came in {} s", TIMEOUT.as_secs())));
        let sent = tokio::time::timeout(TIMEOUT, send_request(cx, request, callback.rules.checks_response));
        outcome = sent.await.unwrap_or_else(timed_out);
        if outcome.is_ok() {
            break;
        }
    }
    Ok(outcome)
}

async fn build_request(cx: &Context, callback: &Callback, url: &Uri, body: &str) -> Result<Request<Body>> {
    let mut request = Request::post(url)
        .header(header::CONTENT_TYPE, callback.content_type)
        .header(header::CONTENT_LENGTH, body.len())
        .header(format!("{}bucket", cx.names.prefix), cx.target().bucket.as_str())
        .header(&cx.names.request_id, cx.request.request_id.as_str());
    if callback.rules.is_signed {
        request = sign(cx, request, url, body).await?;
    }
    if let Some(host) = &callback.host {
        request = request.header(header::HOST, host);
    }
    for (name, value) in &callback.headers {
        request = request.header(name, value);
    }
    request.body(body.to_owned().into()).map_err(Error::internal)
}

/// Adds the headers by which a receiver recognises OSS. The signature covers the decoded path, the query, a newline and
/// the body.
async fn sign(cx: &Context, request: Builder, url: &Uri, body: &str) -> Result<Builder> {
    let query = url.query().map(|query| format!("?{query}")).unwrap_or_default();
    let signed = format!("{}{query}\n{body}", decode(url.path()).unwrap_or_default());
    let requester = cx.caller.account().map_or(cx.bucket()?.owner, |account| account.identity.user);
    Ok(request
        .header(header::AUTHORIZATION, STANDARD.encode(cx.app().callback_key.sign(&signed).await?))
        .header("content-md5", STANDARD.encode(Md5::digest(body)))
        .header(header::DATE, cx.engine().clock.signature_now().http_date().as_str())
        .header(header::USER_AGENT, "aliyun-oss-callback")
        .header("x-oss-pub-key-url", STANDARD.encode(public_key_url(cx)))
        .header("x-oss-requester", requester)
        .header("x-oss-signature-version", "1.0")
        .header("x-oss-tag", "CALLBACK"))
}

/// Returns the URL from which the receiver can download the public key that verifies the signature.
fn public_key_url(cx: &Context) -> String {
    if let Some(url) = &cx.app().options.callback_key_url {
        return url.to_string();
    }
    // The key is served by a `/_localcos/` route, and those routes exist only on hosts that name no bucket. The
    // request's host is used if it is such a host, and the server's own address otherwise.
    let host = if cx.target().style == AddressingStyle::Path && cx.target().vendor.is_none() {
        cx.head().host().to_owned()
    } else {
        cx.head().peer.local.to_string()
    };
    format!("http://{host}/_localcos/callback-key.pem")
}

async fn send_request(cx: &Context, request: Request<Body>, checks_response: bool) -> Result<Response> {
    let response =
        cx.app().outbound.send(request).await.map_err(|error| failure(Case::ReceiverUnreachable, error.reason))?;
    let (status, headers) = (response.status(), response.headers());
    if status != StatusCode::OK {
        return Err(failure(Case::ReceiverStatus(status.as_u16()), format!("the receiver answered {status}")));
    }
    if checks_response && !headers.contains_key(header::CONTENT_LENGTH) {
        return Err(failure(Case::ReceiverSizeInvalid, "the receiver's answer has no Content-Length"));
    }
    if let Some(codings) = undecoded_transfer_encoding(headers) {
        let cause = format!("the receiver sent Transfer-Encoding {codings:?}, and only \"chunked\" is supported");
        return Err(failure(Case::ReceiverSizeInvalid, cause));
    }
    let is_xml = checks_response
        && headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/xml"));
    let body = Limited::new(response.into_body(), MAX_RESPONSE_SIZE).collect().await.map_err(|error| {
        failure(Case::ReceiverSizeInvalid, format!("the receiver's answer is cut or over 1 MB: {error}"))
    })?;
    let body = body.to_bytes();
    if checks_response && !is_xml && serde_json::from_slice::<serde::de::IgnoredAny>(&body).is_err() {
        return Err(failure(Case::ReceiverNotJson, "the receiver's answer is not JSON"));
    }
    Ok(Response { content_type: if is_xml { "application/xml" } else { "application/json" }, body })
}
