//! Converts an upload form to the equivalent PUT request, and authenticates it. A form carries its key, its headers and
//! its signature in the body, so this step runs after `form.rs` has read the fields.

use std::sync::Arc;

use http::{HeaderMap, HeaderName, HeaderValue, header};

use super::form::{self, FormFile};
use super::mistakes::{SignedRequest, explain_form};
use super::new_object::STORED_HEADERS;
use super::{Context, FormGrant, ParsedRequest, caller};
use crate::access::Caller;
use crate::dialect::{self, Head, Verifier};
use crate::model::{Case, Code, Form, Result, ensure};

/// The request headers that are kept when the form's fields replace the other headers.
static KEPT_HEADERS: [HeaderName; 8] = [
    HeaderName::from_static("pic-operations"),
    header::HOST,
    header::ORIGIN,
    header::REFERER,
    header::USER_AGENT,
    header::CONNECTION,
    header::EXPECT,
    header::CONTENT_LENGTH,
];

/// Parses the form as an upload, and verifies its signature and its policy.
///
/// `cx` is updated as the dialect, the key and the caller become known, so that a failure is reported with them.
pub fn authenticate_form(cx: &mut Context, form: Form, file: Option<FormFile>) -> Result<(Arc<FormGrant>, FormFile)> {
    let sent = cx.request.clone();
    let signer = dialect::ALL.into_iter().find(|dialect| dialect.signatures.is_form_signed(&form));
    let mut upload =
        sent.in_dialect(dialect::at_target(signer.unwrap_or(cx.dialect), cx.target(), sent.bucket.as_deref()));
    let file = file
        .ok_or_else(|| form::wrong_file_count().in_case(Case::FormFileMissing))
        .and_then(|file| parse_fields(&mut upload, &form, &file).map(|()| file));
    *cx = Context::new(Arc::new(upload), Caller::Anonymous, cx.operation);
    let file = file?;
    let signed_head = signed_head(&cx.request, &sent, &form)?;
    cx.caller = authenticate(&cx.request, &sent, &form, signed_head.as_ref())?;
    let grant = Arc::new(FormGrant::new(&cx.request, form, signed_head)?);
    cx.form = Some(grant.clone());
    Ok((grant, file))
}

/// Converts `request` to the PUT request that would upload the same object.
fn parse_fields(request: &mut ParsedRequest, form: &Form, file: &FormFile) -> Result<()> {
    request.dialect.writes.check_form(form)?;
    request.target.key = form::expanded_key(form, file)?;
    request.head.headers = headers_from_form(request, form)?.into();
    if let Some(content_type) = request.dialect.writes.form_content_type(form, file.content_type.as_deref()) {
        let invalid = |_| Code::InvalidArgument.because("the form's content type is not valid as a header");
        request.head.headers.insert(header::CONTENT_TYPE, content_type.parse().map_err(invalid)?);
    }
    // The redirect URL becomes a response header, so the size limit for headers applies.
    let is_short = form.get("success_action_redirect").is_none_or(|url| url.len() <= Head::MAX_SIZE);
    ensure!(is_short, Code::InvalidArgument, "success_action_redirect is longer than a header may be");
    request.head.check_size().map_err(|error| error.within("the form's fields that become headers"))
}

/// Returns the request line and headers that the form's signature covers, if the form carries a request signature
/// instead of a signed policy. `sent` is the request as it arrived, before its fields became headers.
fn signed_head(request: &ParsedRequest, sent: &ParsedRequest, form: &Form) -> Result<Option<Head>> {
    let Some(authorization) = request.dialect.signatures.form_authorization(form) else { return Ok(None) };
    let (mut head, token) = (sent.head.clone(), &request.dialect.profile.names.security_token);
    for (name, value) in [(&header::AUTHORIZATION, Some(authorization)), (token, form.get(token.as_str()))] {
        let invalid = |_| Code::InvalidArgument.because("the form's signature or token is not valid as a header");
        if let Some(value) = value {
            head.headers.insert(name.clone(), value.parse().map_err(invalid)?);
        }
    }
    Ok(Some(head))
}

fn authenticate(
    request: &ParsedRequest,
    sent: &ParsedRequest,
    form: &Form,
    signed_head: Option<&Head>,
) -> Result<Caller> {
    let (signatures, verifier) = (request.dialect.signatures, caller::verifier(request));
    match signed_head {
        // A form that has a signature but no key id must not be accepted as anonymous.
        None if !signatures.is_form_signed(form) => {
            ensure!(form.get("signature").is_none(), Code::InvalidArgument, "the form has a signature but no key id");
            Ok(Caller::Anonymous)
        }
        None if verifier.accept_any_key => verifier.unverified_caller(signatures.claimed_key_of_form(form)),
        None => signatures
            .authenticate_form(form, &verifier)
            .map_err(|error| explain_form(signatures, form, &verifier, error)),
        Some(head) if verifier.accept_any_key => verifier.unverified_caller(signatures.claimed_key(head)),
        // `subject` is cleared because a bucket's strict-signature rules do not apply to forms.
        Some(head) => {
            let (target, verifier) = (&sent.target, Verifier { subject: None, ..verifier });
            let explain = |error| SignedRequest { signatures, head, target, verifier }.explain(error);
            signatures.authenticate(head, target, &verifier).map_err(explain)
        }
    }
}

/// Builds the headers of the equivalent PUT request from the form's fields and the request's own headers.
fn headers_from_form(request: &ParsedRequest, form: &Form) -> Result<HeaderMap> {
    let names = &request.dialect.profile.names;

    let kept = KEPT_HEADERS.iter().chain([
        &names.traffic_limit,
        &names.forbid_overwrite,
        &names.request_payer,
        &names.mime_limit,
    ]);
    let mut headers: HeaderMap =
        kept.filter_map(|name| Some((name.clone(), request.head.headers.get(name)?.clone()))).collect();
    // If the form carries a request signature, the request's vendor headers are kept too, except for the ACL. An SDK
    // that signs in this way leaves most of its options in the headers, where the signature covers them.
    if request.dialect.signatures.form_authorization(form).is_some() {
        let options = request
            .head
            .headers
            .iter()
            .filter(|(name, _)| name.as_str().starts_with(names.prefix) && **name != names.object_acl);
        headers.extend(options.map(|(name, value)| (name.clone(), value.clone())));
    }
    for (field, value) in &form.0 {
        let invalid = || Code::InvalidArgument.because(format!("the form field {field:?} is not valid as a header"));
        let name = match field.as_str() {
            "acl" if request.dialect.profile.writes.form.has_acl_field => names.object_acl.clone(),

            _ if field.starts_with(names.prefix)
                || matches!(field.as_str(), "content-md5" | "pic-operations")
                || STORED_HEADERS.iter().any(|stored| stored == field.as_str()) =>
            {
                field.parse().map_err(|_| invalid())?
            }
            _ => continue,
        };
        // The ACL field has two names, `acl` and the vendor's header name. A form with both is rejected, because the
        // second could bypass a policy condition on the first.
        ensure!(
            name != names.object_acl || !headers.contains_key(&name),
            Code::InvalidArgument,
            "the form states its ACL twice"
        );
        headers.insert(name, HeaderValue::from_bytes(value.as_bytes()).map_err(|_| invalid())?);
    }
    if let Some(acl) =
        request.head.headers.get(&names.object_acl).filter(|_| !request.dialect.profile.writes.form.has_acl_field)
    {
        headers.entry(&names.object_acl).or_insert(acl.clone());
    }
    Ok(headers)
}
