//! The web console. This file serves the console's static files, which are in `web/`, and lists its private routes.
//! The other files, and those of `control/objects/`, have the handlers of those routes. Injected faults
//! (`control/faults/`) do not apply to the handlers, and the journal does not record them.
//!
//! Path-style objects are served from the same host and port as the console. Their responses carry only the vendor's
//! headers, so localcos cannot add a header that isolates a stored HTML page from the console. The console is isolated
//! instead: `PAGE_POLICY` sandboxes its page into its own origin, which no stored page can access, and the console
//! never stores the secret key.

mod buckets;
mod folders;
mod objects;
mod previews;
mod settings;
mod storage_call;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use http::{HeaderMap, StatusCode, header};
use serde_json::json;

use super::browsers::ConsoleTokens;
use super::json::{ApiError, Json};
use super::objects::{reads, writes};
use crate::api::App;

/// Under `--strict` a presigned URL has the bucket in its host name, so `media-src` allows subdomains of `localhost`.
const PAGE_POLICY: &str = "sandbox allow-scripts allow-forms allow-downloads allow-popups; default-src 'none'; script-src 'self'; \
    style-src 'self'; img-src data:; media-src 'self' *.localhost:*; \
    connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'";

const FILES: &[(&str, &str)] = &[
    ("console.css", include_str!("web/console.css")),
    ("api.js", include_str!("web/api.js")),
    ("browse.js", include_str!("web/browse.js")),
    ("clock.js", include_str!("web/clock.js")),
    ("cors.js", include_str!("web/cors.js")),
    ("curl.js", include_str!("web/curl.js")),
    ("deletion.js", include_str!("web/deletion.js")),
    ("dom.js", include_str!("web/dom.js")),
    ("events.js", include_str!("web/events.js")),
    ("faults.js", include_str!("web/faults.js")),
    ("format.js", include_str!("web/format.js")),
    ("grid.js", include_str!("web/grid.js")),
    ("main.js", include_str!("web/main.js")),
    ("object.js", include_str!("web/object.js")),
    ("place.js", include_str!("web/place.js")),
    ("preview.js", include_str!("web/preview.js")),
    ("request.js", include_str!("web/request.js")),
    ("requests.js", include_str!("web/requests.js")),
    ("settings.js", include_str!("web/settings.js")),
    ("upload.js", include_str!("web/upload.js")),
    ("widgets.js", include_str!("web/widgets.js")),
    ("words.js", include_str!("web/words.js")),
];

/// Returns the routes of the console's static files. The files contain no stored data, so these routes do not require
/// the secret key.
pub fn pages() -> Router<Arc<ConsoleTokens>> {
    Router::new()
        .route("/_localcos", get(async || Redirect::permanent("/_localcos/")))
        .route("/_localcos/", get(index))
        .route("/_localcos/console/web/{name}", get(file))
}

/// Returns the routes that only the console calls. They are not a stable interface, and change with the console.
pub fn private_routes(tokens: &ConsoleTokens, has_webhooks: bool) -> Router<Arc<App>> {
    let session = json!({ "ticket": tokens.ticket(), "hasWebhooks": has_webhooks });
    Router::new()
        .route("/_localcos/console/session", get(move || std::future::ready(Json(session.clone()))))
        .route(
            "/_localcos/console/buckets",
            get(super::objects::buckets::list).post(buckets::create).delete(buckets::delete),
        )
        .route("/_localcos/console/setting", get(settings::show).put(settings::change).delete(settings::remove))
        .route("/_localcos/console/folder", get(reads::list).delete(folders::delete))
        .route("/_localcos/console/object", get(objects::describe).put(writes::upload).delete(objects::delete))
        .route("/_localcos/console/link", get(objects::link))
        .route("/_localcos/console/restore", post(objects::restore))
        .route("/_localcos/console/preview", get(reads::content))
        .route("/_localcos/console/thumbnail", get(previews::thumbnail))
}

async fn index(State(tokens): State<Arc<ConsoleTokens>>, request: HeaderMap) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, PAGE_POLICY),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, include_str!("web/index.html").replace("{token}", tokens.for_page(&request))).into_response()
}

async fn file(Path(name): Path<String>) -> Result<Response, ApiError> {
    let (_, text) = FILES
        .iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| ApiError(StatusCode::NOT_FOUND, "the console has no such file".into()))?;
    let content_type = if name == "console.css" { "text/css; charset=utf-8" } else { "text/javascript; charset=utf-8" };
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    Ok((headers, *text).into_response())
}
