//! Tests the object operations and errors in which OSS differs from COS.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{complete_all, initiate, part, symlink, upper_etag};
use crate::support::data::{CONTENT, content_md5, crc64, noise};
use crate::support::schemes::{OSS_ENDPOINT, Scheme};
use crate::support::{BUCKET, Request, Server};

#[test]
fn error_identifies_the_request_and_is_sent_in_a_header_for_head() {
    let server = Server::start();
    let response = server.get("a").oss().fails(404, "NoSuchKey").expect_header("x-oss-ec", "0026-00000001");
    assert_eq!(response.xml("Message"), "The specified key does not exist.");
    assert_eq!(response.xml("Key"), "a");
    assert_eq!(response.xml("HostId"), format!("{BUCKET}.{OSS_ENDPOINT}"));
    assert_eq!(response.xml("RequestId"), response.header("x-oss-request-id"));
    for (bucket, code) in [(BUCKET, "NoSuchKey"), ("absent", "NoSuchBucket")] {
        let mut response = server.head("a").bucket(bucket).oss().send();
        response.body = BASE64_STANDARD.decode(response.header("x-oss-err")).unwrap();
        response.expect_error(404, code);
    }
}

#[test]
fn put_enforces_the_limits_on_keys_metadata_digests_and_tags() {
    let server = Server::start();
    let put = || server.put("a", CONTENT).oss();
    server.put(&"k".repeat(1023), "").oss().ok();
    for key in ["k".repeat(1024), "\\a".into()] {
        server.put(&key, "").oss().fails(400, "InvalidObjectName");
    }
    put().header("x-oss-meta-a", &"v".repeat(8000)).ok();
    put().header("x-oss-meta-a", &"v".repeat(8193)).fails(400, "InvalidArgument");
    put().header("Content-MD5", &content_md5("other")).fails(400, "InvalidDigest");
    put().header("x-oss-tagging", "a=b%40c").fails(400, "InvalidTag");
    put().header("x-oss-object-acl", "authenticated-read").fails(400, "InvalidArgument");
    put().header("x-oss-forbid-overwrite", "true").fails(409, "FileAlreadyExists");
    server.request("PUT", "a").oss().fails(411, "MissingContentLength");
}

#[test]
fn unimplemented_features_return_400_not_implemented() {
    let server = Server::start();
    for name in ["replicationLocation", "redundancyTransition", "objectWorm", "accessPoint"] {
        server.get("").subresource(name).oss().fails(400, "NotImplemented");
    }
    server.put("a", CONTENT).oss().ok();
    server.get("a").query("x-oss-process", "video/snapshot,t_1").oss().fails(400, "NotImplemented");
    let response = server.put("a", "").header("If-Modified-Since", "Fri, 13 Nov 2015 14:47:53 GMT").oss();
    assert_eq!(response.fails(400, "NotImplemented").xml("Header"), "If-Modified-Since");
}

#[test]
fn copy_follows_the_oss_rules_for_conditions_self_copies_and_symlinks() {
    let server = Server::start();
    let copy = |from: &str, to| server.put(to, "").header("x-oss-copy-source", &format!("/{BUCKET}/{from}")).oss();
    let etag = upper_etag(CONTENT);
    server.put("a b", CONTENT).header("x-oss-meta-n", "1").oss().ok();
    assert_eq!(copy("a%20b", "c").ok().expect_header("ETag", &etag).xml("CopyObjectResult/ETag"), etag);
    server.get("c").oss().expect_body(CONTENT).expect_header("x-oss-meta-n", "1");
    copy("c", "c").header("x-oss-meta-n", "2").ok();
    server.get("c").oss().expect_body(CONTENT).expect_header("x-oss-meta-n", "2");
    copy("c", "d").header("x-oss-copy-source-if-none-match", &etag).send().expect(304);
    copy("c", "d").header("x-oss-copy-source-if-match", &upper_etag("")).fails(412, "PreconditionFailed");
    copy("d", "e").fails(404, "NoSuchKey");
    symlink(&server, "link", "c").ok();
    copy("link", "twin").ok();
    server.get("twin").subresource("symlink").oss().ok().expect_header("x-oss-symlink-target", "c");
    server.get("c").subresource("symlink").oss().fails(400, "NotSymlink");
}

#[test]
fn append_returns_the_next_position_and_the_crc_of_the_whole_object() {
    let (server, next) = (Server::start(), "x-oss-next-append-position");
    let append = |key, position, body| server.post(key, body).subresource("append").query("position", position).oss();
    append("log", "0", "abc").ok().expect_header(next, "3");
    append("log", "3", "de").ok().expect_header(next, "5").expect_header("x-oss-hash-crc64ecma", &crc64("abcde"));
    append("log", "3", "x").fails(409, "PositionNotEqualToLength").expect_header(next, "5");
    let response = server.get("log").oss().expect_body("abcde").expect_header("x-oss-object-type", "Appendable");
    response.expect_header(next, "5").expect_no_header("Content-MD5");
    server.put("log", "abc").oss().ok();
    append("log", "3", "x").fails(409, "ObjectNotAppendable");
}

#[test]
fn multipart_etag_is_the_md5_of_the_part_etags_as_text() {
    let (server, first) = (Server::start(), noise(102_400));
    let id = initiate(&server, "big");
    part(&server, "big", &id, 10_001, b"x").fails(400, "InvalidArgument");
    part(&server, "big", &id, 1, &first[1..]).ok();
    part(&server, "big", &id, 3, b"end").ok();
    complete_all(&server, "big", &id).fails(400, "EntityTooSmall");
    part(&server, "big", &id, 1, &first).ok().expect_header("ETag", &upper_etag(&first));

    let joined = (upper_etag(&first) + &upper_etag("end")).replace('"', "");
    let etag = format!("\"{}-2\"", upper_etag(joined).trim_matches('"'));
    let whole = [&first[..], b"end"].concat();
    let response = complete_all(&server, "big", &id).ok().expect_header("x-oss-hash-crc64ecma", &crc64(&whole));
    assert_eq!(response.xml("ETag"), etag);
    let response = server.get("big").oss().expect_body(&whole).expect_header("ETag", &etag);
    response.expect_header("x-oss-object-type", "Multipart").expect_no_header("Content-MD5");
}

#[test]
fn get_object_meta_does_not_follow_a_symlink() {
    let server = Server::start();
    let meta = |key| server.head(key).subresource("objectMeta").oss();
    server.put("a", CONTENT).oss().ok();
    meta("a").ok().expect_header("ETag", &upper_etag(CONTENT)).expect_header("Content-Length", "16");
    meta("missing").send().expect(404);
    symlink(&server, "link", "missing").ok();
    meta("link").ok();
}

#[test]
fn batch_delete_needs_content_md5_and_returns_no_body_in_quiet_mode() {
    let server = Server::start();
    server.put("a", CONTENT).oss().ok();
    let body = "<Delete><Quiet>true</Quiet><Object><Key>a</Key></Object></Delete>";
    let delete = || server.post("", body).subresource("delete").oss();
    delete().fails(400, "MissingArgument");
    delete().header("Content-MD5", &content_md5(body)).expect_body("");
    assert!(server.keys().is_empty());
}

#[test]
fn each_repeated_restore_adds_a_day_up_to_seven_days() {
    let server = Server::with(&["--restore-delay", "1h"]);
    let restore = || server.post("a", "").subresource("restore").oss();
    let expect_expiry = |day: &str| {
        let state = server.head("a").oss().ok().header("x-oss-restore");
        assert!(state.contains(&format!("{day} Apr 2017 08:")), "{state}");
    };
    server.set_clock("Sat, 15 Apr 2017 07:10:00 GMT");
    server.put("a", CONTENT).header("x-oss-storage-class", "Archive").oss().ok();
    restore().send().expect(202);
    server.set_clock("Sat, 15 Apr 2017 08:30:00 GMT");
    for day in ["17", "18", "19", "20", "21", "22", "22"] {
        restore().ok();
        expect_expiry(day);
    }
}

#[test]
fn unescaped_plus_means_a_space_in_a_path_a_copy_source_and_a_symlink_target() {
    let server = Server::start();
    server.put("a b", CONTENT).header("x-oss-object-acl", "public-read").oss().ok();
    server.put("a+b", "other").oss().ok();
    server.get("").raw_path("/a+b").signed_with_key(Scheme::OssV4, None).expect_body(CONTENT);
    server.put("copy", "").header("x-oss-copy-source", &format!("/{BUCKET}/a+b")).oss().ok();
    super::symlink(&server, "link", "a+b").ok();
    for key in ["copy", "link"] {
        server.get(key).oss().expect_body(CONTENT);
    }
}

#[test]
fn symlink_does_not_show_the_encryption_of_its_target() {
    let server = Server::start();
    server.put("a", CONTENT).header("x-oss-server-side-encryption", "AES256").oss().ok();
    super::symlink(&server, "link", "a").ok();
    server.get("link").oss().expect_body(CONTENT).expect_no_header("x-oss-server-side-encryption");
}

#[test]
fn self_copy_drops_metadata_except_the_content_type_and_client_side_encryption_keys() {
    let server = Server::start();
    let key_header = "x-oss-meta-client-side-encryption-key";
    server.put("a", CONTENT).headers(&[("x-oss-meta-a", "1"), (key_header, "k"), ("Content-Type", "a/b")]).oss().ok();
    server
        .put("a", "")
        .header("x-oss-copy-source", &format!("/{BUCKET}/a"))
        .header("x-oss-storage-class", "IA")
        .oss()
        .ok();
    server
        .head("a")
        .oss()
        .ok()
        .expect_no_header("x-oss-meta-a")
        .expect_header(key_header, "k")
        .expect_header("Content-Type", "a/b");
}

#[test]
fn append_can_change_the_acl_and_is_refused_after_a_delete_marker_only_in_strict_mode() {
    for (flag, status) in [("--log-requests", 200), ("--strict", 409)] {
        let server = Server::with(&[flag, "--bucket", "oss://logs"]);
        let oss = |request: Request| request.bucket("logs").oss();
        oss(server.put_versioning("Enabled")).ok();
        let append = |position| oss(server.post("log", "a").subresource("append").query("position", position));
        append("0").ok();
        append("1").header("x-oss-object-acl", "private").ok();
        assert_eq!(oss(server.get("log").subresource("acl")).ok().xml("Grant"), "private");
        oss(server.delete("log")).send().expect(204);
        append("0").send().expect(status);
        assert_eq!(server.last_entry()["caution"].is_string(), status == 200);
    }
}

#[test]
fn persistent_headers_are_returned_and_those_that_could_break_a_response_are_refused() {
    let server = Server::start();
    let put = |name, value| {
        server
            .put("a", CONTENT)
            .header("x-oss-persistent-headers", &format!("{name}:{},other:Mg==", BASE64_STANDARD.encode(value)))
            .oss()
    };
    put("myheader", "值").ok();
    let response = server.get("a").oss().expect_body(CONTENT);
    assert_eq!([response.find("myheader"), response.find("other")], [Some("值"), Some("2")]);
    for (name, value) in [("Content-Length", "1"), ("x-oss-request-id", "1"), ("a b", "1"), ("a", "1\r\nb: 2")] {
        put(name, value).fails(400, "InvalidArgument");
    }
}

#[test]
fn sequential_upload_accepts_parts_only_in_order_and_has_an_md5() {
    let (server, body) = (Server::start(), noise(102_400 + 5));
    let id = server.post("a", "").subresource("uploads").subresource("sequential").oss().ok().xml("UploadId");
    let send = |number, bytes| super::part(&server, "a", &id, number, bytes);
    send(2, &body[102_400..]).fails(400, "PartNotSequential");
    send(1, &body[..102_400]).ok();
    send(2, &body[102_400..]).ok();
    let parts = server.get("a").query("uploadId", &id).oss().ok();
    assert_eq!(parts.xml_all("HashCrc64ecma")[1], crc64(&body[102_400..]));
    assert_eq!(super::complete_all(&server, "a", &id).ok().xml_children(), ["Location", "Bucket", "Key", "ETag"]);
    server.get("a").oss().expect_body(&body).expect_header("Content-MD5", &content_md5(&body));
}

/// The object is large, so that the server notices the disconnection while it is still reading the object to calculate
/// the MD5.
#[test]
fn sequential_upload_gets_its_md5_even_if_the_client_disconnects() {
    let (server, part) = (Server::start(), noise(32 << 20));
    let id = server.post("a", "").subresource("uploads").subresource("sequential").oss().ok().xml("UploadId");
    for number in 1..=12 {
        super::part(&server, "a", &id, number, &part).ok();
    }
    drop(super::complete_all(&server, "a", &id).build().open());
    assert!(crate::support::poll(|| server.head("a").oss().send().find("Content-MD5").map(drop)).is_some());
}

#[test]
fn clean_restored_object_removes_the_restored_copy_early() {
    let server = Server::with(&["--restore-delay", "30m"]);
    server.put("a", CONTENT).header("x-oss-storage-class", "ColdArchive").oss().ok();
    let clean = || server.post("a", "").subresource("cleanRestoredObject").oss();
    clean().fails(409, "ArchiveRestoreFileStale");
    server.post("a", "").subresource("restore").oss().send().expect(202);
    clean().fails(409, "ArchiveRestoreNotFinished");
    server.advance_clock("1h");
    server.get("a").oss().expect_body(CONTENT);
    clean().ok();
    server.get("a").oss().fails(403, "InvalidObjectState");
}

#[test]
fn reading_a_symlink_itself_returns_its_metadata() {
    let server = Server::start();
    symlink(&server, "link", "a").header("Content-Type", "text/plain").header("x-oss-meta-note", "1").ok();
    let link = server.get("link").subresource("symlink").oss().ok();
    link.expect_header("Content-Type", "text/plain").expect_header("x-oss-meta-note", "1");
}
