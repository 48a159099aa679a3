//! `--offline`: which names may be looked up, and which addresses reached.

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr, UdpSocket};

use parking_lot::Mutex;

use crate::model::host::{HostPort, as_ip, is_loopback};
use crate::model::text::OneLine;

const MAX_EXPLAINED: usize = 100;

pub struct Offline {
    allowed: Vec<HostPort>,
    /// The addresses that allowed names were resolved to.
    resolved: Mutex<HashSet<(IpAddr, String)>>,
    explained: Mutex<HashSet<String>>,
}

impl Offline {
    pub fn new(allowed: Vec<HostPort>) -> Self {
        Self { allowed, resolved: Mutex::default(), explained: Mutex::default() }
    }

    pub fn allows_name(&self, name: &str) -> bool {
        is_loopback(name)
            || self.allowed.iter().any(|host| host.name == name)
            || rustix::system::uname().nodename().to_bytes().eq_ignore_ascii_case(name.as_bytes())
    }

    pub fn note_resolved(&self, name: &str, addresses: impl Iterator<Item = IpAddr>) {
        self.resolved.lock().extend(addresses.map(|ip| (ip, name.to_owned())));
    }

    /// `names` are those that `/etc/hosts` gives the address.
    pub fn allows_address(&self, address: SocketAddr, names: &[String]) -> bool {
        let (ip, resolved) = (address.ip(), self.resolved.lock());
        let leads_there = |host: &HostPort| {
            as_ip(&host.name) == Some(ip) || names.contains(&host.name) || resolved.contains(&(ip, host.name.clone()))
        };
        let is_this_machine = ip.is_loopback() || UdpSocket::bind((ip, 0)).is_ok();
        is_this_machine || self.allowed.iter().any(|host| host.covers(&host.name, address.port()) && leads_there(host))
    }

    /// The command sees only an unknown name or a denied connection.
    pub fn explain(&self, host: &str) {
        let mut explained = self.explained.lock();
        if explained.len() < MAX_EXPLAINED && explained.insert(host.to_owned()) {
            tracing::warn!("--offline refused {0}; to reach it, add --allow-outbound {0}", OneLine(host));
        }
    }
}
