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

use crate::system;

/// Eight threads are enough for local clients.
const MAX_THREADS: usize = 8;
/// A thread keeps up to four file descriptors. The process's limit on file descriptors, divided by this number, limits
/// the threads, so that they take only a small share of the descriptors.
const ALLOWED_DESCRIPTORS_PER_THREAD: u64 = 128;

pub struct ConnectionThreads(Mutex<Pool>);

struct Pool {
    /// A new thread starts only when every running thread has a connection.
    running: Vec<ConnectionThread>,
    limit: usize,
}

struct ConnectionThread {
    /// Each connection holds a clone, so the reference count shows how many connections the thread has. A
    /// connection that was upgraded to a WebSocket is no longer counted.
    runtime: Arc<Handle>,
    /// Dropping this sender stops the thread.
    keep_running: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

impl ConnectionThreads {
    /// The threads stop when `all_closed` completes, or when the server's runtime shuts down.
    pub fn new(all_closed: impl Future<Output = ()> + Send + 'static) -> Arc<Self> {
        let server = Handle::current();
        let threads = Arc::new(Self(Mutex::new(Pool { running: Vec::new(), limit: thread_limit(&server) })));
        let stop_on_drop = StopOnDrop(threads.clone());
        server.spawn(async move {
            all_closed.await;
            drop(stop_on_drop);
        });
        threads
    }

    /// Runs `serve` for `stream` on the thread that has the fewest connections. If there is no such thread, `serve` runs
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

fn thread_limit(server: &Handle) -> usize {
    // A program that embeds the server in a single-threaded runtime has chosen to use one thread.
    if server.runtime_flavor() == RuntimeFlavor::CurrentThread {
        return 0;
    }
    let affordable = system::descriptor_limit().map(|limit| limit / ALLOWED_DESCRIPTORS_PER_THREAD);
    let affordable = affordable.and_then(|count| usize::try_from(count).ok()).unwrap_or(MAX_THREADS);
    server.metrics().num_workers().min(affordable).min(MAX_THREADS)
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

/// Stops the threads and waits for them. A connection that is still open is dropped, because it must not use the server's
/// runtime after that runtime has shut down.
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

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
    use std::thread::{self, ThreadId};
    use std::time::Duration;

    use tokio::io::AsyncReadExt;
    use tokio::net::TcpListener;
    use tokio::runtime::Runtime;

    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(30);

    /// The thread that serves a connection, and the thread that runs a task which the connection has spawned.
    type Threads = (ThreadId, ThreadId);

    /// Opens five connections that report their threads and never end. The channel closes when all five are dropped.
    fn open_connections(all_closed: impl Future<Output = ()> + Send + 'static) -> (Runtime, Receiver<Threads>) {
        let runtime = Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
        let (report, reports) = mpsc::channel();
        runtime.block_on(async {
            let threads = ConnectionThreads::new(all_closed);
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            for _ in 0..5 {
                drop(TcpStream::connect(listener.local_addr().unwrap()).await.unwrap());
                let report = report.clone();
                threads.spawn(listener.accept().await.unwrap().0, |mut stream| async move {
                    assert_eq!(stream.read(&mut [0]).await.unwrap(), 0);
                    let spawned = tokio::spawn(async { thread::current().id() }).await.unwrap();
                    report.send((thread::current().id(), spawned)).unwrap();
                    std::future::pending::<()>().await;
                });
            }
        });
        (runtime, reports)
    }

    fn receive_all(reports: &Receiver<Threads>) -> (HashSet<ThreadId>, HashSet<ThreadId>) {
        (0..5).map(|_| reports.recv_timeout(TIMEOUT).unwrap()).unzip()
    }

    #[test]
    fn connections_use_one_thread_for_each_worker_and_spawn_their_tasks_elsewhere() {
        let (_runtime, reports) = open_connections(std::future::pending());
        let (serving, spawned) = receive_all(&reports);
        assert_eq!(serving.len(), 2);
        assert!(serving.is_disjoint(&spawned));
    }

    #[test]
    fn threads_stop_when_the_server_has_closed() {
        let (close, closed) = oneshot::channel();
        let (_runtime, reports) = open_connections(async { closed.await.unwrap() });
        receive_all(&reports);
        close.send(()).unwrap();
        assert_eq!(reports.recv_timeout(TIMEOUT), Err(RecvTimeoutError::Disconnected));
    }

    #[test]
    fn threads_have_stopped_when_the_runtime_of_the_server_has_shut_down() {
        let (runtime, reports) = open_connections(std::future::pending());
        receive_all(&reports);
        drop(runtime);
        assert_eq!(reports.try_recv(), Err(TryRecvError::Disconnected));
    }
}
