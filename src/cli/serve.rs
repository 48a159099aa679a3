//! `localcos serve`

use std::io::{self, Write};

use crate::system::{self, StopSignals};
use crate::{Config, Server};

pub async fn serve(config: Config) -> io::Result<()> {
    let mut stop_signals = StopSignals::new()?;
    system::raise_descriptor_limit();
    let kept = config
        .data
        .as_ref()
        .map_or_else(|| "a temporary folder; use --data to keep it".to_owned(), |data| data.display().to_string());
    let server = tokio::select! {
        server = Server::start(config) => server?,
        _ = stop_signals.next() => return Ok(()),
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
        _ = stop_signals.next() => {}
    }
    Ok(())
}
