//! COS's own rules for the headers of a write.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::{StreamExt, TryStreamExt, stream};
use sha1::{Digest, Sha1};

use super::PROFILE;
use crate::dialect::{Chunks, Head};
use crate::model::operation::Operation;
use crate::model::{Code, Error, Result};

pub fn check_headers(head: &Head, operation: Operation, strict: bool) -> Result<()> {
    if head.header("x-cos-callback").is_some() {
        return Err(Error::not_implemented("COS's upload callbacks (x-cos-callback)"));
    }
    let is_json =
        |text| STANDARD.decode(text).is_ok_and(|json| serde_json::from_slice::<serde_json::Value>(&json).is_ok());
    Code::InvalidArgument.unless(
        head.header("x-cos-server-side-encryption-context").is_none_or(|text| text.is_empty() || is_json(text)),
        "the encryption context is not JSON in base64",
    )?;
    match operation {
        Operation::AppendObject => Code::InvalidArgument.unless(
            !matches!(head.header(&PROFILE.names.storage_class), Some("DEEP_ARCHIVE" | "INTELLIGENT_TIERING")),
            "an appendable object cannot be in deep archive or intelligent tiering",
        ),
        Operation::CopyObject | Operation::UploadPartCopy if strict => {
            let has = |names: [&str; 2]| names.into_iter().any(|name| head.header(name).is_some());
            Code::InvalidArgument.unless(
                !has(["x-cos-copy-source-if-match", "x-cos-copy-source-if-unmodified-since"])
                    || !has(["x-cos-copy-source-if-none-match", "x-cos-copy-source-if-modified-since"]),
                "a copy may combine only If-Match with If-Unmodified-Since, or If-None-Match with If-Modified-Since",
            )
        }
        _ => Ok(()),
    }
}

/// Ends `body` in an error if it differs from the request's `x-cos-content-sha1`.
pub fn verify_sha1(head: &Head, body: Chunks) -> Result<Chunks> {
    let Some(sent) = head.header("x-cos-content-sha1").filter(|sent| !sent.is_empty()) else { return Ok(body) };
    let mut expected = [0; 20];
    hex::decode_to_slice(sent, &mut expected)
        .map_err(|_| Code::InvalidSHA1Digest.because("x-cos-content-sha1 is not a SHA-1 in hex"))?;
    let checked = stream::try_unfold((body, Sha1::new()), move |(mut body, mut hash)| async move {
        let Some(chunk) = body.try_next().await? else {
            return Code::InvalidSHA1Digest
                .unless(hash.finalize() == expected, "the body's SHA-1 differs from x-cos-content-sha1")
                .map(|()| None);
        };
        hash.update(&chunk);
        Ok(Some((chunk, (body, hash))))
    });
    Ok(checked.boxed())
}
