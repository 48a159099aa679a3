//! Tests the two ways in which a client keeps a write from replacing an object: the vendors' `forbid-overwrite` header,
//! and `If-None-Match: *`. Table formats and lock libraries depend on them.

use crate::support::schemes::Scheme;
use crate::support::{Request, Server};

const FORBID: &str = "x-cos-forbid-overwrite";

#[test]
fn aws_signed_write_honours_the_forbid_overwrite_header_of_its_hosts_vendor() {
    for flags in [&[][..], &["--strict"]] {
        let server = Server::with(flags);
        for (header, host) in [(FORBID, Scheme::Cos), ("x-oss-forbid-overwrite", Scheme::OssV4)] {
            let put = |body| server.put(header, body).header(header, "true").at(host).s3();
            put("first").ok();
            put("second").fails(409, "FileAlreadyExists");
            put("second").header(header, "yes").fails(400, "InvalidArgument");
            server.get(header).expect_body("first");
        }
    }
}

#[test]
fn oss_header_on_a_cos_host_is_honoured_with_a_caution_or_refused_in_strict_mode() {
    let put = |server: &Server| server.put("a", "").header("x-oss-forbid-overwrite", "true").s3();
    let server = Server::start();
    put(&server).ok();
    assert!(server.last_caution().contains(FORBID));
    put(&server).fails(409, "FileAlreadyExists");
    put(&Server::with(&["--strict"])).fails(400, "InvalidArgument");
}

#[test]
fn if_none_match_holds_with_a_caution_by_default_and_is_ignored_in_strict_mode() {
    let (lenient, strict) = (Server::start(), Server::with(&["--strict"]));
    for scheme in [Scheme::Cos, Scheme::AwsV4] {
        let key = scheme.dialect();
        let put = |server: &Server, body| server.put(key, body).header("If-None-Match", "*").signed_with(scheme);
        put(&lenient, "first").ok();
        put(&lenient, "second").fails(412, "PreconditionFailed");
        assert!(lenient.last_caution().contains("does not hold in the cloud"));
        lenient.get(key).expect_body("first");

        put(&strict, "first").ok();
        put(&strict, "second").ok();
        assert!(strict.last_caution().contains("does not hold in the cloud"));
        strict.get(key).expect_body("second");
    }
}

#[test]
fn write_with_both_guards_gets_the_clouds_409() {
    let server = Server::with(&["--strict"]);
    let put =
        |condition, value| -> Request { server.put("a", "").header(FORBID, "true").header(condition, value).s3() };
    put("If-None-Match", "*").ok();
    put("If-None-Match", "*").fails(409, "FileAlreadyExists");
    put("If-Match", "*").fails(501, "NotImplemented");
}

#[test]
fn aws_signed_append_on_cos_succeeds_once_at_each_position() {
    let server = Server::start();
    let append = |position| server.post("lock", "ab").subresource("append").query("position", position);
    append("0").s3().ok().expect_header("x-cos-next-append-position", "2");
    append("0").s3().fails(409, "AppendPositionErr");
    // An AWS V2 signature does not cover `?append`, so the holder of a URL could add it.
    let mut added = server.post("lock", "ab").presigned(Scheme::AwsV2).build();
    added.target.push_str("&append&position=2");
    added.send().expect(501);
    server.get("lock").s3().expect_body("ab").expect_header("x-cos-object-type", "appendable");
}

#[test]
fn write_with_both_guards_keeps_its_condition_in_a_bucket_with_versioning() {
    let server = Server::start();
    server.put_versioning("Suspended").ok();
    let put = |body| server.put("a", body).header(FORBID, "true").header("If-None-Match", "*").s3();
    put("first").ok();
    put("second").fails(412, "PreconditionFailed");
    assert!(server.last_caution().contains("without versioning"));
}

#[test]
fn guard_that_has_no_effect_gets_a_caution() {
    let with_s3_prefix = |server: &Server| server.put("a", "").header("x-amz-forbid-overwrite", "true").s3();
    with_s3_prefix(&Server::with(&["--strict"])).fails(400, "InvalidArgument");
    let server = Server::start();
    with_s3_prefix(&server).ok();
    assert!(server.last_caution().contains(FORBID));
    server.put_versioning("Enabled").ok();
    server.put("a", "").header(FORBID, "true").ok();
    assert!(server.last_caution().contains("no effect"));
}
