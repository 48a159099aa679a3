//! Decides which connections are kept. Beyond the limit a connection is surplus: it gets the control API as usual and
//! `SlowDown` for anything else, and soon makes way for the next. Storage clients therefore cannot shut `health` out.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use crate::system;

pub const MAX_CONNECTIONS: usize = 4096;
const MAX_SURPLUS_CONNECTIONS: usize = 512;
/// Descriptors that are kept back for surplus connections, in case the process has no others left.
const SPARE_DESCRIPTORS: usize = 8;
/// A surplus connection has at least the first of these times to send its request, and at most the second.
const MIN_SURPLUS_TIME: Duration = Duration::from_millis(20);
const MAX_SURPLUS_TIME: Duration = Duration::from_secs(5);
pub const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub struct Admission {
    slots: Arc<Semaphore>,
    /// When each surplus connection came, oldest first, and the token that asks it to close.
    surplus: Mutex<VecDeque<(Instant, CancellationToken)>>,
    spares: Mutex<Vec<TcpSocket>>,
    last_pause: Mutex<Option<Instant>>,
}

/// A connection's right to stay open. It must be dropped after the connection's socket.
pub enum Place {
    Regular { _slot: OwnedSemaphorePermit },
    Surplus { admission: Arc<Admission>, evicted: CancellationToken },
}

impl Admission {
    pub fn new() -> Arc<Self> {
        let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        let admission =
            Self { slots, surplus: Mutex::default(), spares: Mutex::default(), last_pause: Mutex::default() };
        admission.refill_spares();
        Arc::new(admission)
    }

    /// Waits for the next connection. No error ends the wait, because a shortage passes as connections close.
    pub async fn accept(self: &Arc<Self>, listener: &TcpListener) -> (TcpStream, SocketAddr, Place) {
        let mut uses_spare = false;
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    if self.slots.available_permits() == 0 {
                        self.pause_for_closes().await;
                    }
                    let slot = self.slots.clone().try_acquire_owned().ok().filter(|_| !uses_spare);
                    let place = match slot {
                        Some(slot) => Place::Regular { _slot: slot },
                        None => self.surplus_place().await,
                    };
                    return (stream, peer, place);
                }
                Err(error) => uses_spare = self.free_descriptor(listener, &error).await,
            }
        }
    }

    /// Returns whether it has given up a spare descriptor for a connection that waits.
    async fn free_descriptor(&self, listener: &TcpListener, error: &io::Error) -> bool {
        warn_now_and_then(error);
        if !system::has_waiting_connection(listener) {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            return false;
        }
        if self.pause_for_closes().await {
            return false;
        }
        if self.spares.lock().pop().is_some() {
            return true;
        }
        let pause = if self.evict_oldest().await { Duration::from_millis(1) } else { ACCEPT_PAUSE };
        tokio::time::sleep(pause).await;
        self.refill_spares();
        false
    }

    /// Pauses at most once a second, and returns whether it did. A client that closes its connections and opens a new
    /// one at once must not be refused only because the server has not seen those closes yet.
    async fn pause_for_closes(&self) -> bool {
        let is_due = self.last_pause.lock().is_none_or(|last| last.elapsed() > Duration::from_secs(1));
        if is_due {
            *self.last_pause.lock() = Some(Instant::now());
            tokio::time::sleep(ACCEPT_PAUSE).await;
        }
        is_due
    }

    async fn surplus_place(self: &Arc<Self>) -> Place {
        self.surplus.lock().retain(|(_, evicted)| !evicted.is_cancelled());
        if self.surplus.lock().len() >= MAX_SURPLUS_CONNECTIONS {
            self.evict_oldest().await;
        }
        let evicted = CancellationToken::new();
        self.surplus.lock().push_back((Instant::now(), evicted.clone()));
        Place::Surplus { admission: self.clone(), evicted }
    }

    async fn evict_oldest(&self) -> bool {
        let Some((since, evicted)) = self.surplus.lock().pop_front() else { return false };
        evicted.run_until_cancelled(tokio::time::sleep_until(since + MIN_SURPLUS_TIME)).await;
        evicted.cancel();
        true
    }

    fn refill_spares(&self) {
        let mut spares = self.spares.lock();
        let missing = SPARE_DESCRIPTORS - spares.len();
        spares.extend((0..missing).map_while(|_| TcpSocket::new_v4().ok()));
    }
}

/// A shortage can last, so it gets one line in ten seconds.
fn warn_now_and_then(error: &io::Error) {
    static LAST_WARNING: Mutex<Option<Instant>> = Mutex::new(None);
    let mut last = LAST_WARNING.lock();
    if last.is_none_or(|last| last.elapsed() > Duration::from_secs(10)) {
        *last = Some(Instant::now());
        tracing::warn!("cannot accept connections for storage for now: {error}");
    }
}

impl Place {
    pub fn is_surplus(&self) -> bool {
        matches!(self, Self::Surplus { .. })
    }

    /// Returns when the connection should make way for others. A regular one never has to.
    pub async fn expired(&self) {
        match self {
            Self::Regular { .. } => std::future::pending().await,
            Self::Surplus { evicted, .. } => {
                evicted.run_until_cancelled(tokio::time::sleep(MAX_SURPLUS_TIME)).await;
            }
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Self::Surplus { admission, evicted } = self {
            evicted.cancel();
            admission.refill_spares();
        }
    }
}
