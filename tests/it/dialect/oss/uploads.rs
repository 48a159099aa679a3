//! Tests OSS's rules for multipart uploads and upload forms.

use super::{complete_all, initiate, part};
use crate::support::Server;
use crate::support::data::CONTENT;
use crate::support::form::PostForm;
use crate::support::multipart::Upload;
use crate::support::schemes::{Scheme, Signing};

const NO_PARTS: &str = "<CompleteMultipartUpload></CompleteMultipartUpload>";

/// The Java SDK's `uploadFile` and the Go SDK's `UploadFrom` upload an empty file in this way.
#[test]
fn upload_without_parts_is_completed_as_an_empty_object() {
    let server = Server::start();
    server.post("listed", NO_PARTS).query("uploadId", &initiate(&server, "listed")).oss().ok();
    complete_all(&server, "all", &initiate(&server, "all")).ok();
    for key in ["listed", "all"] {
        let read = server.get(key).oss().expect_body("");
        read.expect_header("x-oss-object-type", "Multipart").expect_header("x-oss-hash-crc64ecma", "0");
    }
    Upload::begin(&server, "cos").complete(&[]).fails(400, "MalformedXML");
}

#[test]
fn empty_list_does_not_discard_the_parts_of_an_upload() {
    let server = Server::start();
    let id = initiate(&server, "a");
    part(&server, "a", &id, 1, CONTENT.as_bytes()).ok();
    server.post("a", NO_PARTS).query("uploadId", &id).oss().fails(400, "InvalidPart");
    complete_all(&server, "a", &id).ok();
    server.get("a").oss().expect_body(CONTENT);
}

#[test]
fn part_of_a_sequential_upload_cannot_be_sent_again() {
    let server = Server::start();
    let id = server.post("a", "").subresource("uploads").subresource("sequential").oss().ok().xml("UploadId");
    part(&server, "a", &id, 1, b"first").ok();
    let refusal = part(&server, "a", &id, 1, b"again").fails(409, "PartAlreadyExist");
    assert_eq!(refusal.xml("EC"), "0042-00000108");
    complete_all(&server, "a", &id).ok();
    server.get("a").oss().expect_body("first");
}

#[test]
fn malformed_forms_get_the_codes_of_the_post_object_page() {
    let server = Server::start();
    server.put_acl("", "public-read-write").ok();
    let signed = || Signing::root(Scheme::OssV1).form(&server, "a", "");
    signed().request().anonymous().fails(400, "IncorrectNumberOfFilesInPOSTRequest");
    signed().field(&"n".repeat(9000), "1").upload(CONTENT).anonymous().fails(400, "FieldItemTooLong");
    signed().field(&"n".repeat(8192), "1").upload(CONTENT).anonymous().send().expect(204);

    let unsigned = || PostForm::new(&server, "b");
    unsigned().request().at(Scheme::OssV1).anonymous().fails(400, "IncorrectNumberOfFilesInPOSTRequest");
    let policy = "eyJleHBpcmF0aW9uIjoiMjA5OS0wMS0wMVQwMDowMDowMFoiLCJjb25kaXRpb25zIjpbXX0=";
    unsigned().field("policy", policy).upload(CONTENT).at(Scheme::OssV1).anonymous().fails(400, "InvalidArgument");
    assert_eq!(server.keys(), ["a"]);
}

/// The Python SDK fails if the element is missing, and the Java SDK's tests require it to have no number.
#[test]
fn empty_list_of_parts_has_an_empty_next_marker() {
    let server = Server::start();
    let id = initiate(&server, "a");
    let next_marker = || server.get("a").query("uploadId", &id).oss().ok().xml("NextPartNumberMarker");
    assert_eq!(next_marker(), "");
    part(&server, "a", &id, 7, b"x").ok();
    assert_eq!(next_marker(), "7");
}
