//! Tests the parts of OSS's policy grammar that COS's lacks, with the kinds of statement that OSS's manual shows.

use serde_json::{Value, json};

use crate::support::accounts::Key;
use crate::support::data::CONTENT;
use crate::support::documents::tag;
use crate::support::schemes::{OSS_ENDPOINT, Scheme};
use crate::support::{Request, Server};

const PHOTOS: &str = "photos";

/// Starts a server with the extra accounts, and an OSS bucket that has the object `a`.
fn start() -> Server {
    let server = Server::with_accounts();
    send_as(server.put("", ""), &Key::root()).ok();
    send_as(server.put("a", CONTENT), &Key::root()).ok();
    server
}

fn send_as(request: Request, key: &Key) -> Request {
    request.bucket(PHOTOS).signed_with_key(Scheme::OssV4, Some(key))
}

/// Returns a statement for everyone, about the bucket and all its objects.
fn statement(effect: &str, action: &str, condition: Value) -> Value {
    let resources = ["acs:oss:*:*:photos", "acs:oss:*:*:photos/*"];
    let mut statement = json!({ "Effect": effect, "Principal": ["*"], "Action": action, "Resource": resources });
    statement["Condition"] = condition;
    statement
}

fn set_policy(server: &Server, statements: &[Value]) {
    let text = json!({ "Version": "1", "Statement": statements }).to_string();
    send_as(server.put("", text).subresource("policy"), &Key::root()).ok();
}

fn tagging(key: &str, value: &str) -> String {
    tag("Tagging", tag("TagSet", tag("Tag", tag("Key", key) + &tag("Value", value))))
}

#[test]
fn deny_of_everyone_binds_the_owner_only_if_it_has_a_condition() {
    let (server, root) = (start(), Key::root());
    set_policy(&server, &[statement("Deny", "oss:*", Value::Null)]);
    send_as(server.get("a"), &root).ok();
    for (condition, is_denied) in [
        (json!({ "Bool": { "acs:SecureTransport": "false" } }), true),
        (json!({ "NotIpAddress": { "acs:SourceIp": "10.0.0.0/8" } }), true),
        (json!({ "IpAddress": { "acs:SourceIp": "127.*.*.1" } }), true),
        (json!({ "IpAddress": { "acs:SourceIp": "10.*.*.1" } }), false),
        (json!({ "StringLike": { "acs:SourceVpc": "*" } }), true),
        (json!({ "StringLike": { "acs:SourceVpc": "vpc-*" } }), false),
        (json!({ "StringNotEquals": { "acs:SourceVpc": "vpc-1" } }), true),
        (json!({ "StringNotLike": { "acs:AccessId": ["STS.*", "TMP.*"] } }), true),
        (json!({ "StringEquals": { "oss:AccessPointNetworkOrigin": "internet" } }), false),
    ] {
        // Each new policy also shows that the earlier one did not keep the owner from replacing it.
        set_policy(&server, &[statement("Deny", "oss:*", condition.clone())]);
        assert_eq!(send_as(server.get("a"), &root).send().status, if is_denied { 403 } else { 200 }, "{condition}");
    }
    set_policy(&server, &[statement("Deny", "*", json!({ "Bool": { "acs:SecureTransport": "false" } }))]);
    send_as(server.get("a"), &root).denied();
}

#[test]
fn access_id_tells_a_temporary_key_from_a_permanent_one() {
    let server = start();
    set_policy(&server, &[statement("Deny", "oss:GetObject", json!({ "StringNotLike": { "acs:AccessId": "STS.*" } }))]);
    let temporary = server.temporary_key(&[json!({ "effect": "allow", "action": "*", "resource": "*" })]);
    send_as(server.get("a"), &temporary).ok();
    send_as(server.get("a"), &Key::root()).denied();
}

#[test]
fn object_acl_condition_stops_public_acls_but_not_plain_uploads() {
    let (server, root) = (start(), Key::root());
    let condition = json!({ "StringNotEquals": { "oss:x-oss-object-acl": ["private", "default"] } });
    set_policy(&server, &[statement("Deny", "oss:PutObject*", condition)]);
    send_as(server.put("b", ""), &root).ok();
    send_as(server.put("b", "").header("x-oss-object-acl", "private"), &root).ok();
    send_as(server.put("b", "").header("x-oss-object-acl", "public-read"), &root).denied();
    send_as(server.put("b", "").subresource("acl").header("x-oss-object-acl", "public-read"), &root).denied();
    server.put("b", "").header("x-amz-acl", "public-read").bucket(PHOTOS).at(Scheme::OssV4).s3().denied();
    let everyone = "http://acs.amazonaws.com/groups/global/AllUsers";
    let grant = tag("Grant", tag("Grantee", tag("URI", everyone)) + &tag("Permission", "READ"));
    for request in [
        server.put("b", "").header("x-amz-grant-read", &format!("uri=\"{everyone}\"")),
        server.put("b", tag("AccessControlPolicy", tag("AccessControlList", grant))).subresource("acl"),
    ] {
        request.bucket(PHOTOS).at(Scheme::OssV4).s3().denied();
    }
}

#[test]
fn conditions_test_the_tags_of_the_object_the_request_and_the_bucket() {
    let (server, clerk) = (start(), Key::of("clerk"));
    let with_tag = |action, key: &str| statement("Allow", action, json!({ "StringEquals": { key: "yes" } }));
    send_as(server.put("shared", CONTENT).header("x-oss-tagging", "Is_Shared=yes"), &Key::root()).ok();
    let statements = [
        with_tag("oss:GetObject*", "oss:ExistingObjectTag/Is_Shared"),
        with_tag("oss:PutObject*", "oss:RequestObjectTag/draft"),
        with_tag("oss:ListObjects", "oss:BucketTag/open"),
    ];
    set_policy(&server, &statements);
    for read in [|request| request, |request: Request| request.subresource("tagging")] {
        send_as(read(server.get("shared")), &clerk).ok();
        send_as(read(server.get("a")), &clerk).denied();
    }
    let copy =
        || server.put("c", "").header("x-oss-copy-source", "/photos/shared").header("x-oss-tagging", "draft=yes");
    send_as(copy(), &clerk).denied();
    send_as(copy().header("x-oss-tagging-directive", "Replace"), &clerk).ok();
    for (value, status) in [("yes", 200), ("no", 403)] {
        send_as(server.put("b", "").header("x-oss-tagging", &format!("draft={value}")), &clerk).send().expect(status);
        send_as(server.put("a", tagging("draft", value)).subresource("tagging"), &clerk).send().expect(status);
        send_as(server.put("", tagging("open", value)).subresource("tagging"), &Key::root()).ok();
        send_as(server.get(""), &clerk).send().expect(status);
    }
}

#[test]
fn bucket_tag_condition_allows_listing_only_the_buckets_with_that_tag() {
    let server = start();
    let condition = json!({ "StringEquals": { "oss:BucketTag/team": "a" } });
    let key = server.temporary_key(&[
        json!({ "Effect": "Allow", "Action": "oss:ListBuckets", "Resource": "*", "Condition": condition }),
    ]);
    let list = |request: Request| request.signed_with_key(Scheme::OssV4, Some(&key)).host(OSS_ENDPOINT);
    list(server.get("").query("tag-key", "team").query("tag-value", "a")).ok();
    list(server.get("").query("tag-key", "team").query("tag-value", "b")).denied();
    list(server.get("").query("tagkey", "team").query("tagvalue", "a")).denied();
}

#[test]
fn listing_without_a_prefix_has_the_empty_prefix() {
    let (server, clerk) = (start(), Key::of("clerk"));
    set_policy(&server, &[statement("Allow", "oss:*", json!({ "StringEquals": { "oss:Prefix": ["", "docs/"] } }))]);
    for (prefix, status) in [("", 200), ("docs/", 200), ("other/", 403)] {
        send_as(server.get("").query("prefix", prefix), &clerk).send().expect(status);
    }
    send_as(server.get(""), &clerk).ok();
    send_as(server.get("a"), &clerk).denied();
}

#[test]
fn explicit_deny_holds_even_for_a_public_object() {
    let server = start();
    send_as(server.put("", "").subresource("acl").header("x-oss-acl", "public-read"), &Key::root()).ok();
    let mut deny = statement("Deny", "oss:GetObject", Value::Null);
    deny["Principal"] = json!(["100000000011"]);
    set_policy(&server, &[deny]);
    send_as(server.get("a"), &Key::of("clerk")).denied();
    send_as(server.get("a"), &Key::of("partner")).ok();

    let on_all = |effect, action| json!({ "Effect": effect, "Action": action, "Resource": "*" });
    let parent = server.temporary_key(&[on_all("Deny", "oss:GetObject")]);
    let child = server.assume_role(&[on_all("Allow", "oss:ListBuckets")]).v1(&server, Some(&parent)).granted();
    send_as(server.get("a"), &child).denied();
}

#[test]
fn deny_by_the_tags_of_a_deleted_object_gets_a_caution() {
    let server = start();
    let condition = json!({ "StringEquals": { "oss:ExistingObjectTag/keep": "yes" } });
    set_policy(&server, &[statement("Deny", "oss:DeleteObject", condition)]);
    assert!(server.last_caution().contains("ExistingObjectTag"));
}

#[test]
fn empty_vpc_id_does_not_count_as_confining_a_policy() {
    let server = start();
    for (ids, is_public) in [(json!(["vpc-1"]), "false"), (json!(["vpc-1", ""]), "true")] {
        set_policy(
            &server,
            &[statement("Allow", "oss:GetObject", json!({ "StringEquals": { "acs:SourceVpc": ids } }))],
        );
        assert_eq!(send_as(server.get("").subresource("policyStatus"), &Key::root()).ok().xml("IsPublic"), is_public);
    }
}

#[test]
fn empty_principal_denies_everyone_and_like_a_role_allows_nobody() {
    let (server, clerk) = (start(), Key::of("clerk"));
    let mut allow = statement("Allow", "oss:GetObject", Value::Null);
    allow["Principal"] = json!([]);
    set_policy(&server, &[allow.clone()]);
    assert!(server.last_caution().contains("empty Principal"));
    send_as(server.get("a"), &clerk).denied();
    let mut deny = allow.clone();
    deny["Effect"] = json!("Deny");
    set_policy(&server, &[deny]);
    send_as(server.get("a"), &Key::of("reader")).denied();

    allow["Principal"] = json!(["arn:sts::100000000001:assumed-role/app/*"]);
    set_policy(&server, &[allow]);
    assert!(server.last_caution().contains("no roles"));
    // Any account can name any role, so a match would let the caller give itself new rights.
    let in_role = server.assume_role(&[json!({ "effect": "allow", "action": "*", "resource": "*" })]);
    send_as(server.get("a"), &in_role.v1(&server, Some(&clerk)).granted()).denied();
}

#[test]
fn not_action_covers_every_other_action() {
    let server = start();
    let key = server.temporary_key(&[json!({ "Effect": "Allow", "NotAction": "oss:Delete*", "Resource": "*" })]);
    send_as(server.get("a"), &key).ok();
    send_as(server.delete("a"), &key).denied();
}

#[test]
fn upload_with_tags_needs_the_tagging_permission_only_in_strict_mode() {
    for (flags, status) in [(&[][..], 200), (&["--strict"], 403)] {
        let server = Server::with(&[flags, &["--bucket", "oss://photos"]].concat());
        let key = server.temporary_key(&[json!({ "Effect": "Allow", "Action": "oss:PutObject", "Resource": "*" })]);
        send_as(server.put("a", ""), &key).ok();
        send_as(server.put("a", "").header("x-oss-tagging", "a=1"), &key).send().expect(status);
        assert!(server.last_entry().to_string().contains("requires PutObjectTagging"));
    }
}
