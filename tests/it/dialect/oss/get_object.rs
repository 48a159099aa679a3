//! Tests every rule and example on OSS's `GetObject` page. Where that page contradicts itself, the tests follow OSS's
//! later pages.

use std::io::Read;

use flate2::read::GzDecoder;

use super::{symlink, upper_etag};
use crate::support::accounts::Key;
use crate::support::data::{CONTENT, content_md5, crc64, http_date, noise, unix_time};
use crate::support::schemes::Scheme;
use crate::support::{Request, Server};

/// The size of the object in the page's examples.
const SIZE: usize = 344_606;
/// Each query parameter that overrides a response header, with the header's name and a value to set.
const OVERRIDES: [(&str, &str, &str); 6] = [
    ("response-content-type", "Content-Type", "text"),
    ("response-expires", "Expires", "Thu, 01 Feb 2012 17:00:00 GMT"),
    ("response-cache-control", "Cache-Control", "No-cache"),
    ("response-content-disposition", "Content-Disposition", "attachment%3B%20filename%3Dtesting.txt"),
    ("response-content-encoding", "Content-Encoding", "utf-8"),
    ("response-content-language", "Content-Language", "中文"),
];

fn server_with_object(body: impl AsRef<[u8]>) -> Server {
    let server = Server::start();
    server.put("oss.jpg", body).header("Content-Type", "image/jpg").oss().ok();
    server
}

/// Builds a GET of `oss.jpg`. The request is signed with V1, as the page's examples are.
fn get(server: &Server) -> Request {
    server.get("oss.jpg").signed_with(Scheme::OssV1)
}

fn with_overrides(request: Request) -> Request {
    OVERRIDES.iter().fold(request, |request, (name, _, value)| request.query(name, value))
}

#[test]
fn basic_example_returns_the_object_and_its_headers() {
    let (server, body) = (Server::start(), noise(SIZE));
    server.set_clock("Fri, 24 Feb 2012 06:07:48 GMT");
    server.put("oss.jpg", &body).header("Content-Type", "image/jpg").header("x-oss-meta-Who", "张三").oss().ok();
    let response = get(&server)
        .expect_body(&body)
        .expect_header("x-oss-object-type", "Normal")
        .expect_header("ETag", &upper_etag(&body))
        .expect_header("Content-Type", "image/jpg")
        .expect_header("Content-Length", "344606")
        .expect_header("Content-MD5", &content_md5(&body))
        .expect_header("Server", "AliyunOSS")
        .expect_header("x-oss-storage-class", "Standard")
        .expect_header("x-oss-hash-crc64ecma", &crc64(&body))
        .expect_header("x-oss-meta-who", "张三");
    assert!(response.header("Last-Modified").starts_with("Fri, 24 Feb 2012 06:0"), "{response}");
    unix_time(&response.header("Date"));
    let id = response.header("x-oss-request-id");
    assert!(id.len() == 24 && id.chars().all(|c| matches!(c, '0'..='9' | 'A'..='F')), "{id}");
    assert!(response.headers.0.iter().all(|(name, _)| !name.starts_with("x-cos-")), "{response}");
}

#[test]
fn get_fails_without_permission_or_for_a_missing_object() {
    let server = server_with_object(CONTENT);
    get(&server).anonymous().denied();
    server.get("missing").oss().fails(404, "NoSuchKey");
}

#[test]
fn range_example_returns_801_bytes() {
    let body = noise(SIZE);
    let response =
        get(&server_with_object(&body)).header("Range", "bytes=100-900").send().expect_body(206, &body[100..=900]);
    response
        .expect_header("Content-Range", "bytes 100-900/344606")
        .expect_header("Content-Length", "801")
        .expect_header("Accept-Ranges", "bytes")
        .expect_header("x-oss-object-type", "Normal")
        .expect_header("ETag", &upper_etag(&body));
}

#[test]
fn invalid_range_returns_the_whole_object_unless_standard_behaviour_is_requested() {
    let body = noise(1000);
    let server = server_with_object(&body);
    let (whole, refused) = ((200, 0, 999), (416, 0, 0));
    for (range, usual, standard) in [
        ("bytes=0-499", (206, 0, 499), (206, 0, 499)),
        ("bytes=500-", (206, 500, 999), (206, 500, 999)),
        ("bytes=-500", (206, 500, 999), (206, 500, 999)),
        ("bytes=0-", (206, 0, 999), (206, 0, 999)),
        ("bytes=0-499,500-999", (206, 0, 499), (206, 0, 499)),
        ("bytes=500-2000", whole, (206, 500, 999)),
        ("bytes=0-1000", whole, (206, 0, 999)),
        ("bytes=-2000", whole, (206, 0, 999)),
        ("bytes=1000-", whole, refused),
        ("bytes=1000-2000", whole, refused),
        ("byte=0-499", whole, whole),
        ("bytes=9-3", whole, whole),
    ] {
        let standard_request = get(&server).header("x-oss-range-behavior", "standard");
        for (request, (status, first, last)) in [(get(&server), usual), (standard_request, standard)] {
            let response = request.header("Range", range).send();
            match status {
                416 => response.expect_error(416, "InvalidRange"),
                200 => response.expect_body(200, &body).expect_no_header("Content-Range"),
                _ => response
                    .expect_body(206, &body[first..=last])
                    .expect_header("Content-Range", &format!("bytes {first}-{last}/1000")),
            };
        }
    }
    let empty = server_with_object("");
    get(&empty).header("Range", "bytes=0-").expect_body("");
    get(&empty).header("Range", "bytes=0-").header("x-oss-range-behavior", "standard").fails(416, "InvalidRange");
}

#[test]
fn each_conditional_header_can_fail_the_request_independently() {
    let server = server_with_object(CONTENT);
    let modified = unix_time(&get(&server).ok().header("Last-Modified"));
    let [before, at, after] = [-1, 0, 1].map(|offset| http_date(modified + offset));
    let (same, other) = (upper_etag(CONTENT), upper_etag("other"));
    let cases: &[(&[(&str, &str)], u16)] = &[
        (&[("If-Modified-Since", &before)], 200),
        (&[("If-Modified-Since", &at)], 304),
        (&[("If-Modified-Since", &after)], 304),
        (&[("If-Modified-Since", "not a date")], 200),
        (&[("If-Unmodified-Since", &before)], 412),
        (&[("If-Unmodified-Since", &at)], 200),
        (&[("If-Unmodified-Since", &after)], 200),
        (&[("If-Match", &same)], 200),
        (&[("If-Match", same.trim_matches('"'))], 200),
        (&[("If-Match", &other)], 412),
        (&[("If-None-Match", &same)], 304),
        (&[("If-None-Match", &other)], 200),
        (&[("If-Modified-Since", &before), ("If-Unmodified-Since", &after)], 200),
        (&[("If-Match", &same), ("If-None-Match", &other)], 200),
        (&[("If-Match", &same), ("If-None-Match", &same)], 304),
        (&[("If-Match", &same), ("If-Unmodified-Since", &before)], 412),
        (&[("If-None-Match", &other), ("If-Modified-Since", &at)], 304),
        (&[("If-Match", &other), ("If-None-Match", &same)], 412),
        (&[("If-None-Match", &same), ("Range", "bytes=0-1")], 304),
    ];
    for &(headers, status) in cases {
        let response = get(&server).headers(headers).send();
        match status {
            200 => response.expect_body(200, CONTENT),
            412 => response.expect_error(412, "PreconditionFailed"),
            _ => response.expect(status),
        };
    }
}

#[test]
fn override_example_sets_six_headers_on_success_only() {
    let server = server_with_object(CONTENT);
    for response in [
        with_overrides(get(&server)).expect_body(CONTENT),
        with_overrides(get(&server).presigned(Scheme::OssV1)).expect_body(CONTENT),
        with_overrides(get(&server)).header("Range", "bytes=0-1").send().expect(206),
    ] {
        for (_, name, value) in OVERRIDES {
            assert_eq!(response.header(name), value);
        }
    }
    for (condition, status) in
        [("If-None-Match", upper_etag(CONTENT)), ("If-Match", upper_etag(""))].iter().zip([304, 412])
    {
        let response = with_overrides(get(&server)).header(condition.0, &condition.1).send().expect(status);
        assert!(OVERRIDES.iter().all(|(_, name, value)| response.find(name) != Some(value)), "{response}");
    }
}

#[test]
fn anonymous_caller_may_override_only_the_content_type() {
    let server = server_with_object(CONTENT);
    server.put("", "").subresource("acl").header("x-oss-acl", "public-read").oss().ok();
    get(&server)
        .anonymous()
        .query("response-content-type", "text")
        .expect_body(CONTENT)
        .expect_header("Content-Type", "text");
    for (name, _, value) in &OVERRIDES[1..] {
        get(&server).anonymous().query(name, value).fails(400, "InvalidRequest");
    }
}

#[test]
fn encrypted_object_is_returned_decrypted_with_the_algorithm_in_a_header() {
    let (server, name) = (Server::start(), "x-oss-server-side-encryption");
    for algorithm in ["AES256", "KMS", "SM4"] {
        server.put("oss.jpg", CONTENT).header(name, algorithm).oss().ok();
        get(&server).expect_body(CONTENT).expect_header(name, algorithm);
    }
    server.put("oss.jpg", CONTENT).header(name, "DES").oss().fails(400, "InvalidEncryptionAlgorithmError");
}

#[test]
fn text_of_at_least_1_kb_is_gzipped_on_request_and_has_no_etag() {
    let (server, body) = (Server::start(), noise(1024));
    let gzip = || get(&server).header("Accept-Encoding", "gzip");
    for kind in
        ["text/html", "application/javascript", "text/css", "text/xml", "application/rss+xml", "application/json"]
    {
        server.put("oss.jpg", &body).header("Content-Type", kind).oss().ok();
        let response = gzip().ok().expect_header("Content-Encoding", "gzip");
        let response =
            ["ETag", "Content-Length", "Content-MD5"].iter().fold(response, |a, name| a.expect_no_header(name));
        let mut plain = Vec::new();
        GzDecoder::new(&response.body[..]).read_to_end(&mut plain).unwrap();
        assert_eq!(plain, body);
    }
    get(&server).expect_body(&body);
    gzip().header("Range", "bytes=0-").send().expect_body(206, &body);
    server
        .head("oss.jpg")
        .header("Accept-Encoding", "gzip")
        .oss()
        .ok()
        .expect_header("Content-Encoding", "gzip")
        .expect_no_header("Content-Length");
    for (body, header) in [
        (&body[..1023], ("Content-Type", "text/html")),
        (&body[..], ("Content-Type", "image/jpg")),
        (&body[..], ("Content-Encoding", "br")),
    ] {
        server.put("oss.jpg", body).header("Content-Type", "text/html").headers(&[header]).oss().ok();
        gzip().expect_body(body).expect_header("ETag", &upper_etag(body));
    }
}

#[test]
fn symlink_example_combines_the_metadata_of_the_link_and_the_target() {
    let body = noise(20);
    let server = server_with_object(&body);
    let modified = |request: Request| request.oss().ok().header("Last-Modified");
    server.advance_clock("1h");
    symlink(&server, "link-to-oss.jpg", "oss.jpg").header("x-oss-meta-of", "link").ok();
    let linked = modified(server.get("link-to-oss.jpg").subresource("symlink"));
    assert_ne!(linked, modified(get(&server)));
    let read = || server.get("link-to-oss.jpg").header("Accept-Encoding", "identity").signed_with(Scheme::OssV1);
    read()
        .expect_body(&body)
        .expect_header("Content-Type", "application/octet-stream")
        .expect_header("Content-Length", "20")
        .expect_header("Accept-Ranges", "bytes")
        .expect_header("ETag", &upper_etag(&body))
        .expect_header("Content-MD5", &content_md5(&body))
        .expect_header("x-oss-hash-crc64ecma", &crc64(&body))
        .expect_header("x-oss-object-type", "Symlink")
        .expect_header("x-oss-meta-of", "link")
        .expect_header("Last-Modified", &linked);

    server.advance_clock("1h");
    server.put("oss.jpg", CONTENT).header("x-oss-meta-only", "target").oss().ok();
    read()
        .expect_body(CONTENT)
        .expect_header("Last-Modified", &modified(get(&server)))
        .expect_no_header("x-oss-meta-only");
}

#[test]
fn reading_a_symlink_fails_if_the_target_is_missing_or_is_a_symlink() {
    let server = Server::start();
    symlink(&server, "first", "missing").ok();
    symlink(&server, "second", "first").ok();
    server.get("first").oss().fails(404, "SymlinkTargetNotExist");
    server.get("second").oss().fails(400, "InvalidTargetType");
}

#[test]
fn archive_example_is_readable_only_while_restored() {
    let server = Server::with(&["--restore-delay", "1h"]);
    let restore = || server.post("oss.jpg", "").subresource("restore").oss();
    server.put("oss.jpg", CONTENT).oss().ok();
    restore().fails(400, "OperationNotSupported");
    server.set_clock("Sat, 15 Apr 2017 07:12:00 GMT");
    server.put("oss.jpg", CONTENT).header("x-oss-storage-class", "Archive").oss().ok();
    get(&server).fails(403, "InvalidObjectState");

    restore().send().expect(202);
    get(&server).fails(403, "InvalidObjectState");
    restore().fails(409, "RestoreAlreadyInProgress");
    server.head("oss.jpg").oss().ok().expect_header("x-oss-restore", "ongoing-request=\"true\"");

    server.set_clock("Sat, 15 Apr 2017 09:38:30 GMT");
    let state = get(&server).expect_body(CONTENT).expect_header("x-oss-object-type", "Normal").header("x-oss-restore");
    assert!(state.starts_with("ongoing-request=\"false\", expiry-date=\"Sun, 16 Apr 2017 08:12:"), "{state}");
    server.set_clock("Sun, 16 Apr 2017 08:20:00 GMT");
    get(&server).fails(403, "InvalidObjectState");
}

#[test]
fn suffix_range_of_no_bytes_is_refused_even_without_standard_behaviour() {
    let server = Server::start();
    server.put("a", CONTENT).oss().ok();
    server.get("a").header("Range", "bytes=-0").oss().fails(416, "InvalidRange");
}

#[test]
fn server_time_is_the_last_header_of_every_response() {
    let server = Server::start();
    let text = "text ".repeat(1000);
    let requests = [
        server.put("a", &text).header("Content-Type", "text/plain"),
        server.get("a"),
        server.head("a"),
        server.get("a").header("Range", "bytes=0-1"),
        server.get("a").header("Accept-Encoding", "gzip"),
        server.get("a").header("If-None-Match", "*"),
        server.get("a").header("Connection", "close"),
        server.get("missing"),
        server.head("missing"),
        server.get(""),
        server.head(""),
        server.delete("a"),
    ];
    for request in requests {
        let response = request.oss().send();
        let (name, value) = response.headers.0.last().unwrap();
        assert!(name == "x-oss-server-time" && value.parse::<u32>().is_ok(), "{response}");
        assert!(response.find("Date").is_some(), "{response}");
    }
    server.get("").ok().expect_no_header("x-oss-server-time");
}

#[test]
fn tag_count_is_sent_only_to_a_caller_who_may_read_the_tags() {
    let server = Server::with_accounts();
    server.put("a", CONTENT).header("x-oss-tagging", "a=1&b=2").header("x-oss-object-acl", "public-read").oss().ok();
    for method in ["GET", "HEAD"] {
        let read = |key: Option<&Key>| server.request(method, "a").signed_with_key(Scheme::OssV4, key).ok();
        read(Some(&Key::root())).expect_header("x-oss-tagging-count", "2");
        read(Some(&Key::of("reader"))).expect_no_header("x-oss-tagging-count");
        read(None).expect_no_header("x-oss-tagging-count");
    }
}
