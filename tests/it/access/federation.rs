//! Tests the forms of a resource that users often get wrong in the policy of one of Tencent's temporary keys.

use serde_json::{Value, json};

use crate::support::accounts::{Key, statement};
use crate::support::data::CONTENT;
use crate::support::{BUCKET, Server};

fn allow_reading(resource: &str) -> Value {
    json!({ "effect": "allow", "action": "name/cos:GetObject", "resource": resource })
}

#[test]
fn listing_a_prefix_needs_a_resource_that_covers_it_only_in_strict_mode() {
    for (flags, status) in [(&[][..], 200), (&["--strict"], 403)] {
        let server = Server::with(flags);
        let list = |keys| {
            let key = server.temporary_key(&[statement("allow", "GetBucket", keys)]);
            server.get("").query("prefix", "data/").signed_by(&key).send()
        };
        list("").expect(status);
        assert!(server.last_entry().to_string().contains("BUCKET/*"));
        for keys in ["*", "data/*"] {
            list(keys).expect(200);
            assert_eq!(server.last_caution(), "");
        }
    }
}

#[test]
fn wildcard_appid_gets_a_key_that_allows_nothing() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let key = server.temporary_key(&[allow_reading(&format!("qcs::cos:*:uid/*:{BUCKET}/*"))]);
    assert!(server.last_caution().contains("uid/*"));
    server.get("a").signed_by(&key).denied();
    server.expect_reason(&["write the APPID"]);
    let child = server.assume_role(&[allow_reading("*")]).v1(&server, Some(&key)).granted();
    server.get("a").signed_by(&child).denied();
}

#[test]
fn resource_that_is_not_a_qcs_name_has_its_own_error() {
    let server = Server::start();
    let request = server.federation_token(&[allow_reading(&format!("{BUCKET}/*"))]);
    request.v1(&server, Some(&Key::root())).sts_fails("InvalidParameter.ResouceError");
}

#[test]
fn old_region_names_and_the_tags_of_buckets_are_understood() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    for (region, status) in [("cn-south", 200), ("gz", 200), ("sh", 403)] {
        let key = server.temporary_key(&[allow_reading(&format!("qcs::cos:{region}:uid/1250000000:{BUCKET}/*"))]);
        server.get("a").signed_by(&key).send().expect(status);
    }
    let condition = json!({ "for_any_value:string_equal": { "qcs:resource_tag": ["team&a"] } });
    let key = server.temporary_key(&[
        json!({ "effect": "allow", "action": "cos:GetService", "resource": "*", "condition": condition }),
    ]);
    let list = || server.get("").host("service.cos.myqcloud.com").signed_by(&key);
    list().query("tagkey", "team").query("tagvalue", "a").ok();
    list().denied();
}

#[test]
fn chain_of_temporary_keys_has_a_limit() {
    let server = Server::start();
    let assume = |key: &Key| server.assume_role(&[allow_reading("*")]).v1(&server, Some(key));
    let last = (0..9).fold(Key::root(), |key, _| assume(&key).granted());
    assume(&last).sts_fails("InvalidParameter.ParamError");
}
