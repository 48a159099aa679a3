//! The thread that answers the command's held calls.

use std::io::{self, PipeReader, PipeWriter};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

use super::nested::InnerRuns;
use super::process::Process;
use super::redirector::{Redirector, Verdict};
use super::seccomp::{Call, Listener};

pub struct Supervisor {
    listener: Arc<Listener>,
    /// Closing it stops the thread.
    running: PipeWriter,
    thread: JoinHandle<()>,
}

/// What it takes to answer a call, on whichever thread.
#[derive(Clone)]
pub struct Answerer {
    listener: Arc<Listener>,
    redirector: Arc<Redirector>,
}

impl Supervisor {
    pub fn start(listener: Listener, redirector: Redirector) -> io::Result<Self> {
        let listener = Arc::new(listener);
        let answerer = Answerer { listener: listener.clone(), redirector: Arc::new(redirector) };
        let (inner_runs, (stop, running)) = (InnerRuns::listen()?, io::pipe()?);
        let thread = thread::Builder::new().name("supervisor".into()).spawn(move || {
            if let Err(error) = supervise(&answerer, inner_runs, &stop) {
                tracing::error!("the kernel redirect has failed, and the command can no longer connect: {error}");
            }
        })?;
        Ok(Self { listener, running, thread })
    }

    /// Returns once every call that it took has been answered. Later ones wait in the listener.
    pub fn stop(self) -> Arc<Listener> {
        drop(self.running);
        self.thread.join().ok();
        self.listener
    }
}

fn supervise(answerer: &Answerer, mut inner_runs: InnerRuns, stop: &PipeReader) -> io::Result<()> {
    loop {
        let mut ready = [
            PollFd::new(&*answerer.listener, PollFlags::IN),
            PollFd::new(&inner_runs.socket, PollFlags::IN),
            PollFd::new(stop, PollFlags::IN),
        ];
        retry_on_intr(|| poll(&mut ready, None))?;
        let [calls, joining, stopping] = ready.map(|source| source.revents());
        if !stopping.is_empty() || calls.contains(PollFlags::HUP) {
            return Ok(());
        }
        if !joining.is_empty() {
            // On failure the inner run sees its connection close, and says that it has no redirect.
            inner_runs.admit(answerer).ok();
        }
        if calls.contains(PollFlags::IN)
            && let Some(call) = answerer.listener.receive()
            && !inner_runs.pass_on(call)
        {
            answerer.answer(&call, None);
        }
    }
}

impl Answerer {
    /// `verdict` is that of an inner run, if the call is for one to decide.
    pub fn answer(&self, call: &Call, verdict: Option<Verdict>) {
        let verdict = verdict.unwrap_or_else(|| self.redirector.decide(call));
        if !verdict.edits.is_empty() {
            let process = Process(call.thread);
            // Checked once the memory is open, so that it cannot be that of a later process with the same id.
            let edited = process.write(&verdict.edits, || self.listener.is_waiting(call));
            edited.unwrap_or_else(|error| self.redirector.note_escape(process, &error));
        }
        self.listener.answer(call, verdict.errno);
    }
}
