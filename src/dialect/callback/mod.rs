//! Parses the callback parameters of an upload. `body.rs` builds the body of the callback request.
//!
//! The rules follow OSS's "Callback" page. COS's differences come from its JavaScript and Android SDKs and their tests.

mod body;

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::{HeaderMap, HeaderName, HeaderValue, Uri};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub use self::body::UploadFacts;
use crate::dialect::{Caution, Head};
use crate::model::host::split_port;
use crate::model::{Case, Code, Error, Form, Result, ensure};

const MAX_PARAMETER_SIZE: usize = 5 * 1024;
/// The limit on the total size of a callback's custom (`x:`) variables. The limit is needed because the upload's event
/// notifications keep copies of the variables in memory (see [`Callback::variables_of`]).
const MAX_VARIABLES_SIZE: usize = 16 * 1024;
const MAX_ADDITIONAL_HEADERS: usize = 10;
const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json";

/// The headers that `additionalHeaders` cannot set, because they frame, route or sign the callback request.
#[rustfmt::skip]
const RESERVED_HEADERS: [&str; 15] = [
    "authorization", "connection", "content-length", "content-md5", "content-type", "date", "expect", "host",
    "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "user-agent", "via",
];

/// An HTTP request that an upload asks the server to send after the object is stored.
pub struct Callback {
    /// The receiver's URLs, which are tried in order until one succeeds.
    pub urls: Vec<Uri>,
    pub host: Option<String>,
    pub content_type: &'static str,
    /// The headers that the client asks the server to add to the request.
    pub headers: HeaderMap,
    pub rules: &'static CallbackRules,
    /// A warning for the journal that the cloud would have refused the upload because of this callback.
    pub caution: Option<Caution>,
    template: String,
    variables: BTreeMap<String, Value>,
}

/// The JSON document in the `callback` parameter.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct CallbackParameter {
    callback_url: String,
    callback_host: Option<String>,
    callback_body: String,
    callback_body_type: Option<String>,
    additional_headers: Value,
}

/// The ways in which the vendors' callbacks differ.
#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct CallbackRules {
    pub header_prefix: &'static str,
    /// The prefix of the callback parameters in a query or a form.
    pub parameter_prefix: &'static str,
    /// Whether a callback without a URL fails. Otherwise such a callback is ignored.
    pub needs_url: bool,
    /// Whether a variable may appear inside a JSON string. Otherwise a variable is always a whole JSON value.
    pub allows_variables_in_strings: bool,
    pub has_upper_case_etag: bool,
    /// Whether the receiver must respond with a `Content-Length`, and with JSON or XML.
    pub checks_response: bool,
    /// Whether the request is signed, and has the other headers that identify one of OSS's callbacks.
    pub is_signed: bool,
    /// Whether `$(name)` in the body is refused as a misspelt variable.
    pub refuses_parentheses: bool,
    /// Whether a receiver must have a public address.
    pub refuses_private_hosts: bool,
    /// Whether the variables about the request and about an image have values, such as `reqId` and `imageInfo.width`.
    pub has_request_variables: bool,
    pub has_additional_headers: bool,
    /// Whether the response to `CompleteMultipartUpload` has the callback's result inside its usual XML document.
    pub is_inside_completion: bool,
}

/// One of the two parameters that describe a callback, with the cases of its errors.
struct Parameter {
    name: &'static str,
    /// A description of the JSON that the parameter holds.
    shape: &'static str,
    sent_twice: Case,
    too_long: Case,
    not_base64: Case,
    not_json: Case,
}

const CALLBACK: Parameter = Parameter {
    name: "callback",
    shape: "a JSON object whose callbackUrl, callbackBody and callbackBodyType are strings",
    sent_twice: Case::CallbackSentTwice,
    too_long: Case::CallbackTooLong,
    not_base64: Case::CallbackNotBase64,
    not_json: Case::CallbackNotJson,
};

const VARIABLES: Parameter = Parameter {
    name: "callback-var",
    shape: "a JSON object",
    sent_twice: Case::CallbackVariablesSentTwice,
    too_long: Case::CallbackVariablesTooLong,
    not_base64: Case::CallbackVariablesNotBase64,
    not_json: Case::CallbackVariablesNotJson,
};

fn invalid(case: Case, reason: impl Into<String>) -> Error {
    Code::InvalidArgument.because(reason.into()).in_case(case)
}

impl Parameter {
    /// Reads base64-encoded JSON from a header, a query parameter or a form field.
    fn read<T: DeserializeOwned>(&self, rules: &CallbackRules, head: &Head, form: Option<&Form>) -> Result<Option<T>> {
        let name = &[rules.parameter_prefix, self.name].concat();
        let (header, param) = (head.header([rules.header_prefix, self.name].concat()), head.param(name));
        if header.is_some() && param.is_some() {
            return Err(invalid(self.sent_twice, format!("{name} is in both the headers and the query")));
        }
        let Some(text) = form.map_or(header.or(param), |form| form.get(name)).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
        ensure!(text.len() <= MAX_PARAMETER_SIZE, Code::InvalidArgument, format!("{name} is over 5 KB"), self.too_long);
        let json = STANDARD.decode(text).map_err(|_| invalid(self.not_base64, format!("{name} is not in base64")))?;
        // The parser's own message is left out, because it may quote a secret in the document.
        serde_json::from_slice(&json)
            .map(Some)
            .map_err(|_| invalid(self.not_json, format!("{name} is not {}", self.shape)))
    }
}

impl Callback {
    /// Parses the callback that a request or its form asks for. Returns `None` if there is no callback.
    pub fn of(rules: &'static CallbackRules, head: &Head, form: Option<&Form>) -> Result<Option<Self>> {
        let Some(requested) = CALLBACK.read::<CallbackParameter>(rules, head, form)? else { return Ok(None) };
        if requested.callback_url.is_empty() {
            let (urls, host, headers, caution, template, variables) = Default::default();
            let without_url = Self { urls, host, content_type: FORM, headers, rules, caution, template, variables };
            return Ok(rules.needs_url.then_some(without_url));
        }
        let urls = parse_urls(&requested.callback_url)?;
        check_template(&requested.callback_body, rules)?;
        let sent_type = requested.callback_body_type.as_deref().filter(|sent| !sent.is_empty()).unwrap_or(FORM);
        let content_type = [FORM, JSON].into_iter().find(|&name| name == sent_type).ok_or_else(|| {
            invalid(Case::CallbackBodyTypeUnknown, format!("callbackBodyType must be {FORM} or {JSON}"))
        })?;
        let host = requested.callback_host.filter(|host| !host.is_empty());
        let is_header = host.as_ref().is_none_or(|host| HeaderValue::from_str(host).is_ok());
        ensure!(is_header, Code::InvalidArgument, "callbackHost is not valid as a header", Case::CallbackHostInvalid);
        Ok(Some(Self {
            urls,
            host,
            content_type,
            headers: parse_headers(requested.additional_headers, rules)?,
            rules,
            caution: None,
            template: requested.callback_body,
            variables: parse_variables(rules, head, form)?,
        }))
    }

    pub fn variables_of(callback: Option<&Self>) -> BTreeMap<String, Value> {
        callback.map(|callback| callback.variables.clone()).unwrap_or_default()
    }
}

fn parse_urls(list: &str) -> Result<Vec<Uri>> {
    let url = |text: &str| {
        let uri: Uri = if text.contains("://") { text.parse() } else { format!("http://{text}").parse() }.ok()?;
        split_port(uri.authority()?.as_str()).1.is_none_or(|port| port.parse::<u16>().is_ok()).then_some(uri)
    };
    let is_short = list.split(';').count() <= 5;
    ensure!(is_short, Code::InvalidArgument, "callbackUrl may have at most 5 URLs", Case::CallbackUrlsTooMany);
    let urls: Option<Vec<_>> = list.split(';').map(str::trim).map(url).collect();
    urls.ok_or_else(|| invalid(Case::CallbackUrlInvalid, "callbackUrl must be valid URLs, separated by ;"))
}

fn check_template(template: &str, rules: &CallbackRules) -> Result<()> {
    ensure!(!template.is_empty(), Code::InvalidArgument, "callbackBody is empty", Case::CallbackBodyEmpty);
    let is_well_formed = template.split("${").skip(1).all(|rest| rest.find('}').is_some_and(|end| end > 0))
        && !(rules.refuses_parentheses && template.contains("$("));
    let reason = "callbackBody has a malformed variable; write each as ${name}";
    ensure!(is_well_formed, Code::InvalidArgument, reason, Case::CallbackBodyInvalid);
    Ok(())
}

fn parse_headers(sent: Value, rules: &CallbackRules) -> Result<HeaderMap> {
    if sent.is_null() || !rules.has_additional_headers {
        return Ok(HeaderMap::new());
    }
    let sent: BTreeMap<String, String> = serde_json::from_value(sent)
        .map_err(|_| invalid(Case::CallbackHeadersNotMap, "additionalHeaders must map names to strings"))?;
    let reason = format!("additionalHeaders may have at most {MAX_ADDITIONAL_HEADERS} headers");
    ensure!(sent.len() <= MAX_ADDITIONAL_HEADERS, Code::InvalidArgument, reason, Case::CallbackHeadersTooMany);
    let parse = |(name, value): (&String, &String)| {
        if name.starts_with(rules.header_prefix) || RESERVED_HEADERS.contains(&name.as_str()) {
            return Err(invalid(Case::CallbackHeaderReserved, format!("additionalHeaders cannot set {name:?}")));
        }
        let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        let parsed = name.parse::<HeaderName>().ok().filter(|_| is_plain).ok_or_else(|| {
            invalid(Case::CallbackHeaderNameInvalid, format!("the header name {name:?} must consist of a-z, 0-9 and -"))
        })?;
        let value = HeaderValue::from_str(value).map_err(|_| {
            invalid(Case::CallbackHeaderValueInvalid, format!("the header {name} has a control character"))
        })?;
        Ok((parsed, value))
    };
    sent.iter().map(parse).collect()
}

/// Returns the custom variables. A name without `x:` is ignored, as the tests of OSS's Python SDK show.
fn parse_variables(rules: &CallbackRules, head: &Head, form: Option<&Form>) -> Result<BTreeMap<String, Value>> {
    let mut variables: BTreeMap<String, Value> = VARIABLES.read(rules, head, form)?.unwrap_or_default();
    variables.retain(|name, _| name.starts_with("x:"));
    let fields = form.iter().flat_map(|form| &form.0).filter(|(name, _)| name.starts_with("x:"));
    variables.extend(fields.map(|(name, value)| (name.clone(), value.as_str().into())));
    let are_small = variables.values().all(|value| value.as_str().is_none_or(|text| text.len() <= MAX_PARAMETER_SIZE));
    ensure!(are_small, Code::InvalidArgument, "a callback variable is over 5 KB", Case::CallbackVariablesTooLong);
    let size: usize = variables.iter().map(|(name, value)| name.len() + value.as_str().map_or(0, str::len)).sum();
    ensure!(size <= MAX_VARIABLES_SIZE, Code::InvalidArgument, "the callback's variables are over 16 KiB in total");
    Ok(variables)
}
