//! Tests the reasons for CORS failures, and that a caution is raised only for a client to which it matters.

use crate::support::data::{CONTENT, noise};
use crate::support::multipart::Upload;
use crate::support::{HOST, QSign, Request, Server, SignatureLocation};

const ORIGIN: &str = "http://localhost:3000";

fn allow(server: &Server, origin: &str, more: &str) {
    let other =
        "<CORSRule><AllowedOrigin>https://a.example</AllowedOrigin><AllowedMethod>DELETE</AllowedMethod></CORSRule>";
    let rule =
        format!("<CORSRule><AllowedOrigin>{origin}</AllowedOrigin><AllowedMethod>PUT</AllowedMethod>{more}</CORSRule>");
    server.configure("Cors", format!("{other}{rule}")).ok();
}

fn preflight(server: &Server, method: &str, headers: &str) -> Request {
    let asked =
        [("Origin", ORIGIN), ("Access-Control-Request-Method", method), ("Access-Control-Request-Headers", headers)];
    server.request("OPTIONS", "a").anonymous().headers(&asked)
}

#[test]
fn refused_preflight_names_the_failed_part_and_a_rule_that_works() {
    let server = Server::start();
    for (origin, method, headers, words) in [
        ("http://localhost:5173", "PUT", "", "rule 2, but it does not allow the origin http://localhost:3000;"),
        ("http://localhost:3000/", "PUT", "", "ends with a /"),
        (ORIGIN, "POST", "", "rule 2, but it does not allow the method POST;"),
        (ORIGIN, "PUT", "content-type,x-a&b", "rule 2, but it does not allow the header content-type, x-a&b;"),
    ] {
        allow(&server, origin, "");
        preflight(&server, method, headers).send().expect(403);
        server.expect_reason(&[words]);
        let reason = server.last_entry()["reason"].as_str().unwrap().to_owned();
        server.configure("Cors", &reason[reason.find("<CORSRule>").unwrap()..]).ok();
        preflight(&server, method, headers).ok();
    }
    preflight(&server, "PATCH", "").send().expect(403);
    server.expect_reason(&["no CORS rule can allow PATCH"]);
}

#[test]
fn response_that_a_browser_will_hide_gets_a_caution() {
    let server = Server::start();
    let upload = || server.put("a", CONTENT).header("Origin", ORIGIN);
    upload().ok();
    assert!(server.last_caution().contains("the browser will hide this response"));
    for unchecked in [
        upload().header("Origin", &format!("http://{HOST}")),
        upload().headers(&[("User-Agent", "Mozilla/5.0"), ("Accept", "text/html")]),
        upload().header("Sec-Fetch-Mode", "no-cors"),
    ] {
        unchecked.ok();
        assert_eq!(server.last_caution(), "");
    }
    allow(&server, ORIGIN, "");
    upload().ok();
    assert_eq!(server.last_caution(), "");
}

#[test]
fn part_whose_etag_is_not_exposed_gets_a_caution() {
    let server = Server::start();
    let upload = Upload::begin(&server, "a");
    for (exposed, has_caution) in [("", true), ("<ExposeHeader>etag</ExposeHeader>", false)] {
        allow(&server, ORIGIN, exposed);
        upload.part(1, CONTENT).header("Origin", ORIGIN).ok();
        assert_eq!(server.last_caution().contains("<ExposeHeader>ETag"), has_caution);
    }
}

#[test]
fn forced_download_is_mentioned_only_if_a_browser_may_open_the_url() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    server.put("saved", CONTENT).header("Content-Disposition", "attachment; filename=a").ok();
    let presigned = |request: Request| request.signer(QSign::default().form(SignatureLocation::Query));
    for (request, has_caution) in [
        (presigned(server.get("a")), true),
        (presigned(server.get("a")).header("Sec-Fetch-Dest", "document"), true),
        (presigned(server.get("a")).header("Sec-Fetch-Dest", "image"), false),
        (presigned(server.get("a")).query("response-content-disposition", "attachment"), false),
        (presigned(server.head("a")), false),
        (presigned(server.get("a")).headers(&[("User-Agent", "Mozilla/5.0"), ("Accept", "text/html")]), true),
        (presigned(server.get("a")).headers(&[("User-Agent", "Mozilla/5.0"), ("Accept", "image/*")]), false),
        (presigned(server.get("saved")), false),
        (server.get("a"), false),
    ] {
        request.ok();
        assert_eq!(server.last_caution().contains("attachment"), has_caution, "{}", server.last_entry());
    }
}

#[test]
fn object_that_is_too_small_for_a_due_transition_gets_a_caution() {
    let server = Server::start();
    let transition = "<Transition><Days>30</Days><StorageClass>STANDARD_IA</StorageClass></Transition>";
    server.configure("Lifecycle", format!("<Rule><Filter/><Status>Enabled</Status>{transition}</Rule>")).ok();
    server.put("small", noise(65_535)).ok();
    server.put("large", noise(65_536)).ok();
    let has_caution = |key| {
        server.head(key).ok();
        server.last_caution().contains("under 64 KB")
    };
    assert!(!has_caution("small"));
    server.advance_clock("32d");
    assert_eq!(["small", "large"].map(has_caution), [true, false]);
}

#[test]
fn checksum_that_an_sdk_adds_by_itself_gets_no_caution() {
    let server = Server::start();
    let upload = || server.put("a", "").header("x-amz-checksum-crc32", "AAAAAA==");
    upload().header("x-amz-sdk-checksum-algorithm", "CRC32").s3().ok();
    assert_eq!(server.last_caution(), "");
    upload().s3().ok();
    assert!(server.last_caution().contains("x-amz-checksum"));
}
