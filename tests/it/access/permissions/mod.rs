//! Sends every operation as callers who have no permission for it, and checks that nothing is revealed or changed.
//! Start with `table.rs`, which has one row for each operation.

mod table;

use serde_json::{Value, json};

use self::table::{Context, OpenTo, Row, SECRET, batch_delete, rows};
use crate::support::accounts::{ANYONE, Key, PARTNER, statement, statement_for};
use crate::support::multipart::Upload;
use crate::support::schemes::OSS_ENDPOINT;
use crate::support::{BUCKET, Request, Response, Server, documents};

/// Returns a snapshot of the account's buckets, objects, uploads and settings, as the owner sees them.
fn snapshot(server: &Server, upload: &Upload, row: &Row) -> Vec<String> {
    let mut reads = vec![server.get("").host("service.cos.myqcloud.com"), server.get(""), upload.request("GET")];
    reads.extend(["publicAccessBlock", "requestPayment", "worm"].map(|name| server.get("").subresource(name).oss()));
    reads.push(server.get("").subresource("publicAccessBlock").oss().host(OSS_ENDPOINT));
    reads.extend(["acl", "versions", "uploads", "style"].map(|name| server.get("").subresource(name)));
    reads.extend(["acl", "tagging", "retention"].map(|name| server.get("key").subresource(name)));
    reads.extend(documents::all().iter().map(|document| document.request(server, "GET")));
    if !row.shown_by.is_empty() {
        reads.push(row.shown_by.iter().fold(server.get(""), |read, (name, value)| read.query(name, value)).oss());
    }
    let show =
        |response: Response| if response.status == 200 { response.text().to_owned() } else { response.xml("Code") };
    reads.into_iter().map(|request| show(request.send())).collect()
}

/// Resets the server, and creates the object, the multipart upload and anything else that `row` needs. A `Row` (see
/// `table.rs`) describes one operation and its request.
fn set_up<'a>(server: &'a Server, row: &Row) -> Upload<'a> {
    server.reset();
    server.put("key", SECRET).header("x-cos-tagging", "a=1").ok();
    let upload = Upload::begin(server, "parts");
    upload.add(1, SECRET);
    (row.prepare)(server);
    upload
}

/// Sends the row's request, and checks that the server recognised the request as the row's operation.
fn send(row: &Row, upload: &Upload, caller: Option<&Key>) -> Response {
    let response = (row.request)(&Context { server: upload.server, upload, caller }).send();
    assert_eq!(upload.server.last_entry()["operation"], row.name, "{response}");
    response
}

/// Returns whether the operation succeeded. The body is checked too, because STS and a batch delete report their
/// refusals with status 200. For two features that cannot be turned on, the report that they are off counts as success.
fn succeeded(response: &Response) -> bool {
    let has = |text| response.text().contains(text);
    (response.status / 100 == 2 && !has("<Error>") && !has("\"Error\""))
        || has("NoSuchReplicationRule")
        || has("MetaQueryNotExist")
}

fn assert_refused(row: &Row, response: &Response) {
    let is_denied = match row.name.as_str() {
        "HeadBucket" | "HeadObject" | "GetObjectMeta" => response.status == 403,
        "GetFederationToken" | "AssumeRole" | "GetCallerIdentity" => {
            !succeeded(response) && !response.text().contains("Credentials")
        }
        "DeleteObjects" => response.xml("Error/Code") == "AccessDenied" && response.xml_all("Deleted").is_empty(),
        _ => response.status == 403 && response.xml("Error/Code") == "AccessDenied",
    };
    assert!(is_denied && response.find("ETag").is_none(), "{}{response}", row.name);
}

/// Returns a policy statement that applies to every resource.
fn on_all_resources(effect: &str, action: &str) -> Value {
    json!({ "effect": effect, "action": format!("name/cos:{action}"), "resource": "*" })
}

#[test]
fn table_has_a_row_for_every_documented_operation() {
    let page = include_str!("../../../../docs/operations.md");
    let section = page.split("\n## ").find(|section| section.starts_with("Operations\n")).unwrap();
    let mut documented: Vec<_> =
        section.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let mut tested: Vec<_> = rows().into_iter().map(|row| row.name).collect();
    documented.sort_unstable();
    tested.sort_unstable();
    assert_eq!(tested, documented);
}

#[test]
fn caller_without_permission_can_neither_read_nor_change_anything() {
    let server = Server::with_accounts();
    for row in rows() {
        let upload = set_up(&server, &row);
        let before = snapshot(&server, &upload, &row);
        let other_prefix = server.temporary_key(&[statement("allow", "*", "elsewhere/*")]);
        let is_for_any_key = row.open_to == OpenTo::AnyKey;
        let all_except_this_action =
            server.temporary_key(&[on_all_resources("allow", "*"), on_all_resources("deny", &row.actions[0])]);
        let other_action = server.temporary_key(&[on_all_resources("allow", "OptionsObject")]);
        for (caller, is_allowed) in [
            (None, false),
            (Some(Key::of("partner")), row.open_to != OpenTo::Nobody),
            (Some(Key::of("clerk")), row.open_to == OpenTo::PermanentKeys || is_for_any_key),
            (Some(other_prefix), is_for_any_key),
            (Some(all_except_this_action), is_for_any_key),
            (Some(other_action), is_for_any_key),
        ] {
            let response = send(&row, &upload, caller.as_ref());
            if is_allowed || row.open_to == OpenTo::All {
                assert!(succeeded(&response), "{response}");
                assert!(!response.text().contains(BUCKET) && !response.text().contains(SECRET), "{response}");
            } else {
                assert_refused(&row, &response);
            }
        }
        assert_eq!(snapshot(&server, &upload, &row), before, "{}", row.name);

        let response = send(&row, &upload, Some(&Key::root()));
        assert!(succeeded(&response), "{response}");
        // Check that the owner's write changes the snapshot. If it did not, the comparison with `before` above could
        // not detect an unauthorised write either.
        let is_read =
            ["Get", "Head", "List", "Options", "Assume", "Describe"].iter().any(|verb| row.name.starts_with(verb));
        let leaves_snapshot_unchanged = is_read || row.name == "PostBucketInventory";
        assert_eq!(snapshot(&server, &upload, &row) == before, leaves_snapshot_unchanged, "{}", row.name);
    }
}

#[test]
fn temporary_key_needs_only_the_actions_listed_for_the_operation() {
    let server = Server::start();
    for row in rows().iter().filter(|row| row.open_to != OpenTo::PermanentKeys) {
        let upload = set_up(&server, row);
        let rights: Vec<_> = row.actions.iter().map(|action| on_all_resources("allow", action)).collect();
        let response = send(row, &upload, Some(&server.temporary_key(&rights)));
        assert!(succeeded(&response), "{response}");
    }
}

/// Runs `check` for an anonymous caller, another root account and a temporary key. Each caller may do anything under
/// `mine/` and nothing else. The second argument of `check` makes a request come from that caller.
fn for_each_restricted_caller(check: impl Fn(&Server, &dyn Fn(Request) -> Request)) {
    for principal in [Some(ANYONE), Some(PARTNER), None] {
        let server = Server::with_accounts();
        server.put("key", SECRET).ok();
        server.put("mine/a", "mine").ok();
        if let Some(principal) = principal {
            server.set_policy(&[statement_for(principal, "allow", "*", "mine/*")]);
        }
        let key = principal
            .map_or_else(|| server.temporary_key(&[statement("allow", "*", "mine/*")]), |_| Key::of("partner"));
        check(&server, &|request| {
            if principal == Some(ANYONE) { request.anonymous() } else { request.signed_by(&key) }
        });
        server.get("key").expect_body(SECRET);
    }
}

#[test]
fn copy_needs_permission_for_both_the_source_and_the_target() {
    for_each_restricted_caller(|server, as_caller| {
        let upload = Upload::begin(server, "mine/parts");
        as_caller(server.copy("mine/a", "mine/b")).ok();
        as_caller(upload.copy_part(1, "mine/a")).ok();
        for source in ["key", "missing"] {
            as_caller(server.copy(source, "mine/b")).denied();
            server.expect_reason(&["copy source"]);
            as_caller(upload.copy_part(1, source)).denied();
        }
        as_caller(server.copy("mine/a", "key")).denied();
        as_caller(server.copy("mine/../key", "mine/b")).send().expect(404);
        server.get("mine/b").expect_body("mine");
    });
}

#[test]
fn symlink_does_not_grant_access_to_a_forbidden_target() {
    for_each_restricted_caller(|server, as_caller| {
        let link = |target| {
            as_caller(server.put("mine/link", "").subresource("symlink").header("x-cos-symlink-target", target))
        };
        link("mine/a").ok();
        as_caller(server.get("mine/link")).expect_body("mine");
        for target in ["key", "missing"] {
            link(target).header("x-cos-acl", "public-read").ok();
            as_caller(server.get("mine/link")).denied();
            server.expect_reason(&["symlink's target"]);
            as_caller(server.head("mine/link")).send().expect(403);
            as_caller(server.copy("mine/link", "mine/b")).denied();
            as_caller(Upload::begin(server, "mine/parts").copy_part(1, "mine/link")).denied();
        }
        link("key").ok();
        as_caller(server.put_acl("mine/link", "public-read")).ok();
        server.get("key").anonymous().denied();
        as_caller(server.put("mine/link", "other")).ok();
    });
}

#[test]
fn batch_delete_authorizes_each_key_separately() {
    for_each_restricted_caller(|server, as_caller| {
        let response = as_caller(batch_delete(server, &["key", "mine/a", "missing"])).ok();
        assert_eq!(response.xml_all("Deleted/Key"), ["mine/a"]);
        assert_eq!(response.xml_all("Error/Key"), ["key", "missing"]);
        assert_eq!(response.xml_all("Error/Code"), ["AccessDenied"; 2]);
        assert_eq!(server.keys(), ["key"]);
    });
}

#[test]
fn upload_id_cannot_be_used_with_a_different_key() {
    for_each_restricted_caller(|server, as_caller| {
        let other_upload = Upload::begin(server, "key");
        let parts = [other_upload.add(1, "other")];
        let with_wrong_key = Upload { key: "mine/a", id: other_upload.id.clone(), ..other_upload };
        for request in [with_wrong_key.request("GET"), with_wrong_key.part(2, "x"), with_wrong_key.complete(&parts)] {
            as_caller(request).fails(404, "NoSuchUpload");
        }
        as_caller(with_wrong_key.request("DELETE")).fails(404, "NoSuchUpload");
        other_upload.request("GET").ok();
    });
}
