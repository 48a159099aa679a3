//! The keeper's proxy. A process that outlives `run` still has proxy variables that name the port of `run`. Its
//! connections to that port are turned to this proxy, which passes other hosts on and fails requests for storage.

use std::io;
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::runtime::{Builder, Runtime};

use super::process::{Edit, Process};
use super::seccomp::{Call, Listener, Syscall};
use super::socket_address;
use crate::model::host::HostPort;
use crate::net::gateway::{self, Gateway};
use crate::net::{RemoteServer, inherited_proxies};
use crate::outbound::{Outbound, Passthrough};

const PROBE_TIME: Duration = Duration::from_millis(100);

#[derive(Serialize, Deserialize)]
pub struct ProxySettings {
    /// The address in the command's proxy variables.
    pub address: SocketAddr,
    /// The only other hosts that may be reached, if the command is offline.
    pub allowed: Option<Vec<HostPort>>,
}

pub struct LateProxy {
    settings: ProxySettings,
    /// The proxy starts when it is first needed.
    running: Option<(Gateway, Runtime)>,
}

impl LateProxy {
    pub fn new(settings: ProxySettings) -> Self {
        Self { settings, running: None }
    }

    /// If anything fails, the call goes on to the old port, and is refused there.
    pub fn redirect(&mut self, listener: &Listener, call: &Call) {
        let (Syscall::Connect { peer }, process, old) = (call.syscall, Process(call.thread), self.settings.address)
        else {
            return;
        };
        let Ok(bytes) = process.read(peer) else { return };
        // A later server may have taken the port, and then the connection is for that server.
        let is_orphaned = socket_address::parse(&bytes) == Some(old)
            && matches!(process.shares_our_network(), Ok(true))
            && TcpStream::connect_timeout(&old, PROBE_TIME)
                .is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused);
        if is_orphaned && let Some(bytes) = self.address().ok().and_then(|own| socket_address::replace(&bytes, own)) {
            process.write(&[Edit { at: peer.at, bytes }], || listener.is_waiting(call)).ok();
        }
    }

    fn address(&mut self) -> io::Result<SocketAddr> {
        if let Some((gateway, _)) = &self.running {
            return Ok(gateway.address);
        }
        let ProxySettings { address, allowed } = &self.settings;
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let own = vec![HostPort::localhost(address.port())];
        let gateway = runtime.block_on(Gateway::start(gateway::Settings {
            server: Arc::new(RemoteServer::at(*address)),
            server_host: address.to_string(),
            secret_key: String::new(),
            passthrough: Passthrough::from_environment(allowed.is_some(), own, inherited_proxies()),
            outbound: Outbound::new(allowed.clone().unwrap_or_default()).map_err(io::Error::other)?,
        }))?;
        Ok(self.running.insert((gateway, runtime)).0.address)
    }
}
