//! Applies COS's own rules for writes: header checks, `x-cos-content-sha1` and upload callbacks.
//!
//! The rules follow COS's pages "PUT Object", "APPEND Object" and "PUT Object - Copy".

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::header;
use sha1::{Digest, Sha1};

use super::profile::{Cos, PROFILE};
use crate::dialect::{ByteStream, Callback, CallbackRules, Head, Identifiers, Reply, Verifier, Writes, Xml};
use crate::engine::{Overwrite, VerifiedChecksum};
use crate::model::{Bucket, Code, Error, Form, Operation, Result, Time, VersionId, ensure};

/// We found no manual page on COS's callbacks. These rules come from the JavaScript and Android SDKs and their tests.
const CALLBACKS: CallbackRules = CallbackRules {
    header_prefix: "x-cos-",
    parameter_prefix: "x-cos-",
    needs_url: true,
    allows_variables_in_strings: true,
    has_upper_case_etag: false,
    checks_response: false,
    is_signed: false,
    refuses_parentheses: false,
    refuses_private_hosts: false,
    has_request_variables: false,
    has_additional_headers: false,
    is_inside_completion: true,
};

impl Writes for Cos {
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation) -> Result<()> {
        if head.method.is_safe() {
            return Ok(());
        }
        if head.header("x-cos-callback").is_some()
            && matches!(operation, Operation::CopyObject | Operation::AppendObject)
        {
            return Err(Error::not_implemented("x-cos-callback on a copy or an append"));
        }
        let is_json =
            |text| STANDARD.decode(text).is_ok_and(|json| serde_json::from_slice::<serde_json::Value>(&json).is_ok());
        let has_valid_context =
            head.header("x-cos-server-side-encryption-context").is_none_or(|text| text.is_empty() || is_json(text));
        ensure!(has_valid_context, Code::InvalidArgument, "the encryption context is not JSON in base64");
        match operation {
            Operation::AppendObject if bucket.is_some_and(|bucket| bucket.multi_az) => {
                Err(Code::OAZOperationNotSupportOnMAZBucket.because("a multi-AZ bucket does not support appends"))
            }
            Operation::AppendObject => {
                ensure!(
                    !matches!(head.header(&PROFILE.names.storage_class), Some("DEEP_ARCHIVE" | "INTELLIGENT_TIERING")),
                    Code::InvalidArgument,
                    "an appendable object cannot be in deep archive or intelligent tiering"
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: ByteStream,
        _: &Verifier<'_>,
    ) -> Result<(ByteStream, VerifiedChecksum)> {
        Ok((if operation.is_upload() { verify_sha1(head, body)? } else { body }, None))
    }

    /// COS has no conditional writes. `If-None-Match: *` is honoured all the same, because programs use it as a lock,
    /// and `restrictions.rs` warns that the lock does not hold in the cloud.
    fn write_condition(&self, head: &Head) -> Option<Overwrite> {
        let is_create_only = head.header(header::IF_NONE_MATCH) == Some("*") && head.header(header::IF_MATCH).is_none();
        is_create_only.then(|| Overwrite::If { matches: None, none_match: Some("*".to_owned()) })
    }

    fn describe_upload(&self, reply: &mut Reply, operation: Operation, md5: Option<[u8; 16]>) {
        if let (Operation::AppendObject, Some(md5)) = (operation, md5) {
            // Despite the header's name, the Go SDK compares it with the MD5 of the appended data.
            reply.set("x-cos-content-sha1", hex::encode(md5));
        }
    }

    fn callback(&self, head: &Head, form: Option<&Form>) -> Result<Option<Callback>> {
        Callback::of(&CALLBACKS, head, form)
    }

    fn write_copy_result(&self, xml: &mut Xml, modified: Time, crc64: u64, version: VersionId) {
        xml.text("CRC64", crc64)
            .text("LastModified", modified.iso())
            .optional_text("VersionId", (version != VersionId::Null).then(|| self.version_text(version)));
    }
}

/// Wraps `body` in a stream that ends with an error if the body's SHA-1 differs from the request's
/// `x-cos-content-sha1`.
fn verify_sha1(head: &Head, body: ByteStream) -> Result<ByteStream> {
    let Some(sent) = head.header("x-cos-content-sha1").filter(|sent| !sent.is_empty()) else { return Ok(body) };
    let mut expected = [0; 20];
    hex::decode_to_slice(sent, &mut expected)
        .map_err(|_| Code::InvalidSHA1Digest.because("x-cos-content-sha1 is not a SHA-1 in hex"))?;
    let checked = stream::try_unfold((body, Sha1::new()), move |(mut body, mut hash)| async move {
        let Some(chunk) = body.try_next().await? else {
            ensure!(
                hash.finalize() == expected,
                Code::InvalidSHA1Digest,
                "the body's SHA-1 differs from x-cos-content-sha1"
            );
            return Ok(None);
        };
        hash.update(&chunk);
        Ok(Some((chunk, (body, hash))))
    });
    Ok(checked.boxed())
}
