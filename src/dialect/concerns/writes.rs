//! The headers and the body of a write, and its answer.

use std::sync::{Arc, OnceLock};

use http::header;

use crate::dialect::{Callback, Chunks, Head, Profiled, Reply, Verifier, Xml};
use crate::engine::Overwrite;
use crate::model::{Bucket, Form, Operation, Result, Tag, Time, VersionId};

/// A checksum that the answer repeats. It has its value once the body has been read and found to match.
pub struct VerifiedChecksum {
    pub header: &'static str,
    pub value: Arc<OnceLock<String>>,
}

pub trait Writes: Profiled {
    /// Refuses headers that the operation does not take.
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation, strict: bool) -> Result<()>;

    /// Whether an unsigned request has a body that only this dialect can read.
    fn frames_body(&self, _head: &Head) -> bool {
        false
    }

    /// The length of the body once [`Self::open_body`] has removed any framing.
    fn declared_length(&self, head: &Head) -> Option<u64> {
        head.header(header::CONTENT_LENGTH)?.parse().ok()
    }

    /// Whether the request has a checksum of its body.
    fn has_digest(&self, head: &Head, _strict: bool) -> bool {
        head.header("content-md5").is_some()
    }

    /// The body's own bytes. The stream ends in an error if they fail a check of this dialect's.
    fn open_body(
        &self,
        _head: &Head,
        _operation: Operation,
        body: Chunks,
        _verifier: &Verifier<'_>,
    ) -> Result<(Chunks, Option<VerifiedChecksum>)> {
        Ok((body, None))
    }

    fn overwrite(&self, head: &Head) -> Overwrite {
        if head.header_is_true(&self.profile().names.forbid_overwrite) { Overwrite::Forbid } else { Overwrite::Allow }
    }

    /// Adds this dialect's own headers to the answer to an upload. `md5` is that of the bytes sent, if it may be told.
    fn describe_upload(&self, _reply: &mut Reply, _operation: Operation, _md5: Option<[u8; 16]>) {}

    /// Whether a completion takes every uploaded part, with no list.
    fn completes_all(&self, _head: &Head) -> bool {
        false
    }

    /// What follows the ETag in the answer to a copy.
    fn write_copy_result(&self, xml: &mut Xml, modified: Time, _crc64: u64, _version: VersionId) {
        xml.text("LastModified", modified.iso_zero_millis());
    }

    /// The call that an upload asks to have made once it is stored.
    fn callback(&self, _head: &Head, _form: Option<&Form>) -> Result<Option<Callback>> {
        Ok(None)
    }

    /// Tags that the form has as a document, rather than as a header would.
    fn form_tags(&self, _form: &Form) -> Result<Option<Vec<Tag>>> {
        Ok(None)
    }

    /// The object's type, where something other than the form's `Content-Type` field decides it.
    fn form_content_type<'a>(&self, _form: &'a Form, _of_file: Option<&'a str>) -> Option<&'a str> {
        None
    }
}
