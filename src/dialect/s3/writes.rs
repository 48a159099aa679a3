//! Handles the parts of a write that only S3 has: its request headers, `If-Match` and `If-None-Match` conditions, and a
//! form's `tagging` field. `payload.rs` decodes the body.

use http::header;

use super::profile::S3;
use super::{payload, v2};
use crate::dialect::{ByteStream, Head, Verifier, Writes, xml};
use crate::engine::{Overwrite, VerifiedChecksum};
use crate::model::settings::tagging::Tagging;
use crate::model::{Bucket, Code, Error, Form, Identity, Operation, Result, Tag, ensure};

const FORBID_OVERWRITE: [&str; 2] = ["x-cos-forbid-overwrite", "x-oss-forbid-overwrite"];

impl Writes for S3 {
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation) -> Result<()> {
        if let Some((expected, bucket)) = head.header("x-amz-expected-bucket-owner").zip(bucket) {
            let is_owner = Identity::parse(expected) == Some(Identity::root(bucket.owner));
            ensure!(is_owner, Code::AccessDenied, "the bucket's owner differs from x-amz-expected-bucket-owner");
        }
        let unimplemented_headers = [
            "x-amz-object-lock-legal-hold",
            "x-amz-object-lock-event-hold",
            "x-amz-source-expected-bucket-owner",
            "x-amz-website-redirect-location",
            "x-amz-write-offset-bytes",
            "x-amz-if-match-size",
            "x-amz-if-match-last-modified-time",
        ];
        let asks_for_lock = Some("x-amz-bucket-object-lock-enabled").filter(|name| head.header_is_true(*name));
        if let Some(name) =
            unimplemented_headers.into_iter().find(|name| head.header(*name).is_some()).or(asks_for_lock)
        {
            return Err(Error::not_implemented(format_args!("the header {name}")));
        }
        if operation == Operation::AppendObject && v2::is_signed(head) {
            return Err(Error::not_implemented("?append with an AWS V2 signature, which does not cover it"));
        }
        let is_conditional = !head.method.is_safe() && self.write_condition(head).is_some();
        if is_conditional && operation == Operation::DeleteObject {
            return Err(Error::not_implemented("conditional deletes"));
        }
        Ok(())
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: ByteStream,
        verifier: &Verifier<'_>,
    ) -> Result<(ByteStream, VerifiedChecksum)> {
        payload::open(head, operation, body, verifier)
    }

    /// S3 has no such header, so clients send the vendor's own beside an AWS signature.
    fn forbid_overwrite<'h>(&self, head: &'h Head) -> Option<&'h str> {
        let values = FORBID_OVERWRITE.into_iter().filter_map(|name| head.header(name));
        // If the headers disagree, a value other than `false` wins, so that no object is replaced by mistake.
        values.min_by_key(|value| value.eq_ignore_ascii_case("false"))
    }

    fn write_condition(&self, head: &Head) -> Option<Overwrite> {
        let tags = |name| head.header(name).map(str::to_owned);
        match (tags(header::IF_MATCH), tags(header::IF_NONE_MATCH)) {
            (None, None) => None,
            (matches, none_match) => Some(Overwrite::If { matches, none_match }),
        }
    }

    fn form_tags(&self, form: &Form) -> Result<Option<Vec<Tag>>> {
        form.get("tagging")
            .map(|document| Ok(xml::parse::<Tagging>(document.as_bytes(), "Tagging")?.set.tags))
            .transpose()
    }
}
