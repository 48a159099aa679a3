//! Tests the console's routes. The suite in `tests/sdk/browser` tests the console page itself in a browser.

use serde_json::json;

use crate::support::data::CONTENT;
use crate::support::{BUCKET, Request, Response, SECRET_KEY, Server};

/// The console routes that need the secret key, in an order in which every call succeeds.
const PRIVATE_ROUTES: [(&str, &str); 14] = [
    ("GET", "session"),
    ("GET", "buckets"),
    ("POST", "buckets"),
    ("GET", "folder"),
    ("GET", "object"),
    ("GET", "preview"),
    ("GET", "link"),
    ("GET", "setting"),
    ("PUT", "setting"),
    ("DELETE", "setting"),
    ("PUT", "object"),
    ("DELETE", "folder"),
    ("DELETE", "object"),
    ("DELETE", "buckets"),
];

const CORS: &str = "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod>\
    </CORSRule></CORSConfiguration>";

fn call(server: &Server, (method, route): (&str, &str)) -> Request {
    let request = server.control(method, &format!("console/{route}")).query("bucket", BUCKET).query("key", "a");
    let request = request.query("name", "cors").query("prefix", "logs/");
    let body = json!({ "name": "made", "text": CORS });
    if matches!(method, "POST" | "PUT") { request.body(body.to_string()) } else { request }
}

fn send_without_key(request: Request) -> Response {
    let mut message = request.build();
    message.headers.remove("Authorization");
    message.send()
}

/// Fetches the console page and returns the token in it. The token is a random header name that identifies the page's
/// calls (see `src/control/browsers.rs`). `destination` is sent as `Sec-Fetch-Dest`, unless it is empty.
fn fetch_console_token(server: &Server, destination: &str) -> Option<String> {
    let request = server.control("GET", "");
    let request = if destination.is_empty() { request } else { request.header("Sec-Fetch-Dest", destination) };
    send_without_key(request)
        .expect(200)
        .text()
        .split('"')
        .find(|word| word.starts_with("x-console-"))
        .map(str::to_owned)
}

#[test]
fn private_routes_refuse_a_caller_without_the_key_and_change_nothing() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    // Any program can read the console token, so the server must not accept the token in place of the key.
    let console_token = &fetch_console_token(&server, "document").unwrap();
    for route in PRIVATE_ROUTES.into_iter().chain([("POST", "restore"), ("GET", "thumbnail")]) {
        send_without_key(call(&server, route)).expect(401);
        send_without_key(call(&server, route).header(console_token, "1").header("Origin", "null")).expect(401);
        for token in ["Bearer ", "Bearer local-secre", "Bearer local-secret2", SECRET_KEY] {
            call(&server, route).header("Authorization", token).send().expect(401);
        }
    }
    server.get("a").expect_body(CONTENT);
    assert_eq!(server.bucket_names(), [BUCKET]);

    for route in PRIVATE_ROUTES {
        call(&server, route).ok();
    }
    assert_eq!(server.bucket_names(), ["made-1250000000"]);
}

#[test]
fn ticket_replaces_the_key_only_together_with_a_token_and_keeps_that_tokens_limits() {
    let server = Server::start();
    let session: serde_json::Value = serde_json::from_str(call(&server, ("GET", "session")).ok().text()).unwrap();
    let bearer = format!("Bearer {}", session["ticket"].as_str().unwrap());
    let with_ticket = |method| server.control(method, "clock").header("Authorization", &bearer);
    with_ticket("GET").send().expect(401);
    for (destination, status) in [("document", 200), ("", 403)] {
        let console_token = fetch_console_token(&server, destination).unwrap();
        with_ticket("DELETE").header(&console_token, "1").send().expect(status);
    }
}

#[test]
fn incomplete_names_delete_nothing() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let delete = |route| server.control("DELETE", route).query("bucket", BUCKET);
    for text in ["", "a", "acl"] {
        delete("console/folder").query("prefix", text).send().expect(400);
        delete("console/setting").query("name", text).send().expect(400);
    }
    server.control("DELETE", "console/buckets").send().expect(404);
    server.get("a").expect_body(CONTENT);
}

#[test]
fn startup_log_shows_the_console_url_and_the_page_is_sandboxed() {
    let server = Server::start();
    server.expect_log(&["console", &format!("http://{}/_localcos/", server.address)]);
    let page = send_without_key(server.control("GET", "")).expect(200);
    assert!(page.header("Content-Type").starts_with("text/html"));
    let policy = page.header("Content-Security-Policy");
    assert!(policy.starts_with("sandbox ") && !policy.contains("allow-same-origin"), "{policy}");
    assert!(!page.text().contains(SECRET_KEY));
}

#[test]
fn stored_page_cannot_call_the_control_api_even_with_the_key() {
    let server = Server::start();
    server.control("GET", "clock").header("Sec-Fetch-Site", "same-origin").send().expect(403);
    server.control("GET", "clock").header("Sec-Fetch-Site", "cross-site").ok();
}

#[test]
fn control_api_refuses_the_origin_of_a_stored_page_but_accepts_other_callers() {
    let server = Server::with(&["--host-alias", "storage.test:9000"]);
    let reset = |host| server.control("POST", "reset").host(host);
    for host in ["127.0.0.1:9000", "storage.test:9000", "undeclared.test:9000", "undeclared.test"] {
        server.put("a", CONTENT).ok();
        for origin in [&format!("http://{host}"), "http://storage.test:9000", "null"] {
            reset(host).header("Origin", origin).send().expect(403);
        }
        server.get("a").expect_body(CONTENT);
        reset(host).ok();
        // Another `Origin` must be accepted, because a user's CORS test may send its app's `Origin` with every request,
        // including control requests.
        reset(host).header("Origin", "http://localhost:3000").ok();
    }
    server.expect_log(&["POST /_localcos/reset: 403", "stored page"]);
}

#[test]
fn only_a_document_navigation_gets_a_console_token_that_allows_changes() {
    let server = Server::start();
    for destination in ["empty", "iframe", "frame", "object", "embed", "script", "serviceworker"] {
        assert_eq!(fetch_console_token(&server, destination), None, "{destination}");
    }
    for (destination, status) in [("document", 200), ("", 403)] {
        let console_token = fetch_console_token(&server, destination).unwrap();
        let call = |method| server.control(method, "clock").header("Origin", "null").header(&console_token, "1");
        call("GET").ok();
        call("DELETE").send().expect(status);
    }
}
