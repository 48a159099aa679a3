//! Tencent Cloud's API protocol, as far as STS needs it: the v1 and TC3 signatures, and JSON answers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Hmac;
use http::header;
use serde_json::{Value, json};
use sha1::Sha1;
use sha2::{Digest, Sha256};

use crate::access::{Caller, TemporaryKey};
use crate::dialect::verifier::{hmac, same};
use crate::dialect::{Head, Reply, Verifier};
use crate::model::host::split_port;
use crate::model::text::parse_form;
use crate::model::{Code, Error, Result, Time, json};

const HOST: &str = "sts.tencentcloudapi.com";
const MAX_SKEW: u64 = 300;

/// What limits a key.
const LIMITS: [&str; 2] = ["Policy", "DurationSeconds"];
#[rustfmt::skip]
const OTHER_PARAMS: [&str; 21] = [
    "Action", "Version", "Region", "Timestamp", "Nonce", "SecretId", "Signature", "SignatureMethod", "Token", "RequestClient",
    "Language", "Format", "Name", "RoleArn", "RoleSessionName", "ExternalId", "SourceIdentity", "SerialNumber", "TokenCode", "Tags",
    "SecretType",
];

pub struct Request<'a> {
    head: &'a Head,
    body: &'a [u8],
    params: Vec<(String, String)>,
}

impl<'a> Request<'a> {
    pub fn parse(head: &'a Head, body: &'a [u8]) -> Result<Self> {
        let text = str::from_utf8(body).ok();
        let params = if body.is_empty() {
            Some(head.query.clone())
        } else if body.trim_ascii_start().starts_with(b"{") {
            let object = json::parse(text.unwrap_or_default())
                .map_err(|cause| Code::InvalidArgument.because(format!("the body is not a JSON object: {cause}")))?;
            let fields = object.as_object().cloned();
            fields.map(|fields| {
                fields
                    .into_iter()
                    .filter(|(_, value)| !value.is_null())
                    .map(|(name, value)| (name, value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
                    .collect()
            })
        } else {
            text.and_then(parse_form)
        };
        Ok(Self {
            head,
            body,
            params: params
                .ok_or_else(|| Code::InvalidArgument.because("the body is neither a form nor a JSON object"))?,
        })
    }

    /// A limit that is misspelt, repeated or in the wrong place would be lost, and the key would do more.
    pub fn check_params(&self) -> Result<()> {
        let refuse = |name: &str, fault| Err(Code::InvalidArgument.because(format!("the parameter {name:?} {fault}")));
        let limits = LIMITS.map(|name| (name, self.param(name).unwrap_or_default()));
        for (name, value) in self.params.iter().chain(&self.head.query) {
            let limit = limits.iter().find(|(limit, _)| limit == name);
            // A form writes a list as `Tags.0.Key`.
            if limit.is_none() && !OTHER_PARAMS.contains(&name.split('.').next().unwrap_or(name)) {
                return refuse(name, "is unknown; names are case-sensitive");
            }
            if limit.is_some_and(|(_, read)| read != value) {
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

    pub fn action(&self) -> Result<&str> {
        self.head.header("x-tc-action").map_or_else(|| self.require("Action"), Ok)
    }

    pub fn is_signed(&self) -> bool {
        self.param("Signature").is_some() || self.head.header(header::AUTHORIZATION).is_some()
    }

    pub fn authenticate(&self, verifier: &Verifier<'_>) -> Result<Caller> {
        let tc3 = self.head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix("TC3-HMAC-SHA256 "));
        let field = |name: &str| {
            tc3.into_iter()
                .flat_map(|list| list.split(','))
                .find_map(|item| item.trim().strip_prefix(name))
                .unwrap_or_default()
        };
        let (key_id, scope) = field("Credential=").split_once('/').unwrap_or_default();
        let (key_id, timestamp, token, sent) = match tc3 {
            Some(_) => (
                key_id,
                self.head.header("x-tc-timestamp").unwrap_or_default(),
                self.head.header("x-tc-token"),
                field("Signature="),
            ),
            None => {
                (self.require("SecretId")?, self.require("Timestamp")?, self.param("Token"), self.require("Signature")?)
            }
        };
        let credentials = verifier.credentials(key_id, token)?;
        let skew = timestamp
            .parse::<i64>()
            .map_err(|_| Code::InvalidArgument.because("the timestamp is not a number"))?
            .abs_diff(verifier.now.seconds());
        if skew > MAX_SKEW {
            return Err(Code::RequestExpired
                .because(format!("the timestamp is {skew} s from the server's time; the limit is {MAX_SKEW} s")));
        }
        // Given only a URL, the Python library signs the real host name and sends ours.
        let hosts = [self.head.host(), split_port(self.head.host()).0, HOST];
        let expected = |host: &&str| match tc3 {
            Some(_) => self.sign_tc3(&credentials.secret, host, field("SignedHeaders="), timestamp, scope),
            None => self.sign_v1(&credentials.secret, host),
        };
        let holds =
            hosts.iter().take(if verifier.strict { 1 } else { hosts.len() }).any(|host| same(expected(host), sent));
        Code::SignatureDoesNotMatch.unless(holds, "the STS signature does not match: the secret key is wrong, or the host or a parameter changed after signing")?;
        Ok(credentials.caller)
    }

    fn sign_v1(&self, secret: &str, host: &str) -> String {
        let mut params: Vec<_> = self.params.iter().filter(|(name, _)| name != "Signature").collect();
        params.sort();
        let pairs: Vec<_> = params.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let text = format!("{}{host}/?{}", self.head.method, pairs.join("&"));
        if self.param("SignatureMethod") == Some("HmacSHA256") {
            STANDARD.encode(hmac::<Hmac<Sha256>>(secret, text))
        } else {
            STANDARD.encode(hmac::<Hmac<Sha1>>(secret, text))
        }
    }

    fn sign_tc3(&self, secret: &str, host: &str, signed: &str, timestamp: &str, scope: &str) -> String {
        let value = |name| if name == "host" { host } else { self.head.header(name).unwrap_or_default() };
        let headers: String = signed.split(';').flat_map(|name| [name, ":", value(name), "\n"]).collect();
        let is_unsigned = self.head.header("x-tc-content-sha256") == Some("UNSIGNED-PAYLOAD");
        let payload = hex::encode(Sha256::digest(if is_unsigned { b"UNSIGNED-PAYLOAD" } else { self.body }));
        let canonical = format!(
            "{}\n/\n{}\n{}\n{signed}\n{payload}",
            self.head.method,
            self.head.uri.query().unwrap_or_default(),
            headers.to_ascii_lowercase()
        );
        let key = crate::dialect::verifier::scoped_key("TC3", secret, scope);
        hex::encode(hmac::<Hmac<Sha256>>(
            key,
            format!("TC3-HMAC-SHA256\n{timestamp}\n{scope}\n{}", hex::encode(Sha256::digest(canonical))),
        ))
    }
}

pub fn granted(key: &TemporaryKey, expires: Time, request_id: &str) -> Reply {
    let credentials = json!({ "Token": key.token, "TmpSecretId": key.id, "TmpSecretKey": key.secret });
    answer(
        &json!({ "Credentials": credentials, "ExpiredTime": expires.seconds(), "Expiration": expires.iso(), "RequestId": request_id }),
    )
}

/// The API reports a failure with status 200.
pub fn refused(error: &Error, request_id: &str) -> Reply {
    answer(&json!({ "Error": { "Code": error_code(error.code), "Message": error.reason }, "RequestId": request_id }))
}

pub fn error_code(code: Code) -> &'static str {
    match code {
        Code::SignatureDoesNotMatch => "AuthFailure.SignatureFailure",
        Code::InvalidAccessKeyId => "AuthFailure.SecretIdNotFound",
        Code::RequestExpired => "AuthFailure.SignatureExpire",
        Code::ExpiredToken | Code::InvalidToken => "AuthFailure.TokenFailure",
        Code::AccessDenied => "InvalidParameter.AccessKeyNotSupport",
        Code::MalformedPolicy => "InvalidParameter.StrategyFormatError",
        Code::InvalidDuration => "InvalidParameter.OverTimeError",
        Code::NotImplemented => "InvalidAction",
        Code::SlowDown => "RequestLimitExceeded",
        Code::InternalError | Code::ServiceUnavailable => code.into(),
        _ => "InvalidParameter.ParamError",
    }
}

fn answer(response: &Value) -> Reply {
    Reply::ok().with_body("application/json", json!({ "Response": response }).to_string())
}
