//! Serves a bucket as a static website, on COS's website hosts such as `BUCKET.cos-website.REGION.myqcloud.com`.

use http::{StatusCode, header};

use super::origin::get_or_pull;
use super::reader::Reader;
use crate::api::request::Context;
use crate::dialect::xml::replace_forbidden_characters;
use crate::dialect::{Reply, Xml};
use crate::model::settings::Status;
use crate::model::settings::website::{Redirect, Website};
use crate::model::text::encode_path;
use crate::model::{Code, Error, Operation, Result};

/// Serves `GetObject` and `HeadObject` on a website host. The first of these steps that yields a reply ends the
/// request:
///
/// 1. Redirect to HTTPS, if the website requires it.
/// 2. Apply a routing rule that matches the key and does not test for an error status.
/// 3. Serve the requested page.
/// 4. After a 403 or a 404, apply a routing rule for that status, or serve the website's error document, or serve the
///    built-in error page. Any other error is returned unchanged.
pub async fn serve(reader: Reader) -> Result<Reply> {
    let (reader, cx) = (&reader, &reader.cx);
    let Some(site) = &cx.bucket()?.settings.website else {
        return Ok(error_page(cx, Code::NoSuchWebsiteConfiguration.because("the bucket has no website configuration")));
    };
    if site.redirect_all_requests_to.as_ref().is_some_and(Redirect::forces_https) && cx.head().scheme() != "https" {
        let target = cx.head().uri.path_and_query().map_or("/", |target| target.as_str());
        return Ok(Reply::new(StatusCode::MOVED_PERMANENTLY)
            .with(header::LOCATION, format!("https://{}{target}", cx.head().host())));
    }
    if let Some(reply) = apply_routing_rule(reader, site, None).await? {
        return Ok(reply);
    }
    let error = match serve_page(reader, site).await {
        Err(error) => error,
        served => return served,
    };
    let status = cx.dialect.errors.wire_error(error.code).status;
    if ![StatusCode::FORBIDDEN, StatusCode::NOT_FOUND].contains(&status) {
        return Err(error);
    }
    if let Some(reply) = apply_routing_rule(reader, site, Some(status.as_u16())).await? {
        return Ok(reply.with_logged_error(error));
    }
    if let Some(document) = &site.error_document
        && let Some(key) = &document.key
        && let Ok(reply) = reader.get_substitute(key).await
    {
        let keeps_status = document.original_http_status != Some(Status::Disabled);
        return Ok(if keeps_status { reply.with_status(status) } else { reply }.with_logged_error(error));
    }
    Ok(error_page(cx, error))
}

/// Applies the first matching routing rule, or returns `None` if no rule matches. `error_status` is the status of the
/// failed read, or `None` if the object has not been read yet.
async fn apply_routing_rule(reader: &Reader, site: &Website, error_status: Option<u16>) -> Result<Option<Reply>> {
    let cx = &reader.cx;
    let Some((redirect, key)) = site.route(cx.key(), error_status) else { return Ok(None) };
    if redirect.rewrites_in_place() {
        return reader.get(&key).await.map(Some);
    }
    let scheme = if redirect.forces_https() { "https" } else { cx.head().scheme() };
    let location = format!("{scheme}://{}/{}", cx.head().host(), encode_path(key.trim_start_matches('/')));
    Ok(Some(Reply::new(StatusCode::MOVED_PERMANENTLY).with(header::LOCATION, location)))
}

/// Serves the page at the request's key. A key that names a folder is served by the folder's index document.
///
/// If any other key is missing or forbidden, `KEY.html` is tried when `AutoAddressing` is enabled, and then the folder
/// `KEY/`.
async fn serve_page(reader: &Reader, site: &Website) -> Result<Reply> {
    let cx = &reader.cx;
    let (key, index) = (cx.key(), &site.index_document.suffix);
    if key.is_empty() || key.ends_with('/') {
        return reader.get(&format!("{key}{index}")).await;
    }
    let served = if cx.operation == Operation::GetObject { get_or_pull(reader).await } else { reader.get(key).await };
    if !served.as_ref().is_err_and(|error| error.code == Code::NoSuchKey || error.code.is_access_denied()) {
        return served;
    }
    if site.auto_addressing.is_some_and(|switch| switch.status == Status::Enabled)
        && let Ok(reply) = reader.get(&format!("{key}.html")).await
    {
        return Ok(reply);
    }
    // The client is redirected to `KEY/`, because relative links in a folder's index work only with the trailing slash.
    if reader.get_substitute(&format!("{key}/{index}")).await.is_ok() {
        return Ok(Reply::new(StatusCode::FOUND).with(header::LOCATION, cx.url_of(&format!("{key}/"))));
    }
    served
}

/// Builds the built-in HTML error page, which a website host returns instead of an XML error document.
fn error_page(cx: &Context, error: Error) -> Reply {
    let wire = cx.dialect.errors.wire_error(error.code);
    let values =
        [("Code", wire.code), ("Message", wire.message), ("Key", cx.key()), ("RequestId", &cx.request.request_id)];
    let mut page = Xml::new("<!DOCTYPE html>", "html", None);
    page.element("head", |page| page.text("title", wire.status)).element("body", |page| {
        page.text("h1", wire.status).element("ul", |page| {
            page.each("li", values, |page, (name, text)| {
                page.content(format_args!("{name}: {}", replace_forbidden_characters(text)))
            })
        })
    });
    Reply::new(wire.status).with_body("text/html; charset=utf-8", page.finish()).with_logged_error(error)
}
