//! Tests lifecycle rules and intelligent tiering by moving the server's clock.

use crate::support::Server;
use crate::support::data::{CONTENT, noise};
use crate::support::documents::{BACKUP, Document, tag};
use crate::support::images::{png, quadrants};
use crate::support::schemes::Scheme;

const CLASS: &str = "x-cos-storage-class";
const TIER: &str = "x-cos-storage-tier";
const MIN_TRANSITION_SIZE: usize = 64 * 1024;

fn rule(filter: &str, actions: &str) -> String {
    tag("Rule", format!("<ID>tidy</ID><Filter>{filter}</Filter><Status>Enabled</Status>{actions}"))
}

fn expire_after(days: u32) -> String {
    tag("Expiration", tag("Days", days.to_string()))
}

/// Starts a server with these lifecycle rules. Its clock is set to noon on 1 January 2030, Beijing time (UTC+8).
fn server_with_rules(rules: &str) -> Server {
    let server = Server::start();
    server.set_clock("Tue, 01 Jan 2030 04:00:00 GMT");
    server.configure("Lifecycle", rules).ok();
    server
}

#[test]
fn object_expires_at_the_first_beijing_midnight_after_its_days() {
    let server = server_with_rules(&rule("<Prefix>logs/</Prefix>", &expire_after(2)));
    let expiry = "expiry-date=\"Thu, 03 Jan 2030 16:00:00 GMT\", rule-id=\"tidy\"";
    server.put("logs/a", CONTENT).ok();
    server.put("kept", CONTENT).ok();
    server.head("logs/a").ok().expect_header("x-cos-expiration", expiry);
    server.get("kept").ok().expect_no_header("x-cos-expiration");
    server.set_clock("Thu, 03 Jan 2030 15:50:00 GMT");
    assert_eq!(server.keys(), ["kept", "logs/a"]);
    server.set_clock("Thu, 03 Jan 2030 16:00:01 GMT");
    assert_eq!(server.keys(), ["kept"]);
    server.get("logs/a").fails(404, "NoSuchKey");
}

#[test]
fn object_expires_on_a_fixed_date() {
    let server = server_with_rules(&rule("", "<Expiration><Date>2030-02-01T00:00:00+08:00</Date></Expiration>"));
    server.put("key", CONTENT).ok();
    server.advance_clock("30d");
    assert_eq!(server.keys(), ["key"]);
    server.advance_clock("1d");
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
fn filter_selects_by_prefix_tag_and_size_together() {
    let filter = "<And><Prefix>a/</Prefix><Tag><Key>k</Key><Value>v</Value></Tag>\
                  <ObjectSizeGreaterThan>2</ObjectSizeGreaterThan></And>";
    let server = server_with_rules(&rule(filter, &expire_after(1)));
    for (key, tags, body) in
        [("a/all", "k=v", "123"), ("a/size", "k=v", "12"), ("a/tag", "k=w", "123"), ("b", "k=v", "123")]
    {
        server.put(key, body).header("x-cos-tagging", tags).ok();
    }
    server.advance_clock("3d");
    assert_eq!(server.keys(), ["a/size", "a/tag", "b"]);
}

#[test]
fn disabled_rule_does_nothing() {
    let server = server_with_rules(&rule("", &expire_after(1)).replace("Enabled", "Disabled"));
    server.put("key", CONTENT).ok();
    server.advance_clock("9d");
    server.get("key").expect_body(CONTENT).expect_no_header("x-cos-expiration");
}

#[test]
fn transitions_follow_one_another_and_skip_small_objects() {
    let step = |days, class| tag("Transition", tag("Days", days) + &tag("StorageClass", class));
    let server = server_with_rules(&rule("", &(step("30", "STANDARD_IA") + &step("90", "ARCHIVE"))));
    server.put("large", noise(MIN_TRANSITION_SIZE)).ok();
    server.put("small", noise(MIN_TRANSITION_SIZE - 1)).ok();
    server.advance_clock("30d");
    server.head("large").ok().expect_no_header(CLASS);
    server.advance_clock("1d");
    server.get("large").expect_body(noise(MIN_TRANSITION_SIZE)).expect_header(CLASS, "STANDARD_IA");
    server.advance_clock("60d");
    server.get("large").fails(403, "InvalidObjectState");
    server.get("small").ok().expect_no_header(CLASS);
}

#[test]
fn noncurrent_days_count_from_when_the_version_was_replaced() {
    let server = server_with_rules(&rule("", &tag("NoncurrentVersionExpiration", tag("NoncurrentDays", "5"))));
    let versions = || server.get("").subresource("versions").ok().xml_all("Version/VersionId");
    server.put_versioning("Enabled").ok();
    let old = server.put_version("key", "old");
    server.advance_clock("20d");
    let new = server.put_version("key", "new");
    server.advance_clock("5d");
    assert_eq!(versions(), [new.clone(), old]);
    server.advance_clock("1d");
    assert_eq!(versions(), [new]);
}

#[test]
fn expiry_with_versioning_adds_a_delete_marker_that_expires_only_when_no_version_remains() {
    let server = server_with_rules(&rule("", &expire_after(1)));
    let markers = || server.get("").subresource("versions").ok().xml_all("DeleteMarker/Key");
    server.put_versioning("Enabled").ok();
    let version = server.put_version("key", CONTENT);
    server.advance_clock("2d");
    server.get("key").query("versionId", &version).expect_body(CONTENT);
    server.configure("Lifecycle", rule("", &tag("Expiration", tag("ExpiredObjectDeleteMarker", "true")))).ok();
    server.advance_clock("2d");
    assert_eq!(markers(), ["key"]);
    server.delete("key").query("versionId", &version).send().expect(204);
    server.advance_clock("2d");
    assert_eq!(markers(), [""; 0]);
}

#[test]
fn abandoned_upload_is_aborted() {
    let abort = tag("AbortIncompleteMultipartUpload", tag("DaysAfterInitiation", "3"));
    let server = server_with_rules(&rule("<Prefix>tmp/</Prefix>", &abort));
    let uploads = || server.get("").subresource("uploads").ok().xml_all("Upload/Key");
    for key in ["kept", "tmp/a"] {
        server.post(key, "").subresource("uploads").ok();
    }
    server.advance_clock("3d");
    assert_eq!(uploads(), ["kept", "tmp/a"]);
    server.advance_clock("1d");
    assert_eq!(uploads(), ["kept"]);
}

#[test]
fn rule_may_not_mix_days_and_dates_and_only_cos_accepts_any_time_of_day() {
    let server = Server::start();
    let on = |date| tag("Expiration", tag("Date", date));
    let transition = "<Transition><Days>30</Days><StorageClass>ARCHIVE</StorageClass></Transition>";
    for actions in [on("2030-02-01T00:00:00+08:00") + transition, on("soon")] {
        server.configure("Lifecycle", rule("", &actions)).send().expect(400);
    }
    let put = |date| server.configure("Lifecycle", tag("Rule", "<Status>Enabled</Status>".to_owned() + &on(date)));
    put("2031-03-04T08:00:00.417Z").ok();
    for scheme in [Scheme::OssV4, Scheme::AwsV4] {
        put("2031-03-04T08:00:00.417Z").signed_with(scheme).fails(400, "InvalidArgument");
        put("2031-03-04T00:00:00.000Z").signed_with(scheme).ok();
    }
}

#[test]
fn unread_object_moves_to_the_infrequent_tier_and_a_read_moves_it_back() {
    let server = Server::start();
    let enable = |days| {
        let transition = tag("Transition", tag("Days", days) + "<RequestFrequent>1</RequestFrequent>");
        let body = tag("IntelligentTieringConfiguration", tag("Status", "Enabled") + &transition);
        server.put("", body).subresource("intelligenttiering")
    };
    assert_eq!(server.get("").subresource("intelligenttiering").ok().xml_children(), [""; 0]);
    enable("60").ok();
    assert_eq!(enable("30").send().xml("Message"), "Not support modify intelligent tiering configuration");
    assert_eq!(server.get("").subresource("intelligenttiering").ok().xml("Transition/Days"), "60");

    server.put("key", noise(MIN_TRANSITION_SIZE)).header(CLASS, "INTELLIGENT_TIERING").ok();
    server.advance_clock("59d");
    server.head("key").ok().expect_header(TIER, "FREQUENT");
    server.advance_clock("2d");
    assert_eq!(server.get("").ok().xml("Contents/StorageTier"), "INFREQUENT");
    server.get("key").ok();
    server.head("key").ok().expect_header(TIER, "FREQUENT");
}

#[test]
fn read_through_a_symlink_a_copy_or_an_image_rule_counts_for_tiering() {
    let server = Server::start();
    server.enable_tiering().ok();
    let image = [png(&quadrants(8, 8)), noise(MIN_TRANSITION_SIZE)].concat();
    server.put("key", image).header(CLASS, "INTELLIGENT_TIERING").ok();
    server.put("link", "").subresource("symlink").header("x-cos-symlink-target", "key").ok();
    for read in [server.get("link"), server.copy("key", "copy"), server.get("key").subresource("imageInfo")] {
        server.advance_clock("61d");
        server.head("key").ok().expect_header(TIER, "INFREQUENT");
        read.ok();
        server.head("key").ok().expect_header(TIER, "FREQUENT");
    }
}

#[test]
fn tiering_rule_archives_the_objects_that_it_selects() {
    let server = Server::start();
    server.enable_tiering().ok();
    Document::named("IntelligentTiering").store(&server);
    for key in ["logs/a", "other"] {
        server.put(key, noise(MIN_TRANSITION_SIZE)).header(CLASS, "INTELLIGENT_TIERING").ok();
    }
    server.advance_clock("92d");
    server.head("logs/a").ok().expect_header(TIER, "ARCHIVE_ACCESS");
    server.get("logs/a").fails(403, "InvalidObjectState");
    server.get("other").ok();
}

#[test]
fn delete_marker_created_by_lifecycle_is_not_replicated() {
    let server = Server::start();
    Document::named("Replication").prepare(&server);
    Document::named("Replication").store(&server);
    server.put("docs/a", "kept there").ok();
    server.configure("Lifecycle", rule("", &tag("Expiration", tag("Days", "1")))).ok();
    server.advance_clock("3d");
    server.get("docs/a").fails(404, "NoSuchKey");
    server.get("docs/a").bucket(BACKUP).expect_body("kept there");
}

#[test]
fn appendable_object_is_exempt_from_lifecycle_and_versioning() {
    let server = Server::start();
    server.put_versioning("Enabled").ok();
    server.configure("Lifecycle", rule("", &tag("Expiration", tag("Days", "1")))).ok();
    let append = |body| server.post("log", body).subresource("append").query("position", "0").ok();
    append("first").expect_no_header("x-cos-version-id").expect_no_header("x-cos-expiration");
    server.advance_clock("3d");
    server.get("log").expect_body("first");
    server.delete("log").send().expect(204);
    append("second");
    server.get("log").query("versionId", "null").expect_body("first");
}

#[test]
fn delete_marker_is_removed_when_the_last_noncurrent_version_expires() {
    let server = Server::start();
    server.put_versioning("Enabled").ok();
    server.put("a", "old").ok();
    for key in ["a", "never-there"] {
        server.delete(key).send().expect(204);
    }
    server.configure("Lifecycle", rule("", &tag("NoncurrentVersionExpiration", tag("NoncurrentDays", "1")))).ok();
    server.advance_clock("3d");
    assert_eq!(server.get("").subresource("versions").ok().xml_all("Key"), ["never-there"]);
}

#[test]
fn object_enters_tiering_in_the_tier_that_matches_its_class() {
    let transition = |days, class| tag("Transition", tag("Days", days) + &tag("StorageClass", class));
    let to_tiering = transition("60", "INTELLIGENT_TIERING");
    let in_two_steps = rule("<Prefix>two</Prefix>", &transition("30", "STANDARD_IA")).replace("tidy", "first");
    let server = server_with_rules(&(rule("", &to_tiering) + &in_two_steps));
    server.enable_tiering().ok();
    for (key, class) in [("standard", "STANDARD"), ("infrequent", "STANDARD_IA"), ("two-steps", "STANDARD")] {
        server.put(key, noise(MIN_TRANSITION_SIZE)).header(CLASS, class).ok();
    }
    let tiers = || server.get("").ok().xml_all("Contents/StorageTier");
    server.advance_clock("62d");
    assert_eq!(tiers(), ["INFREQUENT", "FREQUENT", "INFREQUENT"]);
    server.get("infrequent").ok();
    assert_eq!(tiers(), ["FREQUENT", "FREQUENT", "INFREQUENT"]);
    server.advance_clock("31d");
    assert_eq!(tiers(), ["INFREQUENT"; 3]);
}
