//! Tests the rarer options of a read: several ranges, limits on the caller's network, and options that localcos does
//! not know.

use crate::support::data::{CONTENT, noise};
use crate::support::schemes::Scheme;
use crate::support::{Request, Server};

fn ranges(server: &Server, list: &str) -> Request {
    server.get("a").header("Range", &format!("bytes={list}")).header("x-oss-multi-range-behavior", "multi-range").oss()
}

/// Sends a request for several ranges, and checks that the response has exactly the `expected` parts of `content`.
#[track_caller]
fn expect_parts(request: Request, content: &[u8], expected: &[(usize, usize)]) {
    let response = request.send().expect(206).expect_no_header("Content-Range").expect_no_header("Content-MD5");
    let content_type = response.header("Content-Type");
    let boundary = content_type.strip_prefix("multipart/byteranges;boundary=").unwrap();
    let part = |&(first, last): &(usize, usize)| {
        let range = format!("Content-range: bytes {first}-{last}/{}", content.len());
        let start = format!("--{boundary}\r\nContent-type: text/plain\r\n{range}\r\n\r\n");
        [start.as_bytes(), &content[first..=last], b"\r\n"].concat()
    };
    let body: Vec<_> = expected.iter().flat_map(part).chain(format!("--{boundary}--\r\n").into_bytes()).collect();
    response.expect_header("Content-Length", &body.len().to_string()).expect_body(206, body);
}

#[test]
fn several_ranges_are_sent_as_byteranges_in_order_and_without_overlap() {
    let server = Server::start();
    for (content, encryption) in [(noise(100), ""), (noise(3 << 20), ""), (noise(3 << 20), "AES256")] {
        let headers = [("Content-Type", "text/plain"), ("x-oss-server-side-encryption", encryption)];
        server.put("a", &content).headers(&headers).oss().ok();
        let last = content.len() - 1;
        expect_parts(ranges(&server, "0-1,10-13,40-49"), &content, &[(0, 1), (10, 13), (40, 49)]);
        expect_parts(ranges(&server, "60-, 0-1,2-3,3-5"), &content, &[(0, 1), (2, 5), (60, last)]);
    }
}

#[test]
fn list_with_an_unusable_range_gets_the_whole_object_and_a_long_list_is_refused() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    for list in ["0-1,10-99", "0-1,x", "0-1,", "0-1,5-2"] {
        ranges(&server, list).expect_body(CONTENT);
    }
    ranges(&server, "0-1").send().expect(206).expect_header("Content-Range", "bytes 0-1/16");
    ranges(&server, &["0-1"; 50].join(",")).send().expect(206);
    ranges(&server, &["0-1"; 51].join(",")).fails(416, "MultiRangeFailed");
}

#[test]
fn url_that_is_signed_for_a_network_works_only_inside_it() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let signed_for = |request: Request, network: &str| {
        let request = request.query("x-oss-ac-source-ip", network).query("x-oss-ac-subnet-mask", "8");
        let mut message = request.presigned(Scheme::OssV1).build();
        message.target = message.target.replace(&format!("x-oss-ac-source-ip={network}&"), "");
        assert!(!message.target.contains("source-ip"));
        message.send()
    };
    signed_for(server.get("a"), "127.0.0.0").expect_body(200, CONTENT);
    let forwarded = || server.get("a").header("X-Forwarded-For", "10.1.2.3");
    signed_for(forwarded(), "10.0.0.0").expect_error(403, "SignatureDoesNotMatch");
    server.expect_reason(&["x-oss-ac-source-ip=127.0.0.0"]);
    signed_for(forwarded().query("x-oss-ac-forward-allow", "true"), "10.0.0.0").expect_body(200, CONTENT);
}

#[test]
fn network_that_is_stated_in_the_url_is_enforced_only_in_strict_mode() {
    let read = |server: &Server| server.get("a").query("x-oss-ac-source-ip", "203.0.113.7").presigned(Scheme::OssV4);
    let (lenient, strict) = (Server::start(), Server::with(&["--strict"]));
    read(&lenient).fails(404, "NoSuchKey");
    assert!(lenient.last_caution().contains("203.0.113.7"));
    read(&strict).fails(403, "SignatureDoesNotMatch");
}

#[test]
fn vendor_option_that_a_read_does_not_honour_is_named_in_a_caution() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    for (request, name) in [
        (server.get("a").query("x-oss-ac-vpc-id", "vpc-1").oss(), "x-oss-ac-vpc-id"),
        (server.head("a").header("x-oss-next-year", "1").oss(), "x-oss-next-year"),
        (server.get("a").query("x-oss-range-behavior", "standard").oss(), "x-oss-range-behavior"),
        (server.get("a").header("x-oss-multi-range-behavior", "multi-range"), "x-oss-multi-range-behavior"),
        (server.get("a").header("x-cos-next-year", "1").s3(), "x-cos-next-year"),
        (server.get("a").subresource("imageView/1/w/5"), "imageView"),
    ] {
        request.ok();
        assert!(server.last_caution().contains(&format!("{name:?}, which may change")), "{name}");
    }
    server.get("a").header("x-oss-aaa", "1").query("x-oss-bbb", "1").oss().ok();
    assert!(server.last_caution().contains(r#""x-oss-aaa", "x-oss-bbb""#));
    for scheme in Scheme::OSS_AND_AWS {
        for request in [server.get("a").signed_with(scheme), server.get("a").presigned(scheme)] {
            request.ok();
            assert!(!server.last_caution().contains("ignored"), "{scheme:?}");
        }
    }
}

#[test]
fn aws_signed_read_honours_the_traffic_limit_of_its_cloud() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    server.get("a").header("x-cos-traffic-limit", "1").s3().fails(400, "InvalidArgument");
    server.get("a").query("x-oss-traffic-limit", "1").at(Scheme::OssV4).s3().fails(400, "InvalidArgument");
}

#[test]
fn strict_mode_does_not_force_a_download_on_a_head_that_is_signed_in_its_header() {
    let server = Server::with(&["--strict"]);
    server.put("a", CONTENT).header("Content-Disposition", "inline").ok();
    server.head("a").oss().ok().expect_header("Content-Disposition", "inline");
    server.head("a").presigned(Scheme::OssV4).ok().expect_header("Content-Disposition", "attachment");
}
