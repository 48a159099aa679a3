//! Defines the target of a request (its bucket, key and endpoint) and the host names of this server.

use std::collections::BTreeMap;

use compact_str::CompactString;

use crate::engine::Buckets;
use crate::model::Vendor;
use crate::model::bucket_name::has_long_appid;
use crate::model::host::{HostPort, as_ip, split_port, subdomain_of};

/// The kind of bucket endpoint that a host name refers to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Endpoint {
    #[default]
    Api,
    Accelerate,
    Website,
    /// The CDN's default domain, which passes reads on to the bucket.
    Cdn,
    /// Another of the vendor's products, such as its media processing.
    OtherProduct,
}

/// The bucket, region and endpoint that a vendor's host name contains.
#[derive(Clone, Copy, Debug, Default)]
pub struct VendorHost<'a> {
    pub bucket: Option<&'a str>,
    pub region: Option<&'a str>,
    pub endpoint: Endpoint,
}

/// The part of the URL that names the bucket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AddressingStyle {
    #[default]
    Path,
    Host,
    /// The URL does not contain the bucket's name. The host is one of the bucket's custom domains.
    Domain,
}

#[derive(Clone, Debug, Default)]
pub struct Target {
    /// The bucket's name, which is empty in a request to the service, such as listing buckets.
    pub bucket: CompactString,
    /// The object's key, which is empty in a request to a bucket.
    pub key: String,
    pub style: AddressingStyle,
    pub endpoint: Endpoint,
    pub region: Option<CompactString>,
    /// The vendor that owns the request's host name, if any.
    pub vendor: Option<Vendor>,
    /// The whole path, decoded once and never normalised.
    pub path: String,
}

/// The host names and ports at which clients reach this server.
#[derive(Debug, Default)]
pub struct ServerHosts {
    /// The other names of this server, from `--host-alias`.
    pub aliases: Vec<HostPort>,
    pub ports: Vec<u16>,
    /// The custom domains from the config file, each mapped to its bucket's name.
    pub domains: BTreeMap<String, String>,
    /// Alibaba's host for the key of upload callbacks, if `--callback-key-url` names it. This server then stands in for
    /// that host, which is redirected here like a custom domain.
    pub key_host: Option<&'static str>,
}

impl ServerHosts {
    /// Returns whether `name` is `localhost`, an alias, or a subdomain of either.
    pub fn covers(&self, name: &str) -> bool {
        self.names().any(|own| subdomain_of(name, own).is_some())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once("localhost").chain(self.aliases.iter().map(|alias| alias.name.as_str()))
    }

    /// Returns the domains that the settings declare, which are the config file's custom domains and `key_host`.
    pub fn declared_domains(&self) -> impl Iterator<Item = &str> {
        self.domains.keys().map(String::as_str).chain(self.key_host.iter().map(|host| &**host))
    }

    /// Returns the declared domains, followed by those that were bound to a bucket through the API.
    pub fn custom_domains<'a>(&'a self, buckets: &'a Buckets) -> impl Iterator<Item = &'a str> {
        let rules = buckets.values().flat_map(|bucket| &bucket.settings.domains).flat_map(|domains| &domains.rules);
        let bound = rules.map(|rule| rule.name.as_str()).filter(|name| !self.contains(name));
        self.declared_domains().chain(bound)
    }

    /// Returns the other hosts that a request for `target` may have been signed for, because a signature for one of
    /// this server's names is valid for all of them. The list is empty unless the server has aliases.
    pub fn alternatives(&self, host: &str, target: &Target) -> Vec<String> {
        if self.aliases.is_empty() || target.style == AddressingStyle::Domain {
            return Vec::new();
        }
        let bucket = if target.style == AddressingStyle::Host { format!("{}.", target.bucket) } else { String::new() };
        let loopback = ["localhost", "127.0.0.1"].map(|name| HostPort { name: name.to_owned(), port: None });
        let usual_ports: Vec<_> =
            self.ports.iter().copied().chain(split_port(host).1.and_then(|port| port.parse().ok())).collect();
        let mut hosts = Vec::new();
        for HostPort { name, port } in self.aliases.iter().chain(&loopback) {
            hosts.extend(port.iter().chain(&usual_ports).map(|port| format!("{bucket}{name}:{port}")));
            hosts.push(format!("{bucket}{name}"));
        }
        hosts.sort_unstable();
        hosts.dedup();
        hosts
    }

    /// Returns whether `name` is an IP address, `localhost` or an alias.
    pub(super) fn contains(&self, name: &str) -> bool {
        as_ip(name).is_some() || self.names().any(|own| own == name)
    }

    /// Returns the first label of `name` if that label names a bucket, as in `demo.localhost`. Called for a host that
    /// is neither a vendor's nor one of this server's own names.
    pub(super) fn bucket_in<'a>(&self, name: &'a str, buckets: &Buckets) -> Option<&'a str> {
        let (label, rest) = name.split_once('.')?;
        (has_long_appid(label) || buckets.contains_key(label) || self.contains(rest)).then_some(label)
    }
}
