//! Which of AWS's signatures a request or a form has.

use http::{HeaderName, HeaderValue};

use super::profile::{PROFILE, S3};
use super::{v2, v4};
use crate::access::Caller;
use crate::dialect::{Head, Signatures, Target, Verifier};
use crate::model::{Form, Result};

impl Signatures for S3 {
    fn is_signed(&self, head: &Head) -> bool {
        v4::is_signed(head) || v2::is_signed(head)
    }

    fn hoist_headers(&self, head: &mut Head) {
        // Presigners put the checksum of an empty body in the query, which AWS ignores.
        let is_header = |name: &str| name.starts_with(PROFILE.names.prefix) && !name.contains("checksum");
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

    fn signs_form(&self, form: &Form) -> bool {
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
