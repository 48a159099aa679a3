//! `localcos run --attach`, which captures a command for a server that is already up.

use std::io;
use std::process::{Command, ExitCode};
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::command::{self, say};
use super::endpoint;
use crate::Config;
use crate::capture::{Capture, RemoteServer, Settings};
use crate::net::gateway::{Gateway, Routes};
use crate::outbound::{self, Outbound, Passthrough};
use crate::system::{self, CommandSignals};

pub async fn run(config: &Config, host: &str, mut command: Command) -> io::Result<ExitCode> {
    let mut signals = CommandSignals::new()?;
    system::raise_descriptor_limit();
    let root = config.accounts().map_err(io::Error::other)?.root;
    let allowed = Config::hosts("allow-outbound", &config.allow_outbound).map_err(io::Error::other)?;
    let join = async {
        let (server, endpoint) = endpoint::of_running_server(host, &root).await?;
        endpoint::keep_authority(&server, &root).await;
        Ok((Arc::new(server), endpoint))
    };
    let (server, mut endpoint) = tokio::select! {
        joined = join => joined.map_err(|error: io::Error| {
            io::Error::other(format!("{error}; the command was not run, so start `localcos`, or leave out --attach"))
        })?,
        signal = signals.next() => return Ok(signal.exit_code()),
    };
    let authority = CertificateDer::from_pem_slice(&endpoint.authority_pem).map_err(io::Error::other)?;
    let gateway = Gateway::start(Routes {
        server_host: host.to_owned(),
        server: server.address,
        server_tls: outbound::client_config(vec![authority]).map_err(io::Error::other)?,
        rules: server.clone(),
        passthrough: Passthrough::from_environment(config.offline, host.parse().into_iter().collect()),
        outbound: Outbound::new(allowed.clone()).map_err(io::Error::other)?,
    })?;
    endpoint.proxy = Some(gateway.address.to_string());
    // Captured connections come over IPv4, so the gateway carries them to a server that has only IPv6.
    endpoint.redirect_to = if server.address.is_ipv4() { server.address } else { gateway.address }.to_string();
    endpoint.allowed = config.offline.then_some(&allowed);
    let capture = Capture::set_up(&mut command, &endpoint, &Settings::of(config), server)?;
    tracing::info!("attached to http://{host}; its log and its console, at http://{host}/_localcos/, explain refusals");

    let program = command.get_program().to_owned();
    let ended = command::run_captured(capture, command, &mut signals).await;
    if ended.as_ref().is_ok_and(|status| !status.success())
        && let Err(error) = RemoteServer::find(host, "health").await
    {
        say(format_args!("the command may have failed because there is {error}"));
    }
    Ok(command::exit_code(&program, ended))
}
