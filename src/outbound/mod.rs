//! Makes all of the server's connections to other hosts.
//!
//! Start reading at [`Outbound`] in this file, which sends the server's own requests and enforces the allow list
//! (`--allow-outbound`). A command that uses localcos as its proxy, as under `localcos run`, also sends requests for
//! hosts that localcos does not emulate. `passthrough.rs` forwards those, and `pool.rs` keeps their connections open.

mod passthrough;
mod pool;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::Body;
use http::{HeaderValue, Request, Response, Uri, header};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use rustls::pki_types::CertificateDer;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

pub use self::passthrough::{Passthrough, proxy_settings};
use crate::model::host::HostPort;
use crate::model::{Code, Error, Result, random};

const RESPONSE_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Outbound {
    pub allowed: Vec<HostPort>,
    /// The entry that this server adds to the `Via` header, so that it can recognise its own requests.
    via: String,
}

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for S {}

fn failed(reason: impl std::fmt::Display) -> Error {
    Code::FailedDependency.because(reason.to_string())
}

impl Outbound {
    pub fn new(allowed: Vec<HostPort>) -> Result<Self> {
        Ok(Self { allowed, via: format!("1.1 localcos-{}", hex::encode(random::<8>()?)) })
    }

    /// Returns the host and port of `uri`, or an error if they are not on the allow list.
    pub fn check(&self, uri: &Uri) -> Result<(String, u16)> {
        let (host, port) = destination(uri)?;
        if self.allowed.iter().any(|allowed| allowed.covers(&host, port)) {
            return Ok((host, port));
        }
        Err(failed(format_args!(
            "{host}:{port} is not an allowed destination; start localcos with --allow-outbound {host}:{port}"
        )))
    }

    /// Returns whether the `Via` headers show that a request was caused by one of this server's own requests.
    pub fn is_loop(&self, headers: &http::HeaderMap) -> bool {
        headers.get_all(header::VIA).iter().any(|via| via.to_str().is_ok_and(|via| via.contains(&self.via)))
    }

    pub async fn connect(&self, uri: &Uri) -> Result<TcpStream> {
        let (host, port) = self.check(uri)?;
        dial(&host, port).await
    }

    /// Sends one request to a host on the allow list. The URI must be absolute. Redirects are not followed here, so
    /// each redirect that the caller follows is checked against the allow list again.
    pub async fn send(&self, request: Request<Body>) -> Result<Response<Incoming>> {
        self.check(request.uri())?;
        self.send_to_configured_url(request).await
    }

    /// Sends one request without checking the allow list. Use this only for a URL that the user specified in the
    /// settings.
    pub async fn send_to_configured_url(&self, mut request: Request<Body>) -> Result<Response<Incoming>> {
        let uri = request.uri().clone();
        let (host, port) = destination(&uri)?;
        let stream = dial(&host, port).await?;
        let host = uri.host().unwrap_or_default();
        let authority = uri.port().map_or_else(|| host.to_owned(), |port| format!("{host}:{port}"));
        *request.uri_mut() = uri.path_and_query().cloned().map_or_else(Uri::default, Uri::from);
        let headers = request.headers_mut();
        headers.entry(header::HOST).or_insert(HeaderValue::from_str(&authority).map_err(failed)?);
        headers.append(header::VIA, HeaderValue::from_str(&self.via).map_err(failed)?);
        let response = async {
            if uri.scheme_str() == Some("http") {
                return exchange(stream, request).await;
            }
            exchange(secure(stream, host).await?, request).await
        };
        let response =
            tokio::time::timeout(RESPONSE_TIMEOUT, response).await.unwrap_or_else(|elapsed| Err(failed(elapsed)));
        response.map_err(|error| failed(format_args!("no answer from {authority}: {error}")))
    }
}

/// Returns the host, in lower case, and the port of `uri`. A URI with no scheme comes from a CONNECT request.
fn destination(uri: &Uri) -> Result<(String, u16)> {
    let default_port = match uri.scheme_str() {
        Some("http") => 80,
        Some("https") | None => 443,
        Some(_) => return Err(failed("only http and https addresses are fetched")),
    };
    let host = uri.host().ok_or_else(|| failed("the address has no host"))?.to_ascii_lowercase();
    Ok((host, uri.port_u16().unwrap_or(default_port)))
}

async fn dial(host: &str, port: u16) -> Result<TcpStream> {
    let connecting = tokio::time::timeout(RESPONSE_TIMEOUT, TcpStream::connect((host.trim_matches(['[', ']']), port)));
    let stream = connecting.await.unwrap_or_else(|elapsed| Err(elapsed.into()));
    let stream = stream.map_err(|error| failed(format_args!("cannot connect to {host}:{port}: {error}")))?;
    stream.set_nodelay(true).map_err(failed)?;
    Ok(stream)
}

async fn secure<S: Stream>(stream: S, host: &str) -> Result<tokio_rustls::client::TlsStream<S>> {
    connect_tls_with(config_with_system_roots()?, stream, host).await
}

fn config_with_system_roots() -> Result<Arc<rustls::ClientConfig>> {
    static CONFIG: OnceLock<Arc<rustls::ClientConfig>> = OnceLock::new();
    if let Some(config) = CONFIG.get() {
        return Ok(config.clone());
    }
    let roots = rustls_native_certs::load_native_certs();
    let config = client_config(roots.certs)?;
    // A load that had errors is not cached, because an error such as a shortage of file descriptors may be temporary.
    Ok(if roots.errors.is_empty() { CONFIG.get_or_init(|| config).clone() } else { config })
}

pub async fn connect_tls_with<S: Stream>(
    config: Arc<rustls::ClientConfig>,
    stream: S,
    host: &str,
) -> Result<tokio_rustls::client::TlsStream<S>> {
    let name = host.trim_matches(['[', ']']).to_owned().try_into().map_err(failed)?;
    tokio_rustls::TlsConnector::from(config).connect(name, stream).await.map_err(failed)
}

pub async fn exchange(stream: impl Stream, request: Request<Body>) -> Result<Response<Incoming>> {
    handshake(stream).await?.send_request(request).await.map_err(failed)
}

pub async fn handshake(stream: impl Stream) -> Result<hyper::client::conn::http1::SendRequest<Body>> {
    let mut builder = hyper::client::conn::http1::Builder::new();
    builder.preserve_header_case(true).title_case_headers(true);
    let (sender, connection) = builder.handshake(TokioIo::new(stream)).await.map_err(failed)?;
    tokio::spawn(connection.with_upgrades());
    Ok(sender)
}

#[expect(deprecated, reason = "ring lacks only post-quantum key exchange, and the alternative builds far more slowly")]
pub fn crypto_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn client_config(trusted: Vec<CertificateDer<'static>>) -> Result<Arc<rustls::ClientConfig>> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(trusted);
    let builder = rustls::ClientConfig::builder_with_provider(crypto_provider());
    let builder = builder.with_safe_default_protocol_versions().map_err(failed)?;
    Ok(Arc::new(builder.with_root_certificates(roots).with_no_client_auth()))
}
