//! Process and signal handling on Unix. `windows_processes.rs` defines the same functions for Windows.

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

pub const DEFAULT_SHELL: &str = "sh";
/// Whether a restarted server needs `SO_REUSEADDR` to bind its previous port again.
pub const REUSES_ADDRESSES: bool = true;
/// The file descriptor limit to ask for. macOS rejects a higher soft limit.
const WANTED_DESCRIPTORS: u64 = 10_240;
/// When a signal kills a process, shells report this number plus the signal's number as the exit code.
const KILLED_BY_SIGNAL: i32 = 128;
const FORWARDED_SIGNALS: [i32; 8] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH];

/// Listens for the signals that stop the server.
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

/// Makes the process call `clean_up` before a signal such as Ctrl-C kills it.
pub fn clean_up_when_interrupted(clean_up: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let signals: Vec<_> = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&one| !inheritance::was_ignored(one)).collect();
    let mut listener = signal_hook::iterator::Signals::new(signals)?;
    let wait = move || {
        let signal = listener.forever().next()?;
        clean_up();
        signal_hook::low_level::emulate_default_handler(signal).ok()
    };
    std::thread::Builder::new().name("signals".into()).spawn(wait).map(drop)
}

/// Raises the soft limit on file descriptors. A parallel test run needs more than the usual limits of 256 or 1024.
pub fn raise_descriptor_limit() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(WANTED_DESCRIPTORS, |maximum| maximum.min(WANTED_DESCRIPTORS));
    if limit.current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit })
    {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}

/// Returns the number of file descriptors that the process may open, if there is a limit.
pub fn descriptor_limit() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

/// Returns whether a connection is waiting to be accepted. Unlike `accept`, this check works when no file descriptor is
/// free.
pub fn has_waiting_connection(listener: &TcpListener) -> bool {
    poll(&mut [PollFd::new(listener, PollFlags::IN)], Some(&Timespec::default())).is_ok_and(|ready| ready > 0)
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

pub fn command(program: &OsStr) -> Command {
    let mut command = Command::new(program);
    inheritance::restore_for(&mut command);
    command
}

/// Waits for `child` to exit. Also reaps the command's orphaned processes. They become children of this process if it
/// is PID 1, or if `capture/kernel/mod.rs` has made it a subreaper.
pub fn wait_for(child: &mut Child) -> io::Result<ExitStatus> {
    loop {
        if let Some((ended, status)) = retry_on_intr(|| wait(WaitOptions::empty()))?
            && ended == Pid::from_child(child)
        {
            return Ok(ExitStatus::from_raw(status.as_raw()));
        }
    }
}

/// Converts an exit status to the exit code that a shell would report.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or_else(|| Some(KILLED_BY_SIGNAL + status.signal()?));
    code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from)
}

/// Listens for the signals that `localcos run` must forward to its command. Tokio's listener is not used, because it
/// cannot tell who sent a signal.
pub struct CommandSignals(mpsc::UnboundedReceiver<ReceivedSignal>);

pub struct ReceivedSignal {
    signal: i32,
    has_sender: bool,
}

impl CommandSignals {
    pub fn new() -> io::Result<Self> {
        let mut listener = SignalsInfo::<WithOrigin>::new(FORWARDED_SIGNALS)?;
        // While SIGCHLD is ignored, the system discards the command's exit status. Registering a handler prevents that.
        if inheritance::was_ignored(SIGCHLD) {
            signal_hook::flag::register(SIGCHLD, Arc::default())?;
        }
        let (sender, receiver) = mpsc::unbounded_channel();
        std::thread::Builder::new().name("signals".into()).spawn(move || {
            inheritance::unblock_on_this_thread(&FORWARDED_SIGNALS);
            listener.forever().try_for_each(|origin| {
                sender.send(ReceivedSignal { signal: origin.signal, has_sender: origin.process.is_some() })
            })
        })?;
        Ok(Self(receiver))
    }

    /// Waits, before the command has started, for a signal that would have killed the command. Returns the exit code
    /// for that signal.
    pub async fn next_fatal(&mut self) -> ExitCode {
        loop {
            let ReceivedSignal { signal, .. } = self.next().await;
            if signal != SIGWINCH && !inheritance::was_ignored(signal) {
                return exit_code(ExitStatus::from_raw(signal));
            }
        }
    }

    pub async fn next(&mut self) -> ReceivedSignal {
        match self.0.recv().await {
            Some(received) => received,
            None => std::future::pending().await,
        }
    }
}

impl ReceivedSignal {
    /// Forwards the signal to the process with the ID `child`, unless the terminal has already sent it there.
    pub fn forward_to(self, child: u32) {
        // A signal from the keyboard is not forwarded. The terminal sends Ctrl-C to the command too, and many commands
        // skip their clean-up on a second Ctrl-C.
        let is_from_keyboard = [SIGINT, SIGQUIT, SIGWINCH].contains(&self.signal) && !self.has_sender;
        let signal = rustix::process::Signal::from_named_raw(self.signal).filter(|_| !is_from_keyboard);
        if let Some((child, signal)) = Pid::from_raw(child.cast_signed()).zip(signal) {
            // The error is ignored, because the command may have just exited.
            kill_process(child, signal).ok();
        }
    }
}
