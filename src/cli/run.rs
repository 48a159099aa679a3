//! `localcos run`, with a server of its own.

use std::io;
use std::process::{Command, ExitCode};
use std::time::Duration;

use super::command;
use super::endpoint::{self, is_up};
use super::log::say;
use super::share;
use crate::capture::{Capture, Settings};
use crate::model::text::OneLine;
use crate::server::Purpose;
use crate::system::{self, CommandSignals};
use crate::{Config, Server};

/// `usual_host` is where a lasting server with the same settings would listen.
pub async fn run(mut config: Config, usual_host: &str, mut command: Command) -> io::Result<ExitCode> {
    let mut signals = CommandSignals::new()?;
    system::raise_descriptor_limit();
    // Captured connections come over IPv4.
    if config.listen.iter().all(|address| address.trim().starts_with('[')) {
        config.listen.push(super::FREE_PORT.to_owned());
    }
    let is_usual_server_up = is_up(usual_host).await;
    let server = tokio::select! {
        server = Server::prepare(&config, Purpose::Command) => server,
        status = signals.next_fatal() => return Ok(status),
    };
    let server = match server {
        Err(error) if is_held_by_a_server(&config, &error).await => {
            return Err(io::Error::other(format!(
                "{error}; to run the command against that server, use `localcos run --attach`"
            )));
        }
        server => server?,
    };
    share::write(&server, &config).await?;
    server.open();
    let endpoint = endpoint::of_own_server(&server, &config).await?;
    let capture = Capture::set_up(&mut command, &endpoint, &Settings::of(&config), server.control.app.clone())?;
    tracing::info!("listening on http://{0}; the console is at http://{0}/_localcos/", endpoint.host);
    // The folder may come from a variable that was set long ago, for another purpose.
    if let Some(data) = config.data.as_deref().map(std::path::absolute).transpose()? {
        tracing::info!("data is in {}; a reset erases it", OneLine(&data.to_string_lossy()));
    }
    if is_usual_server_up {
        say(format_args!(
            "a server is up at http://{usual_host}, but this command has a separate one; to share that server's \
             objects, use `localcos run --attach`"
        ));
    }

    let program = command.get_program().to_owned();
    let ended = command::run_captured(capture, command, &mut signals).await;
    server.departures.settle().await;
    let control = server.control.clone();
    // The command is over, so nobody waits for a request in flight.
    server.stop(Duration::ZERO).await;
    if ended.is_ok() {
        say(&*control.journal.tally.lock());
    }
    Ok(command::exit_code(&program, ended))
}

/// Returns whether the start failed because another localcos has the address or the data folder.
async fn is_held_by_a_server(config: &Config, error: &io::Error) -> bool {
    if error.kind() == io::ErrorKind::AddrInUse {
        return is_up(&endpoint::server_host(config)).await;
    }
    config.data.as_deref().is_some_and(crate::store::is_in_use)
}
