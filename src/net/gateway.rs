//! The proxy of `run --attach`. It sends requests for storage to the server, and passes the others on from this
//! process, so that they use the command's own network even if the server is in a container.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::body::Body;
use http::{Method, Request, StatusCode, header};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;

use super::rules::CaptureRules;
use super::{owner, proxy};
use crate::dialect::address::host_name;
use crate::dialect::{self, Head, Peer, Response};
use crate::model::bucket_name::has_long_appid;
use crate::model::host::{is_loopback, labels_under, split_port};
use crate::model::text::OneLine;
use crate::outbound::{self, Outbound, Passthrough, Stream};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// The gateway serves until this is dropped.
pub struct Gateway {
    pub address: SocketAddr,
    _accepting: AbortOnDropHandle<()>,
}

pub struct Routes {
    /// The server's `HOST:PORT`, as the user named it.
    pub server_host: String,
    pub server: SocketAddr,
    /// The client settings that trust the server's CA.
    pub server_tls: Arc<rustls::ClientConfig>,
    pub rules: Arc<dyn CaptureRules>,
    pub passthrough: Passthrough,
    /// Holds the hosts of `--allow-outbound`.
    pub outbound: Outbound,
}

struct Shared {
    routes: Routes,
    is_server_down: AtomicBool,
}

impl Gateway {
    pub fn start(routes: Routes) -> io::Result<Self> {
        let socket = super::listen((Ipv4Addr::LOCALHOST, 0).into())?;
        let (address, shared) = (socket.local_addr()?, Arc::new(Shared { routes, is_server_down: false.into() }));
        let accepting = tokio::spawn(async move {
            loop {
                match socket.accept().await {
                    Ok((stream, client)) => drop(tokio::spawn(shared.clone().serve(stream, client))),
                    Err(_) => tokio::time::sleep(super::ACCEPT_PAUSE).await,
                }
            }
        });
        Ok(Self { address, _accepting: AbortOnDropHandle::new(accepting) })
    }
}

impl Shared {
    async fn serve(self: Arc<Self>, mut stream: TcpStream, client: SocketAddr) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let local = stream.local_addr()?;
        let peer = Peer { ip: client.ip(), port: client.port(), local, tls_version: None, is_captured: true };
        // TLS and SOCKS arrive here only from the hooks and the kernel redirect, and so are always for the server.
        let mut first = [0];
        if stream.peek(&mut first).await? > 0 && !first[0].is_ascii_alphabetic() {
            return tokio::io::copy_bidirectional(&mut stream, &mut self.connect().await?).await.map(drop);
        }
        let service = service_fn(|request| self.answer(request, peer));
        let mut builder = http1::Builder::new();
        builder.preserve_header_case(true).max_headers(Head::MAX_HEADERS).half_close(true).auto_date_header(false);
        builder.serve_connection(TokioIo::new(stream), service).with_upgrades().await.map_err(io::Error::other)
    }

    /// An error closes the client's connection, as it would close if there were no proxy between the two ends.
    async fn answer(&self, request: Request<Incoming>, peer: Peer) -> io::Result<Response> {
        let mut request = request.map(Body::new);
        let (is_connect, is_for_server) =
            (request.method() == Method::CONNECT, self.is_for_server(&request, peer).await);
        if !is_for_server && let Err(reason) = self.admit(&request, peer) {
            tracing::warn!("{}", OneLine(&reason));
            return Ok(refusal(StatusCode::FORBIDDEN, &reason));
        }
        let client = hyper::upgrade::on(&mut request);
        let answer = if is_for_server {
            self.ask_server(request).await
        } else if is_connect {
            match self.routes.passthrough.open_tunnel(request.uri()).await {
                Ok(remote) => {
                    tokio::spawn(proxy::splice(client, async { Some(remote) }));
                    return Ok(Response::default());
                }
                Err(error) => Err(io::Error::other(error)),
            }
        } else {
            proxy::drop_request_hop_headers(request.headers_mut());
            self.routes.passthrough.forward(request).await.map_err(io::Error::other)
        };
        match answer {
            Ok(mut response) => {
                if response.status() == StatusCode::SWITCHING_PROTOCOLS
                    || (is_connect && response.status().is_success())
                {
                    tokio::spawn(proxy::splice(client, proxy::upgraded(&mut response)));
                } else if !is_for_server {
                    proxy::drop_hop_headers(response.headers_mut());
                }
                Ok(response.map(Body::new))
            }
            Err(error) => {
                // The server logs its own failures, and `connect` reports a server that is down.
                if !is_for_server {
                    tracing::warn!("{}", OneLine(&error.to_string()));
                }
                if is_connect { Ok(refusal(StatusCode::BAD_GATEWAY, &error.to_string())) } else { Err(error) }
            }
        }
    }

    fn is_for_server(&self, request: &Request<Body>, peer: Peer) -> impl Future<Output = bool> + use<> {
        let Routes { server_host, server, rules, outbound, .. } = &self.routes;
        let name = request.uri().host().map(|host| host_name(host).into_owned());
        let is_named_server = |name: &str| {
            let is_same_host = labels_under(name, &host_name(split_port(server_host).0)).is_some()
                || (is_loopback(name) && server.ip().is_loopback());
            is_same_host && request.uri().port_u16() == Some(server.port())
        };
        // An SDK's endpoint may be any made-up host. The server serves such a request, or explains why it does not.
        let is_plainly_storage = |name: &str| {
            let mut parts = Request::new(()).into_parts().0;
            (parts.uri, parts.headers) = (request.uri().clone(), request.headers().clone());
            let head = Head::new(parts, peer);
            let is_signed = dialect::ALL.into_iter().any(|dialect| proxy::is_signed_for_cloud(dialect, &head));
            is_signed || name.split_once('.').is_some_and(|(label, _)| has_long_appid(label))
        };
        let is_unlisted_request = request.method() != Method::CONNECT && outbound.check(request.uri()).is_err();
        let undecided =
            name.filter(|name| !(is_named_server(name) || (is_unlisted_request && is_plainly_storage(name))));
        let rules = rules.clone();
        async move {
            match undecided {
                Some(name) => rules.captures(&name).await,
                None => true,
            }
        }
    }

    fn admit(&self, request: &Request<Body>, peer: Peer) -> Result<(), String> {
        if !owner::may_borrow_network(peer, true) {
            return Err("this proxy passes on only the requests of the user who started it".to_owned());
        }
        match self.routes.outbound.check(request.uri()) {
            Err(error) if self.routes.passthrough.is_offline => Err(error.reason.into_owned()),
            _ => Ok(()),
        }
    }

    async fn ask_server(&self, request: Request<Body>) -> io::Result<http::Response<Incoming>> {
        let mut stream: Box<dyn Stream> = Box::new(self.connect().await?);
        // axios sends an `https://` URL to a proxy in plain text. The server must see the TLS that the cloud would see.
        if let Some(host) = request.uri().host().filter(|_| request.uri().scheme_str() == Some("https")) {
            let secured = outbound::secure_with(self.routes.server_tls.clone(), stream, host).await;
            stream = Box::new(secured.map_err(io::Error::other)?);
        }
        outbound::exchange(stream, request).await.map_err(io::Error::other)
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        let connecting = tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(self.routes.server));
        let stream = connecting.await.unwrap_or_else(|late| Err(late.into())).map_err(|error| {
            let host = &self.routes.server_host;
            io::Error::other(format!("the server at {host} does not answer, so requests for storage fail: {error}"))
        });
        let was_down = self.is_server_down.swap(stream.is_err(), Ordering::Relaxed);
        let stream = stream.inspect_err(|error| {
            if !was_down {
                tracing::warn!("{error}");
            }
        })?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }
}

fn refusal(status: StatusCode, reason: &str) -> Response {
    let headers = [(header::CONTENT_TYPE, "text/plain; charset=utf-8"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    axum::response::IntoResponse::into_response((status, headers, format!("localcos: {reason}\n")))
}
