//! Builds the stateful parts of a server: the store, the engine, the storage API and the control API.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use http::Uri;

use crate::Config;
use crate::api::{ALIBABA_KEY_HOST, App, Options};
use crate::control::{Control, Verbosity};
use crate::dialect::ServerHosts;
use crate::engine::Engine;
use crate::imaging::Fonts;
use crate::outbound::Outbound;
use crate::store::Store;

/// The way in which a server is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The server keeps running until it is stopped, and clients connect to it on their own.
    LongRunning,
    /// The server exists for one command or test run. Its proxy forwards requests for other hosts, and its log is
    /// quiet.
    Command,
}

/// Checks the settings, opens the store, creates the buckets that the settings name, and loads the seed (the files in
/// the `--seed` folder) as objects.
pub async fn assemble(config: &Config, addresses: &[SocketAddr], purpose: Purpose) -> io::Result<Arc<Control>> {
    let accounts = config.accounts().map_err(io::Error::other)?;
    let has_default_key = Config::is_default_key(&accounts.root.secret_key);
    let initial_state = config.initial_state().map_err(io::Error::other)?;
    let aliases = Config::hosts("host-alias", &config.host_alias).map_err(io::Error::other)?;
    let domains = config.domains(&aliases, &initial_state).map_err(io::Error::other)?;
    let outbound = Config::hosts("allow-outbound", &config.allow_outbound).map_err(io::Error::other)?;
    let webhooks = config.webhooks().map_err(io::Error::other)?;
    let fonts = Fonts::new(config.font.as_deref()).map_err(io::Error::other)?;
    let verbosity = Verbosity { logs_every_request: config.log_requests, is_quiet: purpose == Purpose::Command };
    let callback_key_url = config.callback_key_url().map_err(io::Error::other)?;
    let is_key_host = |host: &&str| {
        callback_key_url.as_ref().and_then(Uri::host).is_some_and(|named| named.eq_ignore_ascii_case(host))
    };
    let (ports, key_host) =
        (addresses.iter().map(SocketAddr::port).collect(), Some(ALIBABA_KEY_HOST).filter(is_key_host));
    let options = Options {
        server_hosts: ServerHosts { aliases, ports, domains, key_host },
        callback_key_url,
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
        let mut engine = Engine::new(store, config.restore_delay);
        engine.logs_every_reset = !verbosity.is_quiet;
        let app = App::new(engine, accounts, Outbound::new(outbound)?, fonts, options)?;
        let control = Arc::new(Control::new(Arc::new(app), initial_state, webhooks, verbosity, has_default_key)?);
        control.provisioner.provision().await?;
        Ok::<_, crate::model::Error>(control)
    };
    assemble.await.map_err(io::Error::other)
}
