//! Tests HTTP framing: transfer codings, headers that are sent on several lines, and content that looks like HTTP.

use crate::support::data::{CONTENT, ETAG, SSE};
use crate::support::documents::tag;
use crate::support::{BUCKET, Connection, Mock, OriginRule, Reply, Request, Server};

/// The response that hyper, the server's HTTP library, sends for a request that it cannot parse. The server replaces
/// this response (see `src/net/unparsed.rs`), but must never replace an object that has the same bytes.
const HYPER_400_RESPONSE: &str = "HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\n\r\n";

#[test]
fn object_that_looks_like_a_400_response_is_sent_unchanged_while_the_request_body_arrives() {
    let server = Server::start();
    // Objects are encrypted in segments of 64 KiB, so the last segment of this object is exactly hyper's response.
    let encrypted = "x".repeat(64 * 1024) + HYPER_400_RESPONSE;
    server.put("plain", HYPER_400_RESPONSE).ok();
    server.put("encrypted", &encrypted).header(SSE, "AES256").ok();
    for (key, content) in [("plain", HYPER_400_RESPONSE), ("encrypted", &encrypted)] {
        let request = server.get(key).query("x-cos-traffic-limit", "819200").header("Content-Length", "1000000");
        let mut connection = request.build().open();
        connection.read_headers().expect(200);
        connection.write_ignoring_errors(b"late");
        assert!(connection.read_bytes(content.len()) == content.as_bytes(), "{key}");
    }
}

#[test]
fn unparsable_request_after_a_pipelined_one_gets_an_error_document() {
    let server = Server::start();
    server.put("k", HYPER_400_RESPONSE).ok();
    let mut connection = server.connection();
    connection.write(&[server.get("k").build().to_bytes(), b"not http\r\n\r\n".to_vec()].concat());
    connection.read_response().expect_body(200, HYPER_400_RESPONSE);
    connection.read_response().expect_error(400, "BadRequest");
}

/// The server corrects the case of header names in the bytes that hyper writes (see `src/net/spelling.rs`).
#[test]
fn pipelined_responses_have_spelled_headers_and_unchanged_bodies_that_look_like_headers() {
    let (server, text) = (Server::start(), "HTTP/1.1 200 OK\r\netag: a\r\ncontent-length: 0\r\n\r\n");
    // The sizes cover an empty body, a body from the catalog, and a body from a file that fills the socket buffers.
    let bodies = [0, 1, 100_000].map(|times| text.repeat(times));
    for (key, body) in bodies.iter().enumerate() {
        server.put(&key.to_string(), body).ok();
    }
    let order = [1, 1, 0, 0, 1, 2, 0, 2, 2, 1];
    let mut connection = server.connection();
    let pair = |key: usize| [server.head(&key.to_string()), server.get(&key.to_string())];
    let requests: Vec<_> = order.into_iter().flat_map(pair).flat_map(|request| request.build().to_bytes()).collect();
    connection.write(&requests);
    for key in order {
        for _ in ["HEAD", "GET"] {
            let response = connection.read_headers().expect(200);
            for name in ["ETag", "Content-Length", "Last-Modified", "x-cos-request-id"] {
                assert!(response.headers.0.iter().any(|(sent, _)| sent == name), "{name}: {response}");
            }
        }
        assert!(connection.read_bytes(bodies[key].len()) == bodies[key].as_bytes(), "{key}");
    }
}

#[test]
fn tunnel_carries_a_remote_400_response_unchanged() {
    let remote = Mock::start(|_| Reply::new(400, HYPER_400_RESPONSE));
    let server = Server::with(&["--allow-outbound", &remote.host]);
    let mut tunnel = server.tunnel(&remote.host);
    tunnel.exchange(&server.get("k").anonymous().build()).expect_body(400, HYPER_400_RESPONSE);
}

#[test]
fn body_with_a_transfer_coding_other_than_chunked_is_refused() {
    let server = Server::start();
    for lines in [&["gzip, chunked"][..], &["deflate", "chunked"], &["chunked, chunked"]] {
        let with_codings = |request: Request| {
            let request = request.chunked().header("Transfer-Encoding", lines[0]);
            lines[1..].iter().fold(request, |request, line| request.append_header("Transfer-Encoding", line))
        };
        with_codings(server.put("k", CONTENT)).fails(501, "NotImplemented");
        server.expect_reason(&["Transfer-Encoding", lines[0]]);
        with_codings(server.put("k", CONTENT).s3()).fails(501, "NotImplemented");
        with_codings(server.post("k", CONTENT).subresource("append").query("position", "0").oss())
            .fails(400, "NotImplemented");
        let console = server.control("PUT", "console/object").query("bucket", BUCKET).query("key", "k");
        with_codings(console.body(CONTENT)).send().expect(501);
    }
    assert_eq!(server.keys(), [""; 0]);
    server.put("k", CONTENT).chunked().header("Transfer-Encoding", "identity, Chunked").ok();
    server.get("k").expect_body(CONTENT);
}

#[test]
fn origin_response_with_a_transfer_coding_other_than_chunked_is_not_stored() {
    let origin = Mock::start(|_| Reply::new(200, "1\r\nz\r\n0\r\n\r\n").header("Transfer-Encoding", "gzip, chunked"));
    let server = Server::with(&["--allow-outbound", &origin.host]);
    server.put_origin(&OriginRule::new("Mirror", &origin.host)).ok();
    server.get("k").send().expect(424);
    server.expect_reason(&["Transfer-Encoding"]);
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
fn list_header_sent_on_several_lines_is_stored_as_one_value() {
    let server = Server::start();
    for (name, first, second, stored) in [
        ("Cache-Control", "max-age=60", "no-transform", "max-age=60, no-transform"),
        ("Cache-Control", "", "no-store", "no-store"),
        ("Content-Language", "zh", "en", "zh, en"),
        ("Content-Encoding", "gzip", "br", "gzip, br"),
        ("Content-Encoding", "aws-chunked", "gzip", "gzip"),
    ] {
        server.put("k", CONTENT).header(name, first).append_header(name, second).ok();
        server.head("k").ok().expect_header(name, stored);
    }
}

#[test]
fn every_line_of_a_list_header_in_a_request_is_honoured() {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    let with_lines = |request: Request, name, first, second| request.header(name, first).append_header(name, second);
    with_lines(server.get("k"), "If-Match", "\"other\"", ETAG).expect_body(CONTENT);
    with_lines(server.get("k"), "If-None-Match", "\"other\"", ETAG).send().expect(304);
    with_lines(server.get("k"), "Connection", "te", "close").ok().expect_header("Connection", "close");

    server.put("page", "text ".repeat(400)).header("Content-Type", "text/plain").ok();
    let compressible = with_lines(server.get("page").oss(), "Accept-Encoding", "br", "gzip");
    compressible.ok().expect_header("Content-Encoding", "gzip");

    let rule = tag("AllowedOrigin", "*") + &tag("AllowedMethod", "PUT") + &tag("AllowedHeader", "x-allowed");
    server.configure("Cors", tag("CORSRule", rule)).ok();
    let preflight = server.request("OPTIONS", "k").anonymous();
    let preflight = preflight.header("Origin", "https://app.test").header("Access-Control-Request-Method", "PUT");
    with_lines(preflight, "Access-Control-Request-Headers", "x-allowed", "x-other").send().expect(403);
}

/// botocore takes a final response that comes in place of `100 Continue` as the start of the next response too.
#[test]
fn empty_upload_that_expects_100_continue_gets_it() {
    let server = Server::start();
    let mut connection = Connection::to(server.address);
    for key in ["first", "second"] {
        connection.write(&server.put(key, "").header("Expect", "100-continue").s3().build().to_bytes());
        assert_eq!(connection.read_headers().status_line, "HTTP/1.1 100 Continue");
        connection.read_response().expect(200);
    }
    connection.exchange(&server.put("third", "").s3().build()).expect(200);
    assert_eq!(server.keys(), ["first", "second", "third"]);
}
