//! `localcos run`

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitCode, ExitStatus};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::iterator::{SignalsInfo, exfiltrator::WithOrigin};
use tokio::process::Command;
use tokio::sync::mpsc;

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
        Some(signal) = signals.recv() => return Ok(exit_code(ExitStatus::from_raw(signal.signal))),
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
    tracing::info!("listening on http://{host}; the console is at http://{host}/_localcos/");

    let mut command = Command::new(program);
    command.args(arguments).envs(environment::variables(&host, &server.control.app.accounts.root, bundle.path()));
    for name in environment::STALE {
        command.env_remove(name);
    }
    let code = match command.spawn() {
        Ok(mut child) => loop {
            tokio::select! {
                status = child.wait() => break exit_code(status?),
                Some(signal) = signals.recv() => pass_on(signal, child.id()).unwrap_or_default(),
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

/// Each signal to pass on. Tokio's listener cannot tell who sent one.
fn signals() -> io::Result<mpsc::UnboundedReceiver<Received>> {
    let mut listener = SignalsInfo::<WithOrigin>::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2])?;
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::Builder::new().name("signals".into()).spawn(move || {
        listener.forever().try_for_each(|origin| {
            sender.send(Received { signal: origin.signal, has_sender: origin.process.is_some() })
        })
    })?;
    Ok(receiver)
}

#[derive(Clone, Copy)]
struct Received {
    signal: i32,
    has_sender: bool,
}

fn pass_on(Received { signal, has_sender }: Received, child: Option<u32>) -> Option<()> {
    // A terminal sends Ctrl-C to the command as well, and many commands skip their clean-up on a second one.
    let is_from_keyboard = [SIGINT, SIGQUIT].contains(&signal) && !has_sender;
    let child = Pid::from_raw(child.filter(|_| !is_from_keyboard)?.try_into().ok()?)?;
    // It may have ended this instant.
    kill_process(child, Signal::from_named_raw(signal)?).ok()
}

fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or_else(|| Some(KILLED_BY_SIGNAL + status.signal()?));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}
