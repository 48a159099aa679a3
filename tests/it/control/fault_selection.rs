//! Tests how a fault rule picks single requests (`skip` and `part_number`), and the removal of one rule.

use serde_json::{Value, json};

use crate::support::data::{CONTENT, noise};
use crate::support::multipart::Upload;
use crate::support::{Server, poll};

/// Adds a rule whose fault is the bare `status`, and returns the rule as the server lists it.
fn add_rule(server: &Server, status: u16, mut rule: Value) -> Value {
    rule["fault"] = json!({"kind": "status", "status": status});
    add(server, &rule)
}

fn add(server: &Server, rule: &Value) -> Value {
    serde_json::from_slice(&server.control("POST", "faults").body(rule.to_string()).ok().body).unwrap()
}

fn remove(server: &Server, rule: &Value) -> u16 {
    server.control("DELETE", &format!("faults/{}", rule["id"])).send().status
}

/// Starts a server with `count` rules that match nothing. With many rules, the server remembers what did not match.
fn server_with_other_rules(count: usize) -> Server {
    let server = Server::start();
    server.put("k", CONTENT).ok();
    for number in 0..count {
        add_rule(&server, 500, json!({"key": format!("other-{number}")}));
    }
    server
}

#[test]
fn rule_lets_the_first_matching_requests_through() {
    for server in [0, 20].map(server_with_other_rules) {
        add_rule(&server, 502, json!({"operation": "GetObject", "skip": 2, "times": 2}));
        server.head("k").ok();
        assert_eq!([(); 5].map(|()| server.get("k").send().status), [200, 200, 502, 502, 200]);
    }
}

#[test]
fn skipped_request_goes_on_to_the_later_rules() {
    let server = server_with_other_rules(0);
    add_rule(&server, 502, json!({"skip": 2}));
    let later = add_rule(&server, 504, json!({"times": 1}));
    assert_eq!(later["warning"], Value::Null);
    assert_eq!([(); 4].map(|()| server.get("k").send().status), [504, 200, 502, 502]);
}

#[test]
fn rule_matches_only_the_part_with_its_number() {
    for server in [0, 20].map(server_with_other_rules) {
        add_rule(&server, 502, json!({"part_number": 3}));
        let other_part = add_rule(&server, 504, json!({"part_number": 30}));
        assert_eq!(other_part["warning"], Value::Null);
        let upload = Upload::begin(&server, "video");
        assert_eq!([1, 2, 3, 4, 30].map(|number| upload.part(number, "x").send().status), [200, 200, 502, 200, 504]);
        upload.copy_part(3, "k").send().expect(502);
        assert_eq!(upload.request("GET").ok().xml_all("Part/PartNumber"), ["1", "2", "4"]);
    }
}

#[test]
fn part_number_for_an_operation_without_parts_gets_a_warning() {
    let rule = add_rule(&Server::start(), 502, json!({"operation": "PutObject", "part_number": 3}));
    assert!(rule["warning"].as_str().unwrap().contains("PutObject has no part number"), "{rule}");
}

#[test]
fn invalid_field_is_refused_by_its_name() {
    let server = Server::start();
    for (field, rule) in [
        ("part_number", json!({"part_number": 0, "fault": {"kind": "reset"}})),
        ("part_number", json!({"part_number": 10_001, "fault": {"kind": "reset"}})),
        ("skip", json!({"skip": -1, "fault": {"kind": "reset"}})),
        ("fault.status", json!({"fault": {"kind": "status"}})),
        ("fault.status", json!({"fault": {"kind": "status", "status": 101}})),
        ("fault.status", json!({"fault": {"kind": "status", "status": 600}})),
        ("fault.status", json!({"fault": {"kind": "error", "code": "SlowDown", "status": 502}})),
        ("fault.bytes_per_second", json!({"fault": {"kind": "slow"}})),
        ("fault.bytes_per_second", json!({"fault": {"kind": "slow", "bytes_per_second": 0}})),
    ] {
        let response = server.control("POST", "faults").body(rule.to_string()).send().expect(400);
        assert!(response.text().contains(&format!("\"{field}: ")), "{response}");
    }
    assert_eq!(server.control_json("faults"), json!([]));
}

#[test]
fn one_rule_is_removed_by_an_id_that_is_never_reused() {
    let server = server_with_other_rules(0);
    let (first, second) = (add_rule(&server, 502, json!({"key": "k"})), add_rule(&server, 504, json!({})));
    assert_eq!([remove(&server, &first), remove(&server, &first)], [200, 404]);
    server.get("k").send().expect(504);
    server.control("DELETE", "faults/all").send().expect(400);
    server.reset();
    let third = add_rule(&server, 502, json!({}));
    assert_eq!([remove(&server, &first), remove(&server, &second)], [404, 404]);
    assert_eq!(server.control_json("faults"), json!([third]));
}

#[test]
fn rule_loses_its_warning_when_the_rule_that_hid_it_is_removed() {
    let server = Server::start();
    let [first, second, _] = [502, 503, 504].map(|status| add_rule(&server, status, json!({})));
    assert!(second["warning"].is_string());
    remove(&server, &first);
    let rules = server.control_json("faults");
    assert_eq!([0, 1].map(|index| rules[index]["warning"].is_string()), [false, true]);
}

#[test]
fn removal_releases_only_the_requests_that_the_rule_holds() {
    let (server, body) = (Server::start(), noise(300_000));
    let faults = [
        ("delayed", json!({"kind": "delay", "ms": 3_600_000})),
        ("slow", json!({"kind": "slow", "bytes_per_second": 1})),
        ("kept", json!({"kind": "delay", "ms": 3_600_000})),
    ];
    let [delayed, slow, (_, mut kept)] = faults.map(|(key, fault)| {
        server.put(key, &body).ok();
        (add(&server, &json!({"key": key, "fault": fault})), server.get(key).build().open())
    });
    let are_all_hit = || server.control_json("faults").as_array().unwrap().iter().all(|rule| rule["hits"] == 1);
    poll(|| are_all_hit().then_some(())).unwrap();
    for (rule, mut connection) in [delayed, slow] {
        assert_eq!(remove(&server, &rule), 200);
        connection.read_response().expect_body(200, &body);
    }
    assert!(kept.is_silent_for(std::time::Duration::from_millis(100)));
}
