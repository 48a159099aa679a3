//! `localcos run --attach`, which captures a command for a server that is already up.

use std::io;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::sync::Arc;
use std::time::Duration;

use super::command;
use super::endpoint;
use super::log::say;
use crate::Config;
use crate::capture::{self, Capture, Settings};
use crate::net::gateway::{self, Gateway};
use crate::net::{RemoteServer, inherited_proxies};
use crate::outbound::{Outbound, Passthrough};
use crate::system::{self, CommandSignals};

const AUTHORITY_CHECK_INTERVAL: Duration = Duration::from_secs(1);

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
        status = signals.next_fatal() => return Ok(status),
    };
    let gateway = Gateway::start(gateway::Settings {
        server: server.clone(),
        server_host: host.to_owned(),
        secret_key: root.secret_key.clone(),
        passthrough: Passthrough::from_environment(
            config.offline,
            host.parse().into_iter().collect(),
            inherited_proxies(),
        ),
        outbound: Outbound::new(allowed.clone()).map_err(io::Error::other)?,
    })
    .await?;
    endpoint.proxy = Some(gateway.address.to_string());
    // Captured connections come over IPv4, so the gateway carries them to a server that has only IPv6.
    endpoint.redirect_to = if server.address.is_ipv4() { server.address } else { gateway.address }.to_string();
    endpoint.allowed = config.offline.then_some(&allowed);
    let capture = Capture::set_up(&mut command, &endpoint, &Settings::of(config), server.clone())?;
    let following = tokio::spawn(follow_authority(server, endpoint.authority_pem, capture.folder().to_owned()));
    tracing::info!("attached to http://{host}; its log and its console, at http://{host}/_localcos/, explain refusals");

    let program = command.get_program().to_owned();
    let ended = command::run_captured(capture, command, &mut signals).await;
    following.abort();
    if ended.as_ref().is_ok_and(|status| !status.success())
        && let Err(error) = RemoteServer::find(host, "health").await
    {
        say(format_args!("the command may have failed because there is {error}"));
    }
    Ok(command::exit_code(&program, ended))
}

/// Keeps the command's trust files current. A server has a new CA after a restart in a container with no volume.
async fn follow_authority(server: Arc<RemoteServer>, mut known: Vec<u8>, folder: PathBuf) {
    loop {
        tokio::time::sleep(AUTHORITY_CHECK_INTERVAL).await;
        let Ok(current) = server.call(http::Method::GET, "ca.pem", None).await else { continue };
        if current != known
            && current.starts_with(b"-----BEGIN CERTIFICATE")
            && capture::replace_authority(&folder, &current).is_ok()
        {
            tracing::warn!(
                "the server's CA has changed; new processes trust it, but restart any that refuse the certificate"
            );
            known = current.into();
        }
    }
}
