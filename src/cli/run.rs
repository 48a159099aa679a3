//! `localcos run`

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitCode, ExitStatus};

use futures_util::stream::{self, BoxStream, StreamExt};
use rustix::process::{Pid, Signal, getpgrp, kill_process};
use tokio::process::Command;
use tokio::signal::unix::{SignalKind, signal};

use super::{client, environment, serve};
use crate::{Config, Server};

/// The statuses that shells use.
const NOT_FOUND: u8 = 127;
const NOT_RUNNABLE: u8 = 126;
const KILLED_BY_SIGNAL: i32 = 128;

pub async fn run(config: Config, program: &OsString, arguments: &[OsString]) -> io::Result<ExitCode> {
    let mut signals = signals()?;
    serve::raise_descriptor_limit();
    let server = tokio::select! {
        server = Server::start(config) => server?,
        Some(signal) = signals.next() => return Ok(exit_code(ExitStatus::from_raw(signal.as_raw()))),
    };
    let mut bundle = tempfile::Builder::new()
        .prefix("ca-bundle-")
        .suffix(".pem")
        .tempfile_in(std::path::absolute(server.control.app.engine.folder())?)?;
    environment::write_bundle(
        &mut bundle,
        server.control.authority.signer().await.map_err(io::Error::other)?.pem.as_bytes(),
    )?;
    let host = client::reachable(&server.address().to_string());
    tracing::info!("listening on http://{host}");

    let mut command = Command::new(program);
    command.args(arguments).envs(environment::variables(&host, &server.control.app.accounts.root, bundle.path()));
    for name in environment::STALE {
        command.env_remove(name);
    }
    let code = match command.spawn() {
        Ok(mut child) => loop {
            tokio::select! {
                status = child.wait() => break exit_code(status?),
                Some(signal) = signals.next() => pass_on(signal, child.id()),
            }
        },
        Err(error) => {
            writeln!(io::stderr(), "localcos: cannot run {}: {error}", program.display()).ok();
            ExitCode::from(if error.kind() == io::ErrorKind::NotFound { NOT_FOUND } else { NOT_RUNNABLE })
        }
    };
    drop(bundle);
    // The command is over, so nobody waits for a request in flight.
    server.stop(std::time::Duration::ZERO).await;
    Ok(code)
}

fn signals() -> io::Result<BoxStream<'static, Signal>> {
    let mut listeners = Vec::new();
    for kind in [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT, Signal::USR1, Signal::USR2] {
        listeners.push((kind, signal(SignalKind::from_raw(kind.as_raw()))?));
    }
    let received = stream::poll_fn(move |cx| {
        listeners
            .iter_mut()
            .find_map(|(kind, listener)| listener.poll_recv(cx).is_ready().then_some(*kind))
            .map_or(std::task::Poll::Pending, |kind| Some(kind).into())
    });
    Ok(received.boxed())
}

fn pass_on(signal: Signal, child: Option<u32>) {
    // A terminal sends Ctrl-C to the command as well, and many commands skip their clean-up on a second one.
    let is_from_keyboard =
        [Signal::INT, Signal::QUIT].contains(&signal) && rustix::termios::tcgetpgrp(io::stdin()) == Ok(getpgrp());
    if let Some(child) = child.and_then(|id| Pid::from_raw(id.try_into().ok()?)).filter(|_| !is_from_keyboard) {
        // It may have ended this instant.
        kill_process(child, signal).ok();
    }
}

fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or_else(|| Some(KILLED_BY_SIGNAL + status.signal()?));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}
