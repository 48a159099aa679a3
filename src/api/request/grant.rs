//! Decides what a signature authorizes beyond the object that its request addresses.
//!
//! A presigned URL, a signed header or a form may be given to a third party, who can add anything that the signature
//! does not cover. Each additional object that a request reads or writes is therefore authorized separately. The
//! signer's permissions apply only if the signer chose the part of the request that names that object.
//! `tests/it/access/signature_scope/` has a test case for each such feature.

use http::header;

use super::authorization::Resource;
use super::conditions::DerivedObject;
use super::context::Context;
use super::operation::is_selector;
use super::parsed::ParsedRequest;
use crate::access::Caller;
use crate::dialect::{Caution, RequestPart};
use crate::model::policy::ConditionKey;
use crate::model::{Error, Operation, Result};

impl Context {
    /// Returns whether the signer chose `part` of the request, so that a third party cannot have added or changed it.
    pub fn has_signed(&self, part: RequestPart<'_>) -> bool {
        match (&self.form, part) {
            // An anonymous request has no signature to misuse, and `--accept-any-key` verifies no signatures.
            _ if self.caller.is_anonymous() || self.app().options.accept_any_key => true,
            (Some(form), RequestPart::Header(name)) => form.is_chosen_by_signer(&self.request, name),
            (Some(_), _) => false,
            (None, _) => self.dialect.signatures.covers(self.head(), part),
        }
    }

    pub fn as_anonymous(&self) -> Self {
        Self { caller: Caller::Anonymous, ..self.clone() }
    }

    /// Authorizes writing `derived` (an additional object, such as a thumbnail) to `target`. `named_in` is the part of
    /// the request that asks for the write. Call this function again once the object's size and type are known.
    pub async fn authorize_derived(
        &self,
        target: &Resource,
        derived: &DerivedObject,
        named_in: RequestPart<'_>,
    ) -> Result<()> {
        let is_own_key = self.is_request_target(&target.bucket, &target.key);
        match &self.form {
            _ if self.has_signed(named_in) => {}
            Some(form) => {
                form.check_derived(&self.request, &target.bucket, &target.key, derived).map_err(|mut error| {
                    let advice = "to allow more, give the policy an exact condition on Pic-Operations";
                    error.reason =
                        format!("the result is checked as if the form had uploaded it: {}; {advice}", error.reason)
                            .into();
                    error
                })?;
            }
            None if is_own_key => {}
            None => {
                let written = self.as_anonymous().authorize_write(Operation::PutObject, target, derived).await;
                return written.map_err(|error| explain_unsigned_part(error, named_in));
            }
        }
        // The permission to post a form to its own key also covers a derived object that replaces the upload.
        let operation = if is_own_key && self.form.is_some() { self.operation } else { Operation::PutObject };
        self.authorize_write(operation, target, derived).await
    }

    async fn authorize_write(&self, operation: Operation, target: &Resource, derived: &DerivedObject) -> Result<()> {
        let is_tested = |key| self.has_condition_on(&target.bucket, key);
        // A policy's conditions on the size or the type cannot be checked before the object is generated. The decision
        // is left to the second call of `authorize_derived`, which has the content.
        if derived.content.is_none() && (is_tested(ConditionKey::ContentLength) || is_tested(ConditionKey::ContentType))
        {
            return Ok(());
        }
        self.request.note_access(operation, target);
        self.authorizer().for_derived(derived).on(operation, target, None).await
    }
}

/// Adds to an access error the explanation of why a signed request was treated as anonymous.
pub fn explain_unsigned_part(mut error: Error, part: RequestPart<'_>) -> Error {
    let (what, advice) = match part {
        RequestPart::Header(name) => (
            format!("the header or form field {name}"),
            "sign the header, or give the form's policy an exact condition on the field",
        ),
        RequestPart::Parameter(_) => ("the image rule".to_owned(), "sign the rule as a query parameter"),
        RequestPart::Body => ("the body".to_owned(), "sign the body's Content-MD5"),
    };
    if error.code.is_access_denied() {
        error.reason = format!(
            "the signature does not cover {what}, so it acts as an anonymous caller: {}; {advice}",
            error.reason
        )
        .into();
    }
    error
}

/// Returns a caution (a warning for the journal) if a parameter or header that a presigned URL does not sign has
/// changed what the request does. Such a request is still served, because COS verifies only the parameters and headers
/// that a signature lists.
pub fn caution(request: &ParsedRequest) -> Option<Caution> {
    let ParsedRequest { head, dialect, .. } = request;
    if head.query.is_empty() || head.header(header::AUTHORIZATION).is_some() || request.app.options.accept_any_key {
        return None;
    }
    let names = &dialect.profile.names;
    let is_sensitive = |name: &str| {
        [&names.copy_source, &names.symlink_target, &names.acl, &names.object_acl].iter().any(|known| *known == name)
            || name.strip_prefix(names.prefix).is_some_and(|rest| rest.starts_with("grant-") || rest == "callback")
    };
    let params = head.query.iter().map(|(name, _)| name.as_str());
    let params = params.filter(|name| is_selector(name, dialect.profile) || is_sensitive(name));
    let headers = head.headers.keys().map(http::HeaderName::as_str).filter(|name| is_sensitive(name));
    let mut parts = params
        .map(|name| (name, RequestPart::Parameter(name)))
        .chain(headers.map(|name| (name, RequestPart::Header(name))));
    let (name, _) =
        parts.find(|(_, part)| dialect.signatures.is_signed(head) && !dialect.signatures.covers(head, *part))?;
    Some(Caution {
        kind: "unsigned part",
        reason: format!(
            "the presigned URL does not sign {name}, so whoever holds the URL can add or change it; if you sent it, sign it; to keep others from adding it, presign with a temporary key that allows only this request"
        )
        .into(),
    })
}
