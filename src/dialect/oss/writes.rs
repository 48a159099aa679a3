//! Implements OSS's own rules for uploads and copies.
//!
//! Follows OSS's `PutObject`, `PostObject`, `CopyObject`, `CompleteMultipartUpload` and "Callback" pages.

use super::persistent_headers;
use super::profile::{Oss, PROFILE};
use super::reads::describe_md5;
use crate::dialect::{Callback, CallbackRules, Head, Reply, Signatures, Writes};
use crate::model::text::RawText;
use crate::model::{Attributes, Bucket, Code, Form, Operation, Result, ensure};

/// The prefix of the metadata names that the SDKs' client-side encryption writes.
pub const CLIENT_ENCRYPTION: &str = "client-side-encryption-";

const MAX_FIELD_NAME_LENGTH: usize = 8 * 1024;

const CALLBACKS: CallbackRules = CallbackRules {
    header_prefix: "x-oss-",
    parameter_prefix: "",
    needs_url: false,
    allows_variables_in_strings: false,
    has_upper_case_etag: true,
    checks_response: true,
    is_signed: true,
    refuses_parentheses: true,
    refuses_private_hosts: true,
    has_request_variables: true,
    has_additional_headers: true,
    is_inside_completion: false,
};

impl Writes for Oss {
    fn check_headers(&self, head: &Head, _: Option<&Bucket>, operation: Operation) -> Result<()> {
        let conditions = ["If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"];
        let limit = &PROFILE.names.traffic_limit;
        if head.header(limit).is_some() && head.param(limit.as_str()).is_some() {
            let message = format!("{limit} should be specified either in query string or header, not both.");
            return Err(Code::InvalidArgument
                .because(format!("{limit} is in both the headers and the query"))
                .with_message(message));
        }
        match operation {
            Operation::PutObject
                if let Some(name) = conditions.into_iter().find(|name| head.header(*name).is_some()) =>
            {
                Err(Code::NotImplemented
                    .because(format!("OSS does not accept {name} on a PUT; to keep an existing object, send x-oss-forbid-overwrite: true"))
                    .with_element("Header", name)
                    .with_ec("0017-00000245"))
            }
            Operation::UploadPart | Operation::UploadPartCopy | Operation::CompleteMultipartUpload => {
                ensure!(
                    head.header(&PROFILE.names.encryption).is_none(),
                    Code::InvalidArgument,
                    "encryption can be chosen only when the multipart upload is initiated"
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn describe_upload(&self, reply: &mut Reply, operation: Operation, md5: Option<[u8; 16]>) {
        describe_md5(reply, md5.filter(|_| operation != Operation::AppendObject));
    }

    fn completes_all(&self, head: &Head) -> bool {
        head.header("x-oss-complete-all") == Some("yes")
    }

    fn callback(&self, head: &Head, form: Option<&Form>) -> Result<Option<Callback>> {
        Callback::of(&CALLBACKS, head, form)
    }

    fn check_form(&self, form: &Form) -> Result<()> {
        let are_short = form.0.iter().all(|(name, _)| name.len() <= MAX_FIELD_NAME_LENGTH);
        ensure!(are_short, Code::FieldItemTooLong, "a form field's name is over 8 KB");
        if self.is_form_signed(form) || form.get("policy").is_none_or(str::is_empty) {
            return Ok(());
        }
        let reason = "the form has a policy but no key id; add OSSAccessKeyId and Signature, or remove the policy";
        Err(Code::InvalidArgument
            .because(reason)
            .with_message("Post request accessKeyId is empty.")
            .with_ec("0002-00000706"))
    }

    fn form_content_type<'a>(&self, form: &'a Form, file_type: Option<&'a str>) -> Option<&'a str> {
        form.get("x-oss-content-type").or(form.get("content-type")).or(file_type)
    }

    fn extra_headers(&self, head: &Head) -> Result<Vec<(String, RawText)>> {
        persistent_headers::parse(head)
    }

    /// A copy keeps its source's content type and client-side encryption metadata, unless the request sets its own.
    /// Without the encryption metadata, which holds the keys, the copy could never be decrypted.
    fn inherit_attributes(&self, copy: &mut Attributes, source: &Attributes) {
        if let (None, Some(content_type)) = (copy.header("content-type"), source.header("content-type")) {
            copy.headers.push(("content-type".to_owned(), content_type.clone()));
        }
        for (name, value) in source.metadata.iter().filter(|(name, _)| name.starts_with(CLIENT_ENCRYPTION)) {
            if copy.metadata.iter().all(|(existing, _)| existing != name) {
                copy.metadata.push((name.clone(), value.clone()));
            }
        }
    }

    fn is_sequential(&self, head: &Head) -> bool {
        head.has_param("sequential")
    }
}
