//! The benchmark's floor: the least work that a server on hyper, tokio and axum can do for a signed GET.
//!
//! The server verifies COS's signature, and returns the same 4 KiB from memory for every key. It has no store, no access
//! checks and no journal. The distance from localcos to this server is therefore the cost of localcos's own code, and
//! the distance from this server to nginx is the cost of the libraries and the signature.
//!
//! Usage: `floor ADDRESS SECRET THREADS`

use std::error::Error;

use axum::Router;
use axum::extract::Request;
use axum::response::Response;
use hmac::{Hmac, KeyInit, Mac};
use http::{HeaderValue, StatusCode, header};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use sha1::{Digest, Sha1};
use tokio::net::TcpListener;
use tower::ServiceExt;

static BODY: [u8; 4096] = [b'x'; 4096];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [address, secret, threads] = &arguments[..] else { return Err("usage: floor ADDRESS SECRET THREADS".into()) };
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads.parse()?).enable_io().build()?;
    runtime.block_on(serve(address, secret.clone().leak()))
}

async fn serve(address: &str, secret: &'static str) -> Result<(), Box<dyn Error>> {
    let listener = TcpListener::bind(address).await?;
    loop {
        let (stream, _) = listener.accept().await?;
        stream.set_nodelay(true)?;
        let router = Router::new().fallback(async move |request: Request| respond(&request, secret)).with_state(());
        let service = service_fn(move |request| router.clone().oneshot(request));
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
    }
}

fn respond(request: &Request, secret: &str) -> Response {
    let mut response = Response::default();
    if has_valid_signature(request, secret) == Some(true) {
        response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static("application/octet-stream"));
        *response.body_mut() = BODY.as_slice().into();
    } else {
        *response.status_mut() = StatusCode::FORBIDDEN;
    }
    response
}

/// Verifies a signature that covers only the path and a `Host` header of the form `ADDRESS:PORT`.
fn has_valid_signature(request: &Request, secret: &str) -> Option<bool> {
    let text_of = |name| request.headers().get(name)?.to_str().ok();
    let (fields, (address, port)) = (text_of(header::AUTHORIZATION)?, text_of(header::HOST)?.split_once(':')?);
    let field = |name| fields.split('&').find_map(|field| field.strip_prefix(name));
    let period = field("q-key-time=")?.as_bytes();
    let mut digest = Sha1::new();
    for piece in ["get\n", request.uri().path(), "\n\nhost=", address, "%3A", port, "\n"] {
        digest.update(piece);
    }
    let key = hmac(secret.as_bytes(), &[period])?;
    let signature = hmac(&key, &[b"sha1\n", period, b"\n", &to_hex(&digest.finalize())?, b"\n"])?;
    Some(signature == field("q-signature=")?.as_bytes())
}

fn hmac(key: &[u8], pieces: &[&[u8]]) -> Option<[u8; 40]> {
    let mac = pieces.iter().fold(Hmac::<Sha1>::new_from_slice(key).ok()?, Mac::chain_update);
    to_hex(&mac.finalize().into_bytes())
}

fn to_hex(digest: &[u8]) -> Option<[u8; 40]> {
    let mut text = [0; 40];
    hex::encode_to_slice(digest, &mut text).ok().map(|()| text)
}
