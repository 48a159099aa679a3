//! S3's headers and framing on a write.

use http::header;

use super::profile::S3;
use super::{checksum, payload};
use crate::dialect::{Chunks, Head, VerifiedChecksum, Verifier, Writes, xml};
use crate::engine::Overwrite;
use crate::model::settings::simple::Tagging;
use crate::model::{Bucket, Code, Error, Form, Identity, Operation, Result, Tag};

impl Writes for S3 {
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation, strict: bool) -> Result<()> {
        if let Some((expected, bucket)) = head.header("x-amz-expected-bucket-owner").zip(bucket) {
            let is_owner = Identity::parse(expected) == Some(Identity::root(bucket.owner));
            Code::AccessDenied.unless(is_owner, "the bucket's owner is not the one in x-amz-expected-bucket-owner")?;
        }
        let unbuilt = [
            "x-amz-object-lock-legal-hold",
            "x-amz-object-lock-event-hold",
            "x-amz-source-expected-bucket-owner",
            "x-amz-website-redirect-location",
            "x-amz-write-offset-bytes",
            "x-amz-if-match-size",
            "x-amz-if-match-last-modified-time",
        ];
        let asks_for_lock = Some("x-amz-bucket-object-lock-enabled").filter(|name| head.header_is_true(*name));
        if let Some(name) = unbuilt.into_iter().find(|name| head.header(*name).is_some()).or(asks_for_lock) {
            return Err(Error::not_implemented(format_args!("the header {name}")));
        }
        let is_conditional = !head.method.is_safe() && self.overwrite(head) != Overwrite::Allow;
        let takes_condition =
            matches!(operation, Operation::PutObject | Operation::CopyObject | Operation::CompleteMultipartUpload);
        if is_conditional && (operation == Operation::DeleteObject || (strict && takes_condition)) {
            return Err(Error::not_implemented(
                "conditional deletes, nor under --strict conditional writes, which COS does not document",
            ));
        }
        let has_trailer = head.header(checksum::TRAILER).is_some();
        let is_allowed = !strict || !has_trailer;
        Code::InvalidArgument.unless(
            is_allowed,
            "COS is reported to fail on aws-chunked trailers; set AWS_REQUEST_CHECKSUM_CALCULATION=when_required",
        )
    }

    fn frames_body(&self, head: &Head) -> bool {
        payload::is_chunked(head)
    }

    fn declared_length(&self, head: &Head) -> Option<u64> {
        head.header(if payload::is_chunked(head) { payload::DECODED_LENGTH } else { header::CONTENT_LENGTH.as_str() })?
            .parse()
            .ok()
    }

    /// COS is reported to want `Content-MD5` still.
    fn has_digest(&self, head: &Head, strict: bool) -> bool {
        head.header("content-md5").is_some() || (!strict && checksum::Algorithm::of(head).is_some())
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: Chunks,
        verifier: &Verifier<'_>,
    ) -> Result<(Chunks, Option<VerifiedChecksum>)> {
        payload::open(head, operation, body, verifier)
    }

    fn overwrite(&self, head: &Head) -> Overwrite {
        let tags = |name| head.header(name).map(str::to_owned);
        match (tags(header::IF_MATCH), tags(header::IF_NONE_MATCH)) {
            (None, None) => Overwrite::Allow,
            (matches, none_match) => Overwrite::If { matches, none_match },
        }
    }

    fn form_tags(&self, form: &Form) -> Result<Option<Vec<Tag>>> {
        form.get("tagging")
            .map(|document| Ok(xml::parse::<Tagging>(document.as_bytes(), "Tagging")?.set.tags))
            .transpose()
    }
}
