//! The network layer. It accepts connections, handles TLS and proxy tunnels, and passes each request to the storage
//! API, the control API or the proxy.
//!
//! Start reading at `connection.rs`, which serves one connection, and then `dispatcher.rs`, which serves one request.
//! This file opens the listening sockets and shuts them down.

mod admission;
mod authority;
mod connection;
mod diagnostics;
mod dispatcher;
pub mod dns;
pub mod gateway;
mod owner;
mod proxy;
mod raw_target;
pub mod remote;
mod reply;
mod responses;
mod router;
mod rules;
mod sendfile;
mod shells;
mod socks;
mod spelling;
mod threads;
mod tls;
mod unparsed;
mod wait;
mod watch;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use self::admission::{ACCEPT_PAUSE, Admission};
pub use self::authority::Authority;
pub use self::diagnostics::ConnectionDiagnostics;
use self::dispatcher::Dispatcher;
pub use self::dispatcher::Services;
pub use self::proxy::CaptureProxy;
pub use self::remote::RemoteServer;
pub use self::rules::CaptureRules;
pub use self::shells::{SavedState, Shells, inherited_proxies};
use self::threads::ConnectionThreads;
pub use self::tls::Tls;

const BACKLOG: u32 = 4096;

/// The signals for the two stages of a shutdown, and the tasks that honour them.
#[derive(Clone, Default)]
struct Shutdown {
    /// Tells each connection to finish its current request and then close.
    draining: CancellationToken,
    /// Tells each connection to close immediately.
    ended: CancellationToken,
    tasks: TaskTracker,
}

pub struct Listeners {
    shutdown: Shutdown,
    /// New connections wait in the sockets' backlogs until `open` cancels this token.
    opened: CancellationToken,
    admission: Arc<Admission>,
    threads: Arc<ConnectionThreads>,
}

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(crate::system::REUSES_ADDRESSES)?;
    if address.ip().is_loopback() {
        crate::system::stop_pacing(&socket);
    }
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

impl Listeners {
    pub fn new(sockets: Vec<TcpListener>, services: Services, capture_proxy: Option<CaptureProxy>) -> Self {
        let shutdown = Shutdown::default();
        let tasks = shutdown.tasks.clone();
        let threads = ConnectionThreads::new(async move { tasks.wait().await });
        let listeners = Self { shutdown, opened: CancellationToken::new(), admission: Admission::new(), threads };
        let dispatcher = Arc::new(Dispatcher { services, capture_proxy });
        for socket in sockets {
            listeners.spawn(std::future::ready(Some((socket, dispatcher.clone()))));
        }
        listeners
    }

    /// Adds a listener whose socket may arrive later through the `socket` channel. `make_proxy` is called with that
    /// socket's port. The proxy port in `shells.rs` is opened in this way.
    pub fn add_later(
        &self,
        socket: oneshot::Receiver<TcpListener>,
        services: Services,
        make_proxy: impl FnOnce(u16) -> CaptureProxy + Send + 'static,
    ) {
        self.spawn(async move {
            let socket = socket.await.ok()?;
            let capture_proxy = make_proxy(socket.local_addr().ok()?.port());
            Some((socket, Arc::new(Dispatcher { services, capture_proxy: Some(capture_proxy) })))
        });
    }

    fn spawn(&self, listener: impl Future<Output = Option<(TcpListener, Arc<Dispatcher>)>> + Send + 'static) {
        let (opened, admission, shutdown) = (self.opened.clone(), self.admission.clone(), self.shutdown.clone());
        let threads = self.threads.clone();
        let accepting = async move {
            opened.cancelled().await;
            if let Some((socket, dispatcher)) = listener.await {
                accept(socket, dispatcher, &admission, &threads, &shutdown).await;
            }
        };
        self.shutdown.tasks.spawn(self.shutdown.draining.clone().run_until_cancelled_owned(accepting));
    }

    /// Begins to accept connections.
    pub fn open(&self) {
        self.opened.cancel();
    }

    pub async fn stop(&self, grace: Duration) {
        let Shutdown { draining, ended, tasks } = &self.shutdown;
        draining.cancel();
        tasks.close();
        if tokio::time::timeout(grace, tasks.wait()).await.is_err() {
            ended.cancel();
            tasks.wait().await;
        }
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        self.shutdown.draining.cancel();
        self.shutdown.ended.cancel();
        self.shutdown.tasks.close();
    }
}

async fn accept(
    socket: TcpListener,
    dispatcher: Arc<Dispatcher>,
    admission: &Arc<Admission>,
    threads: &ConnectionThreads,
    shutdown: &Shutdown,
) {
    loop {
        let (stream, peer, permit) = admission.accept(&socket).await;
        let (dispatcher, draining, ended) = (dispatcher.clone(), shutdown.draining.clone(), shutdown.ended.clone());
        threads.spawn(stream, |stream| {
            let served = async move { connection::serve(dispatcher, stream, peer, &permit, draining, ended).await };
            shutdown.tasks.track_future(served)
        });
    }
}

/// Repeats `attempt`, which accepts a connection, until it succeeds. Errors from `accept`, such as a shortage of file
/// descriptors, are temporary.
pub async fn retry_until_success<T, F: Future<Output = io::Result<T>>>(attempt: impl Fn() -> F) -> T {
    loop {
        match attempt().await {
            Ok(outcome) => return outcome,
            Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
        }
    }
}
