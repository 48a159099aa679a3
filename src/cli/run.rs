//! `localcos run`

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::{ExitCode, ExitStatus};

use super::client;
use crate::capture::{Capture, Child, Endpoint};
use crate::model::text::OneLine;
use crate::system::{self, CommandSignals};
use crate::{Config, Server};

/// The statuses that shells use.
const NOT_FOUND: u8 = 127;
const NOT_RUNNABLE: u8 = 126;

pub async fn run(mut config: Config, program: &OsString, arguments: &[OsString]) -> io::Result<ExitCode> {
    let mut signals = CommandSignals::new()?;
    system::raise_descriptor_limit();
    // Captured connections come over IPv4.
    if config.listen.iter().all(|address| address.trim().starts_with('[')) {
        config.listen.push("127.0.0.1:0".to_owned());
    }
    let (mode, is_offline) = (config.capture, config.offline);
    let data = config.data.as_deref().map(std::path::absolute).transpose()?;
    let server = tokio::select! {
        server = Server::start_for_command(config) => server?,
        signal = signals.next() => return Ok(signal.exit_code()),
    };
    let mut command = system::command(program);
    command.args(arguments);
    let capture =
        Capture::set_up(&mut command, &endpoint(&server, is_offline).await?, mode, server.control.app.clone())?;
    let host = client::reachable(&server.address().to_string());
    tracing::info!("listening on http://{host}; the console is at http://{host}/_localcos/");
    // It may come from a variable that was set long ago, for another purpose.
    if let Some(data) = data {
        tracing::info!("data is in {}; a reset erases it", OneLine(&data.to_string_lossy()));
    }
    capture.notice.iter().for_each(say);

    let ended = match capture.spawn(command) {
        Ok(child) => wait(child, &mut signals).await,
        Err(error) => Err(error),
    };
    if capture.finish() {
        say("the command has left processes running; from now on their requests may reach the real cloud");
    }
    let control = server.control.clone();
    // The command is over, so nobody waits for a request in flight.
    server.stop(std::time::Duration::ZERO).await;
    Ok(match ended {
        Ok(status) => {
            say(&*control.journal.tally.lock());
            system::exit_code(status)
        }
        Err(error) => {
            say(format_args!("cannot run {}: {error}", program.display()));
            ExitCode::from(if error.kind() == io::ErrorKind::NotFound { NOT_FOUND } else { NOT_RUNNABLE })
        }
    })
}

pub async fn endpoint(server: &Server, is_offline: bool) -> io::Result<Endpoint<'_>> {
    let app = &server.control.app;
    let over_ipv4 = server.addresses.iter().find(|address| address.is_ipv4()).copied().unwrap_or(server.address());
    let authority_pem = server.authority.certificate().await.map_err(io::Error::other)?;
    Ok(Endpoint {
        redirect_to: client::reachable(&over_ipv4.to_string()),
        host: client::reachable(&server.address().to_string()),
        root: &app.accounts.root,
        authority_pem: authority_pem.as_bytes().to_vec(),
        custom_domains: app.custom_domains(),
        allowed: is_offline.then_some(&app.outbound.allowed),
    })
}

async fn wait(mut child: Child, signals: &mut CommandSignals) -> io::Result<ExitStatus> {
    loop {
        tokio::select! {
            biased;
            status = &mut child.exit => return status.map_err(io::Error::other)?,
            signal = signals.next() => signal.pass_on(child.id),
        }
    }
}

/// With standard error closed, there is nobody to tell.
fn say(line: impl std::fmt::Display) {
    super::log::flush();
    writeln!(io::stderr(), "localcos: {line}").ok();
}
