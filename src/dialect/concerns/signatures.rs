//! Who signed a request or an upload form.

use crate::access::Caller;
use crate::dialect::{Head, Target, Verifier};
use crate::model::{Form, Result};

pub trait Signatures: Sync {
    /// Whether the request carries a signature of this dialect's scheme.
    fn is_signed(&self, head: &Head) -> bool;

    /// Moves what a presigned URL carries in its query to the headers where handlers look for it.
    fn hoist_headers(&self, _head: &mut Head) {}

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Whether the form carries a signature of this dialect's scheme.
    fn signs_form(&self, form: &Form) -> bool;

    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller>;

    /// A signature of the request itself, which a form may carry in place of a signed policy.
    fn form_authorization<'a>(&self, _form: &'a Form) -> Option<&'a str> {
        None
    }
}
