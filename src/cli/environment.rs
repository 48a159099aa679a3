//! The variables that point SDKs at a server.

use std::io::{self, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::access::Account;

const PROXY: [&str; 4] = ["HTTP_PROXY", "HTTPS_PROXY", "http_proxy", "https_proxy"];
const BUNDLE: [&str; 5] =
    ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", "AWS_CA_BUNDLE"];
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
pub const STALE: [&str; 5] = [
    "TENCENTCLOUD_TOKEN",
    "TENCENTCLOUD_SESSION_TOKEN",
    "OSS_SESSION_TOKEN",
    "ALIBABA_CLOUD_SECURITY_TOKEN",
    "AWS_SESSION_TOKEN",
];

pub fn variables(host: &str, root: &Account, bundle: &Path) -> Vec<(&'static str, String)> {
    let url = format!("http://{host}");
    let mut variables = vec![("LOCALCOS_URL", url.clone()), ("AWS_ENDPOINT_URL_S3", url.clone())];
    variables.extend(PROXY.map(|name| (name, url.clone())));
    variables.extend(["NO_PROXY", "no_proxy"].map(|name| (name, no_proxy())));
    variables.extend(BUNDLE.map(|name| (name, bundle.display().to_string())));
    for (id, key) in KEYS.into_iter().chain([("LOCALCOS_SECRET_ID", "LOCALCOS_SECRET_KEY")]) {
        variables.extend([(id, root.secret_id.clone()), (key, root.secret_key.clone())]);
    }
    variables
}

/// Loopback, and the user's own entries but those that would send a vendor's host to the real cloud.
fn no_proxy() -> String {
    let inherited = std::env::var("NO_PROXY").or_else(|_| std::env::var("no_proxy")).unwrap_or_default();
    let domains = || crate::dialect::ALL.iter().flat_map(|dialect| dialect.profile().domains);
    let mut hosts = vec!["localhost", "127.0.0.1", "::1"];
    for host in inherited.split(',').map(str::trim) {
        let suffix = crate::model::host::split_port(host).0.trim_start_matches(['*', '.']).to_ascii_lowercase();
        if !hosts.contains(&host) && !domains().any(|domain| domain.ends_with(&suffix) || suffix.ends_with(domain)) {
            hosts.push(host);
        }
    }
    hosts.join(",")
}

/// The local CA and the system's roots, since most of the variables replace the roots rather than add to them.
pub fn write_bundle(file: &mut impl Write, authority_pem: &[u8]) -> io::Result<()> {
    let mut text = authority_pem.to_vec();
    for root in rustls_native_certs::load_native_certs().certs {
        text.extend(b"-----BEGIN CERTIFICATE-----\n");
        for line in root.chunks(48) {
            writeln!(text, "{}", STANDARD.encode(line))?;
        }
        text.extend(b"-----END CERTIFICATE-----\n");
    }
    file.write_all(&text)
}
