//! Which pages in a browser may call the control API: the console, and no other.
//!
//! The key does not settle it, since any page can guess the default one. The console's calls are known by a token: a
//! header with a random name, which its page holds. The name is the secret because a preflight shows only names.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};

use super::json::ApiError;
use crate::model::host::HostPort;
use crate::model::{Result, random};

pub struct ConsoleTokens {
    full: String,
    /// For where a stored page can fetch it. It allows no more than that page's own GET, which looks like curl's.
    read_only: String,
    has_default_key: bool,
}

impl ConsoleTokens {
    pub fn new(has_default_key: bool) -> Result<Self> {
        let token = || random::<16>().map(|bytes| format!("x-console-{}", hex::encode(bytes)));
        Ok(Self { full: token()?, read_only: token()?, has_default_key })
    }

    /// The token to put in the console's page, for a request with these headers.
    pub fn for_page(&self, headers: &HeaderMap) -> &str {
        match headers.get("sec-fetch-dest") {
            // A tab of its own, where the sandbox keeps every other page out.
            Some(destination) if destination == "document" => &self.full,
            Some(_) => "",
            // Browsers send the header only to HTTPS and loopback. Elsewhere a script's fetch can pose as a
            // navigation, so only a key that it cannot guess protects the data.
            None if self.has_default_key => &self.read_only,
            None => &self.full,
        }
    }

    /// Refuses a call that a page other than the console may have made.
    pub fn check(&self, request: &Request, aliases: &[HostPort]) -> Result<(), ApiError> {
        let headers = request.headers();
        let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let (origin, host) = (text("origin").unwrap_or_default(), text("host").unwrap_or_default());
        // The console has an origin of its own, so a page on this one is a stored object.
        let reason = if text("sec-fetch-site") == Some("same-origin") || is_own_origin(origin, host, aliases) {
            "a stored page may not call the control API"
        } else if headers.contains_key(&self.read_only) {
            if request.method().is_safe() {
                return Ok(());
            }
            "with the default key, the console can only read at this address; open it at localhost or over HTTPS, \
             or start the server with --secret-key"
        // A stored page sends this too, if it asks for no referrer.
        } else if origin == "null" && !headers.contains_key(&self.full) {
            "no page but the console may call the control API"
        } else {
            // A page on another site cannot send the key, since its preflight is refused.
            return Ok(());
        };
        Err(ApiError(StatusCode::FORBIDDEN, reason.into()))
    }
}

/// An alias counts, because a reverse proxy may have rewritten the host.
fn is_own_origin(origin: &str, host: &str, aliases: &[HostPort]) -> bool {
    let Some((scheme, authority)) = origin.split_once("://") else { return false };
    let Ok(HostPort { name, port }) = authority.parse() else { return authority.eq_ignore_ascii_case(host) };
    let port = port.unwrap_or(if scheme == "https" { 443 } else { 80 });
    // A host with no port may have lost it in such a proxy.
    host.parse::<HostPort>().iter().chain(aliases).any(|own| own.covers(&name, port))
}

/// From its sandbox the console's calls are cross-origin, so those with a token get the CORS headers.
pub async fn allow_console(State(tokens): State<Arc<ConsoleTokens>>, request: Request, next: Next) -> Response {
    let (tokens, headers) = ([&tokens.full, &tokens.read_only], request.headers());
    let asked = headers
        .get(header::ACCESS_CONTROL_REQUEST_HEADERS)
        .filter(|names| names.to_str().is_ok_and(|names| tokens.iter().any(|token| names.contains(*token))));
    let mut response = match asked.cloned() {
        Some(names) if request.method() == Method::OPTIONS => {
            let methods = (header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, PUT, POST, DELETE"));
            (StatusCode::NO_CONTENT, [(header::ACCESS_CONTROL_ALLOW_HEADERS, names), methods]).into_response()
        }
        _ if tokens.iter().any(|token| headers.contains_key(*token)) => next.run(request).await,
        _ => return next.run(request).await,
    };
    response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("null"));
    response
}
