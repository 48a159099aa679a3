//! Tests the control API's authentication, its handling of invalid input, the clock and reset.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use jiff::Timestamp;
use serde_json::json;
use tempfile::tempdir;

use crate::support::data::{CONTENT, SMALL_AND_LARGE, noise, on_disk, unix_time};
use crate::support::{BUCKET, QSign, SECRET_KEY, Server, SignatureLocation, poll};

const DAY: i64 = 86_400;

/// Checks that `time` is `offset` seconds ahead of some real time between `start` and now.
#[track_caller]
fn assert_offset(time: i64, start: Timestamp, offset: i64) {
    let real = start.as_second() - 1..=Timestamp::now().as_second() + 1;
    assert!(real.contains(&(time - offset)), "{time} is not {offset} s from {real:?}");
}

fn clock(server: &Server) -> i64 {
    server.control_json("clock")["now"].as_str().unwrap().parse::<Timestamp>().unwrap().as_second()
}

#[test]
fn routes_refuse_a_caller_without_the_key_and_change_nothing() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let routes = [
        "POST reset",
        "GET clock",
        "POST clock",
        "DELETE clock",
        "GET faults",
        "POST faults",
        "DELETE faults",
        "DELETE faults/1",
        "GET requests",
        "DELETE requests",
    ];
    for (method, route) in routes.map(|route| route.split_once(' ').unwrap()) {
        for token in ["", "Bearer ", "Bearer local-secre", "Bearer local-secret2", "Basic local-secret", SECRET_KEY] {
            server.control(method, route).header("Authorization", token).send().expect(401);
        }
        let mut bare = server.control(method, route).build();
        bare.headers.remove("Authorization");
        bare.send().expect(401);
    }
    assert_eq!(server.journal(&[("operation", "PutObject")]).len(), 1);
    server.get("a").expect_body(CONTENT);
}

#[test]
fn object_named_like_a_route_is_an_ordinary_object() {
    let server = Server::start();
    server.get("_localcos/health").fails(404, "NoSuchKey");
    server.put("_localcos/health", CONTENT).ok();
    server.get("_localcos/health").path_style().expect_body(CONTENT);
    server.get("_localcos/health").anonymous().fails(403, "AccessDenied");
    let reset = server.control("POST", "reset").host(&format!("{BUCKET}.localhost")).send();
    assert!(reset.status >= 400, "{reset}");
    assert_eq!(server.keys(), ["_localcos/health"]);
}

#[test]
fn unknown_route_is_404_and_wrong_method_is_405() {
    let server = Server::start();
    server.control("GET", "nothing").send().expect(404);
    server.control("GET", "reset").send().expect(405);
}

#[test]
fn invalid_json_is_400_and_the_error_names_the_field() {
    let (server, start) = (Server::start(), Timestamp::now());
    let reset = json!({"kind": "reset"});
    for (route, body, field) in [
        ("clock", json!({"advance": "soon"}), "advance"),
        ("clock", json!({"advance": 5}), "advance"),
        ("clock", json!({"advance": "99999999999999999d"}), "advance"),
        ("clock", json!({"advnace": "1d"}), "advnace"),
        ("clock", json!({"set": "2020-13-01T00:00:00Z"}), "set"),
        ("clock", json!({"advance": "1d", "set": "2020-04-10T09:35:16Z"}), "advance"),
        ("clock", json!({"advance": "1d", "signatures": "yes"}), "signatures"),
        ("clock", json!({}), "advance"),
        ("faults", json!({}), "fault"),
        ("faults", json!({"operation": "GetObjekt", "fault": reset}), "operation"),
        ("faults", json!({"times": -1, "fault": reset}), "times"),
        ("faults", json!({"times": 0, "fault": reset}), "times"),
        ("faults", json!({"prefix": "a", "fault": reset}), "prefix"),
        ("faults", json!({"fault": {"kind": "explode"}}), "kind"),
        ("faults", json!({"fault": {"kind": "error", "code": "Nonsense"}}), "code"),
        ("faults", json!({"fault": {"kind": "delay", "ms": "5"}}), "ms"),
        ("faults", json!({"fault": {"kind": "reset", "ms": 5}}), "ms"),
        ("faults", json!({"fault": {"kind": "truncate"}}), "after"),
    ] {
        let response = server.control("POST", route).body(body.to_string()).send().expect(400);
        assert!(response.text().contains(field), "{body}{response}");
    }
    for body in [&b""[..], b"{", b"\xff\xfe\xfd", br#"{"advance":"1d"} x"#] {
        server.control("POST", "clock").body(body).send().expect(400);
    }
    assert_eq!(server.control_json("faults"), json!([]));
    assert_offset(clock(&server), start, 0);
}

#[test]
fn clock_advances_add_up_and_change_last_modified_but_not_the_date_header() {
    let (server, start) = (Server::start(), Timestamp::now());
    server.advance_clock("31d");
    server.advance_clock("2h");
    server.put("a", CONTENT).ok();
    let response = server.get("a").ok();
    assert_offset(unix_time(&response.header("Last-Modified")), start, 31 * DAY + 7200);
    assert_offset(unix_time(&response.header("Date")), start, 0);
    assert_offset(clock(&server), start, 31 * DAY + 7200);
    server.control("DELETE", "clock").ok();
    assert_offset(clock(&server), start, 0);
}

#[test]
fn clock_keeps_running_after_it_is_set() {
    let (server, start, date) = (Server::start(), Timestamp::now(), "Fri, 10 Apr 2020 09:35:16 GMT");
    server.set_clock(date);
    let offset = unix_time(date) - start.as_second();
    assert_offset(unix_time(&server.get("").ok().header("Date")), start, offset);
    assert_offset(poll(|| Some(clock(&server)).filter(|&now| now > unix_time(date))).unwrap(), start, offset);
}

#[test]
fn presigned_url_expires_only_when_the_signature_clock_moves() {
    let server = Server::start();
    let url = server.get("").signer(QSign::default().form(SignatureLocation::Query)).build();
    server.advance_clock("2h");
    url.send().expect(200);
    server.control("POST", "clock").body(r#"{"advance":"2h","signatures":true}"#).ok();
    url.send().expect_error(403, "AccessDenied");
    server.control("DELETE", "clock").ok();
    url.send().expect(200);
}

#[test]
fn reset_restores_the_state_of_a_first_start() {
    let (server, start) = (Server::with(&["--bucket", "gone"]), Timestamp::now());
    server.put_versioning("Enabled").ok();
    server.put_acl("", "public-read").ok();
    let version = server.put_version("a", CONTENT);
    server.put("", "").bucket("made-1250000000").ok();
    server.delete("").bucket("gone-1250000000").send().expect(204);
    server.control("POST", "clock").body(r#"{"advance":"9d","signatures":true}"#).ok();
    server.add_fault(&json!({"fault": {"kind": "reset"}}));
    server.reset();

    assert_eq!((server.control_json("requests"), server.control_json("faults")), (json!([]), json!([])));
    assert_offset(clock(&server), start, 0);
    assert_eq!(server.bucket_names(), [BUCKET, "gone-1250000000"]);
    server.get("a").query("versionId", &version).send().expect(404);
    assert!(server.keys().is_empty());
    assert!(server.get("").subresource("versioning").ok().xml_all("Status").is_empty());
    server.get("").anonymous().fails(403, "AccessDenied");
}

#[test]
fn reset_frees_disk_space_and_survives_a_restart() {
    let data = tempdir().unwrap();
    let flags = ["--data", data.path().to_str().unwrap()];
    let (mut server, body) = (Server::with(&flags), noise(1_500_000));
    server.put("old", &body).ok();
    assert!(on_disk(data.path(), &body[..32]));
    server.reset();
    server.put("new", CONTENT).ok();
    assert!(poll(|| (!on_disk(data.path(), &body[..32])).then_some(())).is_some());
    server.stop();
    assert_eq!(Server::with(&flags).keys(), ["new"]);
}

#[test]
fn download_that_began_before_a_reset_completes() {
    let (server, body) = (Server::start(), noise(16_000_000));
    server.put("a", &body).ok();
    let mut connection = server.get("a").build().open();
    connection.read_headers().expect(200);
    server.reset();
    server.put("a", vec![0; 1_500_000]).ok();
    assert!(connection.read_bytes(body.len()) == body);
}

#[test]
fn upload_that_began_before_a_reset_is_not_stored() {
    let server = Server::start();
    for body in SMALL_AND_LARGE.map(noise) {
        let mut connection = server.put("a", &body).header("Expect", "100-continue").build().open();
        connection.read_headers().expect(100);
        connection.write(&body[..body.len() - 1]);
        server.reset();
        connection.write(&body[body.len() - 1..]);
        connection.read_response().expect_error(404, "NoSuchBucket");
        assert!(server.keys().is_empty());
    }
}

#[test]
fn reads_during_resets_return_a_complete_object_or_404() {
    let (server, done) = (&Server::start(), &AtomicBool::new(false));
    thread::scope(|scope| {
        let workers = [100, 101, 300_000, 1_500_000].map(|size| {
            scope.spawn(move || {
                let (key, body) = (size.to_string(), noise(size));
                for _ in 0..25 {
                    let (put, get) = (server.put(&key, &body).send(), server.get(&key).send());
                    assert!(matches!(put.status, 200 | 404), "{put}");
                    assert!(get.status == 404 || (get.status == 200 && get.body == body), "{get}");
                }
            })
        });
        for _ in 0..2 {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    server.reset();
                    thread::sleep(std::time::Duration::from_millis(5));
                }
            });
        }
        let results = workers.map(thread::ScopedJoinHandle::join);
        done.store(true, Ordering::Relaxed);
        assert!(results.iter().all(Result::is_ok));
    });
    server.reset();
    server.control("GET", "health").ok();
    assert!(server.keys().is_empty());
}
