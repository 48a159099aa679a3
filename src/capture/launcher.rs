//! The thread that starts the command and waits for it. A seccomp filter belongs to a thread and to what that thread
//! starts, so the command can get one while the server goes without.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use rustix::io::retry_on_intr;
use rustix::process::{Pid, WaitOptions, wait};
use tokio::sync::oneshot;

type Job = Box<dyn FnOnce() + Send>;

pub struct Launcher {
    jobs: mpsc::Sender<Job>,
    thread: JoinHandle<()>,
}

pub struct Child {
    pub id: Pid,
    pub exit: oneshot::Receiver<io::Result<ExitStatus>>,
}

impl Launcher {
    pub fn start() -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let thread =
            thread::Builder::new().name("launcher".into()).spawn(|| queue.into_iter().for_each(|job| job()))?;
        Ok(Self { jobs, thread })
    }

    /// Does `job` on the thread.
    pub fn call<T: Send + 'static>(&self, job: impl FnOnce() -> io::Result<T> + Send + 'static) -> io::Result<T> {
        let (sender, outcome) = mpsc::channel();
        self.queue(move || drop(sender.send(job())));
        outcome.recv().map_err(io::Error::other)?
    }

    pub fn spawn(&self, mut command: Command) -> io::Result<Child> {
        let id = self.call(move || Ok(Pid::from_child(&command.spawn()?)))?;
        let (sender, exit) = oneshot::channel();
        self.queue(move || drop(sender.send(reap_until(id))));
        Ok(Child { id, exit })
    }

    pub fn stop(self) {
        drop(self.jobs);
        self.thread.join().ok();
    }

    /// If the thread is gone, the caller learns it from the channel that the job held.
    fn queue(&self, job: impl FnOnce() + Send + 'static) {
        self.jobs.send(Box::new(job)).ok();
    }
}

/// Also reaps the command's orphans, which come to this process under the kernel redirect, or if it is PID 1.
fn reap_until(command: Pid) -> io::Result<ExitStatus> {
    loop {
        if let Some((ended, status)) = retry_on_intr(|| wait(WaitOptions::empty()))?
            && ended == command
        {
            return Ok(ExitStatus::from_raw(status.as_raw()));
        }
    }
}
