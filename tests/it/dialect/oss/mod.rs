//! Tests of the OSS dialect. This file has the helpers that the tests share. Start with `objects.rs`, which shows how
//! OSS's object operations differ from COS's.

mod access;
mod buckets;
mod callbacks;
mod errors;
mod get_object;
mod objects;
mod policies;
mod read_options;
mod settings;
mod sts;
mod uploads;
mod website;
mod worm;

use crate::support::data::etag;
use crate::support::{Request, Server};

/// Returns the ETag of `body` in upper case, as OSS writes it.
fn upper_etag(body: impl AsRef<[u8]>) -> String {
    etag(body).to_uppercase()
}

fn symlink(server: &Server, link: &str, target: &str) -> Request {
    server.put(link, "").subresource("symlink").header("x-oss-symlink-target", target).oss()
}

/// Initiates a multipart upload, and returns the upload id.
fn initiate(server: &Server, key: &str) -> String {
    server.post(key, "").subresource("uploads").oss().ok().xml("UploadId")
}

fn part(server: &Server, key: &str, id: &str, number: u32, body: &[u8]) -> Request {
    server.put(key, body).query("uploadId", id).query("partNumber", &number.to_string()).oss()
}

/// Builds a request that completes a multipart upload with all its uploaded parts, without listing them.
fn complete_all(server: &Server, key: &str, id: &str) -> Request {
    server.post(key, "").query("uploadId", id).header("x-oss-complete-all", "yes").oss()
}
