//! Commands that act on a server that is already up.

use std::io::{self, Write};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use http::{Request, header};
use http_body_util::BodyExt;
use tokio::net::TcpStream;

use crate::model::Time;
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
    let (bucket, key) = object.split_once('/').unwrap_or((object, ""));
    if bucket.is_empty() {
        return Err(io::Error::other(format!("{object:?} is not BUCKET/KEY")));
    }
    let root = config.accounts().map_err(io::Error::other)?.root;
    let (host, now) = (server_host(config), Time::real_now());
    let path = format!("/{}/{key}", config.full_bucket_name(bucket));
    let target = dialect::cos::presign(&root.secret_id, &root.secret_key, method, &host, &path, now..now.plus(expires));
    writeln!(io::stdout(), "http://{host}{target}")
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
