//! Requests that use the server as a proxy. It serves its own and the vendors' names itself,
//! passes on those that `--allow-outbound` lists, and refuses all others.

use axum::body::Body;
use http::{HeaderMap, Method, header};
use tokio::net::TcpStream;

use crate::api::{App, Route};
use crate::dialect::Response;
use crate::dialect::address::{Style, host_name, vendor_host};
use crate::model::host::as_ip;
use crate::model::{Code, Error, Result};

/// Where the bytes go after a CONNECT.
pub enum Tunnel {
    /// To this server, under this name.
    Local(String),
    Remote(TcpStream),
}

/// Whether the request is a CONNECT, or has an absolute target that is not this server.
pub fn is_addressed(app: &App, route: &Route) -> bool {
    let Route { head, target, .. } = route;
    if head.method == Method::CONNECT {
        return true;
    }
    if head.uri.authority().is_none() || is_own(app, route) {
        return false;
    }
    // An SDK's endpoint may be any made-up host, as long as the request is plainly for storage.
    let is_loopback =
        head.uri.host().is_some_and(|name| name == "localhost" || as_ip(name).is_some_and(|ip| ip.is_loopback()));
    let is_storage =
        target.style != Style::Path || (is_loopback && (route.bucket.is_some() || route.dialect.is_signed(head)));
    !is_storage || app.outbound.check(&head.uri).is_ok()
}

fn is_own(app: &App, route: &Route) -> bool {
    let (own, uri) = (&app.options.own_names, &route.head.uri);
    let name = host_name(uri.host().unwrap_or_default());
    let port = uri.port_u16();
    let is_own_port = port.is_some_and(|port| own.ports.contains(&port));
    match as_ip(&name) {
        _ if vendor_host(&name).is_some() || route.target.style == Style::Domain => true,
        _ if own.aliases.iter().any(|alias| alias.name == name && alias.port.is_none_or(|own| Some(own) == port)) => {
            true
        }
        Some(ip) => is_own_port && (ip.is_loopback() || ip == route.head.peer.local.ip()),
        None => own.covers(&name) && (is_own_port || (name != "localhost" && app.outbound.check(uri).is_err())),
    }
}

pub async fn open_tunnel(app: &App, route: &Route) -> Result<Tunnel> {
    let uri = &route.head.uri;
    if is_own(app, route) {
        return Ok(Tunnel::Local(uri.host().unwrap_or_default().trim_matches(['[', ']']).to_owned()));
    }
    app.outbound.check(uri).map_err(spelt_out(Code::AccessDenied))?;
    app.outbound.connect(uri).await.map(Tunnel::Remote).map_err(spelt_out(Code::BadGateway))
}

pub async fn forward(app: &App, route: &Route, body: Body) -> Result<Response> {
    let head = &route.head;
    app.outbound.check(&head.uri).map_err(spelt_out(Code::AccessDenied))?;
    let mut request = http::Request::new(body);
    (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) =
        (head.method.clone(), head.uri.clone(), head.headers.clone());
    drop_hop_headers(request.headers_mut());
    let mut response = app.outbound.send(request).await.map_err(spelt_out(Code::BadGateway))?.map(Body::new);
    drop_hop_headers(response.headers_mut());
    Ok(response)
}

/// The client is no SDK of ours, so the reason goes on the wire.
fn spelt_out(code: Code) -> impl Fn(Error) -> Error {
    move |error| code.because(error.reason.clone()).with_message(error.reason)
}

fn drop_hop_headers(headers: &mut HeaderMap) {
    let named =
        headers.remove(header::CONNECTION).and_then(|list| list.to_str().ok().map(str::to_owned)).unwrap_or_default();
    for name in named.split(',').map(str::trim).chain([
        "proxy-connection",
        "proxy-authorization",
        "keep-alive",
        "te",
        "upgrade",
    ]) {
        headers.remove(name);
    }
}
