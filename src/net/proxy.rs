//! Handles requests that use the server as an HTTP proxy.
//!
//! The server itself serves requests for its own host names and the vendors' host names. It forwards requests for the
//! hosts that `--allow-outbound` lists. For a command under `localcos run`, or a shell set up by `localcos env`, it
//! also forwards requests for any other host. All remaining requests are refused.

use axum::body::Body;
use axum::response::Response;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;

use super::owner;
use crate::api::{App, ParsedRequest};
use crate::dialect::address::host_name;
use crate::dialect::{AddressingStyle, Dialect, Head};
use crate::model::bucket_name::has_long_appid;
use crate::model::headers::joined_lines;
use crate::model::host::as_ip;
use crate::model::{Code, Error, Result};
use crate::outbound::{Passthrough, Stream};

/// The destination of a connection's bytes after a CONNECT.
pub enum Tunnel {
    /// This server, under the given host name.
    Local(String),
    Remote(Box<dyn Stream>),
}

/// An accepted CONNECT: the client's connection, which is available once hyper releases it, and the tunnel's
/// destination.
pub type AcceptedTunnel = Box<(OnUpgrade, Tunnel)>;

/// The settings of a listening port that forwards requests to other hosts for `localcos run` or `localcos env`.
pub struct CaptureProxy {
    pub passthrough: Passthrough,
    /// Whether the port serves a single command, rather than the shells of `localcos env`.
    pub is_for_command: bool,
}

/// Returns whether the request is a CONNECT, or has an absolute URL that does not refer to this server.
pub fn is_proxy_request(app: &App, capture_proxy: Option<&CaptureProxy>, request: &ParsedRequest) -> bool {
    let ParsedRequest { head, target, .. } = request;
    if head.method == Method::CONNECT {
        return true;
    }
    if head.uri.authority().is_none() || is_for_this_server(app, capture_proxy, request) {
        return false;
    }
    // An SDK's endpoint may be any made-up host, so a request that is evidently for storage is served locally.
    let is_loopback =
        head.uri.host().is_some_and(|name| name == "localhost" || as_ip(name).is_some_and(|ip| ip.is_loopback()));
    let is_signed = request.dialect.signatures.is_signed(head);
    let is_storage = match target.style {
        AddressingStyle::Path => is_loopback && (request.bucket.is_some() || is_signed),
        // A matching bucket name alone is not enough, because a bucket named `api` must not intercept a command's
        // requests for `api.example.com`.
        _ => {
            is_signed
                || (has_long_appid(&target.bucket) && request.bucket.is_some())
                || !forwards_unlisted_hosts(capture_proxy)
        }
    };
    !is_storage || app.outbound.check(&head.uri).is_ok()
}

fn forwards_unlisted_hosts(capture_proxy: Option<&CaptureProxy>) -> bool {
    capture_proxy.is_some_and(|capture_proxy| !capture_proxy.passthrough.is_offline)
}

fn is_for_this_server(app: &App, capture_proxy: Option<&CaptureProxy>, request: &ParsedRequest) -> bool {
    let (own, uri) = (&app.options.server_hosts, &request.head.uri);
    let name = host_name(uri.host().unwrap_or_default());
    let port = uri.port_u16();
    let is_own_port = port.is_some_and(|port| own.ports.contains(&port));
    match as_ip(&name) {
        _ if app.is_emulated_host(&name) || request.target.style == AddressingStyle::Domain => true,
        _ if own.aliases.iter().any(|alias| alias.matches(&name, port)) => true,
        Some(ip) => is_own_port && (ip.is_loopback() || ip == request.head.peer.local.ip()),
        None if is_own_port => own.covers(&name),
        None => {
            // Under `run`, a name such as `shop.localhost:3000` is more likely another service than a missing bucket.
            let may_be_bucket = request.bucket.is_some()
                || request.dialect.signatures.is_signed(&request.head)
                || !forwards_unlisted_hosts(capture_proxy);
            own.covers(&name) && name != "localhost" && may_be_bucket && app.outbound.check(uri).is_err()
        }
    }
}

/// Returns whether the request has a COS or OSS signature. An Amazon signature does not count, because Amazon's other
/// services use the same kind of signature as S3.
pub fn is_signed_for_cloud(dialect: &Dialect, head: &Head) -> bool {
    dialect.profile.storage_hosts.is_some() && dialect.signatures.is_signed(head)
}

/// Decides how the request reaches its host. Returns the `Passthrough`, which forwards requests for `localcos run` or
/// `localcos env`, or `None` for the server's own HTTP client (`app.outbound`). Fails if neither is allowed.
fn choose_passthrough<'a>(
    app: &App,
    capture_proxy: Option<&'a CaptureProxy>,
    request: &ParsedRequest,
) -> Result<Option<&'a Passthrough>> {
    let listed = app.outbound.check(&request.head.uri).map_err(with_reason_as_message(Code::AccessDenied));
    if listed.is_err() && is_signed_for_cloud(request.dialect, &request.head) {
        let host = request.head.uri.host().unwrap_or_default();
        return Err(with_reason_as_message(Code::AccessDenied)(Code::AccessDenied.because(format!(
            "the request for {host} is signed for storage; if that is a bucket's custom domain, add it to the \
             bucket's domains in the config file, or else list it in --allow-outbound"
        ))));
    }
    let capture_proxy = capture_proxy.filter(|CaptureProxy { passthrough, is_for_command }| {
        (listed.is_ok() || !passthrough.is_offline) && owner::may_use_proxy(request.head.peer, *is_for_command)
    });
    capture_proxy.map_or_else(|| listed.map(|_| None), |capture_proxy| Ok(Some(&capture_proxy.passthrough)))
}

pub async fn open_tunnel(app: &App, capture_proxy: Option<&CaptureProxy>, request: &ParsedRequest) -> Result<Tunnel> {
    let uri = &request.head.uri;
    if is_for_this_server(app, capture_proxy, request) {
        return Ok(Tunnel::Local(uri.host().unwrap_or_default().trim_matches(['[', ']']).to_owned()));
    }
    let remote = match choose_passthrough(app, capture_proxy, request)? {
        Some(passthrough) => passthrough.open_tunnel(uri).await,
        None => app.outbound.connect(uri).await.map(|stream| Box::new(stream) as _),
    };
    remote.map(Tunnel::Remote).map_err(|error| bad_gateway(uri, error))
}

pub async fn forward(
    app: &App,
    capture_proxy: Option<&CaptureProxy>,
    request: &ParsedRequest,
    body: Body,
    upgrade: Option<OnUpgrade>,
) -> Result<Response> {
    let head = &request.head;
    let passthrough = choose_passthrough(app, capture_proxy, request)?;
    let mut forwarded = http::Request::new(body);
    (*forwarded.method_mut(), *forwarded.uri_mut(), *forwarded.headers_mut()) =
        (head.method.clone(), head.uri.clone(), head.headers.clone().into_map());
    drop_request_hop_headers(forwarded.headers_mut());
    let response = match passthrough {
        Some(passthrough) => passthrough.forward(forwarded, (head.peer.ip, head.peer.port).into()).await,
        None => app.outbound.send(forwarded).await,
    };
    Ok(into_client_response(response.map_err(|error| bad_gateway(&head.uri, error))?, upgrade))
}

/// Converts another host's response into the response for the client. If the response switches protocols, the two
/// connections are joined.
pub fn into_client_response(mut response: http::Response<Incoming>, upgrade: Option<OnUpgrade>) -> Response {
    match upgrade.filter(|_| response.status() == StatusCode::SWITCHING_PROTOCOLS) {
        Some(client) => {
            let remote = hyper::upgrade::on(&mut response);
            tokio::spawn(splice(client, async { Some(TokioIo::new(remote.await.ok()?)) }));
        }
        None => drop_hop_headers(response.headers_mut()),
    }
    response.map(Body::new)
}

pub async fn splice(client: OnUpgrade, remote: impl Future<Output = Option<impl Stream>>) -> Option<(u64, u64)> {
    let (mut client, mut remote) = (TokioIo::new(client.await.ok()?), remote.await?);
    tokio::io::copy_bidirectional(&mut client, &mut remote).await.ok()
}

/// Returns the error for another host that could not be reached. The reason always names that host.
fn bad_gateway(uri: &http::Uri, error: Error) -> Error {
    let host = uri.host().unwrap_or_default();
    with_reason_as_message(Code::BadGateway)(if error.reason.contains(host) { error } else { error.within(host) })
}

/// Returns a function that changes an error's code to `code`, and makes the error's reason the `Message` of the
/// response. The proxy's client is not a storage SDK, so it does not need the vendor's text.
fn with_reason_as_message(code: Code) -> impl Fn(Error) -> Error {
    move |error| code.because(error.reason.clone()).with_message(error.reason)
}

/// Removes a request's hop-by-hop headers, except `Upgrade`, because a WebSocket may be opened without a CONNECT.
pub fn drop_request_hop_headers(headers: &mut HeaderMap) {
    let protocol = headers.get(header::UPGRADE).cloned();
    drop_hop_headers(headers);
    if let Some(protocol) = protocol {
        headers.insert(header::UPGRADE, protocol);
        headers.insert(header::CONNECTION, HeaderValue::from_static("Upgrade"));
    }
}

fn drop_hop_headers(headers: &mut HeaderMap) {
    let named = joined_lines(headers, header::CONNECTION).unwrap_or_default();
    let named = String::from_utf8_lossy(&named);
    let fixed = ["connection", "proxy-connection", "proxy-authorization", "keep-alive", "te", "upgrade"];
    for name in named.split(',').map(str::trim).chain(fixed) {
        headers.remove(name);
    }
}
