//! The variables that point SDKs at a server.

use std::ffi::OsString;

use super::Endpoint;
use crate::model::host::split_port;

/// Each variable's new value, or `None` to unset it.
pub type Changes = Vec<(&'static str, Option<OsString>)>;

const PROXY: [&str; 4] = ["HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"];
/// The names that the vendors' tools and samples read.
const KEYS: [(&str, &str); 6] = [
    ("TENCENTCLOUD_SECRET_ID", "TENCENTCLOUD_SECRET_KEY"),
    ("COS_SECRET_ID", "COS_SECRET_KEY"),
    ("COS_SECRETID", "COS_SECRETKEY"),
    ("OSS_ACCESS_KEY_ID", "OSS_ACCESS_KEY_SECRET"),
    ("ALIBABA_CLOUD_ACCESS_KEY_ID", "ALIBABA_CLOUD_ACCESS_KEY_SECRET"),
    ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
];
/// Real tokens that would otherwise be sent along with our keys.
pub const STALE_TOKENS: [&str; 5] = [
    "TENCENTCLOUD_TOKEN",
    "TENCENTCLOUD_SESSION_TOKEN",
    "OSS_SESSION_TOKEN",
    "ALIBABA_CLOUD_SECURITY_TOKEN",
    "AWS_SESSION_TOKEN",
];

pub fn for_sdks(endpoint: &Endpoint<'_>) -> Changes {
    let mut changes = Changes::new();
    let mut set = |names: &[&'static str], value: OsString| {
        changes.extend(names.iter().map(|name| (*name, Some(value.clone()))));
    };
    let url = OsString::from(format!("http://{}", endpoint.host));
    set(&["LOCALCOS_URL", "AWS_ENDPOINT_URL_S3"], url.clone());
    set(&PROXY, url);
    set(&["NO_PROXY", "no_proxy"], no_proxy(&endpoint.custom_domains).into());
    for (id, key) in KEYS.into_iter().chain([("LOCALCOS_SECRET_ID", "LOCALCOS_SECRET_KEY")]) {
        set(&[id], endpoint.root.secret_id.clone().into());
        set(&[key], endpoint.root.secret_key.clone().into());
    }
    changes.extend(STALE_TOKENS.into_iter().filter(|name| std::env::var_os(name).is_some()).map(|name| (name, None)));
    changes
}

/// Loopback, and the user's own entries but those that would send a captured host to the real cloud.
fn no_proxy(custom_domains: &[String]) -> String {
    let inherited = ["NO_PROXY", "no_proxy"].map(|name| std::env::var(name).unwrap_or_default()).join(",");
    let vendors = || crate::dialect::ALL.iter().flat_map(|dialect| dialect.profile.domains);
    let mut hosts = vec!["localhost", "127.0.0.1", "::1"];
    for host in inherited.split(',').map(str::trim) {
        let suffix = split_port(host).0.trim_start_matches(['*', '.']).to_ascii_lowercase();
        let covers_captured = vendors().any(|domain| domain.ends_with(&suffix) || suffix.ends_with(domain))
            || custom_domains.iter().any(|domain| domain.ends_with(&suffix));
        if !hosts.contains(&host) && !covers_captured {
            hosts.push(host);
        }
    }
    hosts.join(",")
}
