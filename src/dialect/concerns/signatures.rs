//! Defines how a dialect finds out who signed a request or an upload form.

use std::borrow::Cow;

use crate::access::Caller;
use crate::dialect::{Head, Target, Verifier};
use crate::model::{Form, Result};

/// A part of a request that its signature may or may not cover.
#[derive(Clone, Copy)]
pub enum RequestPart<'a> {
    /// A header, whose name must be in lower case.
    Header(&'a str),
    Parameter(&'a str),
    Body,
}

/// The access key that a request claims to be signed with. The claim has not been verified.
pub struct ClaimedKey<'a> {
    pub id: Cow<'a, str>,
    pub token: Option<&'a str>,
}

pub trait Signatures: Sync {
    /// Returns whether the request carries a signature in this dialect's scheme.
    fn is_signed(&self, head: &Head) -> bool;

    /// Copies the headers that a presigned URL carries in its query into the request's headers, where handlers look for
    /// them.
    fn copy_query_to_headers(&self, _head: &mut Head) {}

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Returns whether the request's signature would fail if `part` were added or changed.
    fn covers(&self, head: &Head, part: RequestPart<'_>) -> bool;

    /// Returns whether the request's scheme signs `Content-Type` and `Content-MD5` even if it does not list them.
    fn always_signs_content_headers(&self, _head: &Head) -> bool {
        false
    }

    fn claimed_key<'a>(&self, head: &'a Head) -> Option<ClaimedKey<'a>>;

    fn claimed_key_of_form<'a>(&self, form: &'a Form) -> Option<ClaimedKey<'a>>;

    /// Returns whether the form carries a signature in this dialect's scheme.
    fn is_form_signed(&self, form: &Form) -> bool;

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Returns the text of an `Authorization` header if an upload form carries one in a field, instead of a signed
    /// policy.
    fn form_authorization<'a>(&self, _form: &'a Form) -> Option<&'a str> {
        None
    }
}
