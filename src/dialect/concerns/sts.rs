//! The vendor's STS, which issues temporary keys.

use std::time::Duration;

use http::header;

use crate::access::{Account, Caller, TemporaryKey};
use crate::dialect::{Head, Reply, Verifier};
use crate::model::text::parse_form;
use crate::model::{Code, Error, Operation, Policy, Result, Time, json};

pub struct StsRequest<'a> {
    pub head: &'a Head,
    pub body: &'a [u8],
    pub params: Vec<(String, String)>,
}

/// What a request wants of its key.
pub struct KeyRequest {
    pub policy: Option<Policy>,
    pub lifetime: Duration,
}

pub trait Sts: Sync {
    fn action<'a>(&self, request: &'a StsRequest<'_>) -> Result<&'a str>;

    fn authenticate(&self, request: &StsRequest<'_>, verifier: &Verifier<'_>) -> Result<Caller>;

    fn key_request(&self, request: &StsRequest<'_>, operation: Operation, issuer: &Account) -> Result<KeyRequest>;

    fn key_reply(&self, key: &TemporaryKey, expires: Time, request_id: &str) -> Reply;

    fn error_code(&self, code: Code) -> &'static str;

    fn error_reply(&self, error: &Error, request_id: &str) -> Reply;
}

impl<'a> StsRequest<'a> {
    /// The parameters are in a JSON or form body, or else in the query.
    pub fn parse(head: &'a Head, body: &'a [u8]) -> Result<Self> {
        let text = str::from_utf8(body).ok();
        let params = if body.is_empty() {
            Some(head.query.clone())
        } else if body.trim_ascii_start().starts_with(b"{") {
            let document = json::parse(text.unwrap_or_default())
                .map_err(|cause| Code::InvalidArgument.because(format!("the body is not a JSON object: {cause}")))?;
            let fields = document.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
            let as_text = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            Some(fields.map(|(name, value)| (name.clone(), as_text(value))).collect())
        } else {
            text.and_then(parse_form)
        };
        let params =
            params.ok_or_else(|| Code::InvalidArgument.because("the body is neither a form nor a JSON object"))?;
        Ok(Self { head, body, params })
    }

    pub fn param(&self, name: &str) -> Option<&str> {
        self.params.iter().find(|(sent, value)| sent == name && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.param(name).ok_or_else(|| Code::InvalidArgument.because(format!("the request has no {name}")))
    }

    pub fn is_signed(&self) -> bool {
        self.param("Signature").is_some() || self.head.header(header::AUTHORIZATION).is_some()
    }
}
