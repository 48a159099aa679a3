//! Tests the S3 dialect: payload hashes, checksums, `aws-chunked` bodies, and the requests that `--strict` refuses.

use crate::support::aws_chunked::AwsChunked;
use crate::support::data::{CONTENT, ETAG, content_md5, noise};
use crate::support::multipart::Upload;
use crate::support::schemes::{Scheme, sha256};
use crate::support::{Message, Server};

/// The text that checksum catalogues use as their test input. [`CHECKSUMS`] has its published checksums in base64.
const DIGITS: &str = "123456789";
const CRC32: &str = "y/Q5Jg==";
const CHECKSUMS: [(&str, &str); 5] = [
    ("x-amz-checksum-crc32", CRC32),
    ("x-amz-checksum-crc32c", "4waSgw=="),
    ("x-amz-checksum-crc64nvme", "rosUhgp5mIg="),
    ("x-amz-checksum-sha1", "98O8HYCOBHMq32eZZczDTKeuNEE="),
    ("x-amz-checksum-sha256", "FeKw08M4keuw8e9gnsQZQgwg4yDOlMZfvIwzEkSOsiU="),
];
const BATCH_DELETE: &str = "<Delete><Object><Key>a</Key></Object></Delete>";

fn replace_in_body(mut message: Message, from: &str, to: &str) -> Message {
    message.body = String::from_utf8(message.body).unwrap().replace(from, to).into_bytes();
    message
}

#[test]
fn responses_use_the_header_names_and_xml_namespace_of_s3() {
    let server = Server::start();
    server.put("a", CONTENT).header("x-amz-meta-n", "1").s3().ok().expect_header("ETag", ETAG);
    server.get("a").s3().expect_body(CONTENT).expect_header("x-amz-meta-n", "1").expect_no_header("x-cos-meta-n");
    let list = server.get("").query("list-type", "2").s3().ok();
    assert!(list.text().contains("xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\""), "{list}");
    let missing = server.get("b").s3().fails(404, "NoSuchKey");
    assert_eq!(missing.xml("RequestId"), missing.header("x-amz-request-id"));
    server.get("").subresource("publicAccessBlock").s3().fails(501, "NotImplemented");
}

#[test]
fn body_must_match_its_signed_hash() {
    let server = Server::start();
    let put = |hash: &str| server.put("a", CONTENT).header("x-amz-content-sha256", hash).s3();
    put(&sha256("other")).fails(400, "XAmzContentSHA256Mismatch");
    let batch = server.post("", BATCH_DELETE).subresource("delete").header("Content-MD5", &content_md5(BATCH_DELETE));
    batch.header("x-amz-content-sha256", &sha256("")).s3().fails(400, "XAmzContentSHA256Mismatch");
    assert!(server.keys().is_empty());
    put("UNSIGNED-PAYLOAD").ok();
}

#[test]
fn every_checksum_is_verified_and_echoed() {
    let server = Server::start();
    for (name, value) in CHECKSUMS {
        server.put("a", DIGITS).header(name, value).s3().ok().expect_header(name, value);
        server.put("a", CONTENT).header(name, value).s3().fails(400, "BadDigest");
        server.get("a").expect_body(DIGITS);
    }
}

#[test]
fn aws_chunked_body_is_stored_without_its_framing() {
    let server = Server::start();
    let signed = AwsChunked { signs_chunks: true, crc32: None };
    for body in [noise(0), noise(1_500_000)] {
        server.put("a", &body).signer(signed).ok();
        server.get("a").expect_body(&body).expect_no_header("Content-Encoding");
    }
    for signs_chunks in [true, false] {
        server.delete("a").send().expect(204);
        server.put("a", DIGITS).signer(AwsChunked { signs_chunks, crc32: Some(CRC32) }).ok();
        server.get("a").expect_body(DIGITS);
    }
}

#[test]
fn altered_chunk_trailer_or_length_stores_nothing() {
    let server = Server::start();
    let put = |signs_chunks, crc32| server.put("a", DIGITS).signer(AwsChunked { signs_chunks, crc32 });
    replace_in_body(put(true, None).build(), DIGITS, "987654321").send().expect_error(403, "SignatureDoesNotMatch");
    let wrong = Some("AAAAAA==");
    replace_in_body(put(true, wrong).build(), "AAAAAA==", CRC32).send().expect_error(403, "SignatureDoesNotMatch");
    put(true, wrong).fails(400, "BadDigest");
    put(false, wrong).fails(400, "BadDigest");
    put(true, None).header("x-amz-decoded-content-length", "10").fails(400, "IncompleteBody");

    let mut truncated = put(false, Some(CRC32)).build();
    truncated.body = format!("9\r\n{DIGITS}\r\n").into_bytes();
    truncated.headers.set("Content-Length", truncated.body.len().to_string());
    truncated.send().expect_error(400, "IncompleteBody");
    assert!(server.keys().is_empty());
}

#[test]
fn holder_of_a_presigned_url_cannot_add_an_acl() {
    let server = Server::start();
    for scheme in [Scheme::AwsV2, Scheme::AwsV4] {
        let mut message = server.put("a", CONTENT).presigned(scheme).build();
        message.target.push_str("&x-amz-acl=public-read");
        message.send().expect(403);
    }
    assert!(server.keys().is_empty());
}

#[test]
fn strict_mode_handles_s3_checksums_as_cos_is_reported_to() {
    let (usual, strict) = (Server::start(), Server::with(&["--strict"]));
    // The header's value is the CRC32 of `BATCH_DELETE`, calculated with Python's zlib.
    let batch = |server: &Server| {
        server.post("", BATCH_DELETE).subresource("delete").header("x-amz-checksum-crc32", "v6Ysrw==").s3()
    };
    batch(&usual).ok();
    batch(&strict).send().expect(400);
    batch(&strict).header("Content-MD5", &content_md5(BATCH_DELETE)).ok();
    strict
        .put("a", DIGITS)
        .signer(AwsChunked { signs_chunks: false, crc32: Some(CRC32) })
        .fails(400, "InvalidArgument");
    strict.put("a", CONTENT).header("x-amz-checksum-crc32", CRC32).s3().ok();
}

#[test]
fn listings_and_tags_have_the_format_that_aws_clients_expect() {
    let server = Server::start();
    server.put("a b", "").header("x-amz-tagging", "z=1&a=2").s3().ok();
    assert_eq!(server.get("a b").subresource("tagging").s3().ok().xml_all("Key"), ["a", "z"]);
    let list = || server.get("").query("prefix", "a ").query("encoding-type", "url");
    assert_eq!(list().s3().ok().xml("Prefix"), "a ");
    assert_eq!(list().query("list-type", "2").s3().ok().xml("Prefix"), "a%20");
    Upload::begin(&server, "parts");
    let uploads = server.get("").subresource("uploads").s3().ok();
    assert_eq!(uploads.xml("Initiator/DisplayName"), uploads.xml("Owner/DisplayName"));
}

/// Tencent's Terraform provider reads this setting with the AWS SDK, and expects COS's own code.
#[test]
fn unset_encryption_has_the_code_of_cos() {
    Server::start().get("").subresource("encryption").s3().fails(404, "NoSuchEncryptionConfiguration");
}
