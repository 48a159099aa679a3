//! Defines the parts of uploads and copies that differ between dialects: their headers, their bodies and their replies.

use crate::dialect::{ByteStream, Callback, Head, Profiled, Reply, Verifier, Xml};
use crate::engine::{Overwrite, VerifiedChecksum};
use crate::model::text::RawText;
use crate::model::{Attributes, Bucket, Form, Operation, Result, Tag, Time, VersionId};

pub trait Writes: Profiled {
    /// Refuses headers that the operation does not accept.
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation) -> Result<()>;

    /// Returns the body's content without any `aws-chunked` framing. The stream ends in an error if the content fails
    /// one of this dialect's checks, such as a checksum.
    fn open_body(
        &self,
        _head: &Head,
        _operation: Operation,
        body: ByteStream,
        _verifier: &Verifier<'_>,
    ) -> Result<(ByteStream, VerifiedChecksum)> {
        Ok((body, None))
    }

    /// Returns the value of the `forbid-overwrite` header.
    fn forbid_overwrite<'h>(&self, head: &'h Head) -> Option<&'h str> {
        head.header(&self.profile().names.forbid_overwrite)
    }

    fn forbids_overwrite(&self, head: &Head) -> bool {
        self.forbid_overwrite(head).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// Returns the condition that a write's `If-Match` and `If-None-Match` state, if this dialect evaluates it.
    fn write_condition(&self, _head: &Head) -> Option<Overwrite> {
        None
    }

    /// Refuses an upload form whose fields break one of this dialect's own rules.
    fn check_form(&self, _form: &Form) -> Result<()> {
        Ok(())
    }

    /// Adds this dialect's own headers to the reply to an upload. `md5` is the MD5 of the uploaded bytes, or `None` if
    /// the ETag is not that MD5.
    fn describe_upload(&self, _reply: &mut Reply, _operation: Operation, _md5: Option<[u8; 16]>) {}

    /// Adds the attributes that a copy keeps from its source even when the copy replaces the metadata.
    fn inherit_attributes(&self, _copy: &mut Attributes, _source: &Attributes) {}

    /// Returns the headers that an upload stores in addition to `STORED_HEADERS` in `api/request/new_object.rs`. The
    /// names are in lower case.
    fn extra_headers(&self, _head: &Head) -> Result<Vec<(String, RawText)>> {
        Ok(Vec::new())
    }

    /// Returns whether a request completes a multipart upload with every uploaded part, without listing the parts.
    fn completes_all(&self, _head: &Head) -> bool {
        false
    }

    /// Writes the elements that follow the ETag in the response to a copy.
    fn write_copy_result(&self, xml: &mut Xml, modified: Time, _crc64: u64, _version: VersionId) {
        xml.text("LastModified", modified.iso_zero_millis());
    }

    /// Returns the callback that an upload asks the server to send after the object is stored.
    fn callback(&self, _head: &Head, _form: Option<&Form>) -> Result<Option<Callback>> {
        Ok(None)
    }

    /// Returns an upload form's tags, if this dialect sends them as an XML document. `None` means that any tags are in
    /// the format of the tagging header.
    fn form_tags(&self, _form: &Form) -> Result<Option<Vec<Tag>>> {
        Ok(None)
    }

    /// Returns the object's content type, if this dialect does not simply use the form's `Content-Type` field.
    /// `file_type` is the content type of the form's file part.
    fn form_content_type<'a>(&self, _form: &'a Form, _file_type: Option<&'a str>) -> Option<&'a str> {
        None
    }

    /// Returns whether a new multipart upload must receive its parts in order.
    fn is_sequential(&self, _head: &Head) -> bool {
        false
    }
}
