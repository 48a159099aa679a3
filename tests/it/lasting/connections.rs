//! How connections end. The cases that take minutes or thousands of clients are in `tests/system/limits`.

use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use crate::support::data::{CONTENT, noise};
use crate::support::{Server, poll};

#[test]
fn delayed_request_ends_with_its_client() {
    let server = Server::start();
    server.add_fault(&json!({"fault": {"kind": "delay", "ms": 3_600_000}}));
    let (mut reading, mut writing) = (server.get("a").build().open(), server.put("b", CONTENT).build().open());
    writing.write(CONTENT.as_bytes());
    assert!(reading.is_silent_for(Duration::from_millis(100)));
    drop((reading, writing));
    assert!(poll(|| (server.journal(&[]).len() == 2).then_some(())).is_some());
    server.control("DELETE", "faults").ok();
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
fn client_that_closes_only_its_sending_side_still_gets_a_slow_response() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    server.add_fault(&json!({"fault": {"kind": "delay", "ms": 1000}}));
    let response = server.get("a").build().open().cut();
    assert!(response.starts_with("HTTP/1.1 200 OK\r\n") && response.ends_with(CONTENT), "{response}");
}

#[test]
fn late_bytes_from_the_client_do_not_cut_a_closing_download() {
    let (server, body) = (Server::start(), noise(8 << 20));
    server.put("a", &body).ok();
    let mut connection = server.get("a").header("Connection", "close").build().open();
    connection.read_head().expect(200);
    let mut received = connection.read_bytes(body.len() - (1 << 20));
    // The rest fits in the sockets' buffers, so the server finishes its part during this pause.
    sleep(Duration::from_millis(300));
    connection.write(b"\r\n");
    sleep(Duration::from_millis(100));
    received.extend(connection.rest());
    assert!(received == body, "{} of {} bytes arrived", received.len(), body.len());
}
