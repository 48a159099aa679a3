//! Ensures that the console is the only web page that can call the control API. In particular, a stored page may not. A
//! stored page is an HTML object that a browser has loaded from this server.
//!
//! The secret key is not enough for this, because any page can guess the default key. The console's calls are therefore
//! identified by a token: a header with a random name, which is embedded in the console's page. The secret is the
//! header's name rather than its value, because a CORS preflight carries only header names.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use subtle::ConstantTimeEq;

use super::json::ApiError;
use crate::model::host::HostPort;
use crate::model::{Result, random};

pub struct ConsoleTokens {
    full: String,
    /// The token for addresses at which a stored page could fetch the console's page and so learn the token. This token
    /// allows only reads. A stored page can already read through the control API, because its GET request looks the
    /// same as curl's.
    read_only: String,
    /// The stand-in for the secret key that the console receives when the user signs in. The console keeps the ticket
    /// in its tab's history, which a browser may write to disk. Unlike the key, the ticket ends with this process.
    ticket: String,
    has_default_key: bool,
}

impl ConsoleTokens {
    pub fn new(has_default_key: bool) -> Result<Self> {
        let token = || random::<16>().map(|bytes| format!("x-console-{}", hex::encode(bytes)));
        Ok(Self { full: token()?, read_only: token()?, ticket: hex::encode(random::<16>()?), has_default_key })
    }

    pub fn ticket(&self) -> &str {
        &self.ticket
    }

    /// Returns whether `sent` is the ticket. The ticket counts only in a call that also carries a token.
    pub fn accepts_ticket(&self, headers: &HeaderMap, sent: &[u8]) -> bool {
        let has_token = headers.contains_key(&self.full) || headers.contains_key(&self.read_only);
        has_token && sent.ct_eq(self.ticket.as_bytes()).into()
    }

    /// Returns the token to embed in the console's page, for a request with these headers.
    pub fn for_page(&self, headers: &HeaderMap) -> &str {
        match headers.get("sec-fetch-dest") {
            // The console is being opened in its own tab, where its sandbox (`PAGE_POLICY` in `console/mod.rs`)
            // prevents every other page from reading it.
            Some(destination) if destination == "document" => &self.full,
            Some(_) => "",
            // Browsers send `Sec-Fetch-Dest` only to HTTPS and loopback addresses. At other addresses, a script's fetch
            // looks like a navigation, so any token may leak. The full token is then used only if the secret key is not
            // the default, which a script could guess.
            None if self.has_default_key => &self.read_only,
            None => &self.full,
        }
    }

    /// Refuses a call that a page other than the console may have made.
    pub fn check(&self, request: &Request, aliases: &[HostPort]) -> Result<(), ApiError> {
        let headers = request.headers();
        let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let (origin, host) = (text("origin").unwrap_or_default(), text("host").unwrap_or_default());
        // The console's sandbox gives it a separate origin, so a page with the server's origin must be a stored page.
        let reason = if text("sec-fetch-site") == Some("same-origin") || is_own_origin(origin, host, aliases) {
            "a stored page may not call the control API"
        } else if headers.contains_key(&self.read_only) {
            if request.method().is_safe() {
                return Ok(());
            }
            "with the default key, the console can only read at this address; open it at localhost or over HTTPS, \
             or start the server with --secret-key"
        // The console sends `Origin: null`, but so does a stored page whose referrer policy is `no-referrer`. Only the
        // token distinguishes the two.
        } else if origin == "null" && !headers.contains_key(&self.full) {
            "the console is the only web page that may call the control API"
        } else {
            // A call from a page on another site passes here, but fails the key check in `require_key` (`mod.rs`). Such
            // a page cannot send the key, because `allow_console` accepts only a preflight that names a token.
            return Ok(());
        };
        Err(ApiError(StatusCode::FORBIDDEN, reason.into()))
    }
}

/// Returns whether `origin` refers to this server. An alias also counts, because a reverse proxy may have rewritten the
/// `Host` header.
fn is_own_origin(origin: &str, host: &str, aliases: &[HostPort]) -> bool {
    let Some((scheme, authority)) = origin.split_once("://") else { return false };
    let Ok(HostPort { name, port }) = authority.parse() else { return authority.eq_ignore_ascii_case(host) };
    let port = port.unwrap_or(if scheme == "https" { 443 } else { 80 });
    // A `Host` without a port matches any port, because a reverse proxy may have removed the port.
    host.parse::<HostPort>().iter().chain(aliases).any(|own| own.covers(&name, port))
}

/// Adds CORS headers to the responses to calls that carry a token. The console needs them, because its sandbox makes
/// all its calls cross-origin.
pub async fn allow_console(State(tokens): State<Arc<ConsoleTokens>>, request: Request, next: Next) -> Response {
    let (tokens, headers) = ([&tokens.full, &tokens.read_only], request.headers());
    let requested_headers = headers
        .get(header::ACCESS_CONTROL_REQUEST_HEADERS)
        .filter(|names| names.to_str().is_ok_and(|names| tokens.iter().any(|token| names.contains(*token))));
    let mut response = match requested_headers.cloned() {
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
