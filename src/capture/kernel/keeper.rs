//! A process that stands by for those that outlive `run`, such as a build tool's daemon.
//!
//! A filter cannot be removed, and with no listener their every `connect` would fail. The keeper lets the calls
//! through unchanged, and ends with the last of them. It starts with the command, since `run` may be killed.

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;

use super::seccomp::Listener;
use crate::capture::folder::PREFIX;

/// The kernel lets go of a thread's filter a moment after the thread can be joined.
const RELEASE_TIME: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

pub struct Keeper(Child);

impl Keeper {
    pub fn start(listener: &Listener, hooks: &Path) -> io::Result<Self> {
        let mut command = Command::new("/proc/self/exe");
        command.arg0("localcos").arg("keeper").arg(hooks).current_dir("/");
        // Out of the way of Ctrl-C, and of whoever waits for the command's output to end.
        command.process_group(0).stdin(Stdio::piped()).stdout(listener.0.try_clone()?).stderr(Stdio::null());
        command.spawn().map(Self)
    }

    /// Whether there is anything to keep. If not, the keeper is ended.
    pub fn take_over(mut self, listener: &Listener) -> bool {
        let mut hang_up = [PollFd::new(listener, PollFlags::empty())];
        let is_needed = retry_on_intr(|| poll(&mut hang_up, Some(&RELEASE_TIME))) != Ok(1);
        // If the launcher has reaped it, its id may be another process's by now.
        if !is_needed && matches!(self.0.try_wait(), Ok(None)) {
            self.0.kill().and_then(|()| self.0.wait()).ok();
        }
        is_needed
    }
}

/// The keeper's own life. Standard input ends when `run` does, and standard output is the listener.
pub fn keep(hooks: &Path) -> io::Result<()> {
    let descriptor = io::stdout().as_fd().try_clone_to_owned()?;
    let is_listener = std::fs::read_link("/proc/self/fd/1")?.to_string_lossy().contains("seccomp");
    if !is_listener || !hooks.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX)) {
        return Err(io::Error::other("only `localcos run` starts a keeper"));
    }
    let listener = Listener(descriptor);
    io::stdin().read_to_end(&mut Vec::new())?;
    loop {
        let mut ready = [PollFd::new(&listener, PollFlags::IN)];
        retry_on_intr(|| poll(&mut ready, None))?;
        if !ready[0].revents().contains(PollFlags::IN) {
            return std::fs::remove_dir_all(hooks);
        }
        if let Some(call) = listener.receive() {
            listener.answer(&call, None);
        }
    }
}
