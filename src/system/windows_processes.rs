//! Process and console event handling on Windows. `unix_processes.rs` defines the same functions for Unix.

use std::ffi::OsStr;
use std::io;
use std::process::{Child, Command, ExitCode, ExitStatus};

use tokio::signal::windows::{CtrlBreak, CtrlC, CtrlClose, ctrl_break, ctrl_c, ctrl_close};
use winapi_util::sysinfo::{ComputerNameKind, get_computer_name};

pub const DEFAULT_SHELL: &str = "powershell";
/// `SO_REUSEADDR` is not used on Windows, where it would let two servers listen on the same port.
pub const REUSES_ADDRESSES: bool = false;
const INTERRUPTED: u8 = 130;

pub struct StopSignals(CtrlC, CtrlBreak, CtrlClose);
pub type CommandSignals = StopSignals;
pub struct ReceivedSignal;

impl StopSignals {
    pub fn new() -> io::Result<Self> {
        Ok(Self(ctrl_c()?, ctrl_break()?, ctrl_close()?))
    }

    pub async fn next(&mut self) -> ReceivedSignal {
        tokio::select! { _ = self.0.recv() => {}, _ = self.1.recv() => {}, _ = self.2.recv() => {} }
        ReceivedSignal
    }

    pub async fn next_fatal(&mut self) -> ExitCode {
        self.next().await;
        INTERRUPTED.into()
    }
}

#[expect(clippy::unused_self, reason = "the signature must match the Unix version")]
impl ReceivedSignal {
    /// Does nothing, because the console has already sent the event to the command.
    pub fn forward_to(self, _child: u32) {}
}

pub fn clean_up_when_interrupted(clean_up: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let mut signals = StopSignals::new()?;
    tokio::spawn(async move {
        signals.next().await;
        clean_up();
        std::process::exit(INTERRUPTED.into());
    });
    Ok(())
}

pub fn raise_descriptor_limit() {}

pub fn descriptor_limit() -> Option<u64> {
    None
}

/// Always returns false. The check matters only when file descriptors run out, and Windows has no such limit that a
/// server could reach.
pub fn has_waiting_connection(_: &tokio::net::TcpListener) -> bool {
    false
}

pub fn host_name() -> String {
    get_computer_name(ComputerNameKind::DnsHostname).unwrap_or_default().to_string_lossy().into_owned()
}

/// Creates a command. The program is looked up with `which`, because the standard library tries only the `.exe`
/// extension, and `npm` and `mvn` are `.cmd` files. The standard library quotes the arguments of such files safely.
pub fn command(program: &OsStr) -> Command {
    Command::new(which::which(program).unwrap_or_else(|_| program.into()))
}

pub fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    child.wait()
}

/// Converts an exit status to an [`ExitCode`]. If the status does not fit in the eight bits of an `ExitCode`, this
/// function exits the process with the full status instead.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().unwrap_or(1);
    u8::try_from(code).unwrap_or_else(|_| std::process::exit(code)).into()
}
