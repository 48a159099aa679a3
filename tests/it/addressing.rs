//! How a request names its bucket and key.

use crate::support::data::{AWKWARD_KEYS, CONTENT};
use crate::support::{BUCKET, HOST, QSign, Server};

fn server() -> Server {
    let server = Server::start();
    server.put("dir/k", CONTENT).ok();
    server
}

#[test]
fn bucket_is_the_first_label_of_any_host() {
    let server = server();
    let domains = [
        "cos.ap-guangzhou.myqcloud.com",
        "cos.ap-guangzhou.myqcloud.com:80",
        "cos.ap-guangzhou.tencentcos.cn",
        "cos-internal.ap-guangzhou.tencentcos.cn",
        "cos-dualstack.ap-guangzhou.myqcloud.com",
        "cn-south.myqcloud.com",
        "localhost:9400",
        "cos.localhost:9400",
        "storage.example.test",
    ];
    for domain in domains {
        server.get("dir/k").host(&format!("{BUCKET}.{domain}")).gives(CONTENT);
    }
}

#[test]
fn path_style_works_on_hosts_that_name_no_bucket() {
    let server = server();
    for host in ["127.0.0.1:9400", "[::1]:9400", "localhost", "localcos:9400", "cos.ap-guangzhou.myqcloud.com"] {
        server.get("dir/k").path_style().host(host).gives(CONTENT);
    }
}

#[test]
fn path_style_bucket_needs_no_trailing_slash() {
    let server = server();
    for path in [format!("/{BUCKET}"), format!("/{BUCKET}/")] {
        assert_eq!(server.get("").path_style().raw_path(&path).ok().xml("Key"), "dir/k");
    }
}

#[test]
fn absolute_form_is_served_as_a_proxy_would_be_asked() {
    let server = server();
    // The Node SDK sends an https target in plain text when tunnelling is off.
    for scheme in ["http", "https"] {
        let mut message = server.get("dir/k").query("response-content-type", "a/b").build();
        message.target = format!("{scheme}://{HOST}{}", message.target);
        message.send().expect_body(200, CONTENT).expect_header("Content-Type", "a/b");
    }
}

#[test]
fn awkward_keys_name_distinct_objects_in_both_styles() {
    let server = Server::start();
    for key in AWKWARD_KEYS {
        server.put(key, key).ok();
    }
    for key in AWKWARD_KEYS {
        server.get(key).gives(key);
        server.get(key).path_style().gives(key);
    }
}

#[test]
fn paths_are_never_normalised() {
    let server = server();
    for key in ["dir//k", "dir/./k", "dir/x/../k", "dir/k/", "DIR/k"] {
        server.get(key).fails(404, "NoSuchKey");
    }
}

#[test]
fn escaped_slash_and_lower_case_escapes_decode_as_usual() {
    let server = server();
    for path in ["/dir%2Fk", "/dir%2f%6b"] {
        server.get("").raw_path(path).gives(CONTENT);
    }
}

#[test]
fn raw_plus_in_a_path_is_a_space() {
    let server = Server::start();
    server.put("a b", "space").ok();
    server.put("a+b", "plus").ok();
    server.get("").raw_path("/a+b").signer(QSign::default().path("/a b")).gives("space");
}

#[test]
fn path_that_is_not_utf8_is_400() {
    server().get("").raw_path("/%FF%FE").send().expect(400);
}

#[test]
fn key_is_never_used_as_a_file_name() {
    let root = tempfile::tempdir().unwrap();
    let data = root.path().join("a/b/c/data");
    let server = Server::with(&["--data", data.to_str().unwrap()]);
    let key = "../../../outside";
    server.put(key, vec![b'x'; 1_500_000]).ok();
    assert_eq!(server.keys(), [key]);
    for folder in data.ancestors().skip(1).take(4) {
        assert_eq!(folder.read_dir().unwrap().count(), 1, "{}", folder.display());
    }
}

#[test]
fn control_routes_do_not_shadow_keys() {
    let server = Server::start();
    server.put("_localcos/health", CONTENT).ok();
    server.get("_localcos/health").gives(CONTENT);
}

// What the Python and Node SDKs send when `Domain` is the server's bare address.
#[test]
fn log_names_the_sdk_setting_when_a_request_has_no_bucket() {
    let server = server();
    let response = server.get("photo.jpg").host(&server.address.to_string()).send();
    assert!(matches!(response.status, 400 | 404), "{response}");
    server.expect_log(&["Domain"]);
}
