//! Detects whether a request or an upload form has AWS Signature Version 4 or Version 2, and passes it to `v4.rs` or
//! `v2.rs`. Both clouds accept both versions.

use http::{HeaderName, HeaderValue};

use super::profile::{PREFIX, S3, SECURITY_TOKEN};
use super::{v2, v4};
use crate::access::Caller;
use crate::dialect::{ClaimedKey, Head, RequestPart, Signatures, Target, Verifier};
use crate::model::{Form, Result};

impl Signatures for S3 {
    fn is_signed(&self, head: &Head) -> bool {
        v4::is_signed(head) || v2::is_signed(head)
    }

    fn copy_query_to_headers(&self, head: &mut Head) {
        // Checksum parameters are not copied. When SDKs presign a URL, they put the checksum of an empty body in the
        // query, and AWS ignores it.
        let is_header = |name: &str| name.starts_with(PREFIX) && !name.contains("checksum");
        for (name, value) in head.query.iter().filter(|(name, _)| is_header(name)).take(100) {
            if let (Ok(name), Ok(value)) = (name.parse::<HeaderName>(), HeaderValue::from_bytes(value.as_bytes())) {
                head.headers.insert(name, value);
            }
        }
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        match (v4::is_signed(head), v2::is_signed(head)) {
            (true, _) => v4::authenticate(head, target, verifier),
            (false, true) => v2::authenticate(head, target, verifier),
            (false, false) => Ok(Caller::Anonymous),
        }
    }

    fn covers(&self, head: &Head, part: RequestPart<'_>) -> bool {
        match part {
            // An `x-amz-` header is always covered, because both signature versions refuse a request that has an
            // unsigned one.
            RequestPart::Header(name) if name.starts_with(PREFIX) => true,
            RequestPart::Header(name) => v4::is_signed(head) && v4::lists_header(head, name),
            RequestPart::Parameter(name) => v4::is_signed(head) || v2::always_signs(name),
            RequestPart::Body => {
                head.header("content-md5").is_some() && (!v4::is_signed(head) || v4::lists_header(head, "content-md5"))
            }
        }
    }

    fn always_signs_content_headers(&self, head: &Head) -> bool {
        !v4::is_signed(head)
    }

    fn claimed_key<'a>(&self, head: &'a Head) -> Option<ClaimedKey<'a>> {
        let id = if v4::is_signed(head) { v4::key_id(head) } else { v2::key_id(head) }?;
        Some(ClaimedKey {
            id: id.into(),
            token: head.header(SECURITY_TOKEN).or_else(|| head.param("X-Amz-Security-Token")),
        })
    }

    fn claimed_key_of_form<'a>(&self, form: &'a Form) -> Option<ClaimedKey<'a>> {
        let id = form.get("x-amz-credential").and_then(|credential| credential.split('/').next());
        let id = id.or(form.get("awsaccesskeyid"))?.into();
        Some(ClaimedKey { id, token: form.get(SECURITY_TOKEN) })
    }

    fn is_form_signed(&self, form: &Form) -> bool {
        form.get("x-amz-credential").or(form.get("awsaccesskeyid")).is_some()
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        if form.get("x-amz-credential").is_some() {
            v4::authenticate_form(form, verifier)
        } else {
            v2::authenticate_form(form, verifier)
        }
    }
}
