//! Processes and console events on Windows.

use std::ffi::OsStr;
use std::io;
use std::process::{Child, Command, ExitCode, ExitStatus};

use tokio::signal::windows::{CtrlBreak, CtrlC, CtrlClose, ctrl_break, ctrl_c, ctrl_close};
use winapi_util::sysinfo::{ComputerNameKind, get_computer_name};

pub const USUAL_SHELL: &str = "powershell";
/// Here it would let two servers listen on one port.
pub const REUSES_ADDRESSES: bool = false;
const INTERRUPTED: u8 = 130;

pub struct StopSignals(CtrlC, CtrlBreak, CtrlClose);
pub type CommandSignals = StopSignals;
pub struct Received;

impl StopSignals {
    pub fn new() -> io::Result<Self> {
        Ok(Self(ctrl_c()?, ctrl_break()?, ctrl_close()?))
    }

    pub async fn next(&mut self) -> Received {
        tokio::select! { _ = self.0.recv() => {}, _ = self.1.recv() => {}, _ = self.2.recv() => {} }
        Received
    }

    pub async fn next_fatal(&mut self) -> ExitCode {
        self.next().await;
        INTERRUPTED.into()
    }
}

#[expect(clippy::unused_self, reason = "Unix's need it")]
impl Received {
    /// The console has sent it to the command as well.
    pub fn pass_on(self, _child: u32) {}
}

pub fn raise_descriptor_limit() {}

/// Windows has no limit on descriptors that a server could reach.
pub fn has_waiting_connection(_: &tokio::net::TcpListener) -> bool {
    false
}

pub fn host_name() -> String {
    get_computer_name(ComputerNameKind::DnsHostname).unwrap_or_default().to_string_lossy().into_owned()
}

/// std tries only `.exe`, and `npm` and `mvn` are `.cmd` files. It quotes their arguments safely.
pub fn command(program: &OsStr) -> Command {
    Command::new(which::which(program).unwrap_or_else(|_| program.into()))
}

pub fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    child.wait()
}

/// It ends the process if the status has more than the eight bits of an [`ExitCode`].
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().unwrap_or(1);
    u8::try_from(code).unwrap_or_else(|_| std::process::exit(code)).into()
}
