//! Tests OSS's bucket operations, listings and bucket settings.

use super::{initiate, upper_etag};
use crate::support::data::{CONTENT, content_md5, noise};
use crate::support::documents::tag;
use crate::support::folder::DataFolder;
use crate::support::schemes::{OSS_ENDPOINT, Scheme, Signing};
use crate::support::{BUCKET, Request, Server, serve};

#[test]
fn bucket_flag_creates_an_oss_bucket_without_an_appid_suffix() {
    let server = Server::spawn(serve().args(["--bucket", "oss://photos"]));
    let listed = server.get("").host(OSS_ENDPOINT).signer(Signing::root(Scheme::OssV4)).ok();
    assert_eq!(listed.xml_all("Bucket/Name"), ["photos"]);
    assert_eq!(listed.xml("Bucket/Location"), "oss-cn-hangzhou");
    assert!(listed.xml_all("IsTruncated").is_empty() && !listed.text().contains("xmlns"), "{listed}");
    server.put("a", CONTENT).bucket("photos").oss().ok();
}

#[test]
fn owner_may_create_a_bucket_again_only_with_the_same_settings() {
    let server = Server::start();
    let create = |name, body: &str| server.put("", body).bucket(name).oss();
    create("photos", "").ok().expect_header("Location", "/photos");
    create("photos", "").ok();
    create("photos", &tag("CreateBucketConfiguration", tag("StorageClass", "IA"))).fails(409, "BucketAlreadyExists");
    create("ab", "").fails(400, "InvalidBucketName");
    server.get("").raw_path("/photos/").host(OSS_ENDPOINT).anonymous().fails(403, "SecondLevelDomainForbidden");
}

#[test]
fn no_dialect_creates_a_bucket_under_another_accounts_appid() {
    let server = Server::with_accounts();
    for scheme in Scheme::DIALECTS {
        let response = server.put("", "").bucket("taken-1300000000").signed_with(scheme).send();
        assert!(matches!(response.status, 400 | 403), "{response}");
        server.head("").bucket("taken-1300000000").send().expect(404);
    }
}

#[test]
fn bucket_info_stat_location_and_live_channels_describe_the_bucket() {
    let server = Server::spawn(serve().args(["--bucket", "oss://photos"]));
    let read = |name| server.get("").bucket("photos").subresource(name).oss().ok();
    server.put("a", CONTENT).bucket("photos").oss().ok();
    server.post("b", "").subresource("uploads").bucket("photos").oss().ok();
    let info = read("bucketInfo");
    let fields = ["Bucket/Name", "Location", "StorageClass", "AccessControlList/Grant", "SSEAlgorithm"];
    assert_eq!(fields.map(|path| info.xml(path)), ["photos", "oss-cn-hangzhou", "Standard", "private", "None"]);
    let stat = read("stat");
    assert_eq!(["Storage", "ObjectCount", "MultipartUploadCount"].map(|path| stat.xml(path)), ["16", "1", "1"]);
    assert_eq!(read("location").xml("LocationConstraint"), "oss-cn-hangzhou");
    let live = read("live");
    assert!(live.xml("IsTruncated") == "false" && live.xml_all("LiveChannel").is_empty(), "{live}");
}

#[test]
fn bucket_with_an_unfinished_upload_cannot_be_deleted() {
    let server = Server::start();
    let id = initiate(&server, "a");
    server.delete("").oss().fails(409, "BucketNotEmpty");
    server.delete("a").query("uploadId", &id).oss().send().expect(204);
    server.delete("").oss().send().expect(204);
}

#[test]
fn listings_default_to_100_entries_and_refuse_max_keys_above_1000() {
    let server = Server::start();
    for index in 0..101 {
        server.put(&format!("k {index:03}"), "").oss().ok();
    }
    let list = || server.get("").oss();
    let first = list().query("marker", "").query("encoding-type", "url").ok();
    assert_eq!(first.xml("NextMarker"), "k%20099");
    assert_eq!(first.xml_all("Contents/Type"), ["Normal"; 100]);
    assert_eq!(first.xml_all("Contents/Owner/ID").len(), 100);
    assert_eq!(first.xml_all("Contents/ETag")[0], upper_etag(""));

    let token = list().query("list-type", "2").ok().xml("NextContinuationToken");
    let rest = list().query("list-type", "2").query("continuation-token", &token).ok();
    assert_eq!([rest.xml("Contents/Key"), rest.xml("KeyCount")], ["k 100", "1"]);
    assert!(rest.xml_all("Owner").is_empty());

    let versions = list().subresource("versions").ok();
    assert_eq!(versions.xml_all("Version/VersionId"), ["null"; 100]);
    assert_eq!(["Prefix", "KeyMarker", "VersionIdMarker", "Delimiter"].map(|name| versions.xml(name)), [""; 4]);
    for max_keys in ["1001", "-1"] {
        for request in [list(), list().query("list-type", "2"), list().subresource("versions")] {
            request.query("max-keys", max_keys).fails(400, "InvalidArgument");
        }
    }
}

#[test]
fn referer_list_applies_only_to_anonymous_callers_and_presigned_urls() {
    let server = Server::start();
    server.put("a", CONTENT).header("x-oss-object-acl", "public-read").oss().ok();
    assert_eq!(server.get("").subresource("referer").oss().ok().xml("AllowEmptyReferer"), "true");
    let rules = tag("AllowEmptyReferer", "false") + &tag("RefererList", tag("Referer", "http://*.app.test"));
    server.put("", tag("RefererConfiguration", rules)).subresource("referer").oss().ok();
    let from = |referer| server.get("a").header("Referer", referer);
    for scheme in Scheme::DIALECTS {
        from("http://www.app.test").signed_with_key(scheme, None).expect_body(CONTENT);
        from("http://other.test").signed_with_key(scheme, None).denied();
        server.get("a").signed_with_key(scheme, None).denied();
    }
    let response = from("http://other.test").presigned(Scheme::OssV1).denied();
    assert_eq!(response.xml("Message"), "You are denied by bucket referer policy.");
    from("http://other.test").oss().expect_body(CONTENT);
}

#[test]
fn lifecycle_validates_its_rules_then_transitions_and_expires_objects() {
    let server = Server::start();
    let put = |expiry| {
        let transition = tag("Transition", tag("Days", "10") + &tag("StorageClass", "IA"));
        let rule = tag("ID", "old") + &tag("Prefix", "logs/") + &tag("Status", "Enabled") + &transition;
        let rule = tag("Rule", rule + &tag("Expiration", tag("Days", expiry)));
        server.put("", tag("LifecycleConfiguration", rule)).subresource("lifecycle").oss()
    };
    server.get("").subresource("lifecycle").oss().fails(404, "NoSuchLifecycle");
    put("5").fails(400, "InvalidArgument");
    put("30").ok();
    assert_eq!(server.get("").subresource("lifecycle").oss().ok().xml("Rule/Prefix"), "logs/");
    // The objects are large because the default bucket is a COS bucket, and COS does not transition objects that are
    // smaller than 64 KB.
    for key in ["logs/a", "kept"] {
        server.put(key, noise(100_000)).oss().ok();
    }
    assert!(server.head("logs/a").oss().ok().header("x-oss-expiration").ends_with("rule-id=\"old\""));
    server.advance_clock("12d");
    server.head("logs/a").oss().ok().expect_header("x-oss-storage-class", "IA");
    server.advance_clock("20d");
    assert_eq!(server.keys(), ["kept"]);
}

#[test]
fn listing_elements_are_in_the_same_order_as_in_the_oss_samples() {
    let server = Server::start();
    for key in ["a", "dir/b"] {
        server.put(key, "").ok();
    }
    let list = || server.get("").query("delimiter", "/");
    let response = list().oss().ok();
    assert_eq!(
        response.xml_children(),
        ["Name", "Prefix", "Marker", "MaxKeys", "Delimiter", "IsTruncated", "Contents", "CommonPrefixes"]
    );
    let positions = ["<Key>", "<LastModified>", "<ETag>", "<Type>", "<Size>", "<StorageClass>", "<Owner>"]
        .map(|name| response.text().find(name).unwrap());
    assert!(positions.is_sorted(), "{response}");
    assert_eq!(list().query("list-type", "2").oss().ok().xml_children().last().unwrap(), "KeyCount");
}

#[test]
fn bucket_listing_can_be_filtered_by_tags() {
    let server = Server::start();
    for (name, tags) in [("one", "env=test"), ("two", "env=test&team=dev"), ("three", "env=prod")] {
        server.put("", "").bucket(name).header("x-oss-tagging", tags).oss().ok();
    }
    let list = |name, value| server.get("").query(name, value).oss().host(OSS_ENDPOINT);
    assert_eq!(list("tag-key", "env").ok().xml_all("Name"), ["one", "three", "two"]);
    let both = list("tagging", r#""env":"test","team":"dev""#).ok();
    assert_eq!((both.xml("Name"), both.xml_all("Tag/Key").len()), ("two".to_owned(), 2));
    list("tagging", "env").fails(400, "InvalidArgument");
}

#[test]
fn describe_regions_returns_all_regions_or_the_requested_region() {
    let server = Server::start();
    let describe = |region| server.get("").query("regions", region).oss().host(OSS_ENDPOINT);
    assert!(describe("").ok().xml_all("Region").len() > 1);
    assert_eq!(describe("oss-cn-hangzhou").ok().xml("InternalEndpoint"), "oss-cn-hangzhou-internal.aliyuncs.com");
    describe("oss-nowhere").fails(404, "NoSuchRegion");
}

#[test]
fn put_acl_on_a_missing_bucket_creates_the_bucket() {
    let server = Server::start();
    server
        .put("", "")
        .bucket("new")
        .subresource("acl")
        .header("x-oss-acl", "public-read")
        .oss()
        .ok()
        .expect_header("Location", "/new");
    assert_eq!(server.get("").bucket("new").subresource("acl").oss().ok().xml("Grant"), "public-read");
}

#[test]
fn inventory_task_survives_a_restart_and_can_be_listed_and_deleted() {
    let data = DataFolder::new();
    let task = tag(
        "InventoryConfiguration",
        format!(
            "<Id>daily</Id><IsEnabled>true</IsEnabled><Destination><OSSBucketDestination><Format>CSV</Format>\
        <Bucket>acs:oss:::{BUCKET}</Bucket></OSSBucketDestination></Destination><Schedule><Frequency>Daily</Frequency></Schedule>\
        <IncludedObjectVersions>All</IncludedObjectVersions><OptionalFields><Field>Size</Field></OptionalFields>"
        ),
    );
    let for_task = |request: Request| request.subresource("inventory").query("inventoryId", "daily").oss();
    let mut server = data.serve();
    for_task(server.put("", task.replace("Daily", "Hourly"))).fails(400, "InvalidArgument");
    for_task(server.put("", &task)).ok();
    server.stop();
    let server = data.serve();
    assert!(for_task(server.get("")).ok().text().ends_with(&task));
    assert_eq!(server.get("").subresource("inventory").oss().ok().xml("InventoryConfiguration/Id"), "daily");
    for_task(server.delete("")).send().expect(204);
    for_task(server.get("")).fails(404, "NoSuchInventory");
}

#[test]
fn url_encoding_of_a_listing_also_encodes_slashes() {
    let server = Server::start();
    for key in ["a/b c", "a/d/e"] {
        server.put(key, "").oss().ok();
    }
    initiate(&server, "a/upload");
    let list = |request: Request| {
        request.query("encoding-type", "url").query("prefix", "a/").query("delimiter", "/").oss().ok()
    };
    let objects = list(server.get(""));
    assert_eq!(objects.xml_all("Prefix"), ["a%2F", "a%2Fd%2F"]);
    assert_eq!([objects.xml("Delimiter"), objects.xml("Contents/Key")], ["%2F", "a%2Fb%20c"]);
    assert_eq!(list(server.get("").subresource("versions")).xml("Version/Key"), "a%2Fb%20c");
    assert_eq!(list(server.get("").subresource("uploads")).xml("Upload/Key"), "a%2Fupload");
    assert_eq!(server.get("").query("encoding-type", "url").ok().xml_all("Contents/Key"), ["a/b%20c", "a/d/e"]);
}

#[test]
fn batch_delete_accepts_the_encoding_type_as_a_header() {
    let server = Server::start();
    let body = tag("Delete", tag("Object", tag("Key", "a/b c")));
    let request = server.post("", &body).subresource("delete").header("Content-MD5", &content_md5(&body));
    let result = request.header("encoding-type", "url").oss().ok();
    assert_eq!([result.xml("EncodingType"), result.xml("Deleted/Key")], ["url", "a%2Fb%20c"]);
}

#[test]
fn list_of_uploads_has_the_elements_of_the_manuals_sample() {
    let server = Server::start();
    let id = initiate(&server, "oss.avi");
    let list = server.get("").subresource("uploads").query("encoding-type", "url").oss().ok();
    let expected = "Bucket EncodingType KeyMarker UploadIdMarker NextKeyMarker NextUploadIdMarker Delimiter Prefix \
                    MaxUploads IsTruncated Upload";
    assert_eq!(list.xml_children().join(" "), expected);
    assert_eq!([list.xml("NextKeyMarker"), list.xml("NextUploadIdMarker")], ["oss.avi", &id]);
}

#[test]
fn location_constraint_must_be_the_region_of_the_host() {
    let server = Server::start();
    let create = |location| {
        server.put("", tag("CreateBucketConfiguration", tag("LocationConstraint", location))).bucket("fresh")
    };
    create("oss-cn-beijing").oss().fails(400, "InvalidLocationConstraint");
    assert_eq!(server.bucket_names(), [BUCKET]);
    create("oss-cn-hangzhou").oss().ok();
}

#[test]
fn acl_request_without_an_acl_changes_nothing() {
    let server = Server::start();
    server.put("", "").subresource("acl").header("x-oss-acl", "public-read").oss().ok();
    server.put("", "").subresource("acl").oss().ok();
    assert!(server.last_caution().contains("has not changed"));
    assert_eq!(server.get("").subresource("acl").oss().ok().xml("Grant"), "public-read");
}

#[test]
fn head_names_the_location_and_an_empty_list_of_inventories_is_an_error() {
    let server = Server::with(&["--bucket", "oss://photos"]);
    server.head("").bucket("photos").oss().ok().expect_header("x-oss-bucket-region", "oss-cn-hangzhou");
    server.get("").subresource("inventory").oss().fails(404, "NoSuchInventory");
}

#[test]
fn noncurrent_versions_cannot_expire_before_their_transition() {
    let server = Server::start();
    let put = |expiry: &str| {
        let transition = tag("NoncurrentVersionTransition", tag("NoncurrentDays", "10") + &tag("StorageClass", "IA"));
        let rule =
            tag("Status", "Enabled") + &transition + &tag("NoncurrentVersionExpiration", tag("NoncurrentDays", expiry));
        server.put("", tag("LifecycleConfiguration", tag("Rule", rule))).subresource("lifecycle").oss()
    };
    put("5").fails(400, "InvalidArgument");
    put("11").ok();
}
