//! Tests AWS-signed requests to OSS's hosts, which get S3's names and OSS's rules.

use crate::support::accounts::Key;
use crate::support::data::{CONTENT, etag};
use crate::support::documents::tag;
use crate::support::images::{png, quadrants};
use crate::support::schemes::{OSS_ENDPOINT, Scheme, Signing};
use crate::support::{BUCKET, Request, Server};

fn on_oss(request: Request) -> Request {
    request.at(Scheme::OssV4).s3()
}

#[test]
fn responses_have_the_etag_and_the_headers_of_oss() {
    let (server, upper) = (Server::start(), etag(CONTENT).to_uppercase());
    for host in [format!("{BUCKET}.{OSS_ENDPOINT}"), format!("{BUCKET}.s3.{OSS_ENDPOINT}")] {
        for scheme in [Scheme::AwsV2, Scheme::AwsV4] {
            let put = server.put("a", CONTENT).header("x-amz-meta-note", "1").host(&host).signed_with(scheme).ok();
            let get = server.get("a").host(&host).signed_with(scheme).expect_body(CONTENT);
            for response in [put, get.expect_header("x-amz-meta-note", "1")] {
                let response = response.expect_header("ETag", &upper).expect_header("Server", "AliyunOSS");
                assert_eq!(response.header("x-amz-request-id").len(), 24);
                assert!(response.find("x-oss-server-time").and(response.find("x-oss-hash-crc64ecma")).is_some());
                assert!(!response.to_string().contains("x-cos-"), "{response}");
            }
        }
    }
    on_oss(server.get("a").header("If-None-Match", &upper)).send().expect(304).expect_header("ETag", &upper);
    let listing = on_oss(server.get("")).ok();
    assert_eq!([listing.xml("Contents/ETag"), listing.xml("Contents/Owner/ID")], [upper, "100000000001".into()]);
    let form = Signing::root(Scheme::AwsV4).form(&server, "form", "").upload(CONTENT).at(Scheme::OssV4);
    form.send().expect(204).expect_header("Server", "AliyunOSS");
}

#[test]
fn errors_have_the_codes_and_the_wording_of_oss() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let wrong_secret = Key { secret: "wrong".into(), ..Key::root() };
    let forged = server.get("a").at(Scheme::OssV4).signed_with_key(Scheme::AwsV4, Some(&wrong_secret));
    for (request, status, code, ec) in [
        (on_oss(server.get(BUCKET).query("list-type", "2")), 404, "NoSuchKey", "0026-00000001"),
        (forged, 403, "SignatureDoesNotMatch", "0002-00000429"),
        (on_oss(server.put("a", "").header("If-None-Match", "*")), 400, "NotImplemented", "0017-00000245"),
        (on_oss(server.get("").query("max-keys", "5000")), 400, "InvalidArgument", "0015-00000402"),
    ] {
        let response = request.fails(status, code).expect_header("x-oss-ec", ec);
        assert_eq!(response.xml("HostId"), format!("{BUCKET}.{OSS_ENDPOINT}"));
    }
    let path_style = server.get("").raw_path(&format!("/{BUCKET}/a")).host(OSS_ENDPOINT).s3();
    let message = path_style.fails(403, "SecondLevelDomainForbidden").xml("Message");
    assert_eq!(message, "Please use virtual hosted style to access.");
    server.get("a").expect_body(CONTENT);
}

#[test]
fn names_limits_ranges_and_classes_follow_oss() {
    let server = Server::start();
    let on_new = |request: Request| on_oss(request.bucket("no-appid"));
    on_new(server.put("", "")).ok();
    assert_eq!(on_new(server.get("").subresource("location")).ok().xml("LocationConstraint"), "oss-cn-hangzhou");
    let long_key = "k".repeat(1000);
    on_new(server.put(&long_key, CONTENT).header("x-amz-storage-class", "STANDARD_IA")).ok();
    server.head(&long_key).bucket("no-appid").oss().ok().expect_header("x-oss-storage-class", "IA");
    let past_the_end = || server.get(&long_key).header("Range", "bytes=2-99");
    on_new(past_the_end()).expect_body(CONTENT).expect_header("x-amz-storage-class", "STANDARD_IA");
    assert!(server.last_caution().contains("x-oss-range-behavior"));
    on_new(past_the_end().header("x-oss-range-behavior", "standard")).send().expect(206);

    let id = on_new(server.post("parts", "").subresource("uploads")).ok().xml("UploadId");
    let parts = [("1", vec![0; 102_400]), ("3", vec![1])].map(|(number, body)| {
        let part = on_new(server.put("parts", body).query("uploadId", &id).query("partNumber", number)).ok();
        tag("Part", tag("PartNumber", number) + &tag("ETag", part.header("ETag")))
    });
    on_new(server.post("parts", tag("CompleteMultipartUpload", parts.concat())).query("uploadId", &id)).ok();
}

#[test]
fn custom_domain_of_an_oss_bucket_counts_as_a_host_of_oss() {
    let server = Server::with(&["--bucket", "oss://photos"]);
    server.cname("add", "files.app.test").bucket("photos").oss().ok();
    server.put("a", CONTENT).host("files.app.test").s3().ok().expect_header("Server", "AliyunOSS");
}

#[test]
fn images_are_processed_with_the_parameter_of_oss() {
    let server = Server::start();
    server.put("a.png", png(&quadrants(40, 20))).ok();
    on_oss(server.get("a.png").query("x-oss-process", "image/resize,w_10")).image().sized(10, 5);
}

#[test]
fn strict_mode_applies_the_restrictions_of_oss() {
    type Case = (&'static str, fn(&Server) -> Request, u16, &'static str);
    let (lenient, strict) = (Server::start(), Server::with(&["--strict"]));
    let cases: [Case; 4] = [
        ("response-content-type", |s| s.get("a").query("response-content-type", "a/b"), 400, "InvalidRequest"),
        ("Block Public Access", |s| s.put("b", "").header("x-amz-acl", "public-read"), 403, "AccessDenied"),
        ("only the ACLs", |s| s.put("b", "").header("x-amz-acl", "authenticated-read"), 400, "InvalidArgument"),
        ("x-oss-forbid-overwrite", |s| s.put("c", "").header("x-cos-forbid-overwrite", "true"), 400, "InvalidArgument"),
    ];
    for server in [&lenient, &strict] {
        server.put("a", CONTENT).ok();
    }
    for (word, request, status, code) in cases {
        on_oss(request(&lenient)).ok();
        assert!(lenient.last_caution().contains(word), "{word}");
        on_oss(request(&strict)).fails(status, code);
    }
    on_oss(lenient.put("b", "").header("x-oss-callback", "e30=").header("x-oss-storage-class", "IA")).ok();
    assert!(lenient.last_caution().contains("x-oss-callback, x-oss-storage-class"));
    on_oss(strict.get("a")).ok().expect_header("x-oss-force-download", "true");
}

#[test]
fn public_acl_in_a_document_does_not_get_past_block_public_access() {
    let everyone = tag("Grantee", tag("URI", "http://acs.amazonaws.com/groups/global/AllUsers"));
    let document =
        tag("AccessControlPolicy", tag("AccessControlList", tag("Grant", everyone + &tag("Permission", "READ"))));
    let block = tag("PublicAccessBlockConfiguration", tag("BlockPublicAccess", "true"));
    let (lenient, strict) = (Server::start(), Server::with(&["--strict"]));
    let put_acl = |server: &Server, key| on_oss(server.put(key, &document).subresource("acl"));
    for server in [&lenient, &strict] {
        server.put("a", CONTENT).ok();
    }
    put_acl(&lenient, "a").ok();
    assert!(lenient.last_caution().contains("Block Public Access"));
    lenient.put("", block).subresource("publicAccessBlock").oss().ok();
    for (server, key) in [(&lenient, "a"), (&lenient, ""), (&strict, "a"), (&strict, "")] {
        put_acl(server, key).denied();
    }
}
