//! Tests how Tencent's STS issues temporary keys, what the keys may do, and how long they last.

use serde_json::{Value, json};

use crate::support::accounts::{Key, statement};
use crate::support::data::{CONTENT, http_date, noise};
use crate::support::{BUCKET, Server, SignatureLocation};

fn allow_everything() -> [Value; 1] {
    [statement("allow", "*", "*")]
}

#[test]
fn federation_token_and_assume_role_issue_a_key_limited_by_its_policy() {
    let (server, root) = (Server::start(), Key::root());
    let rights = [statement("allow", "PutObject", "my files/*")];
    for call in [server.federation_token(&rights), server.assume_role(&rights)] {
        for key in [call.v1(&server, Some(&root)).granted(), call.tc3(&server, &root).granted()] {
            server.put("my files/a", CONTENT).signed_by(&key).ok();
            server.get("my files/a").signed_by(&key).denied();
            server.put("theirs/a", CONTENT).signed_by(&key).denied();
            server.expect_reason(&["temporary key's policy", "PutObject", "theirs/a"]);
        }
    }
}

#[test]
fn call_with_a_wrong_key_or_an_old_timestamp_is_refused() {
    let server = Server::start();
    let call = server.federation_token(&allow_everything());
    let mut stale = call.clone();
    stale.time -= 3600;
    for (call, key, code) in [
        (&call, Key { secret: "wrong".into(), ..Key::root() }, "AuthFailure.SignatureFailure"),
        (&call, Key::of("nobody"), "AuthFailure.SecretIdNotFound"),
        (&stale, Key::root(), "AuthFailure.SignatureExpire"),
    ] {
        call.v1(&server, Some(&key)).sts_fails(code);
        call.tc3(&server, &key).sts_fails(code);
    }
}

#[test]
fn call_with_a_parameter_changed_after_signing_is_refused() {
    let (server, root) = (Server::start(), Key::root());
    let call = server.federation_token(&[statement("allow", "GetObject", "*")]);
    for request in [call.v1(&server, Some(&root)), call.tc3(&server, &root)] {
        let mut message = request.build();
        message.body = String::from_utf8(message.body).unwrap().replace("GetObject", "PutObject").into();
        let response = message.send();
        assert!(response.text().contains("AuthFailure.SignatureFailure"), "{response}");
    }
}

#[test]
fn lifetime_defaults_to_30_minutes_and_its_maximum_depends_on_the_account_type() {
    let server = Server::with_accounts();
    let call = server.federation_token(&allow_everything());
    let response = call.v1(&server, Some(&Key::root())).sts();
    let expires = response["ExpiredTime"].as_i64().unwrap();
    assert!((call.time..=server.now()).contains(&(expires - 1800)), "{response}");
    assert_eq!(response["Expiration"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second(), expires);
    for (key, longest) in [(Key::root(), 7200), (Key::of("reader"), 129_600)] {
        let ask = |seconds: u32| call.clone().with("DurationSeconds", &seconds.to_string()).v1(&server, Some(&key));
        ask(longest).granted();
        ask(longest + 1).sts_fails("InvalidParameter.OverTimeError");
    }
}

#[test]
fn policy_that_is_malformed_or_too_long_for_a_token_is_refused() {
    let server = Server::start();
    let long = server.federation_token(&[statement("allow", "*", &hex::encode(noise(8000)))]);
    for call in [long.clone().with("Policy", "{not json"), long] {
        call.v1(&server, Some(&Key::root())).sts_fails("InvalidParameter.StrategyFormatError");
    }
}

#[test]
fn temporary_key_never_has_more_permissions_than_its_issuer() {
    let server = Server::with_accounts();
    server.put("key", CONTENT).ok();
    let everywhere = [json!({ "effect": "allow", "action": "*", "resource": "*" })];
    for call in [server.federation_token(&everywhere), server.assume_role(&everywhere)] {
        let issued_by = |name| call.v1(&server, Some(&Key::of(name))).granted();
        server.get("key").signed_by(&issued_by("reader")).expect_body(CONTENT);
        server.put("key", "other").signed_by(&issued_by("reader")).denied();
        server.get("key").signed_by(&issued_by("partner")).denied();
    }
}

#[test]
fn deny_overrides_allow_in_the_policy_of_a_temporary_key() {
    let server = Server::start();
    let key = server.temporary_key(&[statement("allow", "*", "*"), statement("deny", "Put*", "kept/*")]);
    server.put("free", CONTENT).signed_by(&key).ok();
    server.put("kept/a", CONTENT).signed_by(&key).denied();
    server.expect_reason(&["statement 2", "temporary key's policy", "denies"]);
}

#[test]
fn policy_in_the_format_of_the_node_library_is_accepted() {
    let server = Server::start();
    let resource = "qcs::cos:ap-guangzhou:uid/1250000000:prefix//1250000000/examplebucket/up/*";
    let key = server.temporary_key(&[
        json!({ "effect": "allow", "principal": { "qcs": "*" }, "action": "name/cos:PutObject", "resource": resource }),
    ]);
    server.put("up/a", CONTENT).signed_by(&key).ok();
    server.put("down/a", CONTENT).signed_by(&key).denied();
}

#[test]
fn statement_for_another_product_region_or_bucket_grants_nothing() {
    let server = Server::start();
    for (action, resource) in [
        ("name/ci:*", "*".to_owned()),
        ("*", format!("qcs::cos:ap-beijing:uid/1250000000:{BUCKET}/*")),
        ("*", "qcs::cos:ap-guangzhou:uid/1250000000:other-1250000000/*".to_owned()),
    ] {
        let key = server.temporary_key(&[json!({ "effect": "allow", "action": action, "resource": resource })]);
        server.put("key", CONTENT).signed_by(&key).denied();
    }
}

#[test]
fn temporary_key_needs_its_own_token_in_a_header_or_the_query() {
    let server = Server::start();
    let (key, other) = (server.temporary_key(&allow_everything()), server.temporary_key(&allow_everything()));
    let token = key.token.clone().unwrap();
    server.get("").query("x-cos-security-token", &token).signer(key.signer().form(SignatureLocation::Query)).ok();
    for token in [None, other.token, Some(token[1..].to_owned())] {
        server.get("").signed_by(&Key { token, ..key.clone() }).send().expect(403);
    }
    server.get("").signed_by(&Key { secret: other.secret, ..key }).fails(403, "SignatureDoesNotMatch");
}

#[test]
fn temporary_key_expires_only_by_the_clock_used_for_signatures() {
    let server = Server::start();
    let key = server.temporary_key(&allow_everything());
    server.advance_clock("31d");
    server.get("").signed_by(&key).ok();
    server.set_clock(&http_date(server.now() + 1500));
    server.get("").signed_by(&key).ok();
    server.set_clock(&http_date(server.now() + 400));
    server.get("").signed_by(&key).fails(403, "ExpiredToken");
    server.expect_reason(&["expired"]);
}

#[test]
fn temporary_key_and_its_policy_survive_a_restart_but_not_a_reset() {
    let data = tempfile::tempdir().unwrap();
    let open = || Server::with(&["--data", data.path().to_str().unwrap()]);
    let mut server = open();
    let key = server.temporary_key(&[statement("allow", "PutObject", "*")]);
    server.stop();
    let server = open();
    server.put("key", CONTENT).signed_by(&key).ok();
    server.get("key").signed_by(&key).denied();
    Server::start().put("key", CONTENT).signed_by(&key).send().expect(403);
    server.reset();
    server.put("key", CONTENT).signed_by(&key).send().expect(403);
}

#[test]
fn federation_policy_must_name_the_callers_own_appid() {
    let server = Server::start();
    let resource = format!("qcs::cos:ap-guangzhou:uid/1300000000:{BUCKET}/*");
    let call = server.federation_token(&[json!({ "effect": "allow", "action": "*", "resource": resource })]);
    call.v1(&server, Some(&Key::root())).sts_fails("InvalidParameter.GrantOtherResource");
}

#[test]
fn caller_identity_names_the_account_and_the_user() {
    let server = Server::with_accounts();
    let identity = server.caller_identity().tc3(&server, &Key::of("clerk")).sts();
    assert_eq!(
        [&identity["AccountId"], &identity["UserId"], &identity["Type"]],
        ["100000000001", "100000000011", "CAMUser"]
    );
    let session = server.caller_identity().v1(&server, Some(&server.temporary_key(&allow_everything()))).sts();
    assert_eq!(session["Arn"], "qcs::sts:100000000001:federated-user/100000000001");
}
