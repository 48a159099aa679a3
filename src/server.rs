//! Wires the parts together.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio_util::task::AbortOnDropHandle;

use crate::Config;
use crate::api::{App, Options};
use crate::control::{self, Control, Verbosity};
use crate::dialect::OwnNames;
use crate::engine::Engine;
use crate::imaging::Fonts;
use crate::net::{Authority, Listeners, Services};
use crate::outbound::{Outbound, Passthrough};
use crate::store::Store;

const BACKLOG: u32 = 4096;
const GRACE: Duration = Duration::from_secs(5);

/// A running server. It runs on the Tokio runtime that started it, until it is shut down or dropped.
pub struct Server {
    address: SocketAddr,
    pub(crate) addresses: Vec<SocketAddr>,
    listeners: Listeners,
    background: AbortOnDropHandle<()>,
    pub(crate) control: Arc<Control>,
    pub(crate) authority: Arc<Authority>,
}

impl Server {
    /// Returns once the server is ready: its buckets are made and its seed is loaded.
    ///
    /// # Errors
    ///
    /// If a setting is wrong, an address is taken or the data folder cannot be used. The message is one line.
    pub async fn start(config: Config) -> io::Result<Self> {
        Self::start_with(config, false).await
    }

    /// For `run`: the proxy passes on the command's other requests, and the log is quiet.
    pub(crate) async fn start_for_command(config: Config) -> io::Result<Self> {
        Self::start_with(config, true).await
    }

    async fn start_with(config: Config, is_for_command: bool) -> io::Result<Self> {
        let accounts = config.accounts().map_err(io::Error::other)?;
        let has_default_key = accounts.root.secret_key == Config::default().secret_key;
        let initial_state = config.initial_state().map_err(io::Error::other)?;
        let aliases = Config::hosts("host-alias", &config.host_alias).map_err(io::Error::other)?;
        let domains = config.domains(&aliases, &initial_state).map_err(io::Error::other)?;
        let outbound = Config::hosts("allow-outbound", &config.allow_outbound).map_err(io::Error::other)?;

        let webhooks = config.webhooks().map_err(io::Error::other)?;
        let fonts = Fonts::new(config.font.as_deref()).map_err(io::Error::other)?;
        let mut sockets = Vec::new();
        for address in &config.listen {
            let explain =
                |error: io::Error| io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"));
            sockets.push(bind(address.trim()).await.map_err(explain)?);
        }
        let addresses = sockets.iter().map(TcpListener::local_addr).collect::<io::Result<Vec<_>>>()?;
        let address = *addresses.first().ok_or_else(|| io::Error::other("listen: no address is given"))?;

        let own_names = OwnNames { aliases, ports: addresses.iter().map(SocketAddr::port).collect(), domains };
        let verbosity = Verbosity { logs_every_request: config.log_requests, is_quiet: is_for_command };
        let passthrough =
            is_for_command.then(|| Passthrough::from_environment(config.offline, own_names.ports.clone()));
        let options = Options {
            own_names,
            region: config.region.clone(),
            is_region_stated: config.is_region_stated(),
            is_appid_stated: config.is_appid_stated(),
            strict: config.strict,
            accept_any_key: config.accept_any_key,
            auto_bucket: config.auto_bucket,
            cors: config.fallback_cors().map_err(io::Error::other)?,
        };
        let assemble = async {
            let data = config.data.clone();
            let store = tokio::task::spawn_blocking(move || Store::open(data.as_deref())).await??;
            let outbound = Outbound::new(outbound, passthrough)?;
            let mut engine = Engine::new(store, config.restore_delay);
            engine.logs_routine = !is_for_command;
            let app = App::new(engine, accounts, outbound, fonts, options)?;
            let control = Arc::new(Control::new(Arc::new(app), initial_state, webhooks, verbosity, has_default_key)?);
            control.provisioner.provision().await?;
            Ok::<_, crate::model::Error>(control)
        };
        let control = assemble.await.map_err(io::Error::other)?;
        let authority = Arc::new(Authority::new(control.app.engine.folder(), &control.app.options.own_names));
        let listeners = Listeners::start(sockets, services(&control, &authority)).await.map_err(io::Error::other)?;
        for further in addresses.iter().skip(1) {
            tracing::info!("also listening on http://{further}");
        }
        if let Some(open) = addresses.iter().find(|address| !address.ip().to_canonical().is_loopback()) {
            if config.accept_any_key {
                tracing::warn!(
                    "listening on {open}, beyond loopback, with --accept-any-key: whoever reaches the port is the root account"
                );
            } else if has_default_key {
                tracing::warn!(
                    "listening on {open}, beyond loopback, with the default key: whoever reaches the port is the root account; set --secret-key"
                );
            }
        }
        let background = AbortOnDropHandle::new(tokio::spawn(control.clone().keep_up()));
        Ok(Self { address, addresses, listeners, background, control, authority })
    }

    /// The first address that the server listens on.
    #[must_use]
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Stops accepting, gives requests in flight five seconds to finish, and closes the store.
    pub async fn shutdown(self) {
        self.stop(GRACE).await;
    }

    pub(crate) async fn stop(self, grace: Duration) {
        self.control.faults.clear();
        self.listeners.stop(grace).await;
        self.control.events.finish().await;
        self.background.abort();
        let app = self.control.app.clone();
        if let Err(error) = tokio::task::spawn_blocking(move || app.engine.close()).await {
            tracing::error!("cannot close the store: {error}");
        }
    }
}

fn services(control: &Arc<Control>, authority: &Arc<Authority>) -> Services {
    let issuer = authority.clone();
    let certificate = async move || control::pem_file(issuer.certificate().await);
    Services {
        app: control.app.clone(),
        storage: control.storage_router(),
        control: control.control_router(certificate),
        journal: control.journal.clone(),
        authority: authority.clone(),
    }
}

async fn bind(address: &str) -> io::Result<TcpListener> {
    // `localhost` may give ::1 first, where clients that are told 127.0.0.1 would miss it.
    let address = tokio::net::lookup_host(address)
        .await?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(crate::system::REUSES_ADDRESSES)?;
    if address.ip().is_loopback() {
        crate::system::stop_pacing(&socket);
    }
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
