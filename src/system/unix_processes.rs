//! Processes and signals on Unix.

use std::ffi::OsStr;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::sync::Arc;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use rustix::process::{Pid, Resource, Rlimit, WaitOptions, getrlimit, kill_process, setrlimit, wait};
use signal_hook::consts::{SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithOrigin;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc;

use super::inheritance;

pub const USUAL_SHELL: &str = "sh";
/// Whether a restart needs `SO_REUSEADDR` to get its port back.
pub const REUSES_ADDRESSES: bool = true;
/// macOS refuses a higher soft limit.
const WANTED_DESCRIPTORS: u64 = 10_240;
/// Shells add the signal's number to it.
const KILLED_BY_SIGNAL: i32 = 128;
const PASSED_ON: [i32; 8] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH];

pub struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

impl StopSignals {
    pub fn new() -> io::Result<Self> {
        Ok(Self { interrupt: signal(SignalKind::interrupt())?, terminate: signal(SignalKind::terminate())? })
    }

    pub async fn next(&mut self) -> Option<()> {
        tokio::select! { received = self.interrupt.recv() => received, received = self.terminate.recv() => received }
    }
}

/// The usual soft limits, 256 and 1024, are less than a parallel test run opens.
pub fn raise_descriptor_limit() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(WANTED_DESCRIPTORS, |maximum| maximum.min(WANTED_DESCRIPTORS));
    if limit.current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit })
    {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}

/// Returns whether a connection waits to be accepted. This needs no free descriptor, as `accept` does.
pub fn has_waiting_connection(listener: &TcpListener) -> bool {
    poll(&mut [PollFd::new(listener, PollFlags::IN)], Some(&Timespec::default())).is_ok_and(|ready| ready > 0)
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

pub fn command(program: &OsStr) -> Command {
    let mut command = Command::new(program);
    inheritance::pass_on(&mut command);
    command
}

/// Also reaps the command's orphans, which come to this process under the kernel redirect, or if it is PID 1.
pub fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    loop {
        if let Some((ended, status)) = retry_on_intr(|| wait(WaitOptions::empty()))?
            && ended == Pid::from_child(child)
        {
            return Ok(ExitStatus::from_raw(status.as_raw()));
        }
    }
}

/// As a shell would give it.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or_else(|| Some(KILLED_BY_SIGNAL + status.signal()?));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}

/// The signals that are meant for a command. Tokio's listener cannot tell who sent one.
pub struct CommandSignals(mpsc::UnboundedReceiver<Received>);

pub struct Received {
    signal: i32,
    has_sender: bool,
}

impl CommandSignals {
    pub fn new() -> io::Result<Self> {
        let mut listener = SignalsInfo::<WithOrigin>::new(PASSED_ON)?;
        // While SIGCHLD is ignored, the system throws the command's exit status away.
        if inheritance::was_ignored(SIGCHLD) {
            signal_hook::flag::register(SIGCHLD, Arc::default())?;
        }
        let (sender, receiver) = mpsc::unbounded_channel();
        std::thread::Builder::new().name("signals".into()).spawn(move || {
            inheritance::unblock_on_this_thread(&PASSED_ON);
            listener.forever().try_for_each(|origin| {
                sender.send(Received { signal: origin.signal, has_sender: origin.process.is_some() })
            })
        })?;
        Ok(Self(receiver))
    }

    /// Waits for a signal that would have ended the command before its start, and returns the status for that.
    pub async fn next_fatal(&mut self) -> ExitCode {
        loop {
            let Received { signal, .. } = self.next().await;
            if signal != SIGWINCH && !inheritance::was_ignored(signal) {
                return exit_code(ExitStatus::from_raw(signal));
            }
        }
    }

    pub async fn next(&mut self) -> Received {
        match self.0.recv().await {
            Some(received) => received,
            None => std::future::pending().await,
        }
    }
}

impl Received {
    pub fn pass_on(self, child: u32) {
        // A terminal sends Ctrl-C to the command as well, and many commands skip their clean-up on a second one.
        let is_from_keyboard = [SIGINT, SIGQUIT, SIGWINCH].contains(&self.signal) && !self.has_sender;
        let signal = rustix::process::Signal::from_named_raw(self.signal).filter(|_| !is_from_keyboard);
        if let Some((child, signal)) = Pid::from_raw(child.cast_signed()).zip(signal) {
            // It may have ended this instant.
            kill_process(child, signal).ok();
        }
    }
}
