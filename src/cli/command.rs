//! Runs the command of `run` or `browser`, passes signals on to it, and takes its exit status.

use std::ffi::OsStr;
use std::io;
use std::process::{Command, ExitCode, ExitStatus};

use super::log::say;
use crate::capture::{Capture, Child};
use crate::system::{self, CommandSignals};

/// The statuses that shells use.
const NOT_FOUND: u8 = 127;
const NOT_RUNNABLE: u8 = 126;

pub async fn run_captured(capture: Capture, command: Command, signals: &mut CommandSignals) -> io::Result<ExitStatus> {
    capture.notice.iter().for_each(say);
    let ended = match capture.spawn(command) {
        Ok(child) => wait(child, signals).await,
        Err(error) => Err(error),
    };
    if capture.finish() {
        say("the command has left processes running; from now on their requests may reach the real cloud");
    }
    ended
}

pub async fn wait(mut child: Child, signals: &mut CommandSignals) -> io::Result<ExitStatus> {
    loop {
        tokio::select! {
            biased;
            status = &mut child.exit => return status.map_err(io::Error::other)?,
            signal = signals.next() => signal.pass_on(child.id),
        }
    }
}

/// Returns the status that a shell would give, and explains a command that could not start.
pub fn exit_code(program: &OsStr, ended: io::Result<ExitStatus>) -> ExitCode {
    ended.map_or_else(
        |error| {
            say(format_args!("cannot run {}: {error}", program.display()));
            ExitCode::from(if error.kind() == io::ErrorKind::NotFound { NOT_FOUND } else { NOT_RUNNABLE })
        },
        system::exit_code,
    )
}
