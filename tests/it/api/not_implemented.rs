//! Tests that the server either performs or rejects each feature that a request asks for. Ignoring a feature would
//! change the meaning of the request.

use sha1::{Digest, Sha1};

use crate::support::data::{CONTENT, content_md5};
use crate::support::documents::tag;
use crate::support::schemes::{Scheme, Signing};
use crate::support::{BUCKET, Request, Server};

#[track_caller]
fn assert_not_implemented(request: Request) {
    assert_eq!(request.send().xml("Code"), "NotImplemented");
}

#[test]
fn unimplemented_subresource_of_any_vendor_does_not_change_the_bucket_or_object() {
    let server = Server::start();
    let names = ["redundancyTransition", "objectWorm", "ownershipControls", "quota", "metadataJournalTable"];
    for scheme in Scheme::DIALECTS {
        for name in names {
            assert_not_implemented(server.delete("").subresource(name).signed_with(scheme));
        }
    }
    server.put("k", CONTENT).ok();
    for scheme in Scheme::DIALECTS {
        for name in ["legal-hold", "rename"] {
            assert_not_implemented(server.put("k", "<Document/>").subresource(name).signed_with(scheme));
        }
    }
    server.get("k").expect_body(CONTENT);
}

#[test]
fn application_query_parameter_is_not_treated_as_a_subresource() {
    let server = Server::start();
    server.put("k", CONTENT).query("session", "42").ok();
    server.get("k").subresource("session").expect_body(CONTENT);
}

#[test]
fn dialect_of_an_unsigned_write_is_detected_from_its_headers() {
    let server = Server::start();
    server.put_acl("", "public-read-write").ok();
    server.put("from", CONTENT).ok();
    for header in ["x-amz-copy-source", "x-oss-copy-source"] {
        server.put(header, "").header(header, &format!("/{BUCKET}/from")).anonymous().ok();
        server.get(header).expect_body(CONTENT);
    }
    server.put("k", CONTENT).header("x-amz-meta-colour", "red").anonymous().ok();
    server.head("k").ok().expect_header("x-cos-meta-colour", "red");
}

#[test]
fn s3_batch_delete_with_a_condition_deletes_nothing() {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    for condition in [tag("ETag", "\"other\""), tag("Size", "1"), tag("LastModifiedTime", "2020-01-01T00:00:00Z")] {
        let body = tag("Delete", tag("Object", tag("Key", "k") + &condition));
        assert_not_implemented(
            server.post("", &body).subresource("delete").header("Content-MD5", &content_md5(&body)).s3(),
        );
    }
    server.get("k").expect_body(CONTENT);
}

#[test]
fn callback_on_a_copy_and_unknown_processing_are_rejected() {
    let server = Server::start();
    server.put("source", CONTENT).ok();
    assert_not_implemented(server.copy("source", "k").header("x-cos-callback", "e30="));
    assert_not_implemented(server.get("k").query("x-cos-process", "image/resize"));
    server.get("k").fails(404, "NoSuchKey");
}

#[test]
fn s3_settings_that_cos_lacks_are_rejected() {
    let server = Server::start();
    for redirect in [tag("HostName", "app.test"), tag("HttpRedirectCode", "301")] {
        let rule = tag("Condition", tag("KeyPrefixEquals", "old/")) + &tag("Redirect", redirect);
        let site = tag("IndexDocument", tag("Suffix", "index.html")) + &tag("RoutingRules", tag("RoutingRule", rule));
        assert_not_implemented(server.put("", tag("WebsiteConfiguration", site)).subresource("website").s3());
    }
    for header in ["x-amz-website-redirect-location", "x-amz-source-expected-bucket-owner"] {
        assert_not_implemented(server.put("k", CONTENT).header(header, "/other").s3());
    }
    let versioning = |mfa| tag("VersioningConfiguration", tag("Status", "Enabled") + &tag("MfaDelete", mfa));
    server.put("", versioning("Enabled")).subresource("versioning").s3().fails(400, "MalformedXML");
    server.put("", versioning("Disabled")).subresource("versioning").s3().ok();
}

#[test]
fn governance_lock_is_rejected_instead_of_being_treated_as_compliance() {
    let server = Server::start();
    let lock = |mode| {
        let rule = tag("Rule", tag("DefaultRetention", tag("Mode", mode) + &tag("Days", "1")));
        server
            .put("", tag("ObjectLockConfiguration", tag("ObjectLockEnabled", "Enabled") + &rule))
            .subresource("object-lock")
            .s3()
    };
    lock("GOVERNANCE").fails(400, "InvalidArgument");
    lock("COMPLIANCE").ok();
    server.put("k", CONTENT).header("x-amz-object-lock-mode", "GOVERNANCE").s3().fails(400, "InvalidArgument");
}

#[test]
fn content_sha1_is_verified() {
    let server = Server::start();
    let put = |sha1: &str| server.put("k", CONTENT).header("x-cos-content-sha1", sha1);
    put("not hex").fails(400, "InvalidSHA1Digest");
    put(&hex::encode(Sha1::digest("other"))).fails(400, "InvalidSHA1Digest");
    server.get("k").fails(404, "NoSuchKey");
    put(&hex::encode(Sha1::digest(CONTENT))).ok();
}

#[test]
fn cos_rejects_an_invalid_encryption_context_and_appends_in_unsupported_classes() {
    let server = Server::start();
    let put = |context| {
        server
            .put("k", CONTENT)
            .header("x-cos-server-side-encryption", "cos/kms")
            .header("x-cos-server-side-encryption-context", context)
    };
    put("!!").fails(400, "InvalidArgument");
    put("e30=").ok();
    for class in ["DEEP_ARCHIVE", "INTELLIGENT_TIERING"] {
        server
            .post("log", CONTENT)
            .subresource("append")
            .query("position", "0")
            .header("x-cos-storage-class", class)
            .fails(400, "InvalidArgument");
    }
}

#[test]
fn strict_mode_rejects_copy_conditions_that_cos_does_not_allow_together() {
    let server = Server::with(&["--strict"]);
    server.put("from", CONTENT).ok();
    let copy = || server.copy("from", "to").header("x-cos-copy-source-If-Match", "*");
    copy().header("x-cos-copy-source-If-None-Match", "\"other\"").fails(400, "InvalidArgument");
    copy().ok();
}

#[test]
fn strict_mode_rejects_an_oss_copy_across_regions() {
    let server = Server::with(&["--strict"]);
    server.put("from", CONTENT).ok();
    let put_in_other_region = |key| server.put(key, "").oss().host("far.oss-cn-hangzhou.aliyuncs.com");
    put_in_other_region("").ok();
    put_in_other_region("to").header("x-oss-copy-source", &format!("/{BUCKET}/from")).denied();
}

#[test]
fn oss_form_uses_the_oss_acl_field_and_falls_back_to_the_header() {
    let server = Server::start();
    let form = |key| Signing::root(Scheme::OssV4).form(&server, key, "");
    form("cos-field").field("acl", "public-read").upload(CONTENT).send().expect(204);
    server.get("cos-field").anonymous().denied();
    form("header").upload(CONTENT).header("x-oss-object-acl", "public-read").send().expect(204);
    server.get("header").anonymous().expect_body(CONTENT);
    form("both")
        .field("x-oss-object-acl", "private")
        .upload(CONTENT)
        .header("x-oss-object-acl", "public-read")
        .send()
        .expect(204);
    server.get("both").anonymous().denied();
}

#[test]
fn read_through_a_symlink_returns_the_storage_class_of_the_symlink() {
    let server = Server::start();
    server.put("target", CONTENT).ok();
    server
        .put("link", "")
        .subresource("symlink")
        .header("x-oss-symlink-target", "target")
        .header("x-oss-storage-class", "IA")
        .oss()
        .ok();
    server.get("link").oss().expect_body(CONTENT).expect_header("x-oss-storage-class", "IA");
}
