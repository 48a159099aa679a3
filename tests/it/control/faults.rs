//! Tests fault rules: what each kind of fault does to a download and to an upload, and which requests a rule matches.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::data::{CONTENT, SMALL_AND_LARGE, content_md5, crc64, etag, noise};
use crate::support::form::PostForm;
use crate::support::schemes::Scheme;
use crate::support::{BUCKET, Connection, Request, Server, ids, poll};

const PAUSE: Duration = Duration::from_millis(300);

/// Starts a server that stores `body` under the key `a`, and injects `fault` into the next request.
fn server_with_fault(body: impl AsRef<[u8]>, fault: &Value) -> Server {
    let server = Server::start();
    server.put("a", body).ok();
    add_fault_once(&server, fault);
    server
}

fn add_fault_once(server: &Server, fault: &Value) {
    server.add_fault(&json!({"times": 1, "fault": fault}));
}

fn slow_down() -> Value {
    json!({"kind": "error", "code": "SlowDown"})
}

/// Sends a small request completely, and returns the connection without reading the response.
fn send_without_reading(request: Request) -> Connection {
    let message = request.build();
    let mut connection = message.open();
    connection.write_ignoring_errors(&message.body);
    connection
}

fn count_differing_bytes(one: &[u8], other: &[u8]) -> usize {
    assert_eq!(one.len(), other.len());
    one.iter().zip(other).filter(|(a, b)| a != b).count()
}

#[test]
fn injected_error_looks_like_a_real_error_and_nothing_is_written() {
    let server = Server::start();
    for (status, code) in [
        (503, "SlowDown"),
        (500, "InternalError"),
        (503, "ServiceUnavailable"),
        (403, "AccessDenied"),
        (404, "NoSuchKey"),
    ] {
        server.add_fault(&json!({"times": 3, "fault": {"kind": "error", "code": code}}));
        let response = server.get("a").fails(status, code).expect_header("Content-Type", "application/xml");
        assert_eq!(response.xml("RequestId"), response.header("x-cos-request-id"));
        ids::request_time(&response.xml("RequestId"));
        assert!(!response.text().contains("fault"), "{response}");
        server.head("a").send().expect(status);
        server.put("a", CONTENT).fails(status, code);
    }
    assert!(server.keys().is_empty());
}

#[test]
fn injected_error_reaches_a_client_that_is_still_sending() {
    let server = server_with_fault(CONTENT, &slow_down());
    let message = server.put("a", noise(16_000_000)).build();
    let mut connection = message.open();
    connection.write(&message.body);
    connection.read_response().expect_error(503, "SlowDown");
}

#[test]
fn delay_fault_waits_and_then_serves_the_request() {
    let server = Server::start();
    server.add_fault(&json!({"fault": {"kind": "delay", "ms": PAUSE.as_millis()}}));
    let start = Instant::now();
    server.put("a", CONTENT).ok();
    assert!(start.elapsed() >= PAUSE);
    server.get("a").expect_body(CONTENT);
    assert!(start.elapsed() >= 2 * PAUSE);
}

#[test]
fn reset_fault_drops_the_connection_before_the_request_is_processed() {
    let server = server_with_fault(CONTENT, &json!({"kind": "reset"}));
    assert_eq!(send_without_reading(server.get("a")).rest(), b"");
    add_fault_once(&server, &json!({"kind": "reset"}));
    assert_eq!(send_without_reading(server.put("a", "new")).rest(), b"");
    server.get("a").expect_body(CONTENT);
}

#[test]
fn lost_reply_commits_the_write_and_drops_the_connection() {
    let server = server_with_fault(CONTENT, &json!({"kind": "lost-reply"}));
    assert_eq!(send_without_reading(server.put("a", "new")).rest(), b"");
    add_fault_once(&server, &json!({"kind": "lost-reply"}));
    assert_eq!(send_without_reading(server.get("a")).rest(), b"");
    server.get("a").expect_body("new");
}

#[test]
fn truncated_download_declares_the_full_length_and_ends_early() {
    for (size, after) in [(100, 0), (100, 99), (1_500_000, 1_000_001)] {
        let body = noise(size);
        let server = server_with_fault(&body, &json!({"kind": "truncate", "after": after}));
        let mut connection = send_without_reading(server.get("a"));
        connection.read_headers().expect(200).expect_header("Content-Length", &size.to_string());
        assert!(connection.rest() == body[..after], "{after} of {size}");
        server.get("a").expect_body(&body);
    }
}

#[test]
fn slow_reader_of_a_truncated_download_gets_every_byte_before_the_cut() {
    let body = noise(16_000_000);
    let server = server_with_fault(&body, &json!({"kind": "truncate", "after": 15_000_000}));
    let mut connection = send_without_reading(server.get("a"));
    connection.read_headers().expect(200);
    connection.read_bytes(10_000_000);
    std::thread::sleep(PAUSE);
    assert_eq!(connection.rest().len(), 5_000_000);
}

#[test]
fn truncated_upload_stores_nothing() {
    let server = server_with_fault(CONTENT, &json!({"kind": "truncate", "after": 10}));
    assert_eq!(send_without_reading(server.put("a", noise(100))).rest(), b"");
    server.get("a").expect_body(CONTENT);
}

#[test]
fn stalled_download_stops_sending_and_does_not_block_other_requests() {
    let server = server_with_fault(CONTENT, &json!({"kind": "stall", "after": 7}));
    let mut connection = send_without_reading(server.get("a"));
    connection.read_headers().expect(200);
    assert_eq!(connection.read_bytes(7), CONTENT.as_bytes()[..7]);
    assert!(connection.is_silent_for(PAUSE));
    server.get("a").expect_body(CONTENT);
    server.reset();
}

#[test]
fn stalled_upload_gets_no_response_and_stores_nothing() {
    let server = server_with_fault(CONTENT, &json!({"kind": "stall", "after": 10}));
    let mut connection = server.put("a", noise(100)).header("Expect", "100-continue").build().open();
    connection.read_headers().expect(100);
    connection.write(&noise(100));
    assert!(connection.is_silent_for(PAUSE));
    server.get("a").expect_body(CONTENT);
    server.put("a", "retried").ok();
}

#[test]
fn bare_status_has_no_vendor_header_and_nothing_is_written() {
    let server = Server::start();
    server.add_fault(&json!({"fault": {"kind": "status", "status": 502}}));
    let mut connection = server.connection();
    for scheme in Scheme::DIALECTS {
        for request in [server.put("a", noise(300_000)), server.get("a"), server.head("a")] {
            let response = connection.exchange(&request.signed_with(scheme).build()).expect_body(502, "");
            let is_http_header = |name: &str| ["Connection", "Content-Length", "Date"].contains(&name);
            assert!(response.headers.0.iter().all(|(name, _)| is_http_header(name)), "{response}");
        }
    }
    assert_eq!((&server.last_entry()["caller"], &server.last_entry()["error"]), (&json!("root"), &Value::Null));
    server.control("DELETE", "faults").ok();
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
fn slow_body_arrives_whole_and_no_sooner_than_its_rate_allows() {
    // A rate under 20 is less than one byte for each of the server's time slices.
    for (size, rate) in [(5, 10), (500_000, 1_000_000)] {
        let (server, body) = (Server::start(), noise(size));
        server.add_fault(&json!({"fault": {"kind": "slow", "bytes_per_second": rate}}));
        for (request, expected) in [(server.put("a", &body), &[][..]), (server.get("a"), &body)] {
            let start = Instant::now();
            request.expect_body(expected);
            assert!(start.elapsed() >= Duration::from_millis(450), "{size}");
        }
    }
}

#[test]
fn corrupted_download_differs_in_one_byte_and_keeps_the_original_checksums() {
    for body in SMALL_AND_LARGE.map(noise) {
        let server = server_with_fault(&body, &json!({"kind": "corrupt"}));
        let response = server
            .get("a")
            .ok()
            .expect_header("ETag", &etag(&body))
            .expect_header("x-cos-hash-crc64ecma", &crc64(&body));
        assert_eq!(count_differing_bytes(&response.body, &body), 1);
        server.get("a").expect_body(&body);
    }
}

#[test]
fn corrupted_upload_fails_its_digest_or_is_stored_as_it_arrived() {
    for body in SMALL_AND_LARGE.map(noise) {
        let server = server_with_fault(CONTENT, &json!({"kind": "corrupt"}));
        server.put("a", &body).header("Content-MD5", &content_md5(&body)).fails(400, "BadDigest");
        add_fault_once(&server, &json!({"kind": "corrupt"}));
        let (put, stored) = (server.put("a", &body).ok(), server.get("a").ok().body);
        assert_eq!(count_differing_bytes(&stored, &body), 1);
        put.expect_header("x-cos-hash-crc64ecma", &crc64(stored));
    }
}

#[test]
fn rule_applies_only_if_every_filter_matches_and_stops_at_its_times_limit() {
    let server = Server::with(&["--bucket", "other"]);
    server.add_fault(
        &json!({"operation": "GetObject", "bucket": BUCKET, "key": "logs/*", "times": 2, "fault": slow_down()}),
    );
    server.put("logs/x/a", CONTENT).ok();
    server.head("logs/x/a").ok();
    server.get("old/logs/a").fails(404, "NoSuchKey");
    server.get("logs/x/a").bucket("other-1250000000").fails(404, "NoSuchKey");
    assert_eq!(server.control_json("faults")[0]["hits"], 0);
    server.get("logs/x/a").fails(503, "SlowDown");
    server.get("logs/x/a").path_style().fails(503, "SlowDown");
    server.get("logs/x/a").expect_body(CONTENT);
    let rules = server.control_json("faults");
    assert_eq!((&rules[0]["hits"], &rules[0]["fault"]), (&json!(2), &slow_down()));
}

#[test]
fn times_limit_is_exact_under_concurrent_requests() {
    let server = Server::start();
    server.add_fault(&json!({"times": 5, "fault": slow_down()}));
    let connections: Vec<_> = (0..20).map(|_| send_without_reading(server.get(""))).collect();
    let statuses = connections.into_iter().map(|mut connection| connection.read_response().status);
    assert_eq!(statuses.filter(|&status| status == 503).count(), 5);
}

#[test]
fn rule_without_filters_does_not_affect_the_control_api_and_lasts_until_deleted() {
    let server = Server::start();
    server.add_fault(&json!({"fault": slow_down()}));
    for _ in 0..3 {
        server.get("").fails(503, "SlowDown");
        server.control("GET", "health").ok();
    }
    server.control("DELETE", "faults").ok();
    assert_eq!(server.control_json("faults"), json!([]));
    server.get("").ok();
}

#[test]
fn every_kind_of_fault_appears_in_the_journal_and_the_log() {
    for (fault, status) in [
        (slow_down(), json!(503)),
        (json!({"kind": "delay", "ms": 1}), json!(200)),
        (json!({"kind": "reset"}), Value::Null),
        (json!({"kind": "truncate", "after": 1}), json!(200)),
        (json!({"kind": "stall", "after": 1}), json!(200)),
        (json!({"kind": "corrupt"}), json!(200)),
        (json!({"kind": "lost-reply"}), Value::Null),
        (json!({"kind": "status", "status": 502}), json!(502)),
        (json!({"kind": "slow", "bytes_per_second": 1000}), json!(200)),
    ] {
        let server = server_with_fault(CONTENT, &fault);
        let _connection = send_without_reading(server.get("a"));
        let entry = poll(|| server.journal(&[("operation", "GetObject")]).pop()).unwrap();
        assert_eq!(entry["status"], status, "{entry}");
        assert!(entry["reason"].as_str().unwrap().contains("fault"), "{entry}");
        server.expect_log(&["GetObject", "fault"]);
    }
}

#[test]
fn request_that_is_delayed_across_a_reset_does_nothing() {
    let server = Server::start();
    add_fault_once(&server, &json!({"kind": "delay", "ms": 60_000}));
    let mut late = server.put("", "").bucket("late-1250000000").build().open();
    poll(|| (server.control_json("faults")[0]["hits"] == 1).then_some(())).unwrap();
    server.reset();
    late.read_response().expect(403);
    assert_eq!(server.bucket_names(), [BUCKET]);
}

#[test]
fn rule_matches_the_key_in_a_form_and_other_forms_are_stored_intact() {
    let (server, body) = (Server::start(), noise(300_000));
    server.add_fault(&json!({"operation": "PostObject", "key": "up/bad.*", "fault": slow_down()}));
    let form = |name| PostForm::new(&server, "up/${filename}").signed(&[]).file(name, &body).request();
    form("bad.txt").fails(503, "SlowDown");
    form("good.txt").send().expect(204);
    assert_eq!(server.keys(), ["up/good.txt"]);
    server.get("up/good.txt").expect_body(&body);
}

#[test]
fn rule_that_can_never_match_gets_a_warning_in_the_log_and_the_listing() {
    let server = Server::start();
    for (mut rule, cause) in [
        (json!({"operation": "GetObject", "key": "a*"}), None),
        (json!({"operation": "GetObject", "key": "*b"}), None),
        (json!({"operation": "GetObject", "key": "ab*"}), Some("an earlier rule")),
        (json!({"operation": "DeleteBucket", "key": "a"}), Some("DeleteBucket has no key")),
        (json!({"operation": "ListBuckets", "bucket": "a"}), Some("ListBuckets has no bucket")),
        (json!({"bucket": "My_Bucket"}), Some("only a-z")),
    ] {
        rule["fault"] = slow_down();
        server.add_fault(&rule);
        let listed = server.control_json("faults").as_array().unwrap().last().unwrap()["warning"].clone();
        assert_eq!(listed.as_str().map(|warning| warning.contains(cause.unwrap())), cause.map(|_| true), "{rule}");
        cause.inspect(|cause| server.expect_log(&["can never match", cause]));
    }
    let unknown = json!({"operation": "GetObjekt", "fault": slow_down()});
    server.control("POST", "faults").body(unknown.to_string()).send().expect(400);
    server.expect_log(&["WARN", "GetObjekt"]);
}

#[test]
fn bucket_filter_matches_a_name_that_ends_in_digits_with_or_without_its_appid() {
    let server = Server::with(&["--bucket", "logs-202401"]);
    for (pattern, status) in [("logs-202401", 503), ("logs-202401-1250000000", 503), ("logs", 200)] {
        server.reset();
        server.add_fault(&json!({"bucket": pattern, "fault": slow_down()}));
        for name in ["logs-202401", "logs-202401-1250000000"] {
            server.put("a", CONTENT).bucket(name).send().expect(status);
        }
        assert_eq!(server.journal(&[("bucket", pattern)]).len(), if status == 503 { 2 } else { 0 });
    }
}
