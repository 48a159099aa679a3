//! The thread that answers the command's held calls.

use std::io::{self, PipeReader, PipeWriter};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

use super::failures::Failure;
use super::keeper::CallIds;
use super::nested::InnerRuns;
use super::process::Process;
use super::redirector::{Redirector, Verdict};
use super::seccomp::{Call, Listener};

const ERROR_PAUSE: Duration = Duration::from_millis(10);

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
    pub fn start(listener: Listener, redirector: Redirector, mut call_ids: CallIds) -> io::Result<Self> {
        let listener = Arc::new(listener);
        let answerer = Answerer { listener: listener.clone(), redirector: Arc::new(redirector) };
        let (inner_runs, (stop, running)) = (InnerRuns::listen()?, io::pipe()?);
        let thread = thread::Builder::new().name("supervisor".into()).spawn(move || {
            supervise(&answerer, inner_runs, &mut call_ids, &stop);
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

fn supervise(answerer: &Answerer, mut inner_runs: InnerRuns, call_ids: &mut CallIds, stop: &PipeReader) {
    loop {
        let mut ready = [
            PollFd::new(&*answerer.listener, PollFlags::IN),
            PollFd::new(&inner_runs.socket, PollFlags::IN),
            PollFd::new(stop, PollFlags::IN),
        ];
        // The command's calls would wait for good if this thread ended, and a lack of memory may pass.
        if retry_on_intr(|| poll(&mut ready, None)).is_err() {
            thread::sleep(ERROR_PAUSE);
            continue;
        }
        let [calls, joining, stopping] = ready.map(|source| source.revents());
        if !stopping.is_empty() || calls.contains(PollFlags::HUP) {
            return;
        }
        // On failure the inner run either waits for the next attempt, or sees its connection close and says so.
        if !joining.is_empty() && inner_runs.admit(answerer).is_err() {
            thread::sleep(ERROR_PAUSE);
        }
        if calls.contains(PollFlags::IN)
            && let Some(call) = answerer.listener.receive().inspect(|call| call_ids.note(call.id))
            && !inner_runs.pass_on(call)
        {
            answerer.answer(&call, None);
        }
    }
}

impl Answerer {
    /// `verdict` is that of an inner run, if the call is for one to decide.
    pub fn answer(&self, call: &Call, verdict: Option<Verdict>) {
        let Verdict { edits, mut errno } = verdict.unwrap_or_else(|| self.redirector.decide(call));
        // Checked once the memory is open, so that it cannot be that of a later process with the same id.
        let is_waiting = || self.listener.is_waiting(call);
        // Without its edit the call would go to the real address.
        if !edits.is_empty()
            && let Err(error) = Process(call.thread).write(&edits, is_waiting)
            && is_waiting()
        {
            errno = self.redirector.failures.errno(call, Failure::Ours(error));
        }
        self.listener.answer(call.id, errno);
    }
}
