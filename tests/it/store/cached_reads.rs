//! Tests that optimisations never cause a wrong response. A change to a cached object must be visible immediately, and
//! a slow client must not block other clients.

use std::thread;

use serde_json::json;

use crate::support::accounts::{ANYONE, CLERK, Key, statement_for};
use crate::support::data::{CONTENT, etag, http_date, noise};
use crate::support::documents::tag;
use crate::support::schemes::Scheme;
use crate::support::{Connection, Request, Response, Server};

/// Repeats one request often enough for any cache to store its result. Returns a function that sends the request again
/// on the same connection.
fn warm_cache(request: Request) -> impl FnMut() -> Response {
    let message = request.build();
    let mut connection = Connection::to(message.address);
    for _ in 0..5 {
        connection.exchange(&message).expect(200);
    }
    move || connection.exchange(&message)
}

fn server_with_object() -> Server {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    server
}

#[test]
fn every_kind_of_write_and_delete_is_visible_to_the_next_read() {
    for size in [100, 100_000] {
        let (server, body) = (server_with_object(), noise(size));
        let mut read = warm_cache(server.get("k"));
        server.put("k", &body).ok();
        read().expect_body(200, &body).expect_header("ETag", &etag(&body));
        server.put("other", CONTENT).ok();
        server.copy("other", "k").ok();
        read().expect_body(200, CONTENT);
        server.delete("k").send().expect(204);
        read().expect(404);
        for turn in 0..2 {
            server.post("k", &body).subresource("append").query("position", &(turn * size).to_string()).ok();
            read().expect_body(200, body.repeat(turn + 1));
        }
        server.reset();
        read().expect(404);
    }
}

#[test]
fn delete_markers_and_removed_versions_are_visible_to_the_next_read() {
    let server = server_with_object();
    server.put_versioning("Enabled").ok();
    let newer = server.put_version("k", "newer");
    let mut read = warm_cache(server.get("k"));
    let marker = server.delete("k").send().expect(204).header("x-cos-version-id");
    read().expect(404);
    for (version, uncovered) in [(marker, "newer"), (newer, CONTENT)] {
        server.delete("k").query("versionId", &version).send().expect(204);
        read().expect_body(200, uncovered);
    }
}

#[test]
fn writer_reads_its_own_write_while_other_clients_keep_the_key_cached() {
    let server = server_with_object();
    thread::scope(|scope| {
        let writer = std::sync::Arc::new(scope.spawn(|| {
            for body in (0..300).map(|turn| turn.to_string()) {
                server.put("k", &body).ok();
                server.get("k").expect_body(&body);
            }
        }));
        for _ in 0..3 {
            let (writer, mut read) = (writer.clone(), warm_cache(server.get("k")));
            scope.spawn(move || {
                while !writer.is_finished() {
                    read().expect(200);
                }
            });
        }
    });
}

#[test]
fn changed_object_folder_or_bucket_acl_applies_to_the_next_read() {
    for holder in ["folder/k", "folder/", ""] {
        let server = Server::start();
        server.put("folder/", "").ok();
        server.put("folder/k", CONTENT).ok();
        server.put_acl(holder, "public-read").ok();
        let mut read = warm_cache(server.get("folder/k").anonymous());
        server.put_acl(holder, "private").ok();
        read().expect_error(403, "AccessDenied");
        server.put_acl(holder, "public-read").ok();
        read().expect_body(200, CONTENT);
    }
}

#[test]
fn changed_policy_applies_to_the_next_read() {
    let server = server_with_object();
    let set = |effect| server.set_policy(&[statement_for(ANYONE, effect, "GetObject", "*")]);
    set("allow");
    let mut read = warm_cache(server.get("k").anonymous());
    set("deny");
    read().expect_error(403, "AccessDenied");
    set("allow");
    read().expect_body(200, CONTENT);
    server.delete("").subresource("policy").send().expect(204);
    read().expect_error(403, "AccessDenied");
}

#[test]
fn changed_tags_are_visible_to_the_next_read() {
    let server = server_with_object();
    let mut read = warm_cache(server.get("k"));
    let tags = tag("Tagging", tag("TagSet", tag("Tag", tag("Key", "team") + &tag("Value", "web"))));
    server.put("k", tags).subresource("tagging").ok();
    read().expect_header("x-cos-tagging-count", "1");
    server.delete("k").subresource("tagging").send().expect(204);
    read().expect(200).expect_no_header("x-cos-tagging-count");
}

#[test]
fn expiry_of_a_restored_copy_or_an_object_applies_to_the_next_read() {
    let server = server_with_object();
    let rule = "<ID>all</ID><Filter/><Status>Enabled</Status><Expiration><Days>10</Days></Expiration>";
    server.configure("Lifecycle", tag("Rule", rule)).ok();
    server.put("cold", CONTENT).header("x-cos-storage-class", "ARCHIVE").ok();
    server.restore("cold", 1, "Standard").send().expect(202);
    server.advance_clock("1h");
    let (mut restored, mut expiring) = (warm_cache(server.get("cold")), warm_cache(server.get("k")));
    server.advance_clock("3d");
    restored().expect_error(403, "InvalidObjectState");
    expiring().expect(200);
    server.advance_clock("10d");
    expiring().expect_error(404, "NoSuchKey");
}

/// These schemes derive a signing key from the secret key, and the server remembers the last signing key.
const DERIVING_SCHEMES: [Scheme; 3] = Scheme::DIALECTS;

#[test]
fn recently_accepted_signature_expires_when_the_clock_moves() {
    for scheme in DERIVING_SCHEMES {
        let server = server_with_object();
        let mut read = warm_cache(server.get("k").signed_with(scheme));
        server.set_clock(&http_date(server.now() + 30 * 86_400));
        read().expect(403);
    }
}

#[test]
fn recently_accepted_signature_reads_new_content_and_loses_revoked_access() {
    for scheme in DERIVING_SCHEMES {
        let server = Server::with_accounts();
        server.put("k", CONTENT).ok();
        server.set_policy(&[statement_for(CLERK, "allow", "GetObject", "*")]);
        let mut read = warm_cache(server.get("k").signed_with_key(scheme, Some(&Key::of("clerk"))));
        server.put("k", "newer").ok();
        read().expect_body(200, "newer");
        server.delete("").subresource("policy").send().expect(204);
        read().expect_error(403, "AccessDenied");
    }
}

#[test]
fn remembered_signing_key_does_not_sign_for_another_account() {
    for scheme in DERIVING_SCHEMES {
        let server = Server::with_accounts();
        server.put("k", CONTENT).ok();
        let signed_by = |key: &Key| server.get("k").signed_with_key(scheme, Some(key));
        let borrowed_secret = Key { secret: Key::of("clerk").secret, ..Key::root() };
        // One connection keeps the requests on one thread, which is the thread that remembers the clerk's signing key.
        let mut connection = server.connection();
        for _ in 0..3 {
            connection.exchange(&signed_by(&Key::of("clerk")).build()).expect_error(403, "AccessDenied");
            connection.exchange(&signed_by(&borrowed_secret).build()).expect_error(403, "SignatureDoesNotMatch");
            connection.exchange(&signed_by(&Key::root()).build()).expect(200);
        }
    }
}

/// Starts a server with more fault rules than `FEW_RULES` in `src/control/faults/rules.rs`. None of them matches `k`.
fn server_with_other_faults() -> Server {
    let server = server_with_object();
    for number in 0..20 {
        server.add_fault(&json!({"key": format!("other-{number}"), "fault": {"kind": "error", "code": "SlowDown"}}));
    }
    server
}

#[test]
fn new_fault_rule_applies_to_a_read_that_no_earlier_rule_matched() {
    let server = server_with_other_faults();
    let mut read = warm_cache(server.get("k"));
    let error = json!({"kind": "error", "code": "InternalError"});
    server.add_fault(&json!({"operation": "PutObject", "key": "k", "fault": error}));
    read().expect(200);
    server.put("k", CONTENT).fails(500, "InternalError");
    server.add_fault(&json!({"key": "k", "times": 2, "fault": error}));
    assert_eq!([read(), read(), read()].map(|response| response.status), [500, 500, 200]);
    server.get("other-7").fails(503, "SlowDown");
}

#[test]
fn read_that_no_fault_rule_matches_honours_writes_access_and_the_clock() {
    let server = server_with_other_faults();
    server.put_acl("", "public-read").ok();
    let (mut signed, mut anonymous) = (warm_cache(server.get("k")), warm_cache(server.get("k").anonymous()));
    server.put("k", "newer").ok();
    signed().expect_body(200, "newer");
    server.put_acl("", "private").ok();
    anonymous().expect(403);
    server.set_clock(&http_date(server.now() + 30 * 86_400));
    signed().expect(403);
}

#[test]
fn expiry_header_follows_writes_tags_rules_access_and_the_clock() {
    const EXPIRATION: &str = "x-cos-expiration";
    let server = Server::start();
    let expire_tagged_after = |days| {
        let filter = tag("Filter", tag("Tag", tag("Key", "kind") + &tag("Value", "log")));
        let action = tag("Status", "Enabled") + &tag("Expiration", tag("Days", days));
        server.configure("Lifecycle", tag("Rule", tag("ID", "logs") + &filter + &action)).ok();
    };
    let on = |day| format!("expiry-date=\"{day} Jan 2030 16:00:00 GMT\", rule-id=\"logs\"");
    let put_tagged = || server.put("k", CONTENT).header("x-cos-tagging", "kind=log").ok();
    server.set_clock("Tue, 01 Jan 2030 04:00:00 GMT");
    server.put_acl("", "public-read").ok();
    expire_tagged_after("2");
    put_tagged();
    let mut read = warm_cache(server.get("k").anonymous());
    read().expect_header(EXPIRATION, &on("Thu, 03"));
    expire_tagged_after("5");
    read().expect_header(EXPIRATION, &on("Sun, 06"));
    server.delete("k").subresource("tagging").send().expect(204);
    read().expect(200).expect_no_header(EXPIRATION);
    server.set_clock("Wed, 02 Jan 2030 04:00:00 GMT");
    put_tagged();
    read().expect_header(EXPIRATION, &on("Mon, 07"));
    server.delete("").subresource("lifecycle").send().expect(204);
    read().expect(200).expect_no_header(EXPIRATION);
    expire_tagged_after("2");
    read().expect_header(EXPIRATION, &on("Fri, 04"));
    server.put_acl("", "private").ok();
    read().expect(403).expect_no_header(EXPIRATION);
    server.put_acl("", "public-read").ok();
    server.set_clock("Fri, 04 Jan 2030 16:00:01 GMT");
    read().expect(404);
}

/// A number of clients that exceeds both the server's SQLite connections (`MAX_READERS`) and its reusable read buffers
/// (`MAX_POOLED_BUFFERS`). Both constants are in `src/store/`.
const SLOW_CLIENTS: usize = 40;

fn assert_serves_others(server: &Server, key: &str) {
    for body in [noise(100), noise(1_000_000)] {
        server.put(key, &body).ok();
        server.get(key).expect_body(&body);
    }
    assert_eq!(server.keys(), [key]);
    server.delete(key).send().expect(204);
}

#[test]
fn clients_that_do_not_read_their_downloads_do_not_block_others() {
    // The object is larger than the socket buffers between the server and a client.
    let (server, body) = (Server::start(), noise(16 << 20));
    server.put("k", &body).ok();
    let mut stalled: Vec<_> = (0..SLOW_CLIENTS).map(|_| server.get("k").build().open()).collect();
    for download in &mut stalled {
        download.read_headers().expect(200);
    }
    assert_serves_others(&server, "k");
    assert!(stalled[0].read_bytes(body.len()) == body);
}

#[test]
fn clients_that_upload_slowly_do_not_block_others() {
    let (server, body) = (Server::start(), noise(50_000));
    let mut slow: Vec<_> = (0..SLOW_CLIENTS).map(|_| server.put("k", &body).build().open()).collect();
    // The server keeps the first piece of each upload in memory. The second piece makes it move the upload to a file.
    for piece in [&body[..10], &body[10..40_000], &body[40_000..40_001]] {
        for upload in &mut slow {
            upload.write(piece);
        }
        assert_serves_others(&server, "k");
    }
    for mut upload in slow {
        upload.write(&body[40_001..]);
        upload.read_response().expect(200);
    }
    server.get("k").expect_body(&body);
}
