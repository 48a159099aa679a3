//! Tests that the three dialects share the same objects, access rules, faults, journal and clock.

use serde_json::json;

use crate::support::accounts::{Key, PARTNER, policy, statement_for};
use crate::support::data::{CONTENT, SMALL_AND_LARGE, etag, noise};
use crate::support::multipart::{Upload, source};
use crate::support::schemes::{OSS_ENDPOINT, Scheme};
use crate::support::{BUCKET, Request, Server};

/// Returns a bucket policy in the grammar of the given dialect. The policy lets `partner`, a second root account, do
/// anything to objects, except read or write under `closed/`.
fn partner_policy(grammar: Scheme) -> String {
    let (version, principal, product, resource) = match grammar.dialect() {
        "oss" => ("1", json!(["200000000001"]), "oss", "acs:oss:*:*:"),
        "s3" => ("2012-10-17", json!({"AWS": "arn:aws:iam::200000000001:root"}), "s3", "arn:aws:s3:::"),
        _ => {
            let rules = [("allow", "*", "*"), ("deny", "GetObject", "closed/*"), ("deny", "PutObject", "closed/*")];
            return policy(&rules.map(|(effect, action, keys)| statement_for(PARTNER, effect, action, keys)));
        }
    };
    let rules = [("Allow", "*", "*"), ("Deny", "GetObject", "closed/*"), ("Deny", "PutObject", "closed/*")];
    let statements = rules.map(|(effect, action, keys)| {
        json!({"Effect": effect, "Principal": principal, "Action": [format!("{product}:{action}")],
               "Resource": [format!("{resource}{BUCKET}/{keys}")]})
    });
    json!({"Version": version, "Statement": statements}).to_string()
}

fn copy(server: &Server, scheme: Scheme, from: &str, to: &str) -> Request {
    let source = if scheme == Scheme::Cos { source(from) } else { format!("/{BUCKET}/{from}") };
    server.put(to, "").header(&scheme.header("copy-source"), &source)
}

#[test]
fn object_written_in_one_dialect_reads_the_same_in_the_others() {
    let server = Server::start();
    let class = |scheme| if scheme == Scheme::OssV4 { "IA" } else { "STANDARD_IA" };
    for writer in Scheme::DIALECTS {
        for body in SMALL_AND_LARGE.map(noise) {
            let key = format!("文档/{writer:?} {}", body.len());
            let put = server.put(&key, &body).header("Content-Type", "image/png");
            let vendor_headers = [("meta-note", "a b"), ("tagging", "k=v"), ("storage-class", class(writer))];
            vendor_headers
                .iter()
                .fold(put, |put, (name, value)| put.header(&writer.header(name), value))
                .signed_with(writer)
                .ok();
            for reader in Scheme::DIALECTS {
                let response =
                    server.get(&key).signed_with(reader).expect_body(&body).expect_header("Content-Type", "image/png");
                assert_eq!(response.header("ETag").to_lowercase(), etag(&body));
                assert_eq!(response.header(&reader.header("meta-note")), "a b");
                assert_eq!(response.header(&reader.header("storage-class")), class(reader));
                assert_eq!(server.get(&key).subresource("tagging").signed_with(reader).ok().xml("Tag/Value"), "v");
            }
        }
    }
}

#[test]
fn acl_set_in_one_dialect_applies_to_every_dialect() {
    let server = Server::with_accounts();
    let partner = Key::of("partner");
    for setter in Scheme::DIALECTS {
        let name = setter.header(if setter == Scheme::OssV4 { "object-acl" } else { "acl" });
        for (bucket, object, status) in [("private", "public-read", 200), ("public-read", "private", 403)] {
            server.put("", "").subresource("acl").header(&setter.header("acl"), bucket).signed_with(setter).ok();
            server.put("a", CONTENT).header(&name, object).signed_with(setter).ok();
            for scheme in Scheme::DIALECTS {
                for caller in [None, Some(&partner)] {
                    server.get("a").signed_with_key(scheme, caller).send().expect(status);
                    server.put("a", "other").signed_with_key(scheme, caller).denied();
                    server.get("a").subresource("acl").signed_with_key(scheme, caller).denied();
                }
            }
            server.head("a").subresource("objectMeta").signed_with_key(Scheme::OssV4, None).send().expect(status);
        }
    }
}

#[test]
fn policy_in_any_grammar_applies_to_every_dialect() {
    let server = Server::with_accounts();
    let partner = Key::of("partner");
    server.put("closed/a", CONTENT).ok();
    for grammar in Scheme::DIALECTS {
        let stored = server.put("", partner_policy(grammar)).subresource("policy").signed_with(grammar).send();
        assert!(matches!(stored.status, 200 | 204), "{stored}");
        for scheme in Scheme::OSS_AND_AWS.into_iter().chain([Scheme::Cos]) {
            let as_partner = |request: Request| request.signed_with_key(scheme, Some(&partner));
            as_partner(server.put("open", "open")).ok();
            as_partner(server.get("open")).expect_body("open");
            as_partner(copy(&server, scheme, "open", "twin")).ok();
            server.get("open").signed_with_key(scheme, None).denied();
            as_partner(server.get("closed/a")).denied();
            as_partner(server.put("closed/a", "other")).denied();
            as_partner(copy(&server, scheme, "closed/a", "twin")).denied();
            as_partner(copy(&server, scheme, "open", "closed/a")).denied();
        }
        let oss = |request: Request| request.signed_with_key(Scheme::OssV4, Some(&partner));
        oss(server.put("link", "").subresource("symlink").header("x-oss-symlink-target", "closed/a")).ok();
        oss(server.get("link")).denied();
        server.get("closed/a").expect_body(CONTENT);
    }
}

#[test]
fn faults_and_the_journal_work_in_every_dialect() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let once = |fault| server.add_fault(&json!({"times": 1, "fault": fault}));
    for scheme in Scheme::DIALECTS {
        once(json!({"kind": "error", "code": "InternalError"}));
        let id = server.get("a").signed_with(scheme).fails(500, "InternalError").header(&scheme.header("request-id"));
        let entry = server.last_entry();
        let fields = ["request_id", "dialect", "operation", "caller", "bucket", "key"].map(|name| entry[name].clone());
        assert_eq!(fields, [&id, scheme.dialect(), "GetObject", "root", BUCKET, "a"]);

        once(json!({"kind": "corrupt"}));
        assert_ne!(server.get("a").signed_with(scheme).ok().body, CONTENT.as_bytes());
        once(json!({"kind": "reset"}));
        assert!(server.get("a").signed_with(scheme).build().open().rest().is_empty());
        server.get("a").signed_with(scheme).expect_body(CONTENT);
    }
}

#[test]
fn clock_sets_last_modified_and_expires_signatures_in_every_dialect() {
    let server = Server::start();
    for scheme in Scheme::DIALECTS {
        server.set_clock("Tue, 01 Jan 2030 00:00:00 GMT");
        server.put("a", CONTENT).signed_with(scheme).ok();
        let read = server.get("a").signed_with(scheme).build();
        assert!(read.send().expect(200).header("Last-Modified").starts_with("Tue, 01 Jan 2030"));
        server.set_clock("Thu, 03 Jan 2030 00:00:00 GMT");
        read.send().expect(403);
    }
}

#[test]
fn copied_symlink_does_not_grant_access_to_a_forbidden_target() {
    let server = Server::with_accounts();
    let partner = Key::of("partner");
    server.put("closed/a", CONTENT).ok();
    server.put("link", "").subresource("symlink").header("x-oss-symlink-target", "closed/a").oss().ok();
    server.put("", partner_policy(Scheme::Cos)).subresource("policy").send().expect(204);
    copy(&server, Scheme::OssV4, "link", "twin").signed_with_key(Scheme::OssV4, Some(&partner)).ok();
    for scheme in Scheme::DIALECTS {
        server.get("twin").signed_with_key(scheme, Some(&partner)).denied();
        let upload = Upload::begin(&server, "parts");
        let part = copy(&server, scheme, "link", "parts").query("uploadId", &upload.id).query("partNumber", "1");
        part.signed_with_key(scheme, Some(&partner)).denied();
    }
}

#[test]
fn policy_condition_on_a_cos_header_matches_the_equivalent_header_in_every_dialect() {
    let server = Server::with_accounts();
    let partner = Key::of("partner");
    for (name, value) in [("acl", "public-read"), ("storage-class", "STANDARD_IA")] {
        let mut deny = statement_for(PARTNER, "deny", "PutObject", "*");
        deny["condition"] = json!({"string_equal": {format!("cos:x-cos-{name}"): value}});
        server.set_policy(&[statement_for(PARTNER, "allow", "*", "*"), deny]);
        for scheme in Scheme::DIALECTS {
            let (name, value) = match (scheme, name) {
                (Scheme::OssV4, "acl") => ("object-acl", value),
                (Scheme::OssV4, _) => (name, "IA"),
                _ => (name, value),
            };
            let put = || server.put("a", CONTENT).signed_with_key(scheme, Some(&partner));
            put().ok();
            put().header(&scheme.header(name), value).denied();
        }
    }
}

#[test]
fn shared_bucket_is_reported_in_a_region_of_the_callers_vendor() {
    for flags in [&["--bucket", "oss://ali"][..], &["--bucket", "oss://ali", "--strict"]] {
        let server = Server::with(flags);
        let listed = |request: Request, path| request.ok().xml_all(&format!("Buckets/Bucket/{path}"));
        let cos = || server.get("").host("service.cos.myqcloud.com");
        assert_eq!(listed(cos(), "Name"), ["ali", BUCKET]);
        assert_eq!(listed(cos(), "Location"), ["ap-guangzhou"; 2]);
        assert_eq!(listed(cos().s3(), "BucketRegion"), ["ap-guangzhou"; 2]);
        assert_eq!(listed(server.get("").oss().host(OSS_ENDPOINT), "Location"), ["oss-cn-hangzhou"; 2]);
        // Each bucket is reachable in the region in which it is listed.
        server.head("").bucket("ali").ok().expect_header("x-cos-bucket-region", "ap-guangzhou");
        assert_eq!(server.get("").subresource("bucketInfo").oss().ok().xml("Bucket/Location"), "oss-cn-hangzhou");
    }
}
