//! Tests cautions, which are warnings in the journal that the real cloud might treat a request differently. Without
//! `--strict`, the server serves such a request and records a caution. With `--strict`, the server rejects the request
//! or responds differently.

use serde_json::Value;

use crate::support::data::CONTENT;
use crate::support::documents::{Document, tag};
use crate::support::schemes::Scheme;
use crate::support::{BUCKET, HOST, Request, Server};

/// A test case: a phrase from the expected caution, a function that builds the request, and the status and error code
/// that the server returns with `--strict`.
type Case = (&'static str, fn(&Server) -> Request, u16, &'static str);

fn server_with_objects(flags: &[&str]) -> Server {
    let server = Server::with(&[flags, &["--bucket", "oss://photos", "--bucket", "oss://far"]].concat());
    server.put("a.apk", CONTENT).ok();
    oss(server.put("a.jpg", CONTENT)).ok();
    server
}

fn oss(request: Request) -> Request {
    request.bucket("photos").oss()
}

fn transition_to(server: &Server, class: &str) -> Request {
    let transition = tag("Transition", tag("Days", "30") + &tag("StorageClass", class));
    server.configure("Lifecycle", tag("Rule", tag("Status", "Enabled") + &transition))
}

/// Requests that succeed with a caution by default, and fail with `--strict`.
const CASES: [Case; 17] = [
    (
        "path style",
        |s| s.get("").raw_path(&format!("/{BUCKET}/")).host("cos.ap-guangzhou.myqcloud.com"),
        403,
        "PathStyleDomainForbidden",
    ),
    ("accelerate", |s| oss(s.get("")).host("photos.oss-accelerate.aliyuncs.com"), 403, "TransferAccelerationDisabled"),
    ("ap-shanghai", |s| s.get("").host(&HOST.replace("guangzhou", "shanghai")), 404, "NoSuchBucket"),
    (".apk", |s| s.get("a.apk"), 400, "DownloadForbidden"),
    ("underscore", |s| s.put("b", "").header("x-cos-meta-a_b", "1"), 403, "SignatureDoesNotMatch"),
    ("underscore", |s| oss(s.put("b", "").header("x-oss-meta-a_b", "1")), 403, "SignatureDoesNotMatch"),
    ("underscore", |s| s.put("b", "").header("x-amz-meta-a_b", "1").s3(), 403, "SignatureDoesNotMatch"),
    ("response-content-type", |s| oss(s.get("a.jpg").query("response-content-type", "a/b")), 400, "InvalidRequest"),
    ("Block Public Access", |s| oss(s.put("b", "").header("x-oss-object-acl", "public-read")), 403, "AccessDenied"),
    (
        "permanent key",
        |s| oss(s.put("b", "").header("x-oss-security-token", "a-stand-in-token")),
        403,
        "InvalidSecurityToken",
    ),
    ("conditional", |s| s.put("a.apk", "").header("If-Match", "*").s3(), 501, "NotImplemented"),
    ("characters", |s| s.put("", "").bucket("a-name-that-is-rather-long-1250000000"), 400, "BucketNameTooLong"),
    ("StorageClass", |s| transition_to(s, "STANDARD"), 400, "InvalidArgument"),
    ("StorageClass", |s| transition_to(s, "IA"), 400, "InvalidArgument"),
    (
        "Content-MD5, Range",
        |s| {
            s.configure(
                "StrictSignature",
                tag("Rule", "<ID>a</ID><headerlist><header>User-Agent</header></headerlist>"),
            )
        },
        400,
        "InvalidArgument",
    ),
    (
        "ExposeHeader",
        |s| s.put("", Document::named("Cors").body.replace("ETag", "*")).subresource("cors"),
        400,
        "InvalidArgument",
    ),
    (
        "Domain",
        |s| {
            s.put("", Document::named("Referer").body.replace("<Domain>*.app.test</Domain>", "")).subresource("referer")
        },
        400,
        "InvalidArgument",
    ),
];

#[test]
fn request_that_strict_mode_rejects_succeeds_with_a_caution_by_default() {
    let (lenient, strict) = (server_with_objects(&["--region", "ap-guangzhou"]), server_with_objects(&["--strict"]));
    for (word, request, status, code) in CASES {
        request(&lenient).ok();
        let entry = lenient.last_entry();
        assert!(entry["caution"].as_str().is_some_and(|text| text.contains(word)), "{word}: {entry}");
        request(&strict).fails(status, code);
    }
    assert_eq!(oss(strict.get("a.jpg").query("response-content-type", "a/b")).send().xml("EC"), "0017-00000902");
}

#[test]
fn oss_forces_a_download_in_strict_mode_and_records_a_caution_by_default() {
    let (lenient, strict) = (server_with_objects(&[]), server_with_objects(&["--strict"]));
    lenient.get("a.jpg").bucket("photos").presigned(Scheme::OssV4).ok().expect_no_header("Content-Disposition");
    assert!(lenient.last_entry()["caution"].as_str().unwrap().contains("attachment"));
    oss(strict.get("a.jpg"))
        .ok()
        .expect_header("Content-Disposition", "attachment")
        .expect_header("x-oss-force-download", "true");
}

#[test]
fn ordinary_and_local_path_style_requests_get_no_caution() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    server.put("a", CONTENT).path_style().ok();
    server.get("").path_style().ok();
    server.get("missing").send().expect(404);
    // Nobody has stated the bucket's region, so the client's region may well be right.
    server.get("a").host(&HOST.replace("guangzhou", "shanghai")).ok();
    assert_eq!(server.journal(&[("caution", "*")]), [Value::Null; 0]);
}

#[test]
fn each_kind_of_caution_is_logged_once_but_journalled_every_time() {
    let mut server = Server::start();
    for key in ["a", "b", "c"] {
        server.put(key, "").header("x-cos-meta-a_b", "1").ok();
    }
    assert_eq!(server.journal(&[("caution", "*underscore*")]).len(), 3);
    server.stop();
    assert_eq!(server.log().matches("underscore").count(), 1, "{}", server.log());
}

#[cfg(unix)]
#[test]
fn run_command_prints_a_count_of_each_kind_of_caution_at_exit() {
    use crate::support::{localcos, run};
    let script =
        r#"for key in a b; do curl -s -X PUT -H 'x-cos-meta-a_b: 1' -d x "$LOCALCOS_URL/site-1250000000/$key"; done"#;
    let output = run(localcos().args(["run", "--bucket", "site:public-read-write", "--", "sh", "-c", script]));
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(log.lines().last().unwrap().contains("cautions: 2 underscore in metadata"), "{log}");
}

#[test]
fn missing_keys_and_declared_bucket_names_also_get_cautions() {
    let server = server_with_objects(&["--region", "ap-guangzhou", "--bucket", "a-name-that-is-rather-long"]);
    server.expect_log(&["caution", "a-name-that-is-rather-long"]);
    server.get("missing").host(&HOST.replace("guangzhou", "shanghai")).fails(404, "NoSuchKey");
    assert_eq!(server.journal(&[("caution", "*")]).len(), 1);
}

#[test]
fn forced_download_keeps_the_file_name_of_an_attachment() {
    const NAMED: &str = "attachment; filename=example.jpg";
    let server = Server::with(&["--strict"]);
    server.put("stored", CONTENT).header("Content-Disposition", NAMED).ok();
    server.put("inline", CONTENT).header("Content-Disposition", "inline; filename=attachment").ok();
    for scheme in Scheme::DIALECTS {
        let read = |request: Request| request.signed_with(scheme).ok().header("Content-Disposition");
        assert_eq!(read(server.get("stored")), NAMED);
        assert_eq!(read(server.get("inline").query("response-content-disposition", NAMED)), NAMED);
        assert_eq!(read(server.get("inline")), "attachment");
    }
}
