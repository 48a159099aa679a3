//! Explains clients that connect and leave without a request. Most of them have refused the certificate.
//!
//! Some clients refuse with a TLS alert. Others finish the handshake and then close the connection, and so does a
//! connection pool that has opened one connection too many.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio_util::task::TaskTracker;
use tokio_util::task::task_tracker::TaskTrackerToken;

use crate::control::{Departure, Journal};

const MAX_CLIENTS: usize = 256;
/// A client that checks the certificate after the handshake leaves well within this time.
const CHECK_TIME: Duration = Duration::from_secs(5);
const SETTLE_TIME: Duration = Duration::from_millis(250);

/// The TLS libraries that need advice of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    Browser,
    Node,
    Java,
    GnuTls,
    Other,
}

/// RFC 8701 reserves these values. Chromium and Safari put a random one into their list of cipher suites.
fn is_grease(suite: u16) -> bool {
    suite & 0x0F0F == 0x0A0A
}

impl Library {
    /// Recognises a library by the order of its cipher suites.
    pub fn of(suites: &[u16]) -> Self {
        match suites {
            [first, ..] if is_grease(*first) => Self::Browser,
            // Firefox lists its suites in this order.
            [0x1301, 0x1303, 0x1302, 0xC02B, 0xC02F, ..] => Self::Browser,
            // curl's and Python's lists differ from Node's in the fourth suite.
            [0x1302, 0x1303, 0x1301, 0xC02F, 0xC02B, ..] => Self::Node,
            [0x1302, 0x1301, 0x1303, 0xC02C, 0xC02B, 0xCCA9, 0xC030, 0xCCA8, 0xC02F, ..]
            | [0x1302, 0x1301, 0xC02C, 0xC02B, 0xC030, ..] => Self::Java,
            [0x1302, 0x1303, 0x1301, 0x1304, 0xC02C, 0xCCA9, ..] => Self::GnuTls,
            _ => Self::Other,
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Browser => {
                "this is a browser, so open the page with `localcos browser`, or start the browser with the flags in \
                 LOCALCOS_BROWSER_ARGS; another browser or a phone must import /_localcos/ca.pem"
            }
            Self::Node => {
                "this is Node, so start it with `localcos run --attach`, or download /_localcos/ca.pem and name \
                 that file in NODE_EXTRA_CA_CERTS before Node starts; a `ca` option in the code must include that certificate"
            }
            Self::Java => {
                "this is Java, so it needs the -javaagent that `localcos run`, `localcos env` and --share put in \
                 JAVA_TOOL_OPTIONS; check that nothing replaces that variable, or import /_localcos/ca.pem"
            }
            Self::GnuTls => {
                "this client uses GnuTLS, which ignores $SSL_CERT_FILE, so have it trust the local CA by its own \
                 option, as in sh -c 'aria2c --ca-certificate=\"$SSL_CERT_FILE\" URL'"
            }
            Self::Other => {
                "have it trust the local CA, which `localcos run` and `localcos env` put in the file $SSL_CERT_FILE; \
                 if it ignores that variable, name the file in its own option, such as DuckDB's ca_cert_file"
            }
        }
    }
}

pub struct Departures {
    journal: Arc<Journal>,
    /// The kinds of client seen so far, by their cipher suites.
    clients: Mutex<HashMap<Vec<u16>, Arc<Client>>>,
    /// Counts the connections that have neither sent a request nor left.
    undecided: TaskTracker,
    empty_notice: Once,
}

/// All clients that offer the same cipher suites, which are usually one program.
#[derive(Default)]
struct Client {
    is_explained: AtomicBool,
    /// How many of its connections have sent a request, and how many of those have closed since.
    used: AtomicU64,
    closed: AtomicU64,
}

/// One TLS connection, from its hello until it sends a request or leaves.
pub struct Visit<'a> {
    departures: &'a Departures,
    client: Arc<Client>,
    pub library: Library,
    began: Instant,
    closed_before: u64,
}

/// Counts its connection as closed when it is dropped.
pub struct InUse(Arc<Client>);

impl Departures {
    pub fn new(journal: Arc<Journal>) -> Self {
        Self { journal, clients: Mutex::default(), undecided: TaskTracker::new(), empty_notice: Once::new() }
    }

    /// A connection holds this token until its first request begins.
    pub fn undecided(&self) -> TaskTrackerToken {
        self.undecided.token()
    }

    /// Waits briefly until the clients that have just left are counted.
    pub async fn settle(&self) {
        self.undecided.close();
        tokio::time::timeout(SETTLE_TIME, self.undecided.wait()).await.ok();
    }

    /// Records a connection that ended before its first request or TLS hello.
    pub fn note_empty(&self) {
        self.journal.tally.lock().count_departure(Departure::Empty);
        // Connection pools do this too, so under `run` only the final count mentions it.
        if !self.journal.is_quiet() {
            self.empty_notice.call_once(|| {
                tracing::info!(
                    "shown once: a client connected and left without a request; a port check or an unused connection \
                     does that, and needs no action"
                );
            });
        }
    }

    /// Records a handshake for a name that the CA does not cover. The caller logs it.
    pub fn count_uncovered(&self) {
        self.journal.tally.lock().count_departure(Departure::Uncovered);
    }

    pub fn visit(&self, suites: &[u16]) -> Visit<'_> {
        let mut clients = self.clients.lock();
        if clients.len() >= MAX_CLIENTS {
            clients.clear();
        }
        let stable = suites.iter().copied().filter(|suite| !is_grease(*suite)).take(64).collect();
        let client = clients.entry(stable).or_default().clone();
        let closed_before = client.closed.load(Relaxed);
        Visit { departures: self, client, library: Library::of(suites), began: Instant::now(), closed_before }
    }
}

impl Visit<'_> {
    pub fn note_request(self) -> InUse {
        self.client.used.fetch_add(1, Relaxed);
        InUse(self.client)
    }

    /// Records that the client has said, by an alert, that it refuses the certificate for `name`.
    pub fn note_refusal(&self, name: &str) {
        self.explain(format_args!("a client refused the certificate for {name}; {}", self.library.advice()));
    }

    /// Records that the client has left without saying why.
    pub fn note_silent_departure(&self, name: &str) {
        // A program that was served on another connection meanwhile does trust the certificate.
        let is_served_elsewhere = self.client.used.load(Relaxed) > self.closed_before;
        // Browsers open connections in advance, and refuse a certificate with an alert.
        if is_served_elsewhere || self.library == Library::Browser || self.began.elapsed() > CHECK_TIME {
            self.departures.note_empty();
        } else {
            self.explain(format_args!(
                "a client connected to {name} and left without a request, so it probably refused the certificate; {}",
                self.library.advice()
            ));
        }
    }

    /// Counts a failed connection, and logs `explanation` if it is the first of its kind of client.
    pub fn explain(&self, explanation: std::fmt::Arguments<'_>) {
        self.departures.journal.tally.lock().count_departure(Departure::FailedTls);
        if !self.client.is_explained.swap(true, Relaxed) {
            tracing::warn!("shown once for this client: {explanation}");
        }
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        self.0.closed.fetch_add(1, Relaxed);
    }
}
