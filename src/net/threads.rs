//! Spreads the connections over threads that each wait for their own sockets, as the workers of nginx do.
//!
//! The workers of a multi-threaded Tokio runtime share one event queue, and wake each other to pass tasks around. For a
//! small request, that hand-over is a large part of the cost. A connection thread therefore has its own event queue, and
//! runs only the tasks of its connections. Everything else still belongs to the server's runtime: timers, spawned tasks
//! and blocking work. So the hashing of an upload, for example, runs in parallel with its connection.

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Handle, RuntimeFlavor};
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

/// Each thread needs up to four file descriptors, and this many threads serve more requests than a local client sends.
const MAX_THREADS: usize = 8;

pub struct ConnectionThreads(Mutex<Pool>);

struct Pool {
    /// The threads start one by one, when each running thread already has a connection.
    running: Vec<ConnectionThread>,
    limit: usize,
}

struct ConnectionThread {
    /// Each connection holds a clone, so the reference count shows how many connections the thread has.
    runtime: Arc<Handle>,
    /// Dropping this sender stops the thread.
    keep_running: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

impl ConnectionThreads {
    /// The threads stop when `ended` is cancelled, or when the server's runtime shuts down.
    pub fn new(ended: CancellationToken) -> Arc<Self> {
        let server = Handle::current();
        // A program that embeds the server in a single-threaded runtime has chosen to use one thread.
        let is_single_threaded = server.runtime_flavor() == RuntimeFlavor::CurrentThread;
        let limit = if is_single_threaded { 0 } else { server.metrics().num_workers().min(MAX_THREADS) };
        let threads = Arc::new(Self(Mutex::new(Pool { running: Vec::new(), limit })));
        let stop_on_drop = StopOnDrop(threads.clone());
        server.spawn(async move {
            ended.cancelled().await;
            drop(stop_on_drop);
        });
        threads
    }

    /// Runs `serve` for `stream` on the thread that has the fewest connections. If no thread can be started, `serve` runs
    /// on the server's runtime. If the kernel refuses to watch the socket for another thread, the connection is closed.
    pub fn spawn<F>(&self, stream: TcpStream, serve: impl FnOnce(TcpStream) -> F)
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let Some(runtime) = self.0.lock().least_busy() else { return drop(tokio::spawn(serve(stream))) };
        let _entered = runtime.enter();
        let Ok(stream) = stream.into_std().and_then(TcpStream::from_std) else { return };
        let (served, counted) = (Box::pin(serve(stream)), runtime.clone());
        runtime.spawn(async move {
            served.await;
            drop(counted);
        });
    }
}

impl Pool {
    fn least_busy(&mut self) -> Option<Arc<Handle>> {
        let connections = |thread: &ConnectionThread| Arc::strong_count(&thread.runtime) - 1;
        if self.running.len() < self.limit && self.running.iter().all(|thread| connections(thread) > 0) {
            // A thread cannot start while the process has no free file descriptors. The next connection tries again.
            self.running.extend(ConnectionThread::start().ok());
        }
        self.running.iter().min_by_key(|thread| connections(thread)).map(|thread| thread.runtime.clone())
    }
}

impl ConnectionThread {
    fn start() -> io::Result<Self> {
        let server = Handle::current();
        let (keep_running, stopped) = oneshot::channel();
        let (report, started) = std::sync::mpsc::channel();
        let run = move || match Builder::new_current_thread().enable_io().build() {
            Err(error) => drop(report.send(Err(error))),
            Ok(own) => own.block_on(async {
                report.send(Ok(Handle::current())).ok();
                // From here on, `tokio::spawn`, `spawn_blocking` and timers on this thread use the server's runtime.
                let _entered = server.enter();
                stopped.await.ok();
            }),
        };
        let thread = std::thread::Builder::new().name("connections".into()).spawn(run)?;
        let runtime = Arc::new(started.recv().map_err(io::Error::other)??);
        Ok(Self { runtime, keep_running, thread })
    }
}

/// Stops the threads and waits for them, because their connections must not use the server's runtime after its end.
struct StopOnDrop(Arc<ConnectionThreads>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        let stopped = std::mem::replace(&mut *self.0.0.lock(), Pool { running: Vec::new(), limit: 0 });
        for ConnectionThread { keep_running, thread, .. } in stopped.running {
            drop(keep_running);
            thread.join().ok();
        }
    }
}
