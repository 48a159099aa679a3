//! Tests that the connection threads (`src/net/threads.rs`) end with a server that another program embeds.

use jiff::Timestamp;
use tokio::runtime::{Builder, Runtime};

use crate::support::{BUCKET, Connection, Request};

/// Starts a server on two workers, and opens enough connections to use every connection thread.
fn server_with_open_connections() -> (Runtime, localcos::Server, Vec<Connection>) {
    let runtime = Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
    let mut config = localcos::Config::default();
    (config.listen, config.bucket) = (vec!["127.0.0.1:0".into()], vec![BUCKET.into()]);
    let server = runtime.block_on(localcos::Server::start(config)).unwrap();
    let message = Request::new(server.address(), "PUT", "k", Timestamp::now().as_second()).body("content").build();
    let mut connections: Vec<_> = (0..5).map(|_| Connection::to(message.address)).collect();
    for connection in &mut connections {
        connection.exchange(&message).expect(200);
    }
    (runtime, server, connections)
}

#[track_caller]
fn assert_all_closed(connections: Vec<Connection>) {
    assert!(connections.into_iter().all(|connection| connection.rest().is_empty()));
}

#[test]
fn shutdown_closes_the_connections_of_every_thread() {
    let (runtime, server, connections) = server_with_open_connections();
    runtime.block_on(server.shutdown());
    assert_all_closed(connections);
}

#[test]
fn dropping_the_server_closes_the_connections_of_every_thread() {
    let (_runtime, server, connections) = server_with_open_connections();
    drop(server);
    assert_all_closed(connections);
}

#[test]
fn dropping_the_runtime_before_the_server_closes_the_connections_of_every_thread() {
    let (runtime, _server, connections) = server_with_open_connections();
    drop(runtime);
    assert_all_closed(connections);
}
