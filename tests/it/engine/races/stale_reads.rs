//! Tests requests that first check or read some state and write later. A change that happens between the two steps must
//! not be lost or ignored.

use std::sync::mpsc;

use serde_json::json;

use super::{ROUNDS, race};
use crate::support::accounts::{ANYONE, Key, PARTNER, policy, statement_for};
use crate::support::data::{CONTENT, etag};
use crate::support::documents::{BACKUP, Document, tag};
use crate::support::images::{RED, plain, png};
use crate::support::multipart::Upload;
use crate::support::{BUCKET, Mock, OriginRule, Reply, Request, Response, Server, TIMEOUT, poll};

/// Sends the headers of `request` and waits until the server has accepted them. Then runs `meanwhile`, and only then
/// sends the body.
fn send_with_interruption<T>(request: Request, meanwhile: impl FnOnce() -> T) -> Response {
    let message = request.header("Expect", "100-continue").build();
    let mut connection = message.open();
    connection.read_headers().expect(100);
    meanwhile();
    connection.write(&message.body);
    connection.read_response()
}

fn put_tags(server: &Server) -> Request {
    server
        .put("k", tag("Tagging", tag("TagSet", tag("Tag", tag("Key", "a") + &tag("Value", "b")))))
        .subresource("tagging")
}

#[test]
fn copy_of_the_null_version_onto_its_key_never_undoes_a_put() {
    let server = Server::start();
    for _ in 0..ROUNDS {
        server.put("k", "old").ok();
        let copy = server.copy_version("k", "null", "k").header("x-cos-metadata-directive", "Replaced");
        assert_eq!(race([copy, server.put("k", "new")]).map(|response| response.status), [200, 200]);
        server.get("k").expect_body("new");
    }
}

#[test]
fn copy_of_a_symlink_onto_its_key_never_undoes_a_put() {
    let server = Server::start();
    server.put("target", "old").ok();
    for _ in 0..ROUNDS {
        server.put("k", "").subresource("symlink").header("x-cos-symlink-target", "target").ok();
        let copy = server.copy("k", "k").header("x-cos-metadata-directive", "Replaced");
        assert_eq!(race([copy, server.put("k", "new")]).map(|response| response.status), [200, 200]);
        server.get("k").expect_body("new");
    }
}

#[test]
fn copy_onto_its_own_key_never_undoes_an_append() {
    let server = Server::start();
    let append = |bytes, position| server.post("k", bytes).subresource("append").query("position", position).oss();
    for _ in 0..ROUNDS {
        append("a", "0").ok();
        let copy = server.put("k", "").header("x-oss-copy-source", &format!("/{BUCKET}/k")).oss();
        assert_eq!(race([copy, append("b", "1")]).map(|response| response.status), [200, 200]);
        server.get("k").expect_body("ab");
        server.delete("k").send().expect(204);
    }
}

#[test]
fn image_rule_of_an_upload_never_undoes_a_later_put() {
    let server = Server::start();
    let rules = json!({ "rules": [{ "fileid": "k", "rule": "imageMogr2/thumbnail/600x600/blur/20x20" }] });
    let upload = server.put("k", png(&plain(8, 8, RED))).header("Pic-Operations", &rules.to_string()).build();
    let mut connection = upload.open();
    connection.write(&upload.body);
    poll(|| (server.head("k").send().status == 200).then_some(())).expect("the upload should be stored");
    server.put("k", "later").ok();
    // The upload gets 409 if the second PUT replaced its object before the image processing began.
    let response = connection.read_response();
    assert!([200, 409].contains(&response.status), "{response}");
    server.get("k").expect_body("later");
}

#[test]
fn retried_image_processing_stores_each_result_once() {
    let server = Server::start();
    server.put_versioning("Enabled").ok();
    let rules = json!({ "rules": [
        { "fileid": "small", "rule": "imageMogr2/thumbnail/4x4" },
        { "fileid": "k", "rule": "imageMogr2/thumbnail/200x200/blur/10x10" },
    ] });
    let process = || server.post("k", "").subresource("image_process").header("Pic-Operations", &rules.to_string());
    let small_versions =
        || server.get("").subresource("versions").query("prefix", "small").ok().xml_all("Version/Key").len();
    for _ in 0..4 {
        server.put("k", png(&plain(8, 8, RED))).ok();
        let before = small_versions();
        assert_eq!(race([process(), put_tags(&server)]).map(|response| response.status), [200, 200]);
        assert_eq!(small_versions(), before + 1);
        let [processed, _] = race([process(), server.delete("k")]);
        assert_eq!(small_versions(), before + 1 + usize::from(processed.status == 200), "{processed}");
        server.get("k").fails(404, "NoSuchKey");
    }
}

#[test]
fn restore_and_clean_restored_object_are_atomic_against_a_racing_put() {
    let server = Server::with(&["--restore-delay", "0"]);
    let put = |body| server.put("k", body).header("x-oss-storage-class", "ColdArchive").oss();
    let restore = || server.post("k", "").subresource("restore").oss();
    for _ in 0..ROUNDS {
        put("old").ok();
        assert_eq!(race([put("new"), restore()]).map(|response| response.status), [200, 202]);
        server.head("k").ok().expect_header("ETag", &etag("new"));

        put("old").ok();
        restore().send().expect(202);
        let [_, ended] = race([put("new"), server.post("k", "").subresource("cleanRestoredObject").oss()]);
        if ended.status != 200 {
            ended.expect_error(409, "ArchiveRestoreFileStale");
        }
        server.head("k").ok().expect_header("ETag", &etag("new")).expect_no_header("x-cos-restore");
    }
}

#[test]
fn retention_either_blocks_a_racing_put_or_protects_the_new_object() {
    let server = Server::start();
    server.configure("ObjectLock", tag("ObjectLockEnabled", "Enabled")).ok();
    for key in (0..ROUNDS).map(|round| round.to_string()) {
        server.put(&key, "old").ok();
        let retain =
            server.put(&key, tag("Retention", tag("RetainUntilDate", "2099-01-01T00:00:00Z"))).subresource("retention");
        let [put, retained] = race([server.put(&key, "new"), retain]);
        retained.expect(200);
        let content = if put.status == 200 {
            "new"
        } else {
            put.expect_error(409, "ObjectLocked");
            "old"
        };
        server.get(&key).expect_body(content);
        server.delete(&key).fails(409, "ObjectLocked");
    }
}

#[test]
fn update_applies_to_an_object_that_was_replaced_during_the_request() {
    let server = Server::start();
    let put = || server.put("k", CONTENT).header("x-cos-storage-class", "ARCHIVE").ok();
    put();
    send_with_interruption(put_tags(&server), put).expect(200);
    assert_eq!(server.get("k").subresource("tagging").ok().xml("Tag/Key"), "a");
    send_with_interruption(server.restore("k", 1, "Standard"), put).expect(202);
    server.head("k").ok().header("x-cos-restore");
    send_with_interruption(put_tags(&server), || server.delete("k").send().expect(204)).expect_error(404, "NoSuchKey");
}

#[test]
fn grant_on_an_object_does_not_apply_to_its_replacement() {
    let server = Server::with_accounts();
    server.put("k", CONTENT).header("x-cos-grant-full-control", &format!("id=\"{PARTNER}\"")).ok();
    let acl = server.get("k").subresource("acl").ok().body;
    let request = server.put("k", acl).subresource("acl").signed_by(&Key::of("partner"));
    send_with_interruption(request, || server.put("k", "private").ok()).expect_error(403, "AccessDenied");
    server.get("k").signed_by(&Key::of("partner")).denied();
}

#[test]
fn retention_set_during_a_request_applies_to_that_request() {
    let server = Server::start();
    let retain_until = |date| server.put("k", tag("Retention", tag("RetainUntilDate", date))).subresource("retention");
    server.put("k", CONTENT).ok();
    let lock = || {
        server.configure("ObjectLock", tag("ObjectLockEnabled", "Enabled")).ok();
        retain_until("2098-01-01T00:00:00Z").ok()
    };
    send_with_interruption(put_tags(&server), lock).expect_error(409, "ObjectLocked");
    let shorter =
        send_with_interruption(retain_until("2098-06-01T00:00:00Z"), || retain_until("2099-01-01T00:00:00Z").ok());
    assert_eq!(shorter.xml("Error/Code"), "InvalidLockedTime");
}

#[test]
fn completion_and_a_replaced_part_never_both_succeed() {
    let server = Server::start();
    for _ in 0..ROUNDS {
        let upload = Upload::begin(&server, "k");
        let [completion, part] = race([upload.complete(&[upload.add(1, "old")]), upload.part(1, "new")]);
        if completion.status == 200 {
            part.expect_error(404, "NoSuchUpload");
            server.get("k").expect_body("old");
        } else {
            completion.expect_error(400, "InvalidPart");
            part.expect(200).expect_header("ETag", &etag("new"));
        }
    }
}

#[test]
fn part_order_of_a_sequential_upload_is_checked_again_when_the_part_is_stored() {
    let server = Server::start();
    let upload = Upload {
        server: &server,
        key: "k",
        id: server.post("k", "").subresource("uploads").subresource("sequential").oss().ok().xml("UploadId"),
    };
    send_with_interruption(upload.part(1, "slow").oss(), || upload.part(1, "fast").oss().ok())
        .expect_error(409, "PartAlreadyExist");
}

#[test]
fn origin_pull_never_undoes_a_put() {
    let ((ask, asked), (release, released)) = (mpsc::channel(), mpsc::channel());
    let origin = Mock::start(move |_| {
        ask.send(()).unwrap();
        Reply::new(200, released.recv_timeout(TIMEOUT).unwrap_or(""))
    });
    let server = Server::with(&["--allow-outbound", &origin.host]);
    server.put_origin(&OriginRule::new("Mirror", &origin.host)).ok();
    let mut download = server.get("k").build().open();
    asked.recv_timeout(TIMEOUT).expect("the origin should be asked");
    server.put("k", "from a client").ok();
    release.send("from the origin").unwrap();
    download.read_response().expect_body(200, "from a client");
}

#[test]
fn lifecycle_never_removes_the_replacement_of_an_expired_object() {
    let server = Server::start();
    let filter = tag("Filter", tag("Tag", tag("Key", "old") + &tag("Value", "yes")));
    server
        .configure("Lifecycle", tag("Rule", filter + &tag("Status", "Enabled") + &tag("Expiration", tag("Days", "1"))))
        .ok();
    for _ in 0..ROUNDS {
        server.put("k", "old").header("x-cos-tagging", "old=yes").ok();
        let advance = server.control("POST", "clock").body(r#"{"advance":"3d"}"#);
        assert_eq!(race([advance, server.put("k", "new")]).map(|response| response.status), [200, 200]);
        server.get("k").expect_body("new");
    }
}

#[test]
fn concurrently_stored_bucket_settings_are_all_kept() {
    let documents = ["Accelerate", "Cors", "Encryption", "Lifecycle", "Website"].map(Document::named);
    let server = Server::start();
    let puts = race(documents.each_ref().map(|document| document.request(&server, "PUT").body(&document.body)));
    for (document, put) in documents.iter().zip(puts) {
        put.expect(200);
        assert!(!document.request(&server, "GET").ok().xml_children().is_empty(), "{}", document.name);
    }
    race(["a", "b", "c", "d"].map(|name| server.put_style(name, "imageMogr2/thumbnail/!50p")));
    let styles = server.get("").subresource("style").host(&format!("{BUCKET}.pic.ap-guangzhou.myqcloud.com")).ok();
    assert_eq!(styles.xml_all("StyleName").len(), 4);
}

#[test]
fn domain_claimed_concurrently_by_two_buckets_is_bound_to_only_one() {
    let server = Server::with(&["--bucket", BACKUP]);
    let rule = "<Status>ENABLED</Status><Name>files.app.test</Name><Type>REST</Type><ForcedReplacement>CNAME</ForcedReplacement>";
    for _ in 0..ROUNDS {
        let claims =
            race([BUCKET, BACKUP].map(|name| server.configure("Domain", tag("DomainRule", rule)).bucket(name)));
        assert_eq!(claims.map(|response| response.status), [200, 200]);
        let mut statuses = [BUCKET, BACKUP].map(|name| server.get("").subresource("domain").bucket(name).send().status);
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 404]);
    }
}

#[test]
fn public_policy_is_refused_if_public_access_is_blocked_during_its_upload() {
    let server = Server::start();
    let public = server.put("", policy(&[statement_for(ANYONE, "allow", "GetObject", "*")])).subresource("policy");
    let block = tag("PublicAccessBlockConfiguration", tag("BlockPublicAccess", "true"));
    send_with_interruption(public, || server.put("", block).subresource("publicAccessBlock").oss().ok())
        .expect_error(403, "AccessDenied");
}
