//! Tests `/_localcos/policy` and `localcos policy`, mostly by running the same requests again under the policy.

use serde_json::{Value, json};

use crate::support::accounts::Key;
use crate::support::data::CONTENT;
use crate::support::multipart::source;
use crate::support::schemes::Scheme;
use crate::support::{BUCKET, Request, Server, config, localcos, run};

fn policy_of(server: &Server, query: &[(&str, &str)]) -> Value {
    let request =
        query.iter().fold(server.control("GET", "policy"), |request, (name, value)| request.query(name, value));
    request.json()
}

fn server_with_app_account(policy: &Value) -> Server {
    let file = config(&format!(
        "[accounts.app]\nsecret-id = 'AKIDapp'\nsecret-key = 'app-secret'\nuin = 100000000011\nparent = 'root'\npolicy = '{policy}'"
    ));
    Server::with(&["--config", file.path().to_str().unwrap()])
}

/// Stores the objects that the app reads, and clears the journal.
fn prepare(server: &Server) -> String {
    server.put_versioning("Enabled").ok();
    for key in ["templates/a", "settings.json", "private/a"] {
        server.put(key, CONTENT).ok();
    }
    let version = server.put_version("history/a", "old");
    server.control("DELETE", "requests").ok();
    version
}

fn run_app(server: &Server, key: &Key, version: &str, name: &str) {
    let send = |request: Request| request.signed_by(key).ok();
    send(server.get("settings.json"));
    send(server.put(&format!("uploads/2027/{name}"), CONTENT));
    send(server.head(&format!("uploads/2027/{name}")));
    send(server.put("copies/a", "").header("x-cos-copy-source", &source("templates/a")));
    send(server.get("history/a").query("versionId", version));
    send(server.get("").query("prefix", "uploads/2027/"));
    send(server.get("").subresource("versioning"));
    let upload = send(server.post("videos/a", "").subresource("uploads")).xml("UploadId");
    send(server.put("videos/a", CONTENT).query("partNumber", "1").query("uploadId", &upload));
    let batch = "<Delete><Object><Key>trash/a</Key></Object></Delete>";
    let md5 = crate::support::data::content_md5(batch);
    let deleted = send(server.post("", batch).subresource("delete").header("Content-MD5", &md5));
    assert!(!deleted.text().contains("<Error>"), "{deleted}");
}

#[test]
fn app_runs_under_its_policy_and_can_do_nothing_else() {
    let recorded = Server::start();
    run_app(&recorded, &Key::root(), &prepare(&recorded), "first.jpg");
    for grammar in ["cos", "oss", "s3"] {
        let (server, key) = (server_with_app_account(&policy_of(&recorded, &[("grammar", grammar)])), Key::of("app"));
        run_app(&server, &key, &prepare(&server), "second.jpg");
        for request in [
            server.get("private/a"),
            server.put("settings.json", CONTENT),
            server.put("templates/a", CONTENT),
            server.put("uploads/a", CONTENT),
            server.delete("copies/a"),
            server.get("").query("prefix", "private/"),
            server.get("").subresource("acl"),
        ] {
            request.signed_by(&key).denied();
        }
    }
}

#[test]
fn policy_groups_keys_by_folder_in_the_grammar_of_the_newest_request() {
    let server = Server::start();
    for key in ["a/1", "a/2", "a/deeper/3", "b/1"] {
        server.put(key, CONTENT).signed_with(Scheme::AwsV4).ok();
    }
    server.get("c/1").anonymous().denied();
    let resources = ["a", "b"].map(|folder| format!("arn:aws:s3:::{BUCKET}/{folder}/*"));
    let statement = json!({ "Effect": "Allow", "Action": ["s3:PutObject"], "Resource": resources });
    assert_eq!(policy_of(&server, &[]), json!({ "Version": "2012-10-17", "Statement": [statement] }));
    assert_eq!(policy_of(&server, &[("key", "b/*")])["Statement"][0]["Resource"], json!([resources[1]]));
}

#[test]
fn many_folders_become_their_parent() {
    let server = Server::start();
    for user in 0..200 {
        server.head(&format!("users/{user}/avatar")).send().expect(404);
    }
    let resources = &policy_of(&server, &[("grammar", "oss")])["Statement"][0]["Resource"];
    assert_eq!(*resources, json!([format!("acs:oss:*:*:{BUCKET}/users/*")]));
}

#[test]
fn many_keys_at_the_top_become_their_common_start() {
    let server = Server::start();
    for number in 0..200 {
        server.head(&format!("img{number}")).send().expect(404);
    }
    server.get("a").bucket("typo-1250000000").fails(404, "NoSuchBucket");
    let resources = &policy_of(&server, &[("grammar", "oss")])["Statement"][0]["Resource"];
    assert_eq!(*resources, json!([format!("acs:oss:*:*:{BUCKET}/img*")]));
}

#[test]
fn journal_that_has_dropped_requests_gives_a_policy_only_with_a_limit() {
    let server = Server::start();
    let (mut connection, message) = (server.connection(), server.head("").build());
    for _ in 0..10_001 {
        connection.exchange(&message);
    }
    assert!(server.control("GET", "policy").send().expect(400).text().contains("incomplete"));
    assert_eq!(policy_of(&server, &[("limit", "10000")])["statement"][0]["action"], json!(["name/cos:HeadBucket"]));
}

#[test]
fn command_prints_the_policy_or_says_why_it_cannot() {
    let server = Server::start();
    let command =
        |arguments: &[&str]| run(localcos().args(["policy", "--listen", &server.address.to_string()]).args(arguments));
    let expect_failure = |arguments: &[&str], words: &str| {
        let output = command(arguments);
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(words), "{output:?}");
    };
    expect_failure(&[], "no matching request");
    server.put("a/b", CONTENT).ok();
    expect_failure(&["colour=red"], "the filters are");
    expect_failure(&["photos"], "bucket=photos");
    let printed: Value = serde_json::from_slice(&command(&["--grammar", "OSS", "status=2*"]).stdout).unwrap();
    assert_eq!(printed, policy_of(&server, &[("grammar", "oss")]));
    server.control("GET", "policy").query("grammar", "gcs").send().expect(400);
    server.control("GET", "policy").header("Authorization", "Bearer wrong").send().expect(401);
}
