//! Tests the journal of requests, and the reasons for errors that the journal and the log show.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::data::{CONTENT, CUSTOMER_KEY, noise, sse_c};
use crate::support::{BUCKET, QSign, SECRET_ID, SECRET_KEY, Server, SignatureLocation};

fn keys(entries: &[Value]) -> Vec<&str> {
    entries.iter().map(|entry| entry["key"].as_str().unwrap()).collect()
}

#[test]
fn entries_describe_each_request_oldest_first() {
    let server = Server::start();
    let ids = [server.put("文档/a b", CONTENT).ok(), server.get("b").fails(404, "NoSuchKey")]
        .map(|r| r.header("x-cos-request-id"));
    let mut entries = server.journal(&[]);
    for entry in &mut entries {
        let entry = entry.as_object_mut().unwrap();
        entry.remove("time").unwrap().as_str().unwrap().parse::<Timestamp>().unwrap();
        assert!(entry.remove("duration_ms").unwrap().is_number());
        // `journal_details.rs` checks these fields.
        for name in ["method", "url", "client", "request_bytes", "response_bytes"] {
            entry.remove(name).unwrap();
        }
    }
    assert!(entries[1]["reason"].take().is_string());
    let entry = |id, operation, key, status, error: Option<&str>| {
        json!({"request_id": id, "dialect": "cos", "operation": operation, "caller": "root", "bucket": BUCKET,
               "key": key, "status": status, "error": error, "reason": null, "caution": null})
    };
    assert_eq!(
        entries,
        [entry(&ids[0], "PutObject", "文档/a b", 200, None), entry(&ids[1], "GetObject", "b", 404, Some("NoSuchKey"))]
    );
    server.control("DELETE", "requests").ok();
    assert!(server.journal(&[]).is_empty());
}

#[test]
fn filters_narrow_the_list_and_combine() {
    let server = Server::with(&["--bucket", "other"]);
    server.put("logs/a", CONTENT).ok();
    let id = server.put("b", CONTENT).bucket("other-1250000000").ok().header("x-cos-request-id");
    server.get("logs/c").fails(404, "NoSuchKey");
    server.get("d").anonymous().fails(403, "AccessDenied");
    for (filters, expected) in [
        (&[("operation", "PutObject")][..], &["logs/a", "b"][..]),
        (&[("bucket", "other-1250000000")], &["b"]),
        (&[("key", "logs/*")], &["logs/a", "logs/c"]),
        (&[("status", "404")], &["logs/c"]),
        (&[("error", "AccessDenied")], &["d"]),
        (&[("caller", "anonymous")], &["d"]),
        (&[("request_id", &id)], &["b"]),
        (&[("dialect", "oss")], &[]),
        (&[("limit", "2")], &["logs/c", "d"]),
        (&[("key", "logs/*"), ("operation", "GetObject")], &["logs/c"]),
    ] {
        assert_eq!(keys(&server.journal(filters)), expected, "{filters:?}");
    }
    for (name, value) in [("colour", "red"), ("status", "bad"), ("limit", "-1")] {
        let response = server.control("GET", "requests").query(name, value).send().expect(400);
        assert!(response.text().contains(name), "{response}");
    }
}

#[test]
fn full_journal_drops_its_oldest_entries() {
    let server = Server::start();
    server.put("first", CONTENT).ok();
    let (mut connection, message) = (server.connection(), server.head("").build());
    for _ in 0..10_000 {
        connection.exchange(&message).expect(200);
    }
    server.put("last", CONTENT).ok();
    assert_eq!(keys(&server.journal(&[("operation", "PutObject")])), ["last"]);
}

#[test]
fn reason_for_a_refusal_appears_in_the_journal_and_the_log() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    for (request, words) in [
        (server.get("a").anonymous(), &["private", "not signed"][..]),
        (server.get("a").signer(QSign::default().valid(-100..-42)), &["expired", "ago"]),
        (server.get("a").signer(QSign::new(SECRET_ID, "wrong")), &["signature"]),
        (server.get("a").signer(QSign::new("AKIDnobody", SECRET_KEY)), &["key"]),
        (server.get("a").bucket("missing-1250000000"), &["bucket"]),
        (server.get("a").header("Range", "bytes=99-"), &["bytes=99-"]),
        (server.delete(""), &["bucket"]),
    ] {
        let response = request.send();
        let entry = server.journal(&[]).pop().unwrap();
        assert_eq!(entry["error"], response.xml("Error/Code"));
        let reason = entry["reason"].as_str().unwrap();
        assert!(words.iter().all(|word| reason.to_lowercase().contains(word)), "{entry}");
        server.expect_log(&[reason]);
    }
}

#[test]
fn object_key_cannot_forge_a_log_line() {
    let mut server = Server::start();
    assert!(server.get("a\nforged\u{1b}[2J").send().status >= 400);
    server.stop();
    let log = server.log();
    assert!(log.contains("forged") && !log.contains("\nforged") && !log.contains('\u{1b}'), "{log}");
}

#[test]
fn neither_journal_nor_log_holds_a_secret_a_signature_or_a_customer_key() {
    let mut server = Server::with(&["--log-requests"]);
    let (right, wrong, short) = (sse_c(CUSTOMER_KEY), sse_c(&CUSTOMER_KEY.to_lowercase()), sse_c("far too short"));
    let mut secrets =
        [SECRET_KEY, CUSTOMER_KEY, "session-token", &right[1].1, &wrong[1].1, &short[1].1].map(str::to_owned).to_vec();
    let mut sent = 0;
    for form in [SignatureLocation::Header, SignatureLocation::Query, SignatureLocation::Merged] {
        let signed = || QSign::default().form(form);
        for request in [
            server.put("a", CONTENT).headers(&right).signer(signed()),
            server.get("a").headers(&wrong).signer(signed()),
            server.put("a", CONTENT).headers(&short).signer(signed()),
            server.get("a").headers(&right).signer(signed().valid(-100..-10)),
            server.get("a").headers(&right).signer(signed().path("/other")),
            server
                .get("a")
                .query("x-cos-security-token", "session-token")
                .signer(QSign::new("AKIDnobody", "x").form(form)),
            // This request swaps the secret ID and the secret key.
            server.get("a").signer(QSign::new(SECRET_KEY, SECRET_ID).form(form)),
            server.request("PATCH", "a").signer(signed()),
        ] {
            let message = request.build();
            let carrier = message.headers.find("Authorization").unwrap_or(&message.target);
            secrets.push(carrier[carrier.len() - 40..].to_owned());
            message.send();
            sent += 1;
        }
    }
    for header in [format!("Bearer {SECRET_KEY}"), SECRET_KEY.to_owned(), format!("q-signature={}", secrets[6])] {
        assert!(server.get("a").anonymous().header("Authorization", &header).send().status >= 400);
        sent += 1;
    }
    let journal = server.journal(&[]);
    assert_eq!(journal.len(), sent);
    server.stop();
    let written = format!("{}\n{}", Value::from(journal), server.log());
    assert!(server.log().lines().count() >= sent);
    for secret in secrets {
        assert!(!written.contains(&secret), "{secret} is in {written}");
    }
}

#[test]
fn response_bytes_counts_the_body_that_was_sent() {
    let (server, large) = (Server::start(), noise(3 << 20));
    let last_count = || server.journal(&[("limit", "1")])[0]["response_bytes"].clone();
    server.put("large", &large).ok();
    assert_eq!(last_count(), 0);
    server.get("large").expect_body(&large);
    assert_eq!(last_count(), large.len());
    server.get("large").header("Range", "bytes=10-19").send().expect(206);
    assert_eq!(last_count(), 10);
    let error = server.get("missing").fails(404, "NoSuchKey");
    assert_eq!(last_count(), error.body.len());
    server.head("large").ok();
    assert_eq!(last_count(), 0);
}

#[test]
fn stalled_download_is_listed_with_the_bytes_sent_so_far() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    server.add_fault(&json!({"operation": "GetObject", "fault": {"kind": "stall", "after": 7}}));
    let mut connection = server.get("a").build().open();
    connection.read_headers().expect(200);
    connection.read_bytes(7);
    let entries = server.journal(&[("operation", "GetObject")]);
    assert_eq!((&entries[0]["status"], &entries[0]["response_bytes"]), (&json!(200), &json!(7)));
    server.reset();
}

#[test]
fn report_has_one_line_for_each_distinct_refusal() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    for key in ["b", "line\nbreak", "b"] {
        server.get(key).fails(404, "NoSuchKey");
    }
    let reason = server.journal(&[("limit", "1")])[0]["reason"].as_str().unwrap().to_owned();
    let line = |key| format!("GetObject {BUCKET}/{key} by root: 404 NoSuchKey: {reason}");
    assert_eq!(server.control_json("report"), json!([line("b") + " (2 times)", line("line\\nbreak")]));
    server.get("_localcos/report").host("localhost").anonymous().send().expect(401);
}
