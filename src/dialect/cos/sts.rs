//! Implements the parts of the Tencent Cloud API protocol that its Security Token Service (STS) needs: the v1 and TC3
//! signatures, and JSON responses.
//!
//! The TC3 signature follows Tencent Cloud's "Signature v3" page, and the v1 signature follows the `qcloud-cos-sts`
//! SDKs. The parameters and limits follow the STS actions `GetFederationToken`, `AssumeRole` and `GetCallerIdentity`.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Hmac;
use http::header;
use serde_json::{Value, json};
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::profile::Cos;
use crate::access::{Account, Caller, KEY_PREFIXES, KeyTerms};
use crate::dialect::verifier::{constant_time_eq, hmac};
use crate::dialect::{ClaimedKey, Head, KeyRequest, Reply, Sts, StsRequest, StsResponse, Verifier};
use crate::model::host::split_port;
use crate::model::text::decode_form;
use crate::model::{Case, Code, Error, Identity, Operation, Policy, Result, ensure};

const HOST: &str = "sts.tencentcloudapi.com";
const MAX_SKEW_SECONDS: u64 = 300;

/// The parameters that a request may have besides `Policy` and `DurationSeconds`.
#[rustfmt::skip]
const OTHER_PARAMS: [&str; 21] = [
    "Action", "Version", "Region", "Timestamp", "Nonce", "SecretId", "Signature", "SignatureMethod", "Token", "RequestClient",
    "Language", "Format", "Name", "RoleArn", "RoleSessionName", "ExternalId", "SourceIdentity", "SerialNumber", "TokenCode", "Tags",
    "SecretType",
];

impl Sts for Cos {
    fn recognises(&self, request: &StsRequest<'_>) -> bool {
        request.param("SecretId").or(request.head.header("x-tc-action")).is_some()
    }

    fn key_prefix(&self) -> &'static str {
        KEY_PREFIXES[0]
    }

    fn operation(&self, request: &StsRequest<'_>) -> Result<Operation> {
        let action = request.head.header("x-tc-action").map_or_else(|| request.require("Action"), Ok)?;
        let operation = Operation::named(action).filter(|operation| operation.is_sts());
        operation.ok_or_else(|| Error::not_implemented(format_args!("the action {action:?}")))
    }

    fn claimed_key<'a>(&self, request: &'a StsRequest<'_>) -> Option<ClaimedKey<'a>> {
        let in_header = request.head.header(header::AUTHORIZATION).and_then(|value| value.split_once("Credential="));
        let id = in_header.and_then(|(_, rest)| rest.split('/').next()).or(request.param("SecretId"))?;
        Some(ClaimedKey { id: id.into(), token: request.head.header("x-tc-token").or(request.param("Token")) })
    }

    fn authenticate(&self, request: &StsRequest<'_>, verifier: &Verifier<'_>) -> Result<Caller> {
        let tc3 = request.head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix("TC3-HMAC-SHA256 "));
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
                request.head.header("x-tc-timestamp").unwrap_or_default(),
                request.head.header("x-tc-token"),
                field("Signature="),
            ),
            None => (
                request.require("SecretId")?,
                request.require("Timestamp")?,
                request.param("Token"),
                request.require("Signature")?,
            ),
        };
        let credentials = verifier.credentials(key_id, token)?;
        let skew = timestamp
            .parse::<i64>()
            .map_err(|_| Code::InvalidArgument.because("the timestamp is not a number"))?
            .abs_diff(verifier.now.seconds());
        if skew > MAX_SKEW_SECONDS {
            return Err(Code::RequestExpired.because(format!(
                "the timestamp is {skew} s from the server's time; the limit is {MAX_SKEW_SECONDS} s"
            )));
        }
        // When the Python STS library is configured with only a URL, it signs the real STS host name but sends this
        // server's. Unless `--strict` is set, the real name and the sent name without its port are therefore tried too.
        let hosts = [request.head.host(), split_port(request.head.host()).0, HOST];
        let expected = |host: &&str| match tc3 {
            Some(_) => sign_tc3(request, &credentials.secret, host, field("SignedHeaders="), timestamp, scope),
            None => sign_v1(request, &credentials.secret, host),
        };
        let is_authentic = hosts
            .iter()
            .take(if verifier.strict { 1 } else { hosts.len() })
            .any(|host| constant_time_eq(expected(host), sent));
        ensure!(
            is_authentic,
            Code::SignatureDoesNotMatch,
            "the STS signature does not match: the secret key is wrong, or the host or a parameter changed after signing"
        );
        Ok(credentials.caller)
    }

    fn key_request(
        &self,
        request: &StsRequest<'_>,
        operation: Operation,
        issuer: &Account,
        has_appid: &dyn Fn(&str) -> bool,
    ) -> Result<KeyRequest> {
        request.check_params(&OTHER_PARAMS, |name| request.param(name))?;
        let (name, policy, default_seconds, max_seconds) = if operation == Operation::AssumeRole {
            let session = request.require("RoleSessionName")?;
            let is_arn = request.require("RoleArn")?.starts_with("qcs");
            ensure!(is_arn, Code::InvalidArgument, "RoleArn must be like qcs::cam::uin/UIN:roleName/NAME");
            (format!("{}/{session}", request.require("RoleArn")?), request.param("Policy"), 7200, 43_200)
        } else {
            (
                request.require("Name")?.to_owned(),
                Some(request.require("Policy")?),
                1800,
                if issuer.identity.is_root() { 7200 } else { 129_600 },
            )
        };
        let seconds = request.param("DurationSeconds").map_or(Some(default_seconds), |text| text.parse().ok());
        let seconds = seconds.filter(|seconds| (1..=max_seconds).contains(seconds)).ok_or_else(|| {
            Code::InvalidDuration.because(format!("DurationSeconds must be from 1 to {max_seconds} for this caller"))
        })?;
        // Clients percent-encode the policy once more than the other parameters, so it is decoded a second time.
        let policy =
            policy.map(|text| if text.starts_with('{') { text.into() } else { decode_form(text).unwrap_or_default() });
        let mut policy = policy.map(|text| Policy::try_from(text.into_owned())).transpose().map_err(|error| {
            if error.case() == Some(Case::PolicyResourceInvalid) {
                error.with_code(Code::InvalidPolicyResource)
            } else {
                error
            }
        })?;
        let is_federated = operation == Operation::GetFederationToken;
        if is_federated {
            policy.iter_mut().for_each(Policy::disable_wildcard_appids);
        }
        let mut resources =
            policy.iter().flat_map(|policy| &policy.statements).flat_map(|statement| &statement.resources);
        let is_foreign = |appid: &str| !appid.is_empty() && !appid.contains('*') && !has_appid(appid);
        if is_federated && let Some(other) = resources.find(|resource| is_foreign(&resource.appid)) {
            let reason = format!(
                "the policy names uid/{}; a resource must name the caller's own APPID, {}",
                other.appid, issuer.appid
            );
            return Err(Code::GrantOtherResource.because(reason));
        }
        let terms = KeyTerms { name, policy, lifetime: Duration::from_secs(seconds), is_federated };
        Ok(KeyRequest { terms, restrictions: Vec::new() })
    }

    fn reply(&self, reply: StsResponse<'_>, _: &Head, request_id: &str) -> Reply {
        let mut response = match reply {
            StsResponse::Key { key, .. } => {
                let credentials = json!({ "Token": key.token, "TmpSecretId": key.id, "TmpSecretKey": key.secret });
                json!({ "Credentials": credentials, "ExpiredTime": key.expires.seconds(), "Expiration": key.expires.iso() })
            }
            StsResponse::Identity(account, session) => caller_identity(account.identity, session),
        };
        response["RequestId"] = request_id.into();
        json_reply(&response)
    }

    fn error_code(&self, code: Code) -> &'static str {
        match code {
            Code::SignatureDoesNotMatch => "AuthFailure.SignatureFailure",
            Code::InvalidAccessKeyId => "AuthFailure.SecretIdNotFound",
            Code::RequestExpired => "AuthFailure.SignatureExpire",
            Code::ExpiredToken | Code::InvalidToken => "AuthFailure.TokenFailure",
            Code::AccessDenied => "InvalidParameter.AccessKeyNotSupport",
            Code::MalformedPolicy => "InvalidParameter.StrategyFormatError",
            // Tencent's API spells this code so.
            Code::InvalidPolicyResource => "InvalidParameter.ResouceError",
            Code::InvalidDuration => "InvalidParameter.OverTimeError",
            Code::NotImplemented => "InvalidAction",
            Code::GrantOtherResource => "InvalidParameter.GrantOtherResource",
            Code::SlowDown => "RequestLimitExceeded",
            Code::InternalError | Code::ServiceUnavailable => code.into(),
            _ => "InvalidParameter.ParamError",
        }
    }

    /// The Tencent Cloud API reports a failure with status 200, and puts the error in the body.
    fn error_reply(&self, error: &Error, _: &Head, request_id: &str) -> Reply {
        json_reply(
            &json!({ "Error": { "Code": self.error_code(error.code), "Message": error.reason }, "RequestId": request_id }),
        )
    }
}

fn sign_v1(request: &StsRequest<'_>, secret: &str, host: &str) -> String {
    let mut params: Vec<_> = request.params.iter().filter(|(name, _)| name != "Signature").collect();
    params.sort();
    let pairs: Vec<_> = params.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let text = format!("{}{host}/?{}", request.head.method, pairs.join("&"));
    if request.param("SignatureMethod") == Some("HmacSHA256") {
        STANDARD.encode(hmac::<Hmac<Sha256>>(secret, text))
    } else {
        STANDARD.encode(hmac::<Hmac<Sha1>>(secret, text))
    }
}

fn sign_tc3(request: &StsRequest<'_>, secret: &str, host: &str, signed: &str, timestamp: &str, scope: &str) -> String {
    let value = |name| if name == "host" { host } else { request.head.header(name).unwrap_or_default() };
    let headers: String = signed.split(';').flat_map(|name| [name, ":", value(name), "\n"]).collect();
    let is_unsigned = request.head.header("x-tc-content-sha256") == Some("UNSIGNED-PAYLOAD");
    let payload = hex::encode(Sha256::digest(if is_unsigned { b"UNSIGNED-PAYLOAD" } else { request.body }));
    let (method, query) = (&request.head.method, request.head.uri.query().unwrap_or_default());
    let canonical = format!("{method}\n/\n{query}\n{}\n{signed}\n{payload}", headers.to_ascii_lowercase());
    let key = crate::dialect::verifier::scoped_key("TC3", secret, scope);
    hex::encode(hmac::<Hmac<Sha256>>(
        key,
        format!("TC3-HMAC-SHA256\n{timestamp}\n{scope}\n{}", hex::encode(Sha256::digest(canonical))),
    ))
}

/// Builds the response to `GetCallerIdentity`.
fn caller_identity(Identity { owner, user }: Identity, session: Option<&str>) -> Value {
    let role = session.filter(|name| name.starts_with("qcs:")).and_then(|name| name.rsplit_once('/'));
    let (kind, arn, id) = match (role, session) {
        (Some((arn, name)), _) => {
            let role = arn.rsplit('/').next().unwrap_or_default();
            ("CAMRole", format!("qcs::sts:{owner}:assumed-role/{role}"), format!("{role}:{name}"))
        }
        (None, Some(name)) => ("CAMUser", format!("qcs::sts:{owner}:federated-user/{user}"), format!("{user}:{name}")),
        (None, None) => {
            (if owner == user { "Root" } else { "CAMUser" }, format!("qcs::cam:{owner}:uin/{user}"), user.to_string())
        }
    };
    json!({ "Arn": arn, "AccountId": owner.to_string(), "UserId": id, "PrincipalId": user.to_string(), "Type": kind })
}

fn json_reply(response: &Value) -> Reply {
    Reply::ok().with_body("application/json", json!({ "Response": response }).to_string())
}
