//! Tests that a policy's refusal names the nearest statement, and the part of it that did not match.

use serde_json::json;

use crate::support::accounts::{ANYONE, PARTNER, statement, statement_for};
use crate::support::{BUCKET, Server};

#[test]
fn refusal_names_the_part_of_the_nearest_statement_that_failed() {
    let server = Server::start();
    let resource = |region: &str, appid: &str, path: &str| json!(format!("qcs::cos:{region}:uid/{appid}:{path}"));
    let own = format!("{BUCKET}/photos/*");
    for (field, value, words) in [
        ("action", json!("name/cos:PutObject"), "its actions do not include GetObject"),
        ("resource", resource("ap-shanghai", "1250000000", &own), "the region \"ap-shanghai\", not ap-guangzhou"),
        ("resource", resource("*", "1250000000", "other-1250000000/*"), "names another bucket"),
        ("resource", resource("*", "1250000000", &format!("{BUCKET}/photos")), "does not cover the key"),
        (
            "condition",
            json!({ "ip_equal": { "qcs:ip": "10.0.0.0/8" } }),
            "condition ip_equal on qcs:ip does not hold, as the request has \"127.0.0.1\"",
        ),
    ] {
        let mut near = statement("allow", "GetObject", "photos/*");
        near[field] = value;
        let key = server.temporary_key(&[statement("allow", "DeleteObject", "trash/*"), near]);
        let response = server.get("photos/a").signed_by(&key).denied();
        server.expect_reason(&["the nearest is statement 2, but", words]);
        assert!(!server.last_entry()["reason"].as_str().unwrap().contains("statement 1"));
        assert!(!response.text().contains("nearest"), "{response}");
    }
}

#[test]
fn region_is_not_blamed_if_nothing_states_it() {
    let server = Server::start();
    let mut near = statement("allow", "GetObject", "*");
    near["resource"] = json!(format!("qcs::cos:ap-shanghai:uid/1250000000:{BUCKET}/photos/*"));
    server.get("videos/a").path_style().signed_by(&server.temporary_key(&[near])).denied();
    server.expect_reason(&["does not cover the key"]);
    assert!(!server.last_entry()["reason"].as_str().unwrap().contains("region"));
}

#[test]
fn refusal_names_another_appid() {
    let server = Server::start();
    let mut near = statement_for(ANYONE, "allow", "GetObject", "*");
    near["resource"] = json!(format!("qcs::cos:ap-guangzhou:uid/1300000000:{BUCKET}/*"));
    server.set_policy(&[near]);
    server.get("a").anonymous().denied();
    server.expect_reason(&["the APPID \"1300000000\", not 1250000000"]);
}

#[test]
fn anonymous_caller_learns_of_the_principal_and_of_the_remedy() {
    let server = Server::with_accounts();
    server.set_policy(&[statement_for(PARTNER, "allow", "GetObject", "*")]);
    server.get("a").anonymous().denied();
    server.expect_reason(&["its principal does not name the caller", "localcos presign", "public-read"]);
}
