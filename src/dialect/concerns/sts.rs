//! Defines how a dialect speaks its vendor's Security Token Service (STS), which issues temporary keys.

use http::header;

use crate::access::{Account, Caller, KeyTerms, TemporaryKey};
use crate::dialect::{ClaimedKey, Head, Parameter, Reply, Restriction, Verifier};
use crate::model::text::parse_form_as;
use crate::model::{Code, Error, Operation, Result, json};

pub struct StsRequest<'a> {
    pub head: &'a Head,
    pub body: &'a [u8],
    pub params: Vec<Parameter>,
}

/// The properties of the temporary key that a request asks for.
pub struct KeyRequest {
    pub terms: KeyTerms,
    pub restrictions: Vec<Restriction>,
}

/// The result of a successful STS operation.
pub enum StsResponse<'a> {
    Key {
        key: &'a TemporaryKey,
        name: &'a str,
    },
    /// The caller's account, and the session's name if the caller uses a temporary key.
    Identity(&'a Account, Option<&'a str>),
}

pub trait Sts: Sync {
    /// Returns whether a request uses this vendor's STS protocol. Called when the host does not belong to a vendor.
    fn recognises(&self, request: &StsRequest<'_>) -> bool;

    /// Returns the prefix of the ids of this vendor's temporary keys.
    fn key_prefix(&self) -> &'static str;

    fn operation(&self, request: &StsRequest<'_>) -> Result<Operation>;

    fn claimed_key<'a>(&self, request: &'a StsRequest<'_>) -> Option<ClaimedKey<'a>>;

    fn authenticate(&self, request: &StsRequest<'_>, verifier: &Verifier<'_>) -> Result<Caller>;

    /// Parses a request for a temporary key. `issuer` is the account that asks for the key. `has_appid` returns whether
    /// an APPID (Tencent's numeric account id, as in bucket names) counts as that account's.
    fn key_request(
        &self,
        request: &StsRequest<'_>,
        operation: Operation,
        issuer: &Account,
        has_appid: &dyn Fn(&str) -> bool,
    ) -> Result<KeyRequest>;

    fn reply(&self, result: StsResponse<'_>, head: &Head, request_id: &str) -> Reply;

    fn error_code(&self, code: Code) -> &'static str;

    fn error_reply(&self, error: &Error, head: &Head, request_id: &str) -> Reply;
}

impl<'a> StsRequest<'a> {
    /// Reads the parameters from a JSON or form body, or from the query if the body is empty.
    pub fn parse(head: &'a Head, body: &'a [u8]) -> Result<Self> {
        let text = str::from_utf8(body).ok();
        let params = if body.is_empty() {
            Some(head.query.clone())
        } else if body.trim_ascii_start().starts_with(b"{") {
            let document = json::parse(text.unwrap_or_default())
                .map_err(|cause| Code::InvalidArgument.because(format!("the body is not a JSON object: {cause}")))?;
            let fields = document.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
            let as_text = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            Some(fields.map(|(name, value)| (name.into(), as_text(value).into())).collect())
        } else {
            text.and_then(parse_form_as)
        };
        let params =
            params.ok_or_else(|| Code::InvalidArgument.because("the body is neither a form nor a JSON object"))?;
        Ok(Self { head, body, params })
    }

    /// Returns the parameters of both the body and the query.
    pub fn all_params(&self) -> impl Iterator<Item = &Parameter> {
        self.params.iter().chain(self.head.query.iter().filter(|_| !self.body.is_empty()))
    }

    /// Refuses unknown parameters, and conflicting values of `Policy` or `DurationSeconds`. These two parameters limit
    /// the temporary key. If one were misspelt or repeated, its limit could be lost, and the key would allow more than
    /// the caller intended.
    ///
    /// `others` lists the other known parameters. `read` returns the value that the dialect uses for a parameter.
    pub fn check_params<'v>(&self, others: &[&str], read: impl Fn(&str) -> Option<&'v str>) -> Result<()> {
        let refuse = |name: &str, fault| Err(Code::InvalidArgument.because(format!("the parameter {name:?} {fault}")));
        for (name, value) in self.all_params() {
            let is_limit = ["Policy", "DurationSeconds"].contains(&name.as_str());
            // A form writes a list as `Tags.0.Key`, so only the part before the first dot is looked up.
            if !is_limit && !others.contains(&name.split('.').next().unwrap_or(name)) {
                return refuse(name, "is unknown; names are case-sensitive");
            }
            if is_limit && read(name).unwrap_or_default() != value {
                return refuse(name, "has two values, or is in the query of a request with a body");
            }
        }
        Ok(())
    }

    pub fn param(&self, name: &str) -> Option<&str> {
        self.params.iter().find(|(sent, value)| sent == name && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.param(name).ok_or_else(|| Code::InvalidArgument.because(format!("the request has no {name}")))
    }

    pub fn is_signed(&self) -> bool {
        self.all_params().any(|(name, value)| name == "Signature" && !value.is_empty())
            || self.head.header(header::AUTHORIZATION).is_some()
    }
}
