//! Connections: accepting them, and handing each request to the storage API or the control API.

mod authority;
mod connection;
mod dispatcher;
pub mod dns;
mod owner;
mod proxy;
mod rules;
mod sendfile;
mod socks;
mod spelling;
mod tls;
mod unparsed;
mod watch;

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use self::authority::Authority;
pub use self::dispatcher::Services;
use self::dispatcher::{Dispatcher, MAX_CONNECTIONS};
pub use self::rules::CaptureRules;
use crate::model::Result;

/// Connections beyond the limit that are kept just long enough to be told so. Further ones are closed at once.
const MAX_SURPLUS_CONNECTIONS: usize = 512;
const SURPLUS_TIME: Duration = Duration::from_secs(5);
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

pub struct Listeners(Shutdown);

impl Listeners {
    pub async fn start(sockets: Vec<TcpListener>, services: Services) -> Result<Self> {
        let shutdown = Shutdown::default();
        let dispatcher = Arc::new(Dispatcher::new(services).await?);
        let slots = [MAX_CONNECTIONS, MAX_SURPLUS_CONNECTIONS].map(|count| Arc::new(Semaphore::new(count)));
        for socket in sockets {
            let accepting = accept(socket, dispatcher.clone(), slots.clone(), shutdown.clone());
            shutdown.tasks.spawn(shutdown.draining.clone().run_until_cancelled_owned(accepting));
        }
        Ok(Self(shutdown))
    }

    pub async fn stop(&self, grace: Duration) {
        self.0.draining.cancel();
        self.0.tasks.close();
        if tokio::time::timeout(grace, self.0.tasks.wait()).await.is_err() {
            self.0.ended.cancel();
            self.0.tasks.wait().await;
        }
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        self.0.draining.cancel();
        self.0.ended.cancel();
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
