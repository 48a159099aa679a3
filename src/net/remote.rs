//! A client for the control API of a localcos server that runs in another process.

use std::error::Error as _;
use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use axum::body::Body;
use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http::{Method, Request, Response, StatusCode, header};
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::client::conn::http1::SendRequest;
use parking_lot::Mutex;
use serde_json::Value;
use tokio::net::TcpStream;

use super::rules::CaptureRules;
use crate::outbound;

const TIMEOUT: Duration = Duration::from_secs(3);
/// The timeout for fetching the server's custom domains. Every check of a host name other than the vendors' waits for
/// that list (see `captures_any` in `rules.rs`), so the timeout is short, in case the server hangs.
const DOMAINS_TIMEOUT: Duration = Duration::from_secs(1);
const PAUSE_AFTER_TIMEOUT: Duration = Duration::from_secs(10);
/// The limit on a response that is read into memory. It is enough for a page of 1,000 keys that JSON has to escape.
const MAX_BODY_SIZE: usize = 8 << 20;

pub struct RemoteServer {
    pub address: SocketAddr,
    domains: Mutex<KnownDomains>,
}

#[derive(Default)]
struct KnownDomains {
    names: Vec<String>,
    timed_out_at: Option<Instant>,
}

impl RemoteServer {
    pub fn at(address: SocketAddr) -> Self {
        Self { address, domains: Mutex::default() }
    }

    /// Finds the address of `host` at which a GET of the control route `route` succeeds. Returns the server and the
    /// response's body. IPv4 addresses are tried first.
    pub async fn find(host: &str, route: &str) -> io::Result<(Self, Bytes)> {
        let search = async {
            let mut addresses: Vec<_> = tokio::net::lookup_host(host).await?.collect();
            addresses.sort_by_key(SocketAddr::is_ipv6);
            let mut first_error = None;
            for server in addresses.into_iter().map(Self::at) {
                match server.call(Method::GET, route, None).await {
                    Ok(response) => return Ok((server, response)),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
            }
            Err(first_error.unwrap_or_else(|| io::ErrorKind::AddrNotAvailable.into()))
        };
        // The error names `LOCALCOS_URL`, because a shell keeps that variable after the server has moved, and the user
        // may have forgotten it.
        let is_inherited = std::env::var("LOCALCOS_URL").is_ok_and(|url| url.trim_end_matches('/').ends_with(host));
        let source = if is_inherited { ", which LOCALCOS_URL names" } else { "" };
        search.await.map_err(|error: io::Error| io::Error::other(format!("no ready server at {host}{source}: {error}")))
    }

    /// Calls a control route, and returns the body of a successful response. Fails with `PermissionDenied` if the key
    /// is wrong.
    pub async fn call(&self, method: Method, route: &str, key: Option<&str>) -> io::Result<Bytes> {
        let exchange = async {
            let response = ControlConnection::new(self, key).send(method, route, Body::empty()).await?;
            read_whole(response.into_body()).await
        };
        tokio::time::timeout(TIMEOUT, exchange).await.unwrap_or_else(|elapsed| Err(elapsed.into()))
    }
}

/// A connection for many calls to the control API. It connects at the first call, and again after it has been closed.
pub struct ControlConnection {
    address: SocketAddr,
    key: Option<String>,
    sender: Option<SendRequest<Body>>,
}

impl ControlConnection {
    pub fn new(server: &RemoteServer, key: Option<&str>) -> Self {
        Self { address: server.address, key: key.map(str::to_owned), sender: None }
    }

    /// Calls a control route, with no time limit, and returns a successful response before its body is read. Fails with
    /// `PermissionDenied` if the key is wrong.
    pub async fn send(&mut self, method: Method, route: &str, body: Body) -> io::Result<Response<Incoming>> {
        let mut request = Request::builder().method(method).uri(format!("/_localcos/{route}"));
        if let Some(key) = &self.key {
            request = request.header(header::AUTHORIZATION, format!("Bearer {key}"));
        }
        let request = request.header(header::HOST, "localhost").body(body).map_err(io::Error::other)?;
        let response = self.ready_sender().await?.send_request(request).await.map_err(|error| with_cause(&error))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        if status == StatusCode::UNAUTHORIZED {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the server has another secret key"));
        }
        let refusal =
            read_whole(response.into_body()).await.ok().and_then(|body| serde_json::from_slice::<Value>(&body).ok());
        let reason = refusal.and_then(|refusal| refusal["error"].as_str().map(str::to_owned));
        Err(io::Error::other(Refusal { status, reason }))
    }

    async fn ready_sender(&mut self) -> io::Result<&mut SendRequest<Body>> {
        if let Some(mut sender) = self.sender.take()
            && sender.ready().await.is_ok()
        {
            return Ok(self.sender.insert(sender));
        }
        let stream = TcpStream::connect(self.address).await?;
        stream.set_nodelay(true)?;
        Ok(self.sender.insert(outbound::handshake(stream).await.map_err(io::Error::other)?))
    }
}

/// The error inside an `io::Error` when the server has responded with a failure.
#[derive(Debug, thiserror::Error)]
#[error("the server responded with {status}{}", reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default())]
pub struct Refusal {
    pub status: StatusCode,
    pub reason: Option<String>,
}

pub async fn read_whole(body: Incoming) -> io::Result<Bytes> {
    Ok(Limited::new(body, MAX_BODY_SIZE).collect().await.map_err(io::Error::other)?.to_bytes())
}

/// Converts hyper's error, whose own text does not include its cause.
pub fn with_cause(error: &hyper::Error) -> io::Error {
    match error.source() {
        Some(cause) => io::Error::other(format!("{error}: {cause}")),
        None => io::Error::other(error.to_string()),
    }
}

impl CaptureRules for RemoteServer {
    /// Asks the server for its domains each time. While the server does not respond, the last known list is returned.
    fn custom_domains(&self) -> BoxFuture<'_, Vec<String>> {
        async {
            let is_paused = self.domains.lock().timed_out_at.is_some_and(|time| time.elapsed() < PAUSE_AFTER_TIMEOUT);
            if !is_paused {
                let response = tokio::time::timeout(DOMAINS_TIMEOUT, self.call(Method::GET, "domains", None)).await;
                let mut known = self.domains.lock();
                known.timed_out_at = response.is_err().then(Instant::now);
                // The first release of localcos does not have this route, so a failure is ignored.
                if let Some(names) = response.ok().and_then(|list| serde_json::from_slice(&list.ok()?).ok()) {
                    known.names = names;
                }
            }
            self.domains.lock().names.clone()
        }
        .boxed()
    }
}
