//! COS's signature on an upload form.

use sha1::{Digest, Sha1};

use super::PROFILE;
use super::signature::{check_period, sign, sign_key};
use crate::access::Caller;
use crate::dialect::Verifier;
use crate::dialect::verifier::same;
use crate::model::form::{Form, FormPolicy, Violation};
use crate::model::{Code, Error, Result};

pub fn authenticate(form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
    Code::MalformedAuthorization
        .unless(form.require("q-sign-algorithm")? == "sha1", "q-sign-algorithm must be sha1")?;
    let credentials = verifier.credentials(form.require("q-ak")?, form.get(PROFILE.names.security_token.as_str()))?;
    let (key_time, policy) = (form.require("q-key-time")?, form.policy_text()?);
    check_period(key_time, verifier)?;
    let expected = sign(&sign_key(&credentials.secret, key_time), &hex::encode(Sha1::digest(&policy)));
    Code::SignatureDoesNotMatch.unless(
        same(expected, form.require("q-signature")?),
        "the form's signature does not match: sign the SHA-1 of the policy's JSON text, not of its base64",
    )?;
    let conditions = FormPolicy::parse(&policy)?.conditions;
    let is_pinned = |field: &&str| conditions.iter().any(|condition| condition.field == *field);
    Code::InvalidPolicyDocument.unless(
        ["q-sign-algorithm", "q-ak", "q-sign-time"].iter().all(is_pinned),
        "the form's policy must have conditions on q-sign-algorithm, q-ak and q-sign-time",
    )?;
    Ok(credentials.caller)
}

pub fn refusal(violation: Violation<'_>) -> Error {
    violation.refusal(match violation {
        Violation::Expired { expiration, now } => format!(
            "You post object request has been expired, expiration time: {} but the time now : {}",
            expiration.seconds(),
            now.seconds()
        ),
        Violation::Condition { condition, sent } => {
            format!("Condition key {} doesn't match the value {}", condition.field, sent.unwrap_or_default())
        }
    })
}
