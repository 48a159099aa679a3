//! Tests OSS's upload callbacks, with a mock receiver on loopback.

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use rsa::pkcs8::DecodePublicKey;
use rsa::{Pkcs1v15Sign, PublicKey};
use serde_json::{Value, json};

use super::{complete_all, initiate, part, upper_etag};
use crate::support::data::{CONTENT, content_md5};
use crate::support::folder::DataFolder;
use crate::support::images::{png, quadrants};
use crate::support::schemes::{Scheme, Signing};
use crate::support::{BUCKET, Mock, Reply, Server, assert_fails_naming, encode, serve};

const RECEIVER_RESPONSE: &str = r#"{"Status":"OK"}"#;

fn base64_json(value: &Value) -> String {
    BASE64_STANDARD.encode(value.to_string())
}

/// Returns the encoded callback parameter that sends the object's key to `url`.
fn callback(url: &str) -> String {
    base64_json(&json!({"callbackUrl": url, "callbackBody": "object=${object}"}))
}

fn server_allowed_to_call(receiver: &Mock) -> Server {
    Server::with(&["--allow-outbound", &receiver.host])
}

#[test]
fn callback_has_its_variables_substituted_and_a_valid_signature() {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let server = server_allowed_to_call(&receiver);
    let body = "b=${bucket}&o=${object}&e=${etag}&s=${size}&v=${x:note}";
    let parameter = json!({"callbackUrl": format!("http://{}/a%20b?id=1", receiver.host), "callbackBody": body});
    let headers =
        [("x-oss-callback", base64_json(&parameter)), ("x-oss-callback-var", base64_json(&json!({"x:note": "1&2"})))];
    server.put("a=b", CONTENT).headers(&headers).oss().expect_body(RECEIVER_RESPONSE);

    let [call] = &receiver.requests()[..] else { panic!("expected one call") };
    let sent = format!("b={BUCKET}&o=a%3Db&e={}&s=16&v=1%262", upper_etag(CONTENT).trim_matches('"'));
    assert_eq!((call.method.as_str(), String::from_utf8_lossy(&call.body).as_ref()), ("POST", sent.as_str()));
    let decoded = |name| BASE64_STANDARD.decode(call.headers.find(name).unwrap()).unwrap();
    assert_eq!(
        decoded("x-oss-pub-key-url"),
        format!("http://{}/_localcos/callback-key.pem", server.address).as_bytes()
    );
    let pem = server.request("GET", "_localcos/callback-key.pem").host(&server.address.to_string()).anonymous().ok();
    // The prefix is the DigestInfo of MD5, from RFC 8017, section 9.2.
    let prefix = hex::decode("3020300c06082a864886f70d020505000410").unwrap().into();
    let digest = Md5::digest(format!("/a b?id=1\n{sent}"));
    let key = PublicKey::from_public_key_pem(pem.text()).unwrap();
    key.verify(Pkcs1v15Sign { hash_len: Some(16), prefix }, &digest, &decoded("Authorization")).unwrap();
}

#[test]
fn callback_works_in_a_query_a_form_and_a_multipart_completion() {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let (server, parameter) = (server_allowed_to_call(&receiver), callback(&receiver.host));
    server.put("query", CONTENT).query("callback", &parameter).presigned(Scheme::OssV1).expect_body(RECEIVER_RESPONSE);
    let form = Signing::root(Scheme::OssV1).form(&server, "form", "").field("callback", &parameter);
    form.upload(CONTENT).at(Scheme::OssV1).expect_body(RECEIVER_RESPONSE);
    let id = initiate(&server, "parts");
    part(&server, "parts", &id, 1, b"x").ok();
    complete_all(&server, "parts", &id).header("x-oss-callback", &parameter).expect_body(RECEIVER_RESPONSE);
    let bodies: Vec<_> = receiver.requests().into_iter().map(|call| String::from_utf8(call.body).unwrap()).collect();
    assert_eq!(bodies, ["object=query", "object=form", "object=parts"]);
}

#[test]
fn failed_callback_returns_203_and_keeps_the_object() {
    let unlisted = Mock::serving(RECEIVER_RESPONSE);
    let elsewhere = format!("http://{}/", unlisted.host);
    let receiver = Mock::start(move |call| match call.target.as_str() {
        "/error" => Reply::new(500, RECEIVER_RESPONSE),
        "/old" => Reply::new(301, ""),
        "/text" => Reply::new(200, "not JSON"),
        "/moved" => Reply::redirect(&elsewhere),
        _ => Reply::new(200, RECEIVER_RESPONSE),
    });
    let (server, host) = (server_allowed_to_call(&receiver), &receiver.host);
    let put = |url: &str| server.put("a", url).header("x-oss-callback", &callback(url)).oss();
    for url in [format!("{host}/error"), format!("{host}/text"), format!("{host}/moved"), unlisted.host.clone()] {
        put(&url).fails(203, "CallbackFailed");
        server.get("a").expect_body(&url);
    }
    let moved = server.put("b", "").header("x-oss-callback", &callback(&format!("{host}/old"))).oss().send();
    assert_eq!([moved.xml("Message"), moved.xml("EC")], ["Error status : 301.", "0007-00000203"]);
    put(&format!("{host}/error;{host}/good")).expect_body(RECEIVER_RESPONSE);
    assert_eq!(receiver.targets(), ["/error", "/text", "/moved", "/old", "/error", "/good"]);
    assert!(unlisted.requests().is_empty());
}

#[test]
fn malformed_callback_is_refused_before_anything_is_stored() {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let (server, host) = (server_allowed_to_call(&receiver), receiver.host.as_str());
    for parameter in [
        "not base64".to_owned(),
        callback(&[host; 6].join(";")),
        base64_json(&json!({"callbackUrl": host, "callbackBody": ""})),
        base64_json(&json!({"callbackUrl": host, "callbackBody": "a=${object"})),
        base64_json(&json!({"callbackUrl": host, "callbackBody": "a=$(object)"})),
        callback("my"),
        base64_json(&json!({"callbackUrl": host, "callbackBody": "a", "additionalHeaders": {"host": "other"}})),
        base64_json(&json!({"callbackUrl": host, "callbackBody": "a", "additionalHeaders": {"a": "1\r\nb: 2"}})),
        base64_json(&json!({"callbackUrl": host, "callbackBody": "a", "callbackBodyType": "text/plain"})),
    ] {
        server.put("a", CONTENT).header("x-oss-callback", &parameter).oss().fails(400, "InvalidArgument");
    }
    assert!(server.keys().is_empty() && receiver.requests().is_empty());
}

/// Uploads `content` with a JSON callback of `template`, and returns the response's request id and the callback's body.
fn json_callback(template: &str, content: &[u8]) -> (String, Value) {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let parameter =
        json!({"callbackUrl": receiver.host, "callbackBody": template, "callbackBodyType": "application/json"});
    let server = server_allowed_to_call(&receiver);
    let response = server.put("a\"b", content).header("x-oss-callback", &base64_json(&parameter)).oss().ok();
    (response.header("x-oss-request-id"), serde_json::from_slice(&receiver.requests()[0].body).unwrap())
}

#[test]
fn image_variables_give_valid_json_inside_and_outside_a_string() {
    let template = r#"{"key":${object},"box":"${imageInfo.width},${imageInfo.height}","w":${imageInfo.width},"f":${imageInfo.format}}"#;
    let body = |content: &[u8]| json_callback(template, content).1;
    assert_eq!(body(&png(&quadrants(40, 30))), json!({"key": "a\"b", "box": "40,30", "w": 40, "f": "png"}));
    assert_eq!(body(b"text"), json!({"key": "a\"b", "box": ",", "w": "", "f": ""}));
}

#[test]
fn variables_describe_the_request() {
    let (id, body) = json_callback("[${contentMd5},${clientIp},${reqId},${operation},${vpcId}]", b"text");
    assert_eq!(body, json!([content_md5("text"), "127.0.0.1", id, "PutObject", ""]));
}

#[test]
fn operation_and_md5_follow_the_kind_of_upload_and_are_empty_in_cos() {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let server = server_allowed_to_call(&receiver);
    let parameter = base64_json(&json!({"callbackUrl": receiver.host, "callbackBody": "${operation} ${contentMd5}"}));
    Signing::root(Scheme::OssV1)
        .form(&server, "a", "")
        .field("callback", &parameter)
        .upload("x")
        .at(Scheme::OssV1)
        .ok();
    let id = initiate(&server, "parts");
    part(&server, "parts", &id, 1, b"x").ok();
    complete_all(&server, "parts", &id).header("x-oss-callback", &parameter).ok();
    server.put("a", "x").header("x-cos-callback", &parameter).ok();
    let bodies: Vec<_> = receiver.requests().into_iter().map(|call| String::from_utf8(call.body).unwrap()).collect();
    assert_eq!(bodies, [&format!("PostObject {}", encode(&content_md5("x"))), "CompleteMultipartUpload ", " "]);
}

#[test]
fn call_has_the_headers_of_oss_and_those_that_the_client_adds() {
    let receiver = Mock::start(|_| Reply::new(200, "<ok/>").header("Content-Type", "application/xml"));
    let parameter =
        json!({"callbackUrl": receiver.host, "callbackBody": "a=1", "additionalHeaders": {"trace-id": "7"}});
    let server = server_allowed_to_call(&receiver);
    let response = server.put("a", "").header("x-oss-callback", &base64_json(&parameter)).oss().expect_body("<ok/>");
    response.expect_header("Content-Type", "application/xml");
    let headers = &receiver.requests()[0].headers;
    for (name, value) in [
        ("Content-MD5", content_md5("a=1").as_str()),
        ("User-Agent", "aliyun-oss-callback"),
        ("x-oss-tag", "CALLBACK"),
        ("x-oss-requester", "100000000001"),
        ("x-oss-signature-version", "1.0"),
        ("trace-id", "7"),
    ] {
        assert_eq!(headers.find(name), Some(value), "{name}");
    }
    assert!(headers.find("Date").is_some_and(|date| date.ends_with("GMT")));
}

#[test]
fn unlisted_private_receiver_gets_a_caution_or_is_refused_in_strict_mode() {
    let receiver = Mock::serving(RECEIVER_RESPONSE);
    let put = |server: &Server| server.put("a", "").header("x-oss-callback", &callback(&receiver.host)).oss();
    let (lenient, strict) = (Server::start(), Server::with(&["--strict"]));
    put(&lenient).fails(203, "CallbackFailed");
    assert!(lenient.last_caution().contains("private address"));
    assert_eq!(put(&strict).fails(400, "InvalidArgument").xml("Message"), "Private address is forbidden to callback.");
    assert!(strict.keys().is_empty() && receiver.requests().is_empty());
    put(&Server::with(&["--strict", "--allow-outbound", &receiver.host])).ok();
}

#[test]
fn key_is_served_on_the_host_of_alibaba_if_the_flag_names_it() {
    let (receiver, url) = (Mock::serving(RECEIVER_RESPONSE), "https://gosspublic.alicdn.com/localcos.pem");
    let server = Server::with(&["--allow-outbound", &receiver.host, "--callback-key-url", url]);
    server.put("a", "").header("x-oss-callback", &callback(&receiver.host)).oss().ok();
    assert_eq!(receiver.requests()[0].headers.find("x-oss-pub-key-url"), Some(BASE64_STANDARD.encode(url).as_str()));
    let key = server.control("GET", "callback-key.pem").ok();
    let mut tunnel =
        server.tunnel("gosspublic.alicdn.com:443").secure("gosspublic.alicdn.com", &server.ca_certificate()).unwrap();
    let get = |path| server.get(path).host("gosspublic.alicdn.com").anonymous().build();
    tunnel.exchange(&get("localcos.pem")).expect_body(200, key.text());
    tunnel.exchange(&get("_localcos/health")).expect(404);
    assert_eq!(Server::start().control_json("domains"), json!([]));
    assert_fails_naming(serve().args(["--callback-key-url", "key.pem"]), "callback-key-url");
}

#[test]
fn key_survives_a_restart_and_differs_between_data_folders() {
    let (folder, other) = (DataFolder::new(), DataFolder::new());
    let key_of = |folder: &DataFolder| {
        let mut server = folder.serve();
        let key = server.control("GET", "callback-key.pem").ok().text().to_owned();
        server.stop();
        key
    };
    let key = key_of(&folder);
    assert_eq!(key, key_of(&folder));
    assert_ne!(key, key_of(&other));
}
