//! `localcos fixture`: the server behind the pytest plugin and the npm package, which hook their own process.
//!
//! Once it is ready it prints a line of JSON, with the folder of the `hooks` and the `variables` to set, or unset if
//! `null`. It stops when its standard input has a byte or ends, so it never outlives the tests.

use std::io::{self, Read, Write};
use std::time::Duration;

use serde_json::{Map, json};
use tokio::sync::oneshot;

use super::{FREE_PORT, run};
use crate::config::CaptureMode;
use crate::{Config, Server, capture, system};

pub async fn serve(mut config: Config) -> io::Result<()> {
    let mut stop_signals = system::StopSignals::new()?;
    system::raise_descriptor_limit();
    // The settings may be a developer's own: workers would fight over its port, and a reset would erase its data.
    (config.data, config.listen) = (None, vec![FREE_PORT.to_owned()]);
    let is_offline = config.offline;
    let server = Server::start_for_command(config).await?;
    let hooks = capture::temporary_folder()?;
    let changes = capture::prepare(hooks.path(), &run::endpoint(&server, is_offline).await?, CaptureMode::Hooks)?;
    let as_text = |(name, value): (&str, Option<std::ffi::OsString>)| {
        (name.to_owned(), value.map(|value| value.to_string_lossy().into_owned()).into())
    };
    // The tests may set a token later than this.
    let variables: Map<_, _> =
        changes.into_iter().chain(capture::STALE_TOKENS.map(|name| (name, None))).map(as_text).collect();
    writeln!(io::stdout(), "{}", json!({ "hooks": hooks.path().to_string_lossy(), "variables": variables }))?;

    // Not one of Tokio's threads, which the runtime would wait for.
    let (sender, input) = oneshot::channel();
    std::thread::Builder::new().name("input".into()).spawn(|| sender.send(io::stdin().read(&mut [0])))?;
    tokio::select! { _ = input => {}, _ = stop_signals.next() => {} }
    server.control.events.clear();
    server.stop(Duration::ZERO).await;
    Ok(())
}
