//! Parses and compares host names.

use std::net::IpAddr;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A host in the form `NAME[:PORT]`. The name is in lower case, and an IPv6 address keeps its brackets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HostPort {
    pub name: String,
    pub port: Option<u16>,
}

impl HostPort {
    pub fn localhost(port: u16) -> Self {
        Self { name: "localhost".to_owned(), port: Some(port) }
    }

    /// Returns whether this host matches `name` and `port`. A host without a port matches every port.
    pub fn covers(&self, name: &str, port: u16) -> bool {
        self.matches(name, Some(port))
    }

    /// Works like `covers`, but for a URL, which may omit its port. If `port` is `None`, only a host without a port
    /// matches.
    pub fn matches(&self, name: &str, port: Option<u16>) -> bool {
        self.name == name && self.port.is_none_or(|own| Some(own) == port)
    }
}

impl FromStr for HostPort {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid_host = || format!("{text:?} is not a host name with an optional port, such as example.com:8080");
        let (name, port) = split_port(text.trim());
        let is_name =
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
        let is_ipv6 = name.starts_with('[') && as_ip(name).is_some();
        if !is_name && !is_ipv6 {
            return Err(invalid_host());
        }
        Ok(Self {
            name: name.to_ascii_lowercase(),
            port: port.map(str::parse).transpose().map_err(|_| invalid_host())?,
        })
    }
}

pub fn split_port(host: &str) -> (&str, Option<&str>) {
    match host.rsplit_once(':') {
        Some((name, port)) if !port.contains(']') => (name, Some(port)),
        _ => (host, None),
    }
}

pub fn as_ip(name: &str) -> Option<IpAddr> {
    name.trim_matches(['[', ']']).parse().ok()
}

/// Returns the part of `name` before `.domain`. The result is empty if `name` equals `domain`, and `None` if `name` is
/// outside the domain.
pub fn subdomain_of<'a>(name: &'a str, domain: &str) -> Option<&'a str> {
    let labels = name.strip_suffix(domain)?;
    if labels.is_empty() { Some(labels) } else { labels.strip_suffix('.') }
}

/// Returns whether `name` is a domain name with at least two labels and no port.
pub fn is_domain(name: &str) -> bool {
    name.contains('.') && as_ip(name).is_none() && name.parse::<HostPort>().is_ok_and(|host| host.port.is_none())
}

/// Returns whether `name` is `localhost`, a subdomain of `localhost` or a loopback address. No DNS lookup is made.
pub fn is_loopback(name: &str) -> bool {
    subdomain_of(name, "localhost").is_some() || as_ip(name).is_some_and(|ip| ip.to_canonical().is_loopback())
}

/// Works like `subdomain_of`, with the first of `domains` that `name` belongs to.
pub fn subdomain_of_any<'a>(name: &'a str, domains: &[&str]) -> Option<&'a str> {
    domains.iter().find_map(|domain| subdomain_of(name, domain))
}

/// Returns the region for one of COS's old region labels, as in the host `BUCKET.LABEL.myqcloud.com`.
pub fn legacy_region(label: &str) -> Option<&'static str> {
    Some(match label {
        "cn-north" => "ap-beijing-1",
        "cn-south" => "ap-guangzhou",
        "cn-south-2" => "ap-guangzhou-2",
        "cn-east" => "ap-shanghai",
        "cn-southwest" => "ap-chengdu",
        "sg" => "ap-singapore",
        _ => return None,
    })
}

/// Returns whether `name` is this machine, or an IP address that is not reachable from the internet.
pub fn is_private(name: &str) -> bool {
    match as_ip(name).map(|ip| ip.to_canonical()) {
        Some(IpAddr::V4(ip)) if ip.is_private() || ip.is_link_local() || ip.is_unspecified() => true,
        Some(IpAddr::V6(ip)) if ip.is_unique_local() || ip.is_unicast_link_local() || ip.is_unspecified() => true,
        _ => is_loopback(name),
    }
}
