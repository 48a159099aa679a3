//! `localcos serve`

use std::io::{self, Write};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::{Config, Server};

/// macOS refuses a higher soft limit.
const WANTED_DESCRIPTORS: u64 = 10_240;

pub async fn serve(config: Config) -> io::Result<()> {
    let mut stop_signals = StopSignals::new()?;
    raise_descriptor_limit();
    let kept = config
        .data
        .as_ref()
        .map_or_else(|| "a temporary folder; use --data to keep it".to_owned(), |data| data.display().to_string());
    let server = tokio::select! {
        server = Server::start(config) => server?,
        () = stop_signals.next() => return Ok(()),
    };
    // Serving goes on if nobody reads standard output.
    writeln!(io::stdout(), "listening on http://{}", server.address()).ok();
    tracing::info!("the console is at http://{}/_localcos/", super::client::reachable(&server.address().to_string()));
    tracing::info!("data is in {kept}");
    let buckets = server.control.app.engine.buckets();
    if !buckets.is_empty() {
        tracing::info!("buckets: {}", buckets.keys().cloned().collect::<Vec<_>>().join(", "));
    }
    stop_signals.next().await;
    // A second signal does not wait for requests in flight.
    tokio::select! {
        () = server.shutdown() => {}
        () = stop_signals.next() => {}
    }
    Ok(())
}

pub struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

impl StopSignals {
    pub fn new() -> io::Result<Self> {
        Ok(Self { interrupt: signal(SignalKind::interrupt())?, terminate: signal(SignalKind::terminate())? })
    }

    pub async fn next(&mut self) {
        tokio::select! { _ = self.interrupt.recv() => {}, _ = self.terminate.recv() => {} }
    }
}

/// The usual soft limits, 256 and 1024, are less than a parallel test run opens.
pub fn raise_descriptor_limit() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(WANTED_DESCRIPTORS, |maximum| maximum.min(WANTED_DESCRIPTORS));
    if limit.current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit })
    {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}
