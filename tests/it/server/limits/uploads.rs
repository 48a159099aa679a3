//! Tests the limits on uploads: `Content-Length`, keys, metadata, forms and chunk framing.

use super::{KIB, MIB, with_limited_server};
use crate::support::data::CONTENT;
use crate::support::form::PostForm;
use crate::support::multipart::Upload;
use crate::support::schemes::Scheme;
use crate::support::{Request, Response};

const LARGEST_PUT: u64 = 5 << 30;

/// Sends only the headers of `request`, with a `Content-Length` of `length`, and returns the first response.
fn declare_length(request: Request, length: u64) -> Response {
    request
        .header("Content-Length", &length.to_string())
        .header("Expect", "100-continue")
        .build()
        .open()
        .read_response()
}

#[test]
fn upload_over_5_gib_is_refused_before_its_body() {
    with_limited_server(|server| {
        let upload = Upload::begin(server, "k");
        for scheme in Scheme::DIALECTS {
            declare_length(server.put("kept", "").signed_with(scheme), LARGEST_PUT).expect(100);
            for length in [LARGEST_PUT + 1, 1 << 63] {
                let code = if scheme.dialect() == "oss" { "InvalidArgument" } else { "EntityTooLarge" };
                declare_length(server.put("kept", "").signed_with(scheme), length).expect_error(400, code);
                declare_length(upload.part(1, "").signed_with(scheme), length).expect_error(400, "EntityTooLarge");
            }
        }
    });
}

#[test]
fn declared_size_reserves_no_memory() {
    with_limited_server(|server| {
        let mut declared = server.put("kept", "").header("Content-Length", &LARGEST_PUT.to_string()).build().open();
        declared.write(&vec![0; MIB]);
        let mut chunked = server.put("kept", "").chunked().build().open();
        chunked.write(b"7fffffffffffffff\r\nshort");
        for connection in [declared, chunked] {
            let response = connection.half_close_and_read();
            assert!(response.contains("<Code>IncompleteBody</Code>"), "{response}");
        }
    });
}

#[test]
fn aws_chunked_framing_is_bounded() {
    with_limited_server(|server| {
        let put = |body: &str, length: &str| {
            let framing = [
                ("x-amz-content-sha256", "STREAMING-UNSIGNED-PAYLOAD-TRAILER"),
                ("x-amz-decoded-content-length", length),
            ];
            server.put("k", body).headers(&framing).s3()
        };
        let with_trailers = |count| format!("1\r\na\r\n0\r\n{}\r\n", "a:b\r\n".repeat(count));
        put(&with_trailers(8), "1").ok();
        put(&with_trailers(9), "1").fails(400, "IncompleteBody");
        put(&("0".repeat(KIB) + &with_trailers(0)), "1").fails(400, "IncompleteBody");
        put("ffffffffffffffff\r\na", "1").fails(400, "IncompleteBody");
        put(&with_trailers(0), &(LARGEST_PUT + 1).to_string()).fails(400, "EntityTooLarge");
    });
}

#[test]
fn keys_and_metadata_have_each_vendors_limit() {
    with_limited_server(|server| {
        let vendors = [
            (Scheme::Cos, 850, "KeyTooLong", 2 * KIB, "KeyTooLong"),
            (Scheme::OssV4, 1023, "InvalidObjectName", 8 * KIB, "InvalidArgument"),
            (Scheme::AwsV4, 850, "KeyTooLongError", 2 * KIB, "MetadataTooLarge"),
        ];
        for (scheme, key, key_code, metadata, metadata_code) in vendors {
            server.put(&"k".repeat(key), "").signed_with(scheme).ok();
            server.put(&"k".repeat(key + 1), "").signed_with(scheme).fails(400, key_code);
            let put =
                |size| server.put("k", "").header(&scheme.header("meta-a"), &"v".repeat(size)).signed_with(scheme);
            put(metadata - 20).ok();
            put(metadata + 1).fails(400, metadata_code);
        }
    });
}

#[test]
fn form_is_limited_to_200_fields() {
    with_limited_server(|server| {
        // The key and the signature already use six fields.
        let form = |count| {
            (6..count).fold(PostForm::new(server, "k").signed(&[]), |form, index| form.field(&format!("f{index}"), ""))
        };
        form(200).upload(CONTENT).send().expect(204);
        form(201).upload(CONTENT).fails(400, "MalformedPOSTRequest");
    });
}

#[test]
fn form_is_limited_to_2_mib_excluding_its_file() {
    with_limited_server(|server| {
        let form = |key| PostForm::new(server, key).signed(&[]);
        let large = "v".repeat(3 * MIB);
        form("k").field("note", &large[..MIB]).upload(&large).send().expect(204);
        let with_preamble = form("kept").upload("").body(&large);
        let requests = [
            form("kept").field("note", &large).upload(""),
            form("kept").field(&large, "").upload(""),
            form("kept").file("a", "").field("later", &large).request(),
            with_preamble,
        ];
        for request in requests {
            request.fails(400, "MalformedPOSTRequest");
            server.expect_reason(&["2 MiB"]);
        }
    });
}

#[test]
fn file_name_cannot_multiply_the_key() {
    with_limited_server(|server| {
        let form = PostForm::new(server, &"${filename}".repeat(80_000)).signed(&[]);
        form.file(&"n".repeat(900_000), "").request().fails(400, "KeyTooLong");
    });
}
