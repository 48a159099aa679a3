//! Tests ACL grants to accounts, and how a grant applies to an account's sub-accounts.

use crate::support::Server;
use crate::support::accounts::{CLERK, Key, PARTNER, ROOT, statement_for};
use crate::support::data::CONTENT;
use crate::support::documents::tag;
use crate::support::folder::DataFolder;

fn server_with_object() -> Server {
    let server = Server::with_accounts();
    server.put("key", CONTENT).ok();
    server
}

fn acl_body(grantee: &str, permission: &str) -> String {
    let grant = tag("Grant", tag("Grantee", grantee) + &tag("Permission", permission));
    tag("AccessControlPolicy", tag("Owner", tag("ID", ROOT)) + &tag("AccessControlList", grant))
}

#[test]
fn each_permission_granted_by_header_or_body_allows_only_its_own_operations() {
    let (server, partner) = (server_with_object(), Key::of("partner"));
    for (permission, expected) in [
        ("READ", [200, 200, 403, 403, 403, 403]),
        ("WRITE", [403, 403, 200, 403, 403, 403]),
        ("READ_ACP", [403, 403, 403, 200, 403, 403]),
        ("WRITE_ACP", [403, 403, 403, 403, 403, 200]),
        ("FULL_CONTROL", [200, 200, 200, 200, 403, 200]),
    ] {
        let header = format!("x-cos-grant-{}", permission.to_lowercase().replace('_', "-"));
        for grant in [
            server.put("", "").header(&header, "id=\"200000000001\""),
            server.put("", acl_body(&tag("ID", PARTNER), permission)),
        ] {
            grant.subresource("acl").ok();
            let requests = [
                server.get(""),
                server.get("key"),
                server.put("new", CONTENT),
                server.get("").subresource("acl"),
                server.get("").subresource("policy"),
                server.put_acl("", "private"),
            ];
            assert_eq!(requests.map(|request| request.signed_by(&partner).send().status), expected, "{permission}");
        }
    }
}

#[test]
fn every_grantee_format_refers_to_the_same_account() {
    let server = server_with_object();
    for grantee in ["id=\"100000000001/100000000011\"", "uin=\"100000000001/100000000011\"", &format!("id=\"{CLERK}\"")]
    {
        server
            .put("", "")
            .subresource("acl")
            .header("x-cos-grant-read", &format!("id=\"200000000001\", {grantee}"))
            .ok();
        let mut ids = server.get("").subresource("acl").ok().xml_all("Grantee/ID");
        ids.sort();
        assert_eq!(ids, [ROOT, CLERK, PARTNER]);
        server.get("key").signed_by(&Key::of("clerk")).expect_body(CONTENT);
    }
}

#[test]
fn grants_add_to_a_canned_acl_and_headers_override_the_body() {
    let server = server_with_object();
    server.put_acl("", "public-read").header("x-cos-grant-write", "id=\"200000000001\"").ok();
    server.get("key").anonymous().expect_body(CONTENT);
    server.put("new", CONTENT).signed_by(&Key::of("partner")).ok();
    let public = acl_body(&tag("URI", "http://cam.qcloud.com/groups/global/AllUsers"), "READ");
    server.put_acl("", "private").body(&public).ok();
    server.get("key").anonymous().denied();
    server.put("key", &public).subresource("acl").ok();
    server.get("key").anonymous().expect_body(CONTENT);
    server.get("new").anonymous().denied();
}

#[test]
fn authenticated_read_allows_any_account_but_no_anonymous_caller() {
    let server = server_with_object();
    server.put_acl("", "authenticated-read").ok();
    server.get("key").signed_by(&Key::of("partner")).expect_body(CONTENT);
    server.get("key").anonymous().denied();
    server.expect_reason(&["ACL", "READ", "not signed"]);
}

#[test]
fn object_inherits_the_acl_of_its_folder_before_that_of_the_bucket() {
    let server = server_with_object();
    server.put("open/", "").header("x-cos-acl", "public-read").ok();
    server.put("open/deep/a", CONTENT).ok();
    server.put("open/closed", CONTENT).header("x-cos-acl", "private").ok();
    server.get("open/deep/a").anonymous().expect_body(CONTENT);
    server.get("open/closed").anonymous().denied();
    server.get("key").anonymous().denied();
}

#[test]
fn invalid_acl_is_refused_and_the_old_acl_is_kept() {
    let server = server_with_object();
    server.put_acl("", "public-read").ok();
    let too_many: Vec<_> = (0..101).map(|n| format!("id=\"{}\"", 300_000_000_000_u64 + n)).collect();
    server.put("", "").subresource("acl").header("x-cos-grant-read", &too_many.join(",")).send().expect(400);
    server.put("", "").subresource("acl").header("x-cos-grant-read", "id=\"someone\"").fails(400, "InvalidArgument");
    server.put("", acl_body(&tag("ID", PARTNER), "EVERYTHING")).subresource("acl").fails(400, "MalformedXML");
    server.put("", "<AccessControlPolicy>").subresource("acl").fails(400, "MalformedXML");
    server.get("key").anonymous().expect_body(CONTENT);
}

#[test]
fn sub_account_of_another_root_needs_both_a_grant_and_its_own_policy() {
    let server = server_with_object();
    server.get("key").signed_by(&Key::of("partner-reader")).denied();
    server.set_policy(&[statement_for(PARTNER, "allow", "*", "*")]);
    server.get("key").signed_by(&Key::of("partner-reader")).expect_body(CONTENT);
    server.get("key").signed_by(&Key::of("partner-clerk")).denied();
    server.expect_reason(&["sub-account partner-clerk", "GetObject"]);
}

#[test]
fn deny_for_a_root_account_also_applies_to_its_sub_accounts() {
    let server = server_with_object();
    server.put_acl("", "authenticated-read").ok();
    server.get("key").signed_by(&Key::of("partner-reader")).expect_body(CONTENT);
    server.set_policy(&[statement_for(PARTNER, "deny", "GetObject", "*")]);
    server.get("key").signed_by(&Key::of("partner")).denied();
    server.get("key").signed_by(&Key::of("partner-reader")).denied();
}

#[test]
fn acl_set_in_the_body_is_returned_unchanged_after_a_restart() {
    let data = DataFolder::new();
    let mut server = data.serve();
    server.put("a", CONTENT).ok();
    let grant = tag("Grant", tag("Grantee", tag("ID", PARTNER)) + &tag("Permission", "READ"));
    for key in ["", "a"] {
        server.put(key, "").subresource("acl").header("x-cos-grant-read", "id=\"200000000001\"").ok();
        assert_eq!(server.get(key).subresource("acl").ok().xml_all("Grantee/ID"), [PARTNER, ROOT]);
        server.put(key, tag("AccessControlPolicy", tag("AccessControlList", &grant))).subresource("acl").ok();
    }
    server.stop();
    let server = data.serve();
    for key in ["", "a"] {
        assert_eq!(server.get(key).subresource("acl").ok().xml_all("Grantee/ID"), [PARTNER]);
    }
    server.get("a").expect_body(CONTENT);
}

#[test]
fn folder_acl_grants_writing_and_listing_only_inside_the_folder() {
    let server = Server::with_accounts();
    let (partner, id) = (Key::of("partner"), "id=\"200000000001\"");
    server.put("drop/", "").headers(&[("x-cos-grant-write", id), ("x-cos-grant-read", id)]).ok();
    server.put("drop/in/a", CONTENT).signed_by(&partner).ok();
    assert_eq!(server.get("").query("prefix", "drop/").signed_by(&partner).ok().xml_all("Key"), ["drop/", "drop/in/a"]);
    server.delete("drop/in/a").signed_by(&partner).send().expect(204);
    for request in
        [server.put("dropped", ""), server.put("drop/", ""), server.get("").query("prefix", "drop"), server.get("")]
    {
        request.signed_by(&partner).denied();
    }
}
