//! Tests OSS's error documents: their codes, their messages and their additional elements.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::accounts::Key;
use crate::support::data::CONTENT;
use crate::support::form::PostForm;
use crate::support::schemes::{Scheme, Signing};
use crate::support::sts::hmac_sha1;
use crate::support::{BUCKET, Request, SECRET_ID, SECRET_KEY, Server};
#[test]
fn each_error_has_the_message_and_additional_elements_of_oss() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let skewed = server.get("a").signing(Signing { skew: 1000, ..Signing::root(Scheme::OssV1) });
    let copy = |source: &str| server.put("b", "").header("x-oss-copy-source", &format!("/{BUCKET}/{source}")).oss();
    let unknown_key = || Signing { key: Key::of("nobody"), ..Signing::root(Scheme::OssV4) };
    for (request, code, name, value) in [
        (skewed, "RequestTimeTooSkewed", "MaxAllowedSkewMilliseconds", "900000"),
        (server.get("a").header("If-Match", "x").oss(), "PreconditionFailed", "Condition", "If-Match"),
        (copy("missing"), "NoSuchKey", "Key", "missing"),
        (server.get("a").query("uploadId", "U").oss(), "NoSuchUpload", "UploadId", "U"),
        (server.delete("").oss(), "BucketNotEmpty", "BucketName", BUCKET),
        (server.get("a").signing(unknown_key()), "InvalidAccessKeyId", "OSSAccessKeyId", "AKIDnobody"),
        (server.get("a").bucket("missing").signing(unknown_key()), "NoSuchBucket", "BucketName", "missing"),
        (
            server.get("").subresource("cors").oss(),
            "NoSuchCORSConfiguration",
            "Message",
            "The CORS Configuration does not exist.",
        ),
        (server.get("a").subresource("symlink").oss(), "NotSymlink", "Message", "The object is not symlink."),
        (
            server.get("a").header("x-oss-security-token", "Invalid").oss(),
            "InvalidSecurityToken",
            "Message",
            "The security token you provided is invalid.",
        ),
        (
            server.post("", "text").oss(),
            "RequestIsNotMultiPartContent",
            "Message",
            "Bucket POST must be of the enclosure-type multipart/form-data.",
        ),
    ] {
        let response = request.send();
        assert_eq!([response.xml("Code"), response.xml(name)], [code, value]);
    }
}

#[test]
fn each_error_has_the_detailed_code_of_its_cause_and_its_operation() {
    let server = Server::start();
    server.put("a", CONTENT).ok();
    let on_upload = |request: Request| request.query("uploadId", "U").oss();
    let with_key = |scheme, key| server.get("a").signed_with_key(scheme, Some(&key));
    let wrong_secret = || Key { secret: "wrong".into(), ..Key::root() };
    for (request, code, ec) in [
        (server.get("b").oss(), "NoSuchKey", "0026-00000001"),
        (server.get("b").bucket("missing").oss(), "NoSuchBucket", "0015-00000101"),
        (server.get("a").signed_with_key(Scheme::OssV4, None), "AccessDenied", "0003-00000001"),
        (server.get("").signed_with_key(Scheme::OssV4, None), "AccessDenied", "0003-00000002"),
        (with_key(Scheme::OssV4, Key::of("nobody")), "InvalidAccessKeyId", "0002-00000902"),
        (with_key(Scheme::OssV1, wrong_secret()), "SignatureDoesNotMatch", "0002-00000040"),
        (with_key(Scheme::OssV4, wrong_secret()), "SignatureDoesNotMatch", "0002-00000201"),
        (on_upload(server.put("a", "").query("partNumber", "1")), "NoSuchUpload", "0042-00000104"),
        (on_upload(server.delete("a")), "NoSuchUpload", "0042-00000002"),
        (server.put("a", "").header("x-oss-forbid-overwrite", "true").oss(), "FileAlreadyExists", "0026-00000002"),
        (server.get("").query("max-keys", "1001").oss(), "InvalidArgument", "0015-00000402"),
        (server.delete("").oss(), "BucketNotEmpty", "0015-00000301"),
    ] {
        let response = request.send().expect_header("x-oss-ec", ec);
        assert_eq!([response.xml("Code"), response.xml("EC")], [code, ec]);
        assert!(response.xml("RecommendDoc").ends_with(ec), "{response}");
    }
    server.head("b").oss().send().expect_header("x-oss-ec", "0026-00000001");
}

#[test]
fn clock_skew_error_reports_the_request_time_and_the_server_time() {
    let server = Server::start();
    let response = server.get("").signing(Signing { skew: -1000, ..Signing::root(Scheme::OssV4) }).send().expect(403);
    let [request_time, server_time] =
        ["RequestTime", "ServerTime"].map(|name| response.xml(name).parse::<Timestamp>().unwrap().as_second());
    assert!(server_time - request_time >= 1000 && server_time <= server.now(), "{response}");
}

#[test]
fn unimplemented_subresource_is_not_a_signature_error_whether_or_not_v1_signs_it() {
    let server = Server::start();
    // The tests' signer signs `someFutureThing`, which the server does not know. The signer leaves out
    // `redundancyTransition`, which the server does know. See `SUBRESOURCES` in `support/schemes.rs`.
    for name in ["someFutureThing", "redundancyTransition"] {
        server.get("").subresource(name).signed_with(Scheme::OssV1).fails(400, "NotImplemented");
        let wrong_secret = Key { secret: "wrong".into(), ..Key::root() };
        server
            .get("")
            .subresource(name)
            .signed_with_key(Scheme::OssV1, Some(&wrong_secret))
            .fails(403, "SignatureDoesNotMatch");
    }
}

#[test]
fn form_policy_with_a_quoted_size_or_two_conditions_in_one_object_is_refused() {
    let server = Server::start();
    let upload = |condition: Value| {
        let text = BASE64_STANDARD
            .encode(json!({ "expiration": "2099-01-01T00:00:00Z", "conditions": [condition] }).to_string());
        let signature = BASE64_STANDARD.encode(hmac_sha1(SECRET_KEY, &text));
        PostForm::new(&server, "a")
            .field("OSSAccessKeyId", SECRET_ID)
            .field("policy", &text)
            .field("Signature", &signature)
            .upload(CONTENT)
    };
    upload(json!(["content-length-range", 0, 1000])).send().expect(204);
    upload(json!(["content-length-range", 0, "1000"])).fails(400, "InvalidPolicyDocument");
    upload(json!({ "key": "a", "bucket": BUCKET })).fails(400, "InvalidPolicyDocument");
}
