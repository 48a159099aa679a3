//! Starts and stops a server.
//!
//! Start reading at `Server::prepare` in this file. That function binds the addresses (`sockets.rs`), builds the
//! server's state (`assembly.rs`), and connects the sockets to the services (`listeners.rs`).

mod assembly;
mod listeners;
mod sockets;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::task::JoinSet;

pub(crate) use self::assembly::Purpose;
use self::assembly::assemble;
use self::listeners::connect;
use self::sockets::{bind, bind_dns, log_addresses};
use crate::Config;
use crate::control::Control;
use crate::net::dns::NameServer;
use crate::net::{Authority, ConnectionDiagnostics, Listeners};

/// The time that requests in progress have to finish at shutdown.
const SHUTDOWN_GRACE_PERIOD: Duration = Duration::from_secs(5);
/// The time that jobs (slow work such as image processing, see `engine/jobs.rs`) have to finish at shutdown. A short
/// job, such as a thumbnail, can finish, and a longer job is stopped.
const JOB_GRACE_PERIOD: Duration = Duration::from_millis(500);

/// A running server. It runs on the Tokio runtime that started it, until it is shut down or dropped. If that runtime is
/// multi-threaded, the server also starts up to eight threads of its own for the connections.
pub struct Server {
    address: SocketAddr,
    pub(crate) addresses: Vec<SocketAddr>,
    /// The address of the name server, if `--dns` is set.
    pub(crate) dns_address: Option<SocketAddr>,
    listeners: Listeners,
    /// The background tasks. Dropping the set aborts them.
    background: JoinSet<()>,
    pub(crate) control: Arc<Control>,
    pub(crate) authority: Arc<Authority>,
    pub(crate) diagnostics: Arc<ConnectionDiagnostics>,
}

impl Server {
    /// Starts a server. Returns once the server is ready: the configured buckets have been created, and the files in
    /// the seed folder (`--seed`), if there is one, have been loaded as objects.
    ///
    /// # Errors
    ///
    /// Fails if a setting is invalid, an address is already in use, or the data folder cannot be used. The error
    /// message is one line.
    pub async fn start(config: Config) -> io::Result<Self> {
        Self::prepare(&config, Purpose::LongRunning).await.inspect(Self::open)
    }

    /// Does everything that `start` does, except that connections are not served until `open` is called.
    pub(crate) async fn prepare(config: &Config, purpose: Purpose) -> io::Result<Self> {
        let mut sockets = Vec::new();
        for address in &config.listen {
            sockets.push(bind(address).await?);
        }
        let addresses = sockets.iter().map(TcpListener::local_addr).collect::<io::Result<Vec<_>>>()?;
        let address = *addresses.first().ok_or_else(|| io::Error::other("listen: no address is given"))?;
        let name_server = match &config.dns {
            Some(address) => Some(bind_dns(address).await?),
            None => None,
        };
        let control = assemble(config, &addresses, purpose).await?;
        let (listeners, services, authority) = connect(config, &control, sockets, purpose);
        let dns_address = name_server.as_ref().map(NameServer::address);
        log_addresses(&control.app, &addresses, dns_address);
        let names = name_server.map(|server| server.serve(control.app.clone(), addresses.clone()));
        let mut background = control.background.spawn();
        background.extend(names);
        let diagnostics = services.diagnostics;
        Ok(Self { address, addresses, dns_address, listeners, background, control, authority, diagnostics })
    }

    pub(crate) fn open(&self) {
        self.listeners.open();
    }

    /// Returns the first address that the server listens on.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Stops accepting connections, gives requests in progress five seconds to finish, and closes the store.
    pub async fn shutdown(self) {
        self.stop(SHUTDOWN_GRACE_PERIOD).await;
    }

    pub(crate) async fn stop(self, grace: Duration) {
        self.control.faults.clear();
        let stop_jobs = async {
            tokio::time::sleep(grace.min(JOB_GRACE_PERIOD)).await;
            self.control.app.engine.jobs.shut_down();
            std::future::pending::<()>().await;
        };
        tokio::select! {
            () = self.listeners.stop(grace) => self.control.app.engine.jobs.shut_down(),
            () = stop_jobs => {}
        }
        self.control.background.shutdown().await;
        drop(self.background);
        let app = self.control.app.clone();
        if let Err(error) = tokio::task::spawn_blocking(move || app.engine.close()).await {
            tracing::error!("cannot close the store: {error}");
        }
    }
}
