//! Tests bucket policies: their grammar, their conditions and how they are evaluated.

use serde_json::{Value, json};

use crate::support::accounts::{ANYONE, CLERK, Key, PARTNER, ROOT, policy, statement, statement_for};
use crate::support::data::CONTENT;
use crate::support::documents::tag;
use crate::support::{BUCKET, HOST, Server};

fn server_with_objects() -> Server {
    let server = Server::with_accounts();
    server.put("docs/a", CONTENT).ok();
    server.put("other", CONTENT).ok();
    server
}

fn allow_anyone_if(server: &Server, action: &str, condition: Value) {
    let mut statement = statement_for(ANYONE, "allow", action, "*");
    statement["condition"] = condition;
    server.set_policy(&[statement]);
}

#[test]
fn allow_covers_only_its_principal_action_and_resource() {
    let (server, partner) = (server_with_objects(), Key::of("partner"));
    server.set_policy(&[statement_for(PARTNER, "allow", "GetObject", "docs/*")]);
    server.get("docs/a").signed_by(&partner).expect_body(CONTENT);
    server.head("docs/a").signed_by(&partner).send().expect(403);
    server.get("docs/a").signed_by(&Key::of("clerk")).denied();
    server.get("docs/a").anonymous().denied();
    server.get("other").signed_by(&partner).denied();
    server.expect_reason(&["bucket policy", "GetObject", "other"]);
    server.delete("").subresource("policy").send().expect(204);
    server.get("docs/a").signed_by(&partner).denied();
}

#[test]
fn capitalised_keys_a_top_level_principal_and_every_resource_format_are_accepted() {
    let server = server_with_objects();
    for place in [BUCKET, HOST, "prefix//1250000000/examplebucket"] {
        let resource = format!("qcs::cos:ap-guangzhou:uid/1250000000:{place}/docs/*");
        let statement = json!({ "Effect": "Allow", "Action": ["cos:Get*"], "Resource": [resource] });
        let policy = json!({ "Version": "2.0", "Principal": { "qcs": [ANYONE] }, "Statement": [statement] });
        server.put("", policy.to_string()).subresource("policy").send().expect(204);
        server.get("docs/a").anonymous().expect_body(CONTENT);
        server.get("other").anonymous().denied();
    }
}

#[test]
fn deny_overrides_a_policy_allow_an_acl_grant_and_a_user_policy() {
    let server = server_with_objects();
    server.put("", "").subresource("acl").header("x-cos-grant-read", "id=\"200000000001\"").ok();
    let reader = "qcs::cam::uin/100000000001:uin/100000000012";
    for (name, principal) in [("clerk", CLERK), ("partner", PARTNER), ("reader", reader)] {
        server.set_policy(&[statement_for(CLERK, "allow", "*", "*"), statement_for(principal, "deny", "*", "docs/*")]);
        server.get("other").signed_by(&Key::of(name)).expect_body(CONTENT);
        server.get("docs/a").signed_by(&Key::of(name)).denied();
        server.expect_reason(&["statement 2", "bucket policy", "denies"]);
    }
}

#[test]
fn deny_for_the_owner_blocks_everything_except_replacing_or_deleting_the_policy() {
    let server = server_with_objects();
    let key = server.temporary_key(&[statement("allow", "*", "*")]);
    for _ in 0..2 {
        server.set_policy(&[statement_for(ROOT, "deny", "*", "*")]);
    }
    for request in [
        server.get("docs/a"),
        server.get("docs/a").signed_by(&key),
        server.put("b", ""),
        server.get("").subresource("policy"),
    ] {
        request.denied();
        server.expect_reason(&["statement 1", "denies"]);
    }
    server.delete("").subresource("policy").send().expect(204);
    server.get("docs/a").expect_body(CONTENT);
}

#[test]
fn deny_for_anyone_stops_only_unsigned_requests() {
    let server = server_with_objects();
    server.put_acl("", "public-read").ok();
    server.set_policy(&[statement_for(ANYONE, "deny", "GetObject", "*")]);
    server.get("other").anonymous().denied();
    server.get("other").signed_by(&Key::of("reader")).expect_body(CONTENT);
}

#[test]
fn denied_account_can_still_read_what_is_public() {
    let server = server_with_objects();
    server.put_acl("", "public-read").ok();
    server.set_policy(&[statement_for(PARTNER, "deny", "GetObject", "*")]);
    server.get("other").signed_by(&Key::of("partner")).expect_body(CONTENT);
}

#[test]
fn each_condition_operator_and_key_can_allow_or_deny_an_upload() {
    let server = server_with_objects();
    for (operator, key, matching, not_matching) in [
        ("ip_equal", "qcs:ip", json!(["10.0.0.1", "127.0.0.0/8"]), json!("10.0.0.0/8")),
        ("ip_not_equal", "qcs:ip", json!("10.0.0.0/8"), json!(["10.0.0.1", "127.0.0.1"])),
        ("string_equal", "cos:x-cos-acl", json!("private"), json!("public-read")),
        ("string_not_equal", "cos:x-cos-storage-class", json!("ARCHIVE"), json!("STANDARD_IA")),
        ("string_like", "cos:content-type", json!("image/*"), json!("text/*")),
        ("string_equal", "cos:x-cos-forbid-overwrite", json!("false"), json!("true")),
        ("string_equal", "qcs:request_tag", json!("team&web"), json!("team&ops")),
        ("bool_equal", "cos:secure-transport", json!("false"), json!("true")),
        ("numeric_equal", "cos:content-length", json!(5), json!(6)),
        ("numeric_not_equal", "cos:content-length", json!(6), json!(5)),
        ("numeric_greater_than", "cos:content-length", json!(4), json!(5)),
        ("numeric_greater_than_equal", "cos:content-length", json!(5), json!(6)),
        ("numeric_less_than", "cos:content-length", json!(10), json!(5)),
        ("numeric_less_than_equal", "cos:content-length", json!(5), json!(4)),
    ] {
        for (value, status) in [(matching, 200), (not_matching, 403)] {
            allow_anyone_if(&server, "PutObject", json!({ operator: { key: value } }));
            let upload = server.put("new", "12345").anonymous().headers(&[
                ("x-cos-acl", "private"),
                ("x-cos-storage-class", "STANDARD_IA"),
                ("x-cos-forbid-overwrite", "false"),
                ("x-cos-tagging", "team=web"),
                ("Content-Type", "image/png"),
            ]);
            assert_eq!(upload.send().status, status, "{operator} {key} {value}");
        }
        server.expect_reason(&["condition", "statement 1"]);
    }
}

#[test]
fn absent_condition_key_satisfies_only_an_if_exist_operator() {
    let server = server_with_objects();
    let put = || server.put("new", CONTENT).anonymous();
    allow_anyone_if(&server, "PutObject", json!({ "string_equal": { "cos:x-cos-acl": "private" } }));
    put().denied();
    allow_anyone_if(&server, "PutObject", json!({ "string_equal_if_exist": { "cos:x-cos-acl": "private" } }));
    put().ok();
    put().header("x-cos-acl", "public-read").denied();
}

#[test]
fn chunked_upload_cannot_bypass_a_size_condition() {
    let server = server_with_objects();
    allow_anyone_if(&server, "PutObject", json!({ "numeric_less_than": { "cos:content-length": 5 } }));
    server.put("new", "1").anonymous().ok();
    server.put("new", CONTENT).chunked().anonymous().denied();
}

#[test]
fn prefix_is_compared_url_encoded_and_all_conditions_must_hold() {
    let server = server_with_objects();
    let list = |prefix| server.get("").query("prefix", prefix).anonymous();
    let from = |ip| json!({ "string_equal": { "cos:prefix": "docs%2F" }, "ip_equal": { "qcs:ip": ip } });
    allow_anyone_if(&server, "GetBucket", from("127.0.0.1"));
    assert_eq!(list("docs/").ok().xml_all("Contents/Key"), ["docs/a"]);
    list("o").denied();
    list("").denied();
    allow_anyone_if(&server, "GetBucket", from("10.0.0.1"));
    list("docs/").denied();
}

#[test]
fn version_condition_allows_only_that_version() {
    let server = server_with_objects();
    server.put_versioning("Enabled").ok();
    let (first, second) = (server.put_version("key", "1"), server.put_version("key", "2"));
    allow_anyone_if(&server, "GetObject", json!({ "string_equal": { "cos:versionid": first } }));
    server.get("key").query("versionId", &first).anonymous().expect_body("1");
    server.get("key").query("versionId", &second).anonymous().denied();
    server.get("key").anonymous().denied();
}

#[test]
fn statement_that_cannot_be_enforced_is_refused() {
    let server = server_with_objects();
    for (field, value) in [
        ("principal", json!({ "qcs": ["someone"] })),
        ("resource", json!(["qcs::cos:ap-guangzhou:uid/1250000000:other-1250000000/*"])),
        ("condition", json!({ "roughly_equal": { "qcs:ip": "127.0.0.1" } })),
        ("condition", json!({ "ip_equal": { "qcs:ip": "here" } })),
    ] {
        let mut statement = statement_for(ANYONE, "allow", "*", "*");
        statement[field] = value;
        server.put("", policy(&[statement])).subresource("policy").fails(400, "MalformedPolicy");
    }
    server.get("other").anonymous().denied();
}

#[test]
fn forbid_overwrite_condition_is_met_only_in_a_dialect_that_honours_the_header() {
    let server = server_with_objects();
    allow_anyone_if(&server, "PutObject", json!({ "string_equal": { "cos:x-cos-forbid-overwrite": "true" } }));
    server.put("new", "first").anonymous().header("x-cos-forbid-overwrite", "true").ok();
    // The S3 dialect has no forbid-overwrite header, so this request would overwrite the object if it were allowed.
    server.put("new", "second").anonymous().header("x-amz-forbid-overwrite", "true").send().expect(403);
    server.get("new").expect_body("first");
}

#[test]
fn secure_transport_condition_is_met_only_over_tls() {
    let server = server_with_objects();
    allow_anyone_if(&server, "PutObject", json!({ "bool_equal": { "cos:secure-transport": "true" } }));
    let (host, put) = (crate::support::HOST, || server.put("new", CONTENT).anonymous());
    put().raw_path(&format!("https://{host}/new")).denied();
    server.tunnel(&format!("{host}:443")).exchange(&put().build()).expect(403);
    let mut secure = server.tunnel(&format!("{host}:443")).secure(host, &server.ca_certificate()).unwrap();
    secure.exchange(&put().build()).expect(200);
}

#[test]
fn mime_limit_condition_is_compared_with_the_mime_limit_header() {
    let server = server_with_objects();
    let mut allow = statement_for(ANYONE, "allow", "PutObject", "*");
    allow["condition"] = json!({ "string_equal": { "cos:x-cos-mime-limit": "image/jpeg" } });
    server.set_policy(&[allow]);
    assert!(server.last_entry()["caution"].is_null());
    server.put("a", "").anonymous().header("x-cos-mime-limit", "image/jpeg").ok();
    server.put("a", "").anonymous().header("x-cos-mime-limit", "text/html").denied();
    server.put("a", "").anonymous().denied();
}

#[test]
fn statement_that_cannot_apply_locally_is_accepted_with_a_caution_and_never_matches() {
    let server = server_with_objects();
    for (field, value, word) in [
        ("condition", json!({ "string_equal_if_exist": { "qcs:tag": "a&b" } }), "qcs:tag"),
        ("condition", json!({ "numeric_less_than": { "cos:content_length": 100 } }), "cos:content-length"),
        ("action", json!(["permid/280655"]), "permid/"),
        ("principal", json!({ "qcs": ["qcs::cam::uin/100000000001:service/cdn"] }), "service"),
        ("principal", json!({ "qcs": ["qcs::cam::uin/100000000001:groupid/7"] }), "groups"),
        ("principal", json!({ "service": "cos.qcloud.com" }), "service"),
    ] {
        let mut allow = statement_for(ANYONE, "allow", "PutObject", "*");
        allow[field] = value;
        server.set_policy(&[allow]);
        assert!(server.last_entry()["caution"].as_str().unwrap().contains(word), "{word}");
        server.put("a", "1").anonymous().denied();
        if field == "condition" {
            server.expect_reason(&[word]);
        }
    }
}

#[test]
fn request_tag_condition_is_compared_with_the_tags_in_the_body() {
    let server = server_with_objects();
    let mut allow = statement_for(CLERK, "allow", "PutBucketTagging", "*");
    allow["condition"] = json!({ "for_all_value:string_equal": { "qcs:request_tag": ["team&a b"] } });
    server.set_policy(&[allow]);
    let put = |value| {
        server
            .configure("Tagging", tag("TagSet", tag("Tag", tag("Key", "team") + &tag("Value", value))))
            .signed_by(&Key::of("clerk"))
    };
    put("a b").send().expect(204);
    put("other").denied();
    put("other").header("x-cos-tagging", "team=a%20b").denied();
    server.put("", "not XML").subresource("tagging").anonymous().denied();
}

#[test]
fn get_policy_capitalises_only_the_top_level_statement_key() {
    let server = server_with_objects();
    let text = json!({ "id": "statement", "statement": [statement_for(CLERK, "allow", "*", "*")] }).to_string();
    server.put("", &text).subresource("policy").send().expect(204);
    server.get("").subresource("policy").expect_body(text.replace("\"statement\":", "\"Statement\":"));
    server.get("").subresource("policy").s3().expect_body(&text);
}

#[test]
fn deny_applies_with_a_current_time_condition_and_to_a_copy_source_with_a_plus() {
    let server = server_with_objects();
    server.put("s t", "").ok();
    for condition in [
        json!({ "date_greater_than": { "cos:current_time": "2020-01-01T00:00:00Z" } }),
        json!({ "string_like": { "cos:x-cos-copy-source": "*/s t" } }),
    ] {
        let mut deny = statement_for(CLERK, "deny", "PutObject", "*");
        deny["condition"] = condition;
        server.set_policy(&[statement_for(CLERK, "allow", "*", "*"), deny]);
        server.put("to", "").header("x-cos-copy-source", &format!("{HOST}/s+t")).signed_by(&Key::of("clerk")).denied();
    }
}
