//! Tests what the journal keeps of a request's URL, headers and body, and that it keeps no secret.

use serde_json::{Value, json};

use crate::support::data::{CONTENT, CUSTOMER_KEY, noise, sse_c};
use crate::support::form::PostForm;
use crate::support::schemes::{Scheme, Signing};
use crate::support::{HOST, Server, SignatureLocation};

fn last_detailed(server: &Server) -> Value {
    server.journal(&[("detail", "true"), ("limit", "1")]).remove(0)
}

#[test]
fn entry_has_the_method_url_client_and_sizes() {
    let server = Server::start();
    server.put("a b", noise(70_000)).chunked().header("User-Agent", "uploader/1.0").ok();
    let entry = server.last_entry();
    let fields = ["method", "url", "client", "request_bytes", "response_bytes"].map(|name| &entry[name]);
    assert_eq!(json!(fields), json!(["PUT", format!("http://{HOST}/a%20b"), "uploader/1.0", 70_000, 0]));
    assert!(entry.get("request_headers").is_none() && entry.get("response_headers").is_none());
}

#[test]
fn detail_adds_both_sets_of_headers() {
    let server = Server::start();
    let response = server.put("a", CONTENT).append_header("X-Note", "one").append_header("X-Note", "t:wo").ok();
    let entry = last_detailed(&server);
    assert_eq!(entry["request_headers"]["x-note"], "one, t:wo");
    assert_eq!(entry["request_headers"]["authorization"], "REDACTED");
    assert_eq!(entry["response_headers"]["etag"], response.header("ETag"));
    server.control("GET", "requests").query("detail", "maybe").send().expect(400);
}

#[test]
fn form_is_shown_with_the_headers_that_it_arrived_with() {
    let server = Server::start();
    PostForm::new(&server, "a").signed(&[]).upload(CONTENT).send().expect(204);
    let entry = last_detailed(&server);
    assert!(entry["request_headers"]["content-type"].as_str().unwrap().starts_with("multipart/form-data"));
    assert_eq!(entry["request_headers"]["content-length"], entry["request_bytes"].to_string());
}

#[test]
fn signatures_tokens_and_customer_keys_are_masked_in_every_scheme() {
    let server = Server::start();
    let key = server.temporary_key(&[json!({ "effect": "allow", "action": "cos:*", "resource": "*" })]);
    let token = key.token.clone().unwrap();
    let others = Scheme::OSS_AND_AWS
        .map(|scheme| server.get("a").signing(Signing { scheme, key: key.clone(), in_url: true, skew: 0 }));
    let cos = [SignatureLocation::Query, SignatureLocation::Merged]
        .map(|location| server.get("a").signer(key.signer().form(location)).query("x-cos-security-token", &token));
    for request in others.into_iter().chain(cos) {
        let mut message = request.headers(&sse_c(CUSTOMER_KEY)).build();
        message.headers.set("Referer", format!("http://{HOST}{}", message.target));
        message.send();
        let signature = &message.target[message.target.len() - 20..];
        let shown = last_detailed(&server).to_string();
        for secret in [signature, &token[token.len() - 20..], &key.id, &sse_c(CUSTOMER_KEY)[1].1] {
            assert!(!shown.contains(secret), "{secret} is in {shown}");
        }
    }
}

#[test]
fn presigned_url_that_is_used_as_a_key_is_masked() {
    let server = Server::with(&["--log-requests"]);
    server.get("http://host/a?q-signature=hush").fails(404, "NoSuchKey");
    server.expect_log(&["q-signature=REDACTED"]);
    assert!(!last_detailed(&server).to_string().contains("hush"));
}

#[test]
fn large_requests_are_dropped_before_they_fill_memory() {
    let server = Server::start();
    let request = (0..8).fold(server.head("").query("padding", &"p".repeat(4000)), |request, index| {
        request.header(&format!("X-Padding-{index}"), &"p".repeat(1000))
    });
    let (mut connection, message) = (server.connection(), request.anonymous().build());
    for _ in 0..4500 {
        connection.exchange(&message);
    }
    let kept = server.journal(&[]).len();
    assert!((1000..4200).contains(&kept), "{kept} entries were kept");
}

#[test]
fn browsers_request_for_an_icon_is_not_listed() {
    let server = Server::start();
    server.get("favicon.ico").host(&server.address.to_string()).anonymous().send().expect(404);
    server.get("favicon.ico").anonymous().header("User-Agent", "Mozilla/5.0").denied();
    assert_eq!(server.journal(&[]), [] as [Value; 0]);
    server.get("favicon.ico").fails(404, "NoSuchKey");
    assert_eq!(server.journal(&[]).len(), 1);
}
