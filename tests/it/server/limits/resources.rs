//! Tests the server when clients demand more file descriptors or memory than the process may use.

use super::{DESCRIPTORS, KIB, MIB, start_with_descriptors, with_limited_server};
use crate::support::data::{CONTENT, noise};
use crate::support::form::PostForm;
use crate::support::poll;

#[test]
fn descriptor_shortage_fails_only_requests_that_need_one_and_the_server_recovers() {
    with_limited_server(|server| {
        let mut early = server.connection();
        early.exchange(&server.get("kept").build()).expect_body(200, CONTENT);
        let idle_connections: Vec<_> = (0..100).map(|_| server.connection()).collect();
        server.expect_log(&["cannot accept connections", "Too many open files"]);

        early.exchange(&server.get("kept").build()).expect_body(200, CONTENT);
        // A listing prefers a memory-mapped connection to SQLite (see `src/store/readers.rs`). No file descriptor is
        // left to open one, so the listing must use a connection that is already open.
        assert_eq!(early.exchange(&server.get("").build()).expect(200).xml_all("Contents/Key"), ["kept"]);
        let needs_a_file = server.put("kept", noise(100 * KIB)).build();
        early.exchange(&needs_a_file).expect_error(500, "InternalError");
        server.expect_log(&["PutObject", "Too many open files"]);

        server.control("GET", "health").ok();
        server.control("DELETE", "faults").ok();
        server.get("kept").fails(503, "SlowDown");
        drop(idle_connections);
        assert!(poll(|| (server.put("k", noise(100 * KIB)).send().status == 200).then_some(())).is_some());
    });
}

#[test]
fn first_read_works_during_a_descriptor_shortage() {
    with_limited_server(|server| {
        let mut early = server.connection();
        early.exchange(&server.put("other", "").build()).expect(200);
        let idle_connections: Vec<_> = (0..100).map(|_| server.connection()).collect();
        server.expect_log(&["cannot accept connections", "Too many open files"]);
        early.exchange(&server.get("kept").build()).expect_body(200, CONTENT);
        drop(idle_connections);
        assert!(poll(|| (server.put("k", noise(100 * KIB)).send().status == 200).then_some(())).is_some());
    });
}

#[test]
fn connection_threads_take_no_descriptors_when_the_limit_is_low() {
    with_limited_server(|server| {
        let (before, mut connections) = (server.open_descriptors(), Vec::new());
        for _ in 0..8 {
            let mut connection = server.connection();
            connection.exchange(&server.get("kept").build()).expect(200);
            connections.push(connection);
        }
        assert!(server.open_descriptors() <= before + 8);
    });
}

/// A new connection to SQLite needs two file descriptors, and opens them at different times. The test therefore leaves
/// zero, one and two descriptors free.
#[test]
fn listing_works_however_few_descriptors_are_left() {
    for left in 0..=2 {
        with_limited_server(|server| {
            let mut idle_connections = Vec::new();
            while server.open_descriptors() < DESCRIPTORS - left {
                let mut connection = server.connection();
                connection.exchange(&server.get("kept").build()).expect_body(200, CONTENT);
                idle_connections.push(connection);
            }
            assert_eq!(
                idle_connections[0].exchange(&server.get("").build()).expect(200).xml_all("Contents/Key"),
                ["kept"]
            );
        });
    }
}

#[test]
fn refused_body_larger_than_memory_is_discarded_as_it_arrives() {
    with_limited_server(|server| {
        let length = (300 * MIB).to_string();
        let mut connection = server.put("kept", "").header("Content-Length", &length).anonymous().build().open();
        let piece = vec![0; MIB];
        (0..300).for_each(|_| connection.write(&piece));
        connection.read_response().expect_error(403, "AccessDenied");
    });
}

#[test]
fn unfinished_forms_cannot_together_exhaust_memory() {
    let mut server = start_with_descriptors(1024);
    let form = PostForm::new(&server, "k").field("note", &"v".repeat(2 * MIB - 100 * KIB)).upload("").build();
    let (start, end) = form.body.split_at(form.body.len() - KIB);
    let mut senders: Vec<_> = (0..200).map(|_| form.open()).collect();
    for sender in &mut senders {
        sender.write_ignoring_errors(start);
    }
    server.put("k", CONTENT).ok();
    for mut sender in senders {
        sender.write_ignoring_errors(end);
        let response = sender.read_response();
        assert!(["AccessDenied", "SlowDown"].contains(&response.xml("Code").as_str()), "{response}");
    }
    server.stop();
}
