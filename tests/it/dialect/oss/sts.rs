//! Tests Alibaba's STS with the V1 signature. The SDK suites test the ACS3 signature.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::accounts::Key;
use crate::support::data::{CONTENT, content_md5, http_date};
use crate::support::documents::tag;
use crate::support::schemes::Scheme;
use crate::support::sts::hmac_sha1;
use crate::support::{BUCKET, Request, Response, Server, config, encode};
const ROLE: &str = "acs:ram::100000000001:role/uploader";
const STS_HOST: &str = "sts.aliyuncs.com";

/// Builds an STS call with a V1 signature. Each of `params` replaces the default parameter with the same name.
fn call(server: &Server, key: &Key, params: &[(&str, &str)]) -> Request {
    let now = Timestamp::from_second(server.now()).unwrap().to_string();
    let mut all = BTreeMap::from([
        ("Action", "AssumeRole"),
        ("Version", "2015-04-01"),
        ("SignatureMethod", "HMAC-SHA1"),
        ("SignatureVersion", "1.0"),
        ("SignatureNonce", "7"),
        ("RoleArn", ROLE),
        ("RoleSessionName", "app"),
    ]);
    all.extend([("AccessKeyId", key.id.as_str()), ("Timestamp", &now)]);
    all.extend(key.token.iter().map(|token| ("SecurityToken", token.as_str())).chain(params.iter().copied()));
    let form = all.iter().map(|(name, value)| format!("{name}={}", encode(value))).collect::<Vec<_>>().join("&");
    let signature =
        BASE64_STANDARD.encode(hmac_sha1(&format!("{}&", key.secret), &format!("POST&%2F&{}", encode(&form))));
    server.post("", format!("{form}&Signature={}", encode(&signature))).host(STS_HOST).anonymous()
}

fn json_body(response: &Response) -> Value {
    serde_json::from_slice(&response.body).unwrap()
}

/// Sends an STS call that must succeed, and returns the temporary key.
fn issued_key(request: Request) -> Key {
    let response = json_body(&request.ok());
    let field = |name| response["Credentials"][name].as_str().unwrap().to_owned();
    Key { id: field("AccessKeyId"), secret: field("AccessKeySecret"), token: Some(field("SecurityToken")) }
}

#[test]
fn temporary_key_is_limited_by_its_policy_in_every_scheme_and_expires() {
    let server = Server::start();
    let allow =
        json!({ "Effect": "Allow", "Action": "oss:PutObject", "Resource": format!("acs:oss:*:*:{BUCKET}/up/*") });
    let text = json!({ "Version": "1", "Statement": [allow] }).to_string();
    let key = issued_key(call(&server, &Key::root(), &[("Policy", &text), ("DurationSeconds", "900")]));
    assert!(key.id.starts_with("STS."));
    for scheme in [Scheme::OssV1, Scheme::OssV2, Scheme::OssV4] {
        server.put("up/a", CONTENT).signed_with_key(scheme, Some(&key)).ok();
        for request in [server.put("other", ""), server.get("up/a"), server.delete("up/a")] {
            assert_eq!(
                request.signed_with_key(scheme, Some(&key)).denied().xml("Message"),
                "Access denied by authorizer's policy."
            );
        }
    }
    let batch = tag("Delete", tag("Object", tag("Key", "up/a")));
    server
        .post("", &batch)
        .subresource("delete")
        .header("Content-MD5", &content_md5(&batch))
        .signed_with_key(Scheme::OssV4, Some(&key))
        .denied();
    server.set_clock(&http_date(server.now() + 901));
    server.put("up/a", "").signed_with_key(Scheme::OssV4, Some(&key)).fails(403, "SecurityTokenExpired");
}

#[test]
fn failures_have_an_http_error_status_and_an_alibaba_error_code() {
    let server = Server::start();
    for (name, value, status, code) in [
        ("RoleArn", "uploader", 400, "InvalidParameter.RoleArn"),
        ("RoleSessionName", "a b", 400, "InvalidParameter.RoleSessionName"),
        ("DurationSeconds", "899", 400, "InvalidParameter.DurationSeconds"),
        ("Policy", r#"{"Statements":[]}"#, 400, "InvalidParameter.PolicyGrammar"),
        ("Timestamp", "2015-08-18T03:15:45Z", 400, "InvalidTimeStamp.Expired"),
        ("AccessKeyId", "unknown", 404, "InvalidAccessKeyId.NotFound"),
        ("policy", "{}", 400, "InvalidParameter"),
    ] {
        assert_eq!(json_body(&call(&server, &Key::root(), &[(name, value)]).send().expect(status))["Code"], code);
    }
    let forged = json_body(&call(&server, &Key { secret: "wrong".into(), ..Key::root() }, &[]).send().expect(400));
    assert!(forged["Message"].as_str().unwrap().contains("server string to sign is:POST&%2F&"), "{forged}");
}

#[test]
fn temporary_key_can_assume_a_role_but_gains_no_right_and_no_time() {
    let server = Server::start();
    let allow = |keys: &str| {
        let resource = format!("acs:oss:*:*:{BUCKET}/{keys}");
        json!({ "Statement": [{ "Effect": "Allow", "Action": "oss:PutObject", "Resource": resource }] }).to_string()
    };
    let parent = issued_key(call(&server, &Key::root(), &[("Policy", &allow("up/*")), ("DurationSeconds", "900")]));
    let unlimited = issued_key(call(&server, &parent, &[("DurationSeconds", "3600")]));
    let narrowed = issued_key(call(&server, &unlimited, &[("Policy", &allow("*.jpg"))]));
    let put = |name: &str, key: &Key| server.put(name, "").signed_with_key(Scheme::OssV4, Some(key));
    put("up/a.txt", &unlimited).ok();
    put("up/a.jpg", &narrowed).ok();
    for (name, key) in [("a.jpg", &unlimited), ("a.jpg", &narrowed), ("up/a.txt", &narrowed)] {
        put(name, key).denied();
    }
    server.set_clock(&http_date(server.now() + 901));
    put("up/a.txt", &unlimited).fails(403, "SecurityTokenExpired");
}

#[test]
fn strict_mode_limits_a_session_name_to_64_characters_and_a_policy_to_2048() {
    let file = config(
        "[accounts.clerk]\nsecret-id = 'AKIDclerk'\nsecret-key = 'clerk-secret'\nuin = 100000000011\nparent = 'root'",
    );
    let server = Server::with(&["--strict", "--config", file.path().to_str().unwrap()]);
    let policy =
        |length| format!("{:length$}", r#"{"Statement":[{"Effect":"Allow","Action":"oss:*","Resource":"*"}]}"#);
    let assume = |name, value: &str| call(&server, &Key::of("clerk"), &[("Format", "XML"), (name, value)]);
    assume("RoleSessionName", &"a".repeat(64)).ok();
    assume("RoleSessionName", &"a".repeat(65)).fails(400, "InvalidParameter.RoleSessionName");
    assume("Policy", &policy(2048)).ok();
    assume("Policy", &policy(2049)).fails(400, "InvalidParameter.PolicySize");
}

#[test]
fn assume_role_with_the_root_key_gets_a_caution_and_is_refused_in_strict_mode() {
    let server = Server::with_accounts();
    assert_eq!(
        call(&server, &Key::root(), &[("Format", "XML")]).ok().xml("AssumedRoleUser/Arn"),
        format!("{ROLE}/app")
    );
    assert!(server.last_entry()["caution"].as_str().unwrap().contains("root"));
    call(&server, &Key::of("clerk"), &[]).ok();
    assert!(server.last_entry()["caution"].is_null());
    call(&Server::with(&["--strict"]), &Key::root(), &[]).send().expect(403);
}

#[test]
fn caller_identity_distinguishes_an_account_a_user_and_a_session() {
    let server = Server::with_accounts();
    let session = issued_key(call(&server, &Key::root(), &[]));
    for (key, kind, name) in [
        (Key::root(), "Account", "root"),
        (Key::of("clerk"), "RAMUser", "user/clerk"),
        (session, "AssumedRoleUser", "assumed-role/uploader/app"),
    ] {
        let identity = json_body(&call(&server, &key, &[("Action", "GetCallerIdentity")]).ok());
        assert_eq!([&identity["IdentityType"], &identity["Arn"]], [kind, &format!("acs:ram::100000000001:{name}")]);
    }
}
