//! The features that make a request read or write a second object, such as the source of a copy. Each row has the
//! expected outcome for each kind of grant, which is a way to give someone access (see `Grant` in `mod.rs`). When you
//! add such a feature to the server, add a row here.

use serde_json::json;

use super::{Addition, GRANTED_KEY, SECRET_OBJECT, base64_json, pic_operations, secret_image};
use crate::support::documents::{BACKUP, Document, tag};
use crate::support::images::{BLUE, base64};
use crate::support::multipart::{Upload, source};
use crate::support::{BUCKET, HOST, OriginRule, Response, Server};

/// The effect of a request on the second object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// The second object is read or written.
    Accessed,
    /// The second object is read or written, because COS verifies only the headers and parameters that a signature
    /// lists. The journal records a caution (a warning).
    AccessedWithCaution,
    /// The request is refused with 403.
    Refused,
    /// The request is not refused, but does not read or write the second object.
    NotAccessed,
    /// The feature cannot be used with this kind of grant.
    NotApplicable,
}
use Outcome::{Accessed, AccessedWithCaution, NotAccessed, NotApplicable, Refused};

pub struct Feature {
    pub name: &'static str,
    /// The source files that implement the feature.
    pub files: &'static [&'static str],
    pub method: &'static str,
    /// Sets the server up, and returns what must be added to a request to use the feature.
    pub(super) prepare: fn(&Server) -> Addition,
    /// Returns whether the request read or wrote the second object.
    pub was_accessed: fn(&Server, &Response) -> bool,
    /// The outcome for each grant, in the order of `GRANTS` in `mod.rs`: a fully signed URL, a presigned URL, a signed
    /// header, a form and a temporary key.
    pub expected: [Outcome; 5],
}

fn header(name: &'static str, value: String) -> Addition {
    Addition { headers: vec![(name, value)], params: Vec::new() }
}

fn param(name: String) -> Addition {
    Addition { headers: Vec::new(), params: vec![name] }
}

/// Returns a rule that uses the private image as a watermark.
fn secret_watermark_rule() -> String {
    format!("watermark/1/image_key/{}/dissolve/100/dx/0/dy/0", base64(SECRET_OBJECT))
}

fn shows_secret(bytes: &[u8]) -> bool {
    image::load_from_memory(bytes).is_ok_and(|image| image.into_rgba8().pixels().any(|pixel| pixel.0 == BLUE))
}

fn response_shows_secret(_: &Server, response: &Response) -> bool {
    shows_secret(&response.body)
}

fn granted_object_shows_secret(server: &Server, _: &Response) -> bool {
    shows_secret(&server.get(GRANTED_KEY).send().body)
}

fn secret_is_changed(server: &Server, _: &Response) -> bool {
    server.get(SECRET_OBJECT).send().body != secret_image()
}

pub const FEATURES: &[Feature] = &[
    Feature {
        name: "an image result",
        files: &["images/save.rs"],
        method: "PUT",
        prepare: |_| header("Pic-Operations", pic_operations(&format!("/{SECRET_OBJECT}"), "imageMogr2/format/png")),
        was_accessed: secret_is_changed,
        expected: [Accessed, Refused, Refused, Refused, Refused],
    },
    Feature {
        name: "an image result in another bucket",
        files: &[],
        method: "PUT",
        prepare: |server| {
            server.put("", "").bucket(BACKUP).ok();
            let rule = json!({ "bucket": BACKUP, "fileid": "/b", "rule": "imageMogr2/format/png" });
            header("Pic-Operations", json!({ "rules": [rule] }).to_string())
        },
        was_accessed: |server, _| server.get("b").bucket(BACKUP).send().status == 200,
        expected: [Accessed, Refused, Refused, Refused, Refused],
    },
    Feature {
        name: "an image result beside the upload",
        files: &[],
        method: "PUT",
        prepare: |_| header("Pic-Operations", pic_operations("b", "imageMogr2/format/png")),
        was_accessed: |server, _| server.get("up/b").send().status == 200,
        expected: [Accessed, Refused, Refused, Accessed, Accessed],
    },
    Feature {
        name: "an image result under the upload's own key",
        files: &[],
        method: "PUT",
        prepare: |_| header("Pic-Operations", pic_operations("a", "imageMogr2/format/bmp")),
        was_accessed: |server, _| server.get(GRANTED_KEY).ok().body.starts_with(b"BM"),
        expected: [Accessed, Accessed, Accessed, Accessed, Accessed],
    },
    Feature {
        name: "a watermark on an upload",
        files: &[],
        method: "PUT",
        prepare: |_| header("Pic-Operations", pic_operations("a", &secret_watermark_rule())),
        was_accessed: granted_object_shows_secret,
        expected: [Accessed, Refused, Refused, Refused, Refused],
    },
    Feature {
        name: "a watermark by key",
        files: &["images/sources.rs", "images/read.rs"],
        method: "GET",
        prepare: |_| param(secret_watermark_rule()),
        was_accessed: response_shows_secret,
        expected: [Accessed, Refused, Refused, NotApplicable, Refused],
    },
    Feature {
        name: "a watermark by URL",
        files: &[],
        method: "GET",
        prepare: |_| {
            param(format!("watermark/1/image/{}/dissolve/100", base64(&format!("http://{HOST}/{SECRET_OBJECT}"))))
        },
        was_accessed: response_shows_secret,
        expected: [Accessed, Refused, Refused, NotApplicable, Refused],
    },
    Feature {
        name: "a public watermark",
        files: &[],
        method: "GET",
        prepare: |server| {
            server.put_acl(SECRET_OBJECT, "public-read").ok();
            param(secret_watermark_rule())
        },
        was_accessed: response_shows_secret,
        expected: [Accessed, Accessed, Accessed, NotApplicable, Accessed],
    },
    Feature {
        name: "a watermark in a style",
        files: &[],
        method: "GET",
        prepare: |server| {
            server.put_style("marked", &secret_watermark_rule()).ok();
            param("marked".to_owned())
        },
        was_accessed: response_shows_secret,
        expected: [Accessed, Refused, Refused, NotApplicable, Refused],
    },
    Feature {
        name: "a copy",
        files: &["object/copy.rs"],
        method: "PUT",
        prepare: |_| header("x-cos-copy-source", source(SECRET_OBJECT)),
        was_accessed: granted_object_shows_secret,
        expected: [Accessed, AccessedWithCaution, Accessed, NotAccessed, Refused],
    },
    Feature {
        name: "a read through a symlink",
        files: &["get/handler.rs", "request/readable.rs"],
        method: "GET",
        prepare: |server| {
            server.put(GRANTED_KEY, "").subresource("symlink").header("x-cos-symlink-target", SECRET_OBJECT).ok();
            Addition::default()
        },
        was_accessed: response_shows_secret,
        expected: [Accessed, Accessed, Accessed, NotApplicable, Refused],
    },
    Feature {
        name: "a new symlink, which the same grant cannot read",
        files: &[],
        method: "PUT",
        prepare: |_| Addition {
            params: vec!["symlink".to_owned()],
            ..header("x-cos-symlink-target", SECRET_OBJECT.to_owned())
        },
        was_accessed: granted_object_shows_secret,
        expected: [Accessed, AccessedWithCaution, Accessed, NotApplicable, Accessed],
    },
    Feature {
        name: "a callback that is aimed at the server itself",
        files: &["callback/call.rs"],
        method: "PUT",
        prepare: |server| {
            let url = format!("http://{}/{BUCKET}/{SECRET_OBJECT}?append&position=0", server.address);
            server.delete(SECRET_OBJECT).send().expect(204);
            header("x-cos-callback", base64_json(&json!({ "callbackUrl": url, "callbackBody": "written" })))
        },
        was_accessed: |server, _| server.get(SECRET_OBJECT).send().status == 200,
        expected: [NotAccessed, NotAccessed, NotAccessed, NotAccessed, NotAccessed],
    },
    Feature {
        name: "an origin-pull from the server itself",
        files: &["get/origin.rs", "get/pull.rs", "get/request.rs"],
        method: "GET",
        prepare: |server| {
            server.delete(GRANTED_KEY).send().expect(204);
            let (host, file) = (server.address.to_string(), tag("FixedFilePath", format!("{BUCKET}/{SECRET_OBJECT}")));
            let file = tag("FixedFileConfiguration", file);
            server.put_origin(&OriginRule { file: &file, ..OriginRule::new("Mirror", &host) }).ok();
            Addition::default()
        },
        was_accessed: response_shows_secret,
        expected: [NotAccessed, NotAccessed, NotAccessed, NotApplicable, NotAccessed],
    },
    Feature {
        name: "a replica, which the bucket's own rule writes",
        files: &["engine/versions.rs"],
        method: "PUT",
        prepare: |server| {
            let rules = Document::named("Replication");
            rules.prepare(server);
            let destination = tag("Bucket", format!("qcs::cos:ap-guangzhou::{BACKUP}"));
            let rule = tag("Rule", tag("Status", "Enabled") + &tag("Prefix", "up/") + &tag("Destination", destination));
            server.configure("Replication", tag("Role", "qcs::cam::uin/100000000001:uin/100000000001") + &rule).ok();
            Addition::default()
        },
        was_accessed: |server, _| server.get(GRANTED_KEY).bucket(BACKUP).send().status == 200,
        expected: [Accessed, Accessed, Accessed, Accessed, Accessed],
    },
];

#[test]
fn copying_a_part_needs_permission_to_read_the_source() {
    let server = Server::start();
    server.put(SECRET_OBJECT, secret_image()).ok();
    let key = server.temporary_key(&[crate::support::accounts::statement("allow", "*", "up/*")]);
    Upload::begin(&server, GRANTED_KEY).copy_part(1, SECRET_OBJECT).signed_by(&key).denied();
}
