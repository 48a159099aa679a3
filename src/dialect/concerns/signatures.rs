//! Who signed a request or an upload form.

use std::borrow::Cow;

use crate::access::Caller;
use crate::dialect::{Head, Target, Verifier};
use crate::model::{Form, Result};

/// A part of a request that its signature may or may not cover.
#[derive(Clone, Copy)]
pub enum RequestPart<'a> {
    /// The name is in lower case.
    Header(&'a str),
    Parameter(&'a str),
    Body,
}

/// The key that a request says it is signed with.
pub struct StatedKey<'a> {
    pub id: Cow<'a, str>,
    pub token: Option<&'a str>,
}

pub trait Signatures: Sync {
    /// Whether the request carries a signature of this dialect's scheme.
    fn is_signed(&self, head: &Head) -> bool;

    /// Moves what a presigned URL carries in its query to the headers where handlers look for it.
    fn hoist_headers(&self, _head: &mut Head) {}

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Returns whether the request's signature would fail if `part` were added or changed.
    fn covers(&self, head: &Head, part: RequestPart<'_>) -> bool;

    fn stated_key<'a>(&self, head: &'a Head) -> Option<StatedKey<'a>>;

    fn stated_key_of_form<'a>(&self, form: &'a Form) -> Option<StatedKey<'a>>;

    /// Whether the form carries a signature of this dialect's scheme.
    fn signs_form(&self, form: &Form) -> bool;

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller>;

    /// A signature of the request itself, which a form may carry in place of a signed policy.
    fn form_authorization<'a>(&self, _form: &'a Form) -> Option<&'a str> {
        None
    }
}
