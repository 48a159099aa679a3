//! The one way out of the machine, behind the allow list.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::Body;
use http::{HeaderValue, Request, Response, Uri, header};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use crate::model::host::HostPort;
use crate::model::{Code, Error, Result, random};

const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Outbound {
    allowed: Vec<HostPort>,
    /// This server's entry in `Via`, by which it knows its own requests.
    via: String,
    tls: OnceLock<Result<Arc<rustls::ClientConfig>>>,
}

fn failed(reason: impl std::fmt::Display) -> Error {
    Code::FailedDependency.because(reason.to_string())
}

impl Outbound {
    pub fn new(allowed: Vec<HostPort>) -> Result<Self> {
        Ok(Self { allowed, via: format!("1.1 localcos-{}", hex::encode(random::<8>()?)), tls: OnceLock::new() })
    }

    /// The host and port of `uri`, if they are on the list.
    pub fn check(&self, uri: &Uri) -> Result<(String, u16)> {
        let default_port = match uri.scheme_str() {
            Some("http") => 80,
            Some("https") | None => 443,
            Some(_) => return Err(failed("only http and https addresses are fetched")),
        };
        let host = uri.host().ok_or_else(|| failed("the address has no host"))?.to_ascii_lowercase();
        let port = uri.port_u16().unwrap_or(default_port);
        if self.allowed.iter().any(|allowed| allowed.name == host && allowed.port.is_none_or(|allowed| allowed == port))
        {
            return Ok((host, port));
        }
        Err(failed(format_args!(
            "{host}:{port} is not an allowed destination; start localcos with --allow-outbound {host}:{port}"
        )))
    }

    /// Whether a request with these `Via` headers was caused by one of this server's own.
    pub fn is_loop(&self, headers: &http::HeaderMap) -> bool {
        headers.get_all(header::VIA).iter().any(|via| via.to_str().is_ok_and(|via| via.contains(&self.via)))
    }

    pub async fn connect(&self, uri: &Uri) -> Result<TcpStream> {
        let (host, port) = self.check(uri)?;
        let stream =
            tokio::time::timeout(ANSWER_TIMEOUT, TcpStream::connect((host.trim_matches(['[', ']']), port))).await;
        stream
            .unwrap_or_else(|late| Err(late.into()))
            .map_err(|error| failed(format_args!("cannot connect to {host}:{port}: {error}")))
    }

    /// Sends one request, whose URI is absolute. Redirects are left to the caller, so each passes the list again.
    pub async fn send(&self, mut request: Request<Body>) -> Result<Response<Incoming>> {
        let uri = request.uri().clone();
        let stream = self.connect(&uri).await?;
        let host = uri.host().unwrap_or_default();
        let authority = uri.port().map_or_else(|| host.to_owned(), |port| format!("{host}:{port}"));
        *request.uri_mut() = uri.path_and_query().cloned().map_or_else(Uri::default, Uri::from);
        let headers = request.headers_mut();
        headers.entry(header::HOST).or_insert(HeaderValue::from_str(&authority).map_err(failed)?);
        headers.append(header::VIA, HeaderValue::from_str(&self.via).map_err(failed)?);
        let answer = async {
            if uri.scheme_str() == Some("http") {
                return exchange(stream, request).await;
            }
            let name = host.trim_matches(['[', ']']).to_owned().try_into().map_err(failed)?;
            let connector = tokio_rustls::TlsConnector::from(self.tls.get_or_init(client_config).clone()?);
            exchange(connector.connect(name, stream).await.map_err(failed)?, request).await
        };
        let answer = tokio::time::timeout(ANSWER_TIMEOUT, answer).await.unwrap_or_else(|late| Err(failed(late)));
        answer.map_err(|error| failed(format_args!("no answer from {authority}: {error}")))
    }
}

pub async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: Request<Body>,
) -> Result<Response<Incoming>> {
    let mut builder = hyper::client::conn::http1::Builder::new();
    let (mut sender, connection) = builder
        .preserve_header_case(true)
        .title_case_headers(true)
        .handshake(TokioIo::new(stream))
        .await
        .map_err(failed)?;
    tokio::spawn(connection);
    sender.send_request(request).await.map_err(failed)
}

#[expect(deprecated, reason = "it lacks only post-quantum key exchange, and the alternative is far slower to build")]
pub fn crypto_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn client_config() -> Result<Arc<rustls::ClientConfig>> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    let builder = rustls::ClientConfig::builder_with_provider(crypto_provider());
    Ok(Arc::new(
        builder
            .with_safe_default_protocol_versions()
            .map_err(failed)?
            .with_root_certificates(roots)
            .with_no_client_auth(),
    ))
}
