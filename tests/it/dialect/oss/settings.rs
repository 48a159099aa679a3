//! Tests the bucket settings that only OSS has, and its custom domains.

use crate::support::data::CONTENT;
use crate::support::documents::{Document, leaves, tag};
use crate::support::folder::DataFolder;
use crate::support::oss_settings::{ALL, OssSetting, Unset};
use crate::support::schemes::{OSS_ENDPOINT, Scheme};
use crate::support::{BUCKET, Server};

const DOMAIN: &str = "files.app.test";

#[track_caller]
fn expect_unset(server: &Server, setting: &OssSetting) {
    let read = setting.request(server, "GET").oss();
    match setting.unset {
        Unset::Missing(code) => drop(read.fails(404, code)),
        Unset::Default(name, text) => assert_eq!(read.ok().xml(name), text),
    }
}

fn enable(server: &Server, name: &str) {
    OssSetting::named(name).request(server, "PUT").oss().ok();
}

#[test]
fn each_setting_has_an_unset_answer_and_reads_back_after_a_restart() {
    let folder = DataFolder::new();
    let mut server = folder.serve();
    for setting in ALL {
        let [from, to, code] = setting.invalid_edit;
        setting.put(&server, &setting.content.replace(from, to)).fails(400, code);
        expect_unset(&server, &setting);
        setting.request(&server, "GET").bucket("missing").oss().fails(404, "NoSuchBucket");
        setting.put(&server, setting.content).ok();
        let has_effect = setting.name == "ArchiveDirectRead";
        assert_eq!(server.last_caution().contains("localcos stores this setting"), !has_effect, "{}", setting.name);
    }
    server.stop();
    let server = folder.serve();
    for setting in ALL {
        let read = setting.request(&server, "GET").oss().ok();
        assert!(leaves(setting.content).iter().all(|leaf| read.text().contains(leaf)), "{read}");
        if setting.has_delete() {
            setting.request(&server, "DELETE").oss().send().expect(204);
            expect_unset(&server, &setting);
        } else {
            setting.request(&server, "DELETE").oss().fails(405, "MethodNotAllowed");
        }
    }
}

#[test]
fn v1_url_cannot_gain_a_setting_that_it_does_not_sign() {
    let server = Server::start();
    for setting in ALL {
        setting.request(&server, "GET").presigned(Scheme::OssV1).fails(403, "SignatureDoesNotMatch");
    }
}

#[test]
fn bucket_info_and_the_list_of_buckets_show_the_settings() {
    let server = Server::start();
    let info = || {
        let info = server.get("").subresource("bucketInfo").oss().ok();
        ["AccessMonitor", "TransferAcceleration", "ResourceGroupId"].map(|name| info.xml(name))
    };
    assert_eq!(info(), ["Disabled", "Disabled", "rg-default"]);
    for name in ["AccessMonitor", "TransferAcceleration", "ResourceGroup"] {
        enable(&server, name);
    }
    assert_eq!(info(), ["Enabled", "Enabled", "rg-aek2team"]);
    let create = |group| server.put("", "").bucket("other").header("x-oss-resource-group-id", group).oss();
    create("team").fails(400, "InvalidArgument");
    create("rg-other").ok();
    assert!(server.last_caution().contains("resource group"));
    let listed = server.get("").header("x-oss-resource-group-id", "rg-other").oss().host(OSS_ENDPOINT).ok();
    assert_eq!([listed.xml("Bucket/Name"), listed.xml("Bucket/ResourceGroupId")], ["other", "rg-other"]);
}

#[test]
fn direct_read_serves_the_archive_class_but_not_the_cold_ones() {
    let server = Server::start();
    for class in ["Archive", "ColdArchive"] {
        server.put(class, CONTENT).header("x-oss-storage-class", class).oss().ok();
    }
    server.get("Archive").oss().fails(403, "InvalidObjectState");
    enable(&server, "ArchiveDirectRead");
    server.get("Archive").oss().expect_body(CONTENT);
    server.get("ColdArchive").oss().fails(403, "InvalidObjectState");
}

#[test]
fn transition_by_access_time_needs_the_monitor_and_is_only_stored() {
    let server = Server::start();
    let transition = "<Days>1</Days><StorageClass>IA</StorageClass><IsAccessTime>true</IsAccessTime>\
        <ReturnToStdWhenVisit>false</ReturnToStdWhenVisit>";
    let body = tag("LifecycleConfiguration", tag("Rule", tag("Status", "Enabled") + &tag("Transition", transition)));
    let put = || server.put("", &body).subresource("lifecycle").oss();
    put().fails(400, "MalformedXML");
    enable(&server, "AccessMonitor");
    put().ok();
    assert!(server.last_caution().contains("IsAccessTime"));
    assert_eq!(server.get("").subresource("lifecycle").oss().ok().xml("ReturnToStdWhenVisit"), "false");
    let disable = OssSetting::named("AccessMonitor").put(&server, "<Status>Disabled</Status>");
    disable.fails(400, "AccessMonitorDisableNotAllowed");
    server.put("a", vec![0; 70_000]).oss().ok();
    server.advance_clock("3d");
    server.head("a").oss().ok().expect_header("x-oss-storage-class", "Standard");
}

#[test]
fn custom_domain_is_bound_with_a_token_and_then_serves_the_bucket() {
    let server = Server::with(&["--strict"]);
    server.put("a", CONTENT).header("x-cos-acl", "public-read").ok();
    let token = || server.get("").query("cname", DOMAIN).query("comp", "token").oss();
    let bound = || server.get("").subresource("cname").oss().ok().xml_all("Cname/Domain");
    token().fails(404, "CnameTokenNotFound");
    server.cname("add", DOMAIN).oss().fails(403, "NeedVerifyDomainOwnership");
    let created = server.cname("token", DOMAIN).oss().ok().xml("Token");
    assert_eq!([token().ok().xml("Token"), server.cname("token", DOMAIN).oss().ok().xml("Token")], [&*created; 2]);
    assert!(bound().is_empty());

    server.cname("add", DOMAIN).oss().ok();
    assert_eq!(bound(), [DOMAIN]);
    server.get("a").host(DOMAIN).anonymous().expect_body(CONTENT);
    server.cname("token", DOMAIN).oss().fails(403, "NoNeedCreateCnameToken");
    server.cname("delete", DOMAIN).oss().ok();
    assert!(bound().is_empty());
    server.advance_clock("4d");
    token().fails(404, "CnameTokenNotFound");
}

#[test]
fn custom_domain_without_a_token_gets_a_caution_and_cannot_take_another_address() {
    let server = Server::with(&["--bucket", "oss://other"]);
    server.cname("add", DOMAIN).oss().ok();
    assert!(server.last_caution().contains("CreateCnameToken"));
    let add = |domain: &str| server.cname("add", domain).bucket("other").oss();
    add(DOMAIN).fails(403, "CnameDenied");
    for domain in [&format!("{BUCKET}.app.test"), OSS_ENDPOINT, "gosspublic.alicdn.com", "no spaces.test"] {
        add(domain).fails(400, "InvalidArgument");
    }
}

#[test]
fn features_that_cannot_be_turned_on_read_as_off() {
    let server = Server::start();
    for (name, code) in [("replication", "NoSuchReplicationConfiguration"), ("metaQuery", "MetaQueryNotExist")] {
        server.get("").subresource(name).oss().fails(404, code);
        server.post("", "").query("comp", "add").subresource(name).oss().fails(400, "NotImplemented");
        server.expect_reason(&[name]);
        server.delete("").subresource(name).oss().fails(400, "NotImplemented");
    }
}

#[test]
fn logging_and_inventory_leave_a_caution_that_they_are_only_stored() {
    let server = Server::start();
    Document::named("Logging").prepare(&server);
    for name in ["Logging", "Inventory"] {
        Document::named(name).store(&server);
        assert!(server.last_caution().contains("localcos stores this setting"), "{name}");
    }
}
