//! Connections: accepting them, and handing each request to the storage API or the control API.

mod authority;
mod connection;
mod departures;
mod dispatcher;
pub mod dns;
pub mod gateway;
mod owner;
mod proxy;
mod remote;
mod rules;
mod sendfile;
mod shells;
mod socks;
mod spelling;
mod tls;
mod unparsed;
mod watch;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{Semaphore, oneshot};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::authority::Authority;
pub use self::departures::Departures;
pub use self::dispatcher::Services;
use self::dispatcher::{Dispatcher, MAX_CONNECTIONS};
pub use self::proxy::Lending;
pub use self::remote::RemoteServer;
pub use self::rules::CaptureRules;
pub use self::shells::{SavedState, Shells, inherited_proxies};
pub use self::tls::Tls;
use crate::model::Result;

/// Connections beyond the limit that are kept just long enough to be told so. Further ones are closed at once.
const MAX_SURPLUS_CONNECTIONS: usize = 512;
const SURPLUS_TIME: Duration = Duration::from_secs(5);
const BACKLOG: u32 = 4096;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The two steps of stopping, and the tasks that heed them.
#[derive(Clone, Default)]
struct Shutdown {
    /// Finish the request in flight, then close.
    draining: CancellationToken,
    /// Close now.
    ended: CancellationToken,
    tasks: TaskTracker,
}

pub struct Listeners {
    shutdown: Shutdown,
    /// Connections wait in the sockets' queues until `open` cancels this token.
    opened: CancellationToken,
    slots: [Arc<Semaphore>; 2],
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
    pub async fn new(sockets: Vec<TcpListener>, services: Services, lending: Option<Lending>) -> Result<Self> {
        let slots = [MAX_CONNECTIONS, MAX_SURPLUS_CONNECTIONS].map(|count| Arc::new(Semaphore::new(count)));
        let listeners = Self { shutdown: Shutdown::default(), opened: CancellationToken::new(), slots };
        let dispatcher = Arc::new(Dispatcher::new(services, lending).await?);
        for socket in sockets {
            listeners.spawn(std::future::ready(Some((socket, dispatcher.clone()))));
        }
        Ok(listeners)
    }

    /// Also serves the socket that `socket` may deliver later. `lend` is given that socket's port.
    pub fn add_later(
        &self,
        socket: oneshot::Receiver<TcpListener>,
        services: Services,
        lend: impl FnOnce(u16) -> Lending + Send + 'static,
    ) {
        self.spawn(async move {
            let socket = socket.await.ok()?;
            let lending = lend(socket.local_addr().ok()?.port());
            Some((socket, Arc::new(Dispatcher::new(services, Some(lending)).await.ok()?)))
        });
    }

    fn spawn(&self, listener: impl Future<Output = Option<(TcpListener, Arc<Dispatcher>)>> + Send + 'static) {
        let (opened, slots, shutdown) = (self.opened.clone(), self.slots.clone(), self.shutdown.clone());
        let accepting = async move {
            opened.cancelled().await;
            if let Some((socket, dispatcher)) = listener.await {
                accept(socket, dispatcher, slots, shutdown).await;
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
    }
}

impl Shutdown {
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        // A child token has a lock of its own, and it is taken at every poll.
        self.tasks.spawn(self.ended.child_token().run_until_cancelled_owned(task));
    }
}

async fn accept(socket: TcpListener, dispatcher: Arc<Dispatcher>, slots: [Arc<Semaphore>; 2], shutdown: Shutdown) {
    let [slots, surplus_slots] = slots;
    let mut is_failing = false;
    loop {
        match socket.accept().await {
            Ok((stream, peer)) => {
                is_failing = false;
                let draining = shutdown.draining.child_token();
                let serve = |is_surplus| connection::serve(dispatcher.clone(), stream, peer, is_surplus, draining);
                if let Ok(slot) = slots.clone().try_acquire_owned() {
                    shutdown.spawn(serve(false).map(|()| drop(slot)));
                } else if let Ok(slot) = surplus_slots.clone().try_acquire_owned() {
                    shutdown.spawn(tokio::time::timeout(SURPLUS_TIME, serve(true)).map(|_| drop(slot)));
                }
            }
            // Usually no descriptor is left. That passes as connections close.
            Err(error) => {
                if !std::mem::replace(&mut is_failing, true) {
                    tracing::warn!("cannot accept connections for now: {error}");
                }
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
