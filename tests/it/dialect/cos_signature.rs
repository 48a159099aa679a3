//! Tests COS's q-sign signature: where it may be sent, its time limits, and how the server explains a mismatch.

use sha1::{Digest, Sha1};

use crate::support::data::{CONTENT, http_date};
use crate::support::{BUCKET, HOST, QSign, SECRET_ID, SECRET_KEY, Server, SignatureLocation};

const FORMS: [SignatureLocation; 3] = [SignatureLocation::Header, SignatureLocation::Query, SignatureLocation::Merged];
const KEY: &str = "文档/a b+c.txt";
const MISMATCH: &str = "SignatureDoesNotMatch";

fn server() -> Server {
    let server = Server::start();
    server.put(KEY, CONTENT).ok();
    server
}

#[test]
fn signature_is_accepted_in_the_header_the_query_and_the_sign_parameter() {
    let server = server();
    for form in FORMS {
        server
            .get(KEY)
            .query("response-content-type", "a/b; c=d")
            .signer(QSign::default().form(form))
            .expect_body(CONTENT);
    }
}

#[test]
fn wrong_secret_is_refused_wherever_the_signature_is_sent() {
    let server = server();
    for form in FORMS {
        server.put(KEY, "new").signer(QSign::new(SECRET_ID, "wrong").form(form)).fails(403, MISMATCH);
    }
    server.get(KEY).expect_body(CONTENT);
}

#[test]
fn unknown_secret_id_is_refused() {
    server().get(KEY).signer(QSign::new("AKIDnobody", SECRET_KEY)).fails(403, "InvalidAccessKeyId");
}

#[test]
fn shortened_or_empty_signature_is_refused() {
    let server = server();
    for cut in [2, 40] {
        let mut message = server.get(KEY).build();
        let header = message.headers.find("Authorization").unwrap().to_owned();
        message.headers.set("Authorization", &header[..header.len() - cut]);
        message.send().expect(403);
    }
}

#[test]
fn expired_signature_is_refused_even_for_a_public_object() {
    let server = server();
    server.put_acl(KEY, "public-read").ok();
    for form in FORMS {
        let response = server.get(KEY).signer(QSign::default().form(form).valid(-100..-10)).fails(403, "AccessDenied");
        // The Node SDK uses the `Message` and `ServerTime` elements to correct its clock.
        assert_eq!(response.xml("Message"), "Request has expired");
        let time = response.xml("ServerTime");
        assert!(time.len() == 20 && time.parse::<jiff::Timestamp>().is_ok(), "{time}");
    }
}

#[test]
fn signature_may_be_old_and_long_lived() {
    let year = 365 * 86_400;
    server().get(KEY).signer(QSign::default().valid(-year..year)).expect_body(CONTENT);
}

#[test]
fn start_time_may_be_ahead_by_fifteen_minutes_at_most() {
    let server = server();
    let from = |start| server.get(KEY).signer(QSign::default().valid(start..7200));
    from(14 * 60).expect_body(CONTENT);
    from(17 * 60).fails(403, "RequestTimeTooSkewed");
}

#[test]
fn date_header_may_be_off_by_fifteen_minutes_at_most() {
    let server = server();
    let dated = |minutes: i64| server.get(KEY).header("Date", &http_date(server.now() + minutes * 60));
    for sign in [-1, 1] {
        dated(13 * sign).expect_body(CONTENT);
        dated(17 * sign).fails(403, "RequestTimeTooSkewed");
    }
}

#[test]
fn advancing_the_clock_leaves_signatures_on_real_time() {
    let server = server();
    server.advance_clock("31d");
    server.get(KEY).expect_body(CONTENT);
}

#[test]
fn headers_and_parameters_that_the_signature_does_not_list_are_not_verified() {
    let server = server();
    let mut message = server.get(KEY).build();
    message.headers.set("Range", "bytes=8-14");
    message.target.push_str("?unsigned=123");
    message.send().expect_body(206, "Content");
}

// The Python SDK sends an empty `Authorization` header in its anonymous mode.
#[test]
fn empty_authorization_counts_as_anonymous() {
    let server = server();
    let get = || server.get(KEY).anonymous().header("Authorization", "");
    get().fails(403, "AccessDenied");
    server.put_acl(KEY, "public-read").ok();
    get().expect_body(CONTENT);
}

#[test]
fn session_token_sent_with_a_permanent_key_is_ignored() {
    server().get(KEY).header("x-cos-security-token", "made-up").expect_body(CONTENT);
}

#[test]
fn bucket_may_be_left_out_of_the_signed_path_in_path_style_only() {
    let server = server();
    let signer = || QSign::default().path(&format!("/{KEY}"));
    server.get(KEY).path_style().signer(signer()).expect_body(CONTENT);
    server.get(&format!("{BUCKET}/{KEY}")).signer(signer()).fails(403, MISMATCH);
}

#[test]
fn mismatch_shows_the_strings_that_the_server_signed() {
    let server = server();
    let message = server.get(KEY).query("versionId", "a b").signer(QSign::new(SECRET_ID, "wrong")).build();
    let response = message.send().expect_error(403, MISMATCH);
    assert_eq!(
        response.xml_children(),
        ["Code", "Message", "StringToSign", "FormatString", "Resource", "RequestId", "TraceId"]
    );
    assert_eq!(response.xml("Message"), "The Signature you specified is invalid.");

    let format_string = format!("get\n/{KEY}\nversionid=a%20b\nhost={HOST}\n");
    assert_eq!(response.xml("FormatString"), format_string);
    let mut fields = message.headers.find("Authorization").unwrap().split('&');
    let time = fields.find_map(|field| field.strip_prefix("q-sign-time=")).unwrap();
    let hash = hex::encode(Sha1::digest(format_string));
    assert_eq!(response.xml("StringToSign"), format!("sha1\n{time}\n{hash}\n"));
}

#[test]
fn log_explains_a_signature_made_over_the_encoded_path() {
    let server = Server::start();
    server.get("a b").signer(QSign::default().path("/a%20b")).fails(403, MISMATCH);
    server.expect_log(&[MISMATCH, "encoded"]);
}

#[test]
fn log_explains_a_signature_made_for_another_host() {
    let server = Server::start();
    let mut message = server.get("k").build();
    message.headers.set("Host", format!("{BUCKET}.localhost"));
    message.send().expect_error(403, MISMATCH);
    server.expect_log(&[MISMATCH, "Host", HOST]);
}

#[test]
fn log_names_a_signed_header_that_did_not_arrive() {
    let server = Server::start();
    let mut message = server.put("k", CONTENT).header("x-cos-meta-lost", "1").build();
    message.headers.remove("x-cos-meta-lost");
    message.send().expect_error(403, MISMATCH);
    server.expect_log(&[MISMATCH, "x-cos-meta-lost"]);
}

#[test]
fn signature_without_an_end_time_counts_as_expired() {
    let server = Server::start();
    for span in ["1700000000;NaN", "1700000000;", "1700000000"] {
        let fields =
            format!("q-sign-algorithm=sha1&q-ak={SECRET_ID}&q-sign-time={span}&q-key-time={span}&q-signature=0");
        let response = server.get("a").anonymous().header("Authorization", &fields).denied();
        assert_eq!(response.xml("Message"), "Request has expired");
    }
}

#[test]
fn strict_signature_rule_without_actions_applies_to_every_action() {
    let server = Server::with(&["--strict"]);
    server.put("a", "").ok();
    server.configure("StrictSignature", "<Rule><ID>a</ID><headerlist><header>Range</header></headerlist></Rule>").ok();
    let mut message = server.get("a").build();
    message.headers.set("Range", "bytes=0-1");
    message.send().expect_error(403, "AccessDenied");
}

#[test]
fn authorization_header_without_a_key_id_is_not_anonymous() {
    let server = Server::start();
    server.put("a", "").header("x-cos-acl", "public-read").ok();
    server.get("a").anonymous().header("Authorization", "q-sign-algorithm=sha1").fails(403, "AccessDenied");
    server.expect_reason(&["q-ak"]);
}
