//! Makes it cheap to wait for something that rarely happens, such as a shutdown or a timeout.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

/// Runs `wait`, and polls it only after `wait` itself has asked to be woken.
///
/// A connection's task is woken for each request, and `select!` would then poll all of its branches. Each poll of a
/// `CancellationToken` or a timer takes a lock or reads shared memory.
pub async fn poll_only_when_woken(wait: impl Future<Output = ()>) {
    FuturesUnordered::from_iter([wait]).next().await;
}
