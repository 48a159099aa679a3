//! Chooses between COS's two request signatures (`qsign.rs` and `legacy.rs`), and verifies the signature of an upload
//! form.
//!
//! The form's signature follows COS's "POST Object" page.

use http::header;
use sha1::{Digest, Sha1};

use super::legacy;
use super::profile::{Cos, PROFILE};
use super::qsign::{self, SigningKey, check_period};
use crate::access::Caller;
use crate::dialect::verifier::{MISMATCH, constant_time_eq};
use crate::dialect::{ClaimedKey, Head, RequestPart, Signatures, Target, Verifier};
use crate::model::{Code, Form, FormPolicy, Result, ensure};

impl Signatures for Cos {
    fn is_signed(&self, head: &Head) -> bool {
        head.header(header::AUTHORIZATION).is_some_and(|value| value.starts_with("q-"))
            || qsign::has_fields(head)
            || legacy::Signature::of(head).is_some()
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        match legacy::Signature::of(head).filter(|_| !qsign::has_fields(head)) {
            Some(signature) => signature.verify(target, head.header_or_param(&PROFILE.names.security_token), verifier),
            None => qsign::authenticate(head, target, verifier),
        }
    }

    /// A COS signature can be moved between the URL and the `Authorization` header, so the result does not depend on
    /// where the signature was sent.
    fn covers(&self, head: &Head, part: RequestPart<'_>) -> bool {
        match part {
            RequestPart::Header(name) => qsign::covers_header(head, name),
            RequestPart::Parameter(name) => qsign::covers_param(head, name),
            RequestPart::Body => head.header("content-md5").is_some() && qsign::covers_header(head, "content-md5"),
        }
    }

    fn claimed_key<'a>(&self, head: &'a Head) -> Option<ClaimedKey<'a>> {
        let legacy_key_id = || Some(legacy::Signature::of(head)?.key_id().to_owned().into());
        let id = qsign::key_id(head).map(Into::into).or_else(legacy_key_id)?;
        Some(ClaimedKey { id, token: head.header_or_param(&PROFILE.names.security_token) })
    }

    fn claimed_key_of_form<'a>(&self, form: &'a Form) -> Option<ClaimedKey<'a>> {
        Some(ClaimedKey { id: form.get("q-ak")?.into(), token: form.get(PROFILE.names.security_token.as_str()) })
    }

    fn is_form_signed(&self, form: &Form) -> bool {
        form.get("q-ak").or(form.get("q-signature")).or(self.form_authorization(form)).is_some()
    }

    /// COS's SDK for mini-program apps puts an ordinary request signature in the form's `signature` field, instead
    /// of signing a policy.
    fn form_authorization<'a>(&self, form: &'a Form) -> Option<&'a str> {
        form.get("signature").filter(|value| value.contains("q-ak="))
    }

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        ensure!(
            form.require("q-sign-algorithm")? == "sha1",
            Code::MalformedAuthorization,
            "q-sign-algorithm must be sha1"
        );
        let credentials =
            verifier.credentials(form.require("q-ak")?, form.get(PROFILE.names.security_token.as_str()))?;
        let (key_time, policy) = (form.require("q-key-time")?, form.policy_text()?);
        check_period(key_time, verifier)?;
        let expected =
            SigningKey::derive(&credentials.secret, key_time).sign(hex::encode(Sha1::digest(&policy)).as_bytes());
        let is_authentic = constant_time_eq(expected, form.require("q-signature")?);
        ensure!(is_authentic, Code::SignatureDoesNotMatch, MISMATCH);
        let conditions = FormPolicy::parse(&policy)?.conditions;
        let has_condition = |field: &&str| conditions.iter().any(|condition| condition.field == *field);
        let has_required_conditions = ["q-sign-algorithm", "q-ak", "q-sign-time"].iter().all(has_condition);
        ensure!(
            has_required_conditions,
            Code::InvalidPolicyDocument,
            "the form's policy must have conditions on q-sign-algorithm, q-ak and q-sign-time"
        );
        Ok(credentials.caller)
    }
}
