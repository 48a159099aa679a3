//! Tests the routes that the fixtures and the file commands use to reach objects without an SDK.

use serde_json::{Value, json};

use crate::support::accounts::{ANYONE, statement_for};
use crate::support::data::{CONTENT, ETAG};
use crate::support::{BUCKET, Request, Server};

fn call(server: &Server, method: &str, route: &str, bucket: &str, key: &str) -> Request {
    server.control(method, &format!("objects/{route}")).query("address", bucket).query("key", key)
}

fn info(server: &Server, key: &str) -> Value {
    serde_json::from_slice(&call(server, "GET", "info", BUCKET, key).ok().body).unwrap()
}

#[test]
fn routes_refuse_a_caller_without_the_key_and_change_nothing() {
    let server = Server::with(&["--auto-bucket"]);
    server.put("a", CONTENT).ok();
    let routes = "GET buckets,POST buckets,GET list,GET info,GET content,PUT content,DELETE content,POST copy";
    for (method, route) in routes.split(',').map(|route| route.split_once(' ').unwrap()) {
        for bucket in [BUCKET, "new"] {
            let request = call(&server, method, route, bucket, "a").query("to_address", BUCKET).query("to_key", "b");
            request.header("Authorization", "Bearer wrong").send().expect(401);
        }
    }
    server.get("a").expect_body(CONTENT);
    assert_eq!((server.keys(), server.bucket_names()), (vec!["a".to_owned()], vec![BUCKET.to_owned()]));
}

#[test]
fn policies_and_faults_do_not_apply_and_the_journal_stays_empty() {
    let server = Server::start();
    server.set_policy(&[statement_for(ANYONE, "deny", "*", "*")]);
    server.add_fault(&json!({"fault": {"kind": "reset"}}));
    server.control("DELETE", "requests").ok();
    call(&server, "PUT", "content", BUCKET, "a.html").body(CONTENT).ok();
    // The stored type is not sent, because a page must not run with the origin of the control API.
    let response = call(&server, "GET", "content", BUCKET, "a.html").expect_body(CONTENT);
    response.expect_header("Content-Type", "application/octet-stream");
    let info = info(&server, "a.html");
    assert_eq!((&info["etag"], &info["content_type"]), (&json!(ETAG), &json!("text/html")));
    call(&server, "DELETE", "content", BUCKET, "a.html").expect_body("true\n");
    assert_eq!(server.journal(&[]).len(), 0);
}

#[test]
fn scheme_chooses_between_a_cos_bucket_and_an_oss_bucket_with_the_same_short_name() {
    let server = Server::with(&["--bucket", "demo", "--bucket", "oss://demo"]);
    for (address, name) in [
        ("cos://demo", "demo-1250000000"),
        ("demo-1250000000", "demo-1250000000"),
        ("oss://demo/", "demo"),
        ("demo", "demo"),
        ("examplebucket", BUCKET),
    ] {
        call(&server, "POST", "buckets", address, "").expect_body(json!({"name": name}).to_string() + "\n");
    }
    for address in ["oss://examplebucket", "oss://demo-1250000000", "missing", ""] {
        call(&server, "PUT", "content", address, "k").send().expect(404);
    }
}

#[test]
fn console_names_its_bucket_exactly_and_never_creates_one_by_an_upload() {
    let server = Server::with(&["--auto-bucket"]);
    server.put("k", CONTENT).ok();
    for (method, route) in [("DELETE", "buckets"), ("DELETE", "object"), ("PUT", "object")] {
        let request = server.control(method, &format!("console/{route}"));
        request.query("bucket", "examplebucket").query("key", "k").send().expect(404);
    }
    server.get("k").expect_body(CONTENT);
}

#[test]
fn auto_bucket_creates_the_bucket_of_a_write_but_not_of_a_read() {
    let server = Server::with(&["--auto-bucket"]);
    call(&server, "GET", "list", "unread", "").send().expect(404);
    call(&server, "PUT", "content", "cos://Not_Valid", "k").send().expect(400);
    for address in ["cos://made", "oss://photos"] {
        call(&server, "PUT", "content", address, "k").body(CONTENT).ok();
    }
    server.get("k").bucket("made-1250000000").expect_body(CONTENT);
    server.get("k").oss().host("photos.oss-cn-hangzhou.aliyuncs.com").expect_body(CONTENT);
    let buckets = server.control_json("objects/buckets");
    assert_eq!(buckets.as_array().unwrap().len(), 3);
    assert_eq!((&buckets[1]["region"], &buckets[2]["region"]), (&json!("ap-guangzhou"), &json!("cn-hangzhou")));
}

#[test]
fn text_that_cannot_be_a_header_or_a_key_is_refused() {
    let server = Server::start();
    let long = "x".repeat(3000);
    for (name, value) in
        [("type", "a\r\nb: c"), ("meta.a", "b\nc"), ("meta.a b", "c"), ("meta.", "c"), ("meta.a", &long)]
    {
        call(&server, "PUT", "content", BUCKET, "k").query(name, value).send().expect(400);
    }
    for key in ["", &long] {
        call(&server, "PUT", "content", BUCKET, key).send().expect(400);
    }
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
fn deleted_object_is_missing_in_a_versioned_bucket_and_gets_only_one_marker() {
    let server = Server::start();
    server.put_versioning("Enabled").ok();
    let version = server.put_version("k", CONTENT);
    assert_eq!(info(&server, "k")["version_id"], version);
    for existed in ["true\n", "false\n"] {
        call(&server, "DELETE", "content", BUCKET, "k").expect_body(existed);
    }
    assert_eq!(info(&server, "k"), Value::Null);
    call(&server, "GET", "content", BUCKET, "k").send().expect(404);
    assert_eq!(server.get("").subresource("versions").ok().xml_all("DeleteMarker/Key"), ["k"]);
}

#[test]
fn archived_object_has_properties_but_cannot_be_read_or_copied() {
    let server = Server::start();
    server.put("cold", CONTENT).header("x-cos-storage-class", "ARCHIVE").ok();
    assert_eq!(info(&server, "cold")["storage_class"], "ARCHIVE");
    for (method, route) in [("GET", "content"), ("POST", "copy")] {
        let request = call(&server, method, route, BUCKET, "cold").query("to_address", BUCKET).query("to_key", "b");
        assert!(request.send().expect(403).text().contains("archived"));
    }
}
