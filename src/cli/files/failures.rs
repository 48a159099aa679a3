//! Reports what a file command has done, and remembers whether anything has failed.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use crate::cli::log::print_message;
use crate::model::text::OneLine;

/// Prints a line about finished work. An error is ignored, so that the work goes on if nothing reads the line.
pub fn announce(line: impl Display) {
    writeln!(io::stdout(), "{line}").ok();
}

#[derive(Default)]
pub struct Failures {
    has_failed: bool,
}

impl Failures {
    /// Reports the failure of one `action`, so that the command can go on with the next one. Returns an error only if the
    /// command must stop, because the server is gone or standard output is closed.
    pub fn check(&mut self, action: impl Display, outcome: io::Result<()>) -> io::Result<()> {
        let Err(error) = outcome else { return Ok(()) };
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Err(error);
        }
        print_message(format_args!("cannot {action}: {}", OneLine(&error.to_string())));
        self.has_failed = true;
        if error.kind() == io::ErrorKind::ConnectionRefused {
            return Err(io::Error::other("the server has stopped, so the rest was not tried"));
        }
        Ok(())
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}
