//! Implements `localcos presign`, `localcos policy` and `localcos health`.

use std::io::{self, Write};
use std::time::Duration;

use super::endpoint::server_host;
use crate::config::OSS_PREFIX;
use crate::model::Time;
use crate::model::bucket_name::full_bucket_name;
use crate::model::text::encode_component;
use crate::net::RemoteServer;
use crate::{Config, dialect};

pub fn presign(config: &Config, method: &str, object: &str, expires: Duration) -> io::Result<()> {
    let (is_oss, object) = object.strip_prefix(OSS_PREFIX).map_or((false, object), |rest| (true, rest));
    let (bucket, key) = object.split_once('/').unwrap_or((object, ""));
    if bucket.is_empty() {
        return Err(io::Error::other(format!("{object:?} does not have the form BUCKET/KEY")));
    }
    let root = config.accounts().map_err(io::Error::other)?.root;
    let (host, now) = (server_host(config), Time::real_now());
    let bucket = if is_oss { bucket.to_owned() } else { full_bucket_name(bucket, config.appid) };
    let link = dialect::Link { method, host: &host, bucket: &bucket, key, bucket_in_host: config.strict };
    writeln!(io::stdout(), "http://{}", link.presign(&root, now..now.plus(expires)))
}

pub async fn policy(config: &Config, grammar: Option<&str>, filters: &[String]) -> io::Result<()> {
    let mut query: Vec<_> = grammar.iter().map(|name| format!("grammar={}", name.to_ascii_lowercase())).collect();
    for filter in filters {
        let invalid = || io::Error::other(format!("{filter:?} is not a filter such as bucket=photos"));
        let (name, value) = filter.split_once('=').ok_or_else(invalid)?;
        query.push(format!("{}={}", encode_component(name), encode_component(value)));
    }
    let root = config.accounts().map_err(io::Error::other)?.root;
    let (server, _) = RemoteServer::find(&server_host(config), "health").await?;
    let response =
        server.call(http::Method::GET, &format!("policy?{}", query.join("&")), Some(&root.secret_key)).await?;
    writeln!(io::stdout(), "{:#}", serde_json::from_slice::<serde_json::Value>(&response)?)
}

pub async fn health(config: &Config) -> io::Result<()> {
    RemoteServer::find(&server_host(config), "health").await.map(drop)
}
