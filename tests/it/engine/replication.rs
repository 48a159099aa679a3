//! Tests replication between local buckets.

use crate::support::accounts::{Key, ROOT};
use crate::support::data::{CONTENT, SSE, noise, unix_time};
use crate::support::documents::{BACKUP, Document, tag};
use crate::support::{Server, poll};

/// Starts a server that replicates the prefix `docs/` to [`BACKUP`], with the storage class `STANDARD_IA`.
fn server_with_replication() -> Server {
    let (server, rules) = (Server::start(), Document::named("Replication"));
    rules.prepare(&server);
    server.put("docs/earlier", CONTENT).ok();
    rules.store(&server);
    server
}

#[track_caller]
fn expect_replicas(server: &Server, keys: &[&str]) {
    let listed = || server.get("").bucket(BACKUP).ok().xml_all("Contents/Key");
    assert!(poll(|| (listed() == keys).then_some(())).is_some(), "{:?}", listed());
}

#[test]
fn new_objects_under_the_prefix_are_replicated_with_their_version_and_metadata() {
    let server = server_with_replication();
    server.put("other", CONTENT).ok();
    let version = server.put("docs/a", CONTENT).header("x-cos-meta-a", "1").ok().header("x-cos-version-id");
    expect_replicas(&server, &["docs/a"]);
    server
        .get("docs/a")
        .bucket(BACKUP)
        .expect_body(CONTENT)
        .expect_header("x-cos-version-id", &version)
        .expect_header("x-cos-meta-a", "1")
        .expect_header("x-cos-storage-class", "STANDARD_IA")
        .expect_header("x-cos-replication-status", "REPLICA");
    server.head("other").ok().expect_no_header("x-cos-replication-status");
}

#[test]
fn delete_marker_is_replicated_but_removing_a_version_is_not() {
    let server = server_with_replication();
    let body = noise(1_500_000);
    let version = server.put("docs/a", &body).ok().header("x-cos-version-id");
    expect_replicas(&server, &["docs/a"]);
    server.delete("docs/a").query("versionId", &version).send().expect(204);
    server.delete("docs/a").send().expect(204);
    expect_replicas(&server, &[]);
    server.get("docs/a").bucket(BACKUP).query("versionId", &version).expect_body(body);
}

#[test]
fn get_replication_returns_the_creation_time_of_the_rules() {
    let response = server_with_replication().get("").subresource("replication").ok();
    assert!(response.find("x-cos-replication-rule-creation-time").is_some(), "{response}");
}

#[test]
fn versioning_must_be_enabled_while_replication_is_configured() {
    let (server, rules) = (server_with_replication(), Document::named("Replication"));
    server.put_versioning("Suspended").fails(409, "InvalidBucketState");
    rules.request(&server, "DELETE").send().expect(204);
    server.put_versioning("Suspended").ok();
    rules.request(&server, "PUT").body(&rules.body).fails(400, "BucketVersionNotOpen");
}

#[test]
fn another_accounts_bucket_cannot_be_the_destination() {
    let (server, rules, theirs) = (Server::with_accounts(), Document::named("Replication"), "backup-1300000000");
    server.put("", "").bucket(theirs).signed_by(&Key::of("partner")).ok();
    server.put_versioning("Enabled").bucket(theirs).signed_by(&Key::of("partner")).ok();
    server.put_versioning("Enabled").ok();
    rules.request(&server, "PUT").body(rules.body.replace(BACKUP, theirs)).fails(403, "UserNotTargetBucketOwner");
}

#[test]
fn creation_time_of_the_rules_is_an_http_date() {
    let server = server_with_replication();
    let created = server.get("").subresource("replication").ok().header("x-cos-replication-rule-creation-time");
    assert!((0..600).contains(&(server.now() - unix_time(&created))), "{created}");
}

#[test]
fn overlapping_prefixes_are_refused_only_in_strict_mode() {
    let rules = |server: &Server, prefixes: [&str; 2], more: &str| {
        let destination = tag("Destination", tag("Bucket", format!("qcs::cos:ap-guangzhou::{BACKUP}")));
        let rule =
            |prefix| tag("Rule", format!("<Status>Enabled</Status><Prefix>{prefix}</Prefix>{destination}{more}"));
        server.configure("Replication", tag("Role", ROOT) + &prefixes.map(rule).concat())
    };
    let (lenient, strict) = (server_with_replication(), Server::with(&["--strict"]));
    Document::named("Replication").prepare(&strict);
    rules(&lenient, ["ab", "a"], "").ok();
    assert!(lenient.last_entry()["caution"].as_str().unwrap().contains("overlap"));
    rules(&strict, ["ab", "a"], "").fails(400, "InvalidArgument");
    rules(&strict, ["ab", "ac"], "").ok();
    rules(&strict, ["ab", "a"], "<Priority>1</Priority>").ok();
}

#[test]
fn replica_of_an_encrypted_object_is_not_encrypted_in_strict_mode() {
    let replicate = |flags| {
        let (server, rules) = (Server::with(flags), Document::named("Replication"));
        rules.prepare(&server);
        rules.store(&server);
        server.put("docs/a", CONTENT).header(SSE, "AES256").header("x-cos-acl", "public-read").ok();
        server.get("docs/a").ok().expect_header(SSE, "AES256");
        server
    };
    let strict = replicate(&["--strict"]);
    strict.get("docs/a").bucket(BACKUP).anonymous().expect_body(CONTENT).expect_no_header(SSE);
    let lenient = replicate(&[]);
    lenient.get("docs/a").bucket(BACKUP).expect_body(CONTENT).expect_header(SSE, "AES256");
    assert!(lenient.last_entry()["caution"].as_str().unwrap().contains("a replica is not encrypted"));
}
