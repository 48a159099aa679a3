//! Tests query parameters and headers that are unknown, misspelt or do not belong to the operation.

use super::assert_refused;
use crate::support::accounts::{Key, statement};
use crate::support::data::CONTENT;
use crate::support::schemes::Scheme;
use crate::support::{BUCKET, Server};

#[test]
fn write_with_an_unknown_valueless_parameter_is_rejected() {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    for scheme in Scheme::DIALECTS {
        for name in ["legalHold", "objectWorm", "rtc", "MetaQuery", "notYetInvented"] {
            for (method, key) in [("PUT", "k"), ("DELETE", "k"), ("PUT", ""), ("POST", ""), ("DELETE", "")] {
                let request = server.request(method, key).body("<LegalHold/>").subresource(name).signed_with(scheme);
                assert_refused(&server, request, "NotImplemented", name);
            }
        }
    }
    server.get("k").expect_body(CONTENT);
    server.put("k", "new").subresource("x-cos-security-token").subresource("encoding-type").ok();
}

#[test]
fn misspelt_version_id_never_deletes_the_current_version() {
    let server = Server::start();
    server.put_versioning("Enabled").ok();
    let old = server.put_version("k", "old");
    server.put_version("k", CONTENT);
    for scheme in Scheme::DIALECTS {
        assert_refused(
            &server,
            server.delete("k").query("version_id", &old).signed_with(scheme),
            "InvalidArgument",
            "version_id",
        );
        let twice = server.delete("k").query("versionId", "").query("versionId", &old).signed_with(scheme);
        assert_refused(&server, twice, "InvalidArgument", "versionId");
    }
    for scheme in [Scheme::OssV1, Scheme::AwsV4] {
        assert_refused(
            &server,
            server.delete("k").query("VersionId", &old).signed_with(scheme),
            "InvalidArgument",
            "VersionId",
        );
        assert_refused(
            &server,
            server.delete("k").subresource("versionId").signed_with(scheme),
            "InvalidArgument",
            "empty",
        );
    }
    // The Go SDK spells the parameter `VersionId`.
    server.delete("k").query("VersionId", &old).send().expect(204);
    server.get("k").query("versionId", &old).fails(404, "NoSuchVersion");
    server.get("k").expect_body(CONTENT);
}

#[test]
fn parameter_or_header_of_another_operation_is_rejected_on_put_and_delete() {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    let put = || server.put("k", "new");
    for (request, part) in [
        (put().query("position", "16"), "position"),
        (put().query("versionId", "null"), "versionId"),
        (put().query("uploadid", "1"), "uploadid"),
        (put().header("x-cos-symlink-target", "other"), "x-cos-symlink-target"),
        (server.delete("k").subresource("symlink").subresource("tagging"), "two sub-resources"),
        (server.delete("k").query("tagging", "a"), "tagging"),
        (server.delete("").query("id", "task"), "the id"),
    ] {
        assert_refused(&server, request, "InvalidArgument", part);
    }
    server.get("k").expect_body(CONTENT);
}

#[test]
fn write_is_rejected_if_a_condition_acl_or_copy_source_would_be_ignored() {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    let put = || server.put("k", "");
    for (request, part) in [
        (put().header("x-cos-forbid-overwrite", "yes"), "true or false"),
        (put().query("x-cos-forbid-overwrite", "true"), "x-cos-forbid-overwrite"),
        (put().header("x-cos-forbid-overwrite", "true").oss(), "x-cos-forbid-overwrite"),
        (put().header("x-amz-copy-source", &format!("/{BUCKET}/from")), "x-amz-copy-source"),
        (put().header("x-cos-acl", "private").oss(), "x-cos-acl"),
        (put().header("x-cos-forbid-overwrite", "false\r\nx-cos-forbid-overwrite: true").anonymous(), "two values"),
    ] {
        assert_refused(&server, request, "InvalidArgument", part);
    }
    for (request, part) in [
        (put().header("If-None-Match", "\"tag\""), "if-none-match"),
        (put().header("If-Unmodified-Since", "Wed, 01 Jan 2020 04:00:00 GMT").s3(), "if-unmodified-since"),
        (server.delete("k").header("If-Match", "\"other\""), "if-match"),
        (server.delete("k").header("If-Match", "\"other\"").oss(), "if-match"),
    ] {
        assert_refused(&server, request, "NotImplemented", part);
    }
    server.get("k").expect_body(CONTENT);
}

#[test]
fn harmless_extra_parameters_and_headers_from_sdks_are_accepted() {
    let server = Server::start();
    let etag = server.put("k", CONTENT).ok().header("ETag");
    for name in ["x-oss-enable-md5", "withHashContext", "x-oss-traffic-limit"] {
        server.post("k", "").subresource("uploads").subresource(name).oss().ok();
    }
    let copy = |own: &str, source: &str| {
        let request = server.put("copy", "").header("x-oss-copy-source", &format!("/{BUCKET}/k"));
        request.header("If-Match", own).header("x-oss-copy-source-if-match", source).oss()
    };
    copy("\"other\"", "\"other\"").fails(412, "PreconditionFailed");
    assert_refused(&server, copy("\"other\"", &etag), "NotImplemented", "if-match");
    copy(&etag, &etag).ok();
    server
        .assume_role(&[statement("allow", "GetObject", "*")])
        .with("SecretType", "1")
        .v1(&server, Some(&Key::root()))
        .granted();
}
