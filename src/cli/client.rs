//! Commands that act on a server that is already up.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use http::{Request, header};
use http_body_util::BodyExt;
use tokio::net::TcpStream;

use super::shell::Shell;
use crate::capture::{self, Endpoint};
use crate::config::OSS_MARK;
use crate::model::Time;
use crate::model::bucket_name::full_bucket_name;
use crate::{Config, dialect, outbound};

const TIMEOUT: Duration = Duration::from_secs(3);

/// Where a client on this machine reaches a server that listens on `address`.
pub fn reachable(address: &str) -> String {
    match address.trim().rsplit_once(':') {
        Some(("0.0.0.0", port)) => format!("127.0.0.1:{port}"),
        Some(("[::]", port)) => format!("[::1]:{port}"),
        _ => address.trim().to_owned(),
    }
}

fn server_host(config: &Config) -> String {
    reachable(config.listen.first().map_or("", String::as_str))
}

pub fn presign(config: &Config, method: &str, object: &str, expires: Duration) -> io::Result<()> {
    let (is_oss, object) = object.strip_prefix(OSS_MARK).map_or((false, object), |rest| (true, rest));
    let (bucket, key) = object.split_once('/').unwrap_or((object, ""));
    if bucket.is_empty() {
        return Err(io::Error::other(format!("{object:?} is not BUCKET/KEY")));
    }
    let root = config.accounts().map_err(io::Error::other)?.root;
    let (host, now) = (server_host(config), Time::real_now());
    let bucket = if is_oss { bucket.to_owned() } else { full_bucket_name(bucket, config.appid) };
    let link = dialect::Link { method, host: &host, bucket: &bucket, key, bucket_in_host: config.strict };
    writeln!(io::stdout(), "http://{}", link.presign(&root, now..now.plus(expires)))
}

pub async fn env(config: &Config, shell: Shell) -> io::Result<()> {
    let (host, root) = (server_host(config), config.accounts().map_err(io::Error::other)?.root);
    let authority = fetch(&host, "ca.pem").await?;
    // A server of the first release has no such route.
    let domains = fetch(&host, "domains").await.ok().and_then(|list| serde_json::from_slice(&list).ok());
    let folder = capture::lasting_folder(&host)?;
    let endpoint = Endpoint {
        redirect_to: host.clone(),
        host,
        root: &root,
        authority_pem: authority.into(),
        custom_domains: domains.unwrap_or_default(),
        allowed: None,
    };
    let mut script = String::new();
    for (name, value) in capture::prepare(&folder, &endpoint, config.capture)? {
        script += &shell.assignment(name, value.as_deref().map(OsStr::to_string_lossy).as_deref())?;
        script.push('\n');
    }
    if shell == Shell::Cmd && !script.is_ascii() {
        tracing::warn!("a value is not ASCII, so cmd reads it rightly only after chcp 65001");
    }
    io::stdout().write_all(script.as_bytes())
}

pub async fn health(config: &Config) -> io::Result<()> {
    fetch(&server_host(config), "health").await.map(drop)
}

/// The body of a control route that needs no key.
async fn fetch(host: &str, route: &str) -> io::Result<Bytes> {
    let ask = async {
        let request = Request::get(format!("/_localcos/{route}"))
            .header(header::HOST, "localhost")
            .body(Body::empty())
            .map_err(io::Error::other)?;
        let response = outbound::exchange(TcpStream::connect(host).await?, request).await.map_err(io::Error::other)?;
        if !response.status().is_success() {
            return Err(io::Error::other(format!("it answered {}", response.status())));
        }
        Ok(response.into_body().collect().await.map_err(io::Error::other)?.to_bytes())
    };
    let answer = tokio::time::timeout(TIMEOUT, ask).await.unwrap_or_else(|late| Err(late.into()));
    answer.map_err(|error| io::Error::other(format!("no ready server at {host}: {error}")))
}
