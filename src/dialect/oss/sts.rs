//! Implements the parts of Alibaba Cloud's RPC protocol that its Security Token Service (STS) needs: the V1 and ACS3
//! signatures, and responses in JSON and XML.
//!
//! Follows the `AssumeRole` and "Signature mechanism" pages of Alibaba's manual for Resource Access Management (RAM),
//! and its "Signature method V3" page for ACS3.

use std::ops::RangeInclusive;
use std::time::Duration;

use http::{StatusCode, header};
use serde_json::{Value, json};

use super::profile::{Oss, PROFILE};
use crate::access::{Account, Caller, KEY_PREFIXES, KeyTerms};
use crate::dialect::canonical::{field, header_lines, sha256_hex, sign_sha1, sign_v4};
use crate::dialect::verifier::constant_time_eq;
use crate::dialect::{
    ClaimedKey, Head, KeyRequest, Parameter, Reply, Restriction, Sts, StsRequest, StsResponse, Verifier,
};
use crate::model::text::encode_component;
use crate::model::{Code, Error, Operation, Policy, Result, Time, ensure};

const ACS3: &str = "ACS3-HMAC-SHA256";
const LIFETIMES: RangeInclusive<u64> = 900..=43_200;
/// This limit and `MAX_POLICY_SIZE` are enforced only under `--strict`. Both come from Alibaba's current STS SDK.
const MAX_SESSION_NAME_LENGTH: usize = 64;
const MAX_POLICY_SIZE: usize = 2048;

#[rustfmt::skip]
const OTHER_PARAMS: [&str; 17] = [
    "Action", "Version", "Format", "RegionId", "AccessKeyId", "SecurityToken", "Timestamp", "TimeStamp", "Signature", "SignatureMethod",
    "SignatureNonce", "SignatureType", "SignatureVersion", "RoleArn", "RoleSessionName", "ExternalId", "SourceIdentity",
];

/// Looks for a parameter in both the body and the query. Unlike Tencent's SDKs, Alibaba's split the parameters between
/// the two.
fn param<'a>(request: &'a StsRequest<'_>, name: &str) -> Option<&'a str> {
    request.all_params().find(|(sent, value)| sent == name && !value.is_empty()).map(|(_, value)| value.as_str())
}

impl Sts for Oss {
    fn recognises(&self, request: &StsRequest<'_>) -> bool {
        param(request, "AccessKeyId").or(request.head.header("x-acs-action")).is_some()
    }

    fn key_prefix(&self) -> &'static str {
        KEY_PREFIXES[1]
    }

    fn operation(&self, request: &StsRequest<'_>) -> Result<Operation> {
        match param(request, "Action").or(request.head.header("x-acs-action")).unwrap_or_default() {
            "AssumeRole" => Ok(Operation::AssumeRole),
            "GetCallerIdentity" => Ok(Operation::GetCallerIdentity),
            action => Err(Error::not_implemented(format_args!("the action {action:?}"))),
        }
    }

    fn claimed_key<'a>(&self, request: &'a StsRequest<'_>) -> Option<ClaimedKey<'a>> {
        let fields = request.head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix(ACS3));
        let id = fields.and_then(|fields| field(fields, "Credential=")).or(param(request, "AccessKeyId"))?;
        let token = request.head.header("x-acs-security-token").or(param(request, "SecurityToken"));
        Some(ClaimedKey { id: id.into(), token })
    }

    fn authenticate(&self, request: &StsRequest<'_>, verifier: &Verifier<'_>) -> Result<Caller> {
        match request.head.header(header::AUTHORIZATION).and_then(|value| value.strip_prefix(ACS3)) {
            Some(fields) => authenticate_acs3(request, fields, verifier),
            None => authenticate_v1(request, verifier),
        }
    }

    fn key_request(
        &self,
        request: &StsRequest<'_>,
        _: Operation,
        issuer: &Account,
        _: &dyn Fn(&str) -> bool,
    ) -> Result<KeyRequest> {
        request.check_params(&OTHER_PARAMS, |name| param(request, name))?;
        let [arn, session, text] =
            ["RoleArn", "RoleSessionName", "Policy"].map(|name| param(request, name).unwrap_or_default());
        let role = arn.strip_prefix("acs:ram::").and_then(|rest| rest.split_once(":role/"));
        let is_arn = role.is_some_and(|(account, name)| !account.is_empty() && !name.is_empty());
        ensure!(is_arn, Code::InvalidRoleArn, "RoleArn must be like acs:ram::ACCOUNT:role/NAME");
        let is_name =
            session.len() >= 2 && session.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".@-_".contains(&byte));
        ensure!(is_name, Code::InvalidSessionName, "RoleSessionName has 2 or more letters, digits and .@-_");
        let seconds = param(request, "DurationSeconds").map_or(Some(3600), |text| text.parse().ok());
        let seconds = seconds.filter(|seconds| LIFETIMES.contains(seconds));
        let seconds =
            seconds.ok_or_else(|| Code::InvalidDuration.because("DurationSeconds must be from 900 to 43200"))?;
        let policy = (!text.is_empty()).then(|| Policy::try_from(text.to_owned())).transpose()?;
        let limits = [
            (
                issuer.identity.is_root(),
                "root assumes a role",
                Code::AccessDenied,
                "Alibaba's STS refuses the root account's key; use a sub-account's",
            ),
            (
                session.len() > MAX_SESSION_NAME_LENGTH,
                "long session name",
                Code::InvalidSessionName,
                "RoleSessionName has at most 64 characters",
            ),
            (
                text.len() > MAX_POLICY_SIZE,
                "long session policy",
                Code::PolicyTooLarge,
                "Policy has at most 2048 bytes",
            ),
        ];
        let exceeded = limits.into_iter().filter(|(is_exceeded, ..)| *is_exceeded);
        let restrictions =
            exceeded.map(|(_, kind, code, reason)| Restriction::refusal(kind, code.because(reason))).collect();
        let (name, lifetime) = (format!("{arn}/{session}"), Duration::from_secs(seconds));
        Ok(KeyRequest { terms: KeyTerms { name, policy, lifetime, is_federated: false }, restrictions })
    }

    fn reply(&self, result: StsResponse<'_>, head: &Head, request_id: &str) -> Reply {
        let (root, mut fields) = match result {
            StsResponse::Key { key, name } => {
                let mut credentials =
                    json!({ "AccessKeyId": key.id, "AccessKeySecret": key.secret, "SecurityToken": key.token });
                credentials["Expiration"] = key.expires.iso().into();
                let user = json!({ "Arn": name, "AssumedRoleId": assumed_role_id(name) });
                ("AssumeRoleResponse", json!({ "AssumedRoleUser": user, "Credentials": credentials }))
            }
            StsResponse::Identity(account, session) => ("GetCallerIdentityResponse", identity(account, session)),
        };
        fields["RequestId"] = as_uuid(request_id).into();
        build_reply(StatusCode::OK, root, &fields, head)
    }

    fn error_code(&self, code: Code) -> &'static str {
        wire_error(code).1
    }

    fn error_reply(&self, error: &Error, head: &Head, request_id: &str) -> Reply {
        let (status, code) = wire_error(error.code);
        let message = error.message().unwrap_or(&error.reason);
        let fields =
            json!({ "RequestId": as_uuid(request_id), "HostId": head.host(), "Code": code, "Message": message });
        build_reply(status, "Error", &fields, head)
    }
}

fn wire_error(code: Code) -> (StatusCode, &'static str) {
    let name = match code {
        Code::AccessDenied => return (StatusCode::FORBIDDEN, "NoPermission"),
        Code::InvalidAccessKeyId => return (StatusCode::NOT_FOUND, "InvalidAccessKeyId.NotFound"),
        Code::NotImplemented => return (StatusCode::NOT_FOUND, "InvalidAction.NotFound"),
        Code::InternalError => return (StatusCode::INTERNAL_SERVER_ERROR, "InternalError"),
        Code::ServiceUnavailable => return (StatusCode::SERVICE_UNAVAILABLE, "ServiceUnavailable"),
        Code::SignatureDoesNotMatch => "SignatureDoesNotMatch",
        Code::MalformedAuthorization => "IncompleteSignature",
        Code::RequestTimeTooSkewed => "InvalidTimeStamp.Expired",
        Code::ExpiredToken => "InvalidSecurityToken.Expired",
        Code::InvalidToken => "InvalidSecurityToken.Malformed",
        Code::InvalidRoleArn => "InvalidParameter.RoleArn",
        Code::InvalidSessionName => "InvalidParameter.RoleSessionName",
        Code::InvalidDuration => "InvalidParameter.DurationSeconds",
        Code::MalformedPolicy => "InvalidParameter.PolicyGrammar",
        Code::PolicyTooLarge => "InvalidParameter.PolicySize",
        Code::SlowDown => "Throttling.User",
        _ => "InvalidParameter",
    };
    (StatusCode::BAD_REQUEST, name)
}

fn canonical_query<'a>(params: impl Iterator<Item = &'a Parameter>) -> String {
    let mut params: Vec<_> = params.collect();
    params.sort();
    let pair = |(name, value): &Parameter| format!("{}={}", encode_component(name), encode_component(value));
    params.into_iter().map(pair).collect::<Vec<_>>().join("&")
}

fn check_time(text: Option<&str>, verifier: &Verifier<'_>) -> Result<()> {
    let time = text.and_then(Time::parse_iso);
    verifier
        .check_skew(time.ok_or_else(|| Code::MalformedAuthorization.because("the request has no time in ISO 8601"))?)
}

/// Builds the error for a wrong signature. The message ends with the string to sign, which SDKs compare with their own.
/// That string may contain a security token, so it is left out of the logged reason.
fn mismatch(signed: &str) -> Error {
    Code::SignatureDoesNotMatch
        .because("the STS signature does not match: the secret key is wrong, or a parameter changed after signing")
        .with_message(format!(
            "Specified signature is not matched with our calculation. server string to sign is:{signed}"
        ))
}

fn string_to_sign_v1(request: &StsRequest<'_>) -> String {
    let query = canonical_query(request.all_params().filter(|(name, _)| name != "Signature"));
    format!("{}&%2F&{}", request.head.method, encode_component(&query))
}

fn authenticate_v1(request: &StsRequest<'_>, verifier: &Verifier<'_>) -> Result<Caller> {
    let fields = param(request, "AccessKeyId").zip(param(request, "Signature"));
    let (key_id, sent) =
        fields.ok_or_else(|| Code::MalformedAuthorization.because("the request has no AccessKeyId or no Signature"))?;
    let credentials = verifier.credentials(key_id, param(request, "SecurityToken"))?;
    check_time(param(request, "Timestamp").or(param(request, "TimeStamp")), verifier)?;
    let signed = string_to_sign_v1(request);
    let is_valid = constant_time_eq(sign_sha1(&format!("{}&", credentials.secret), &signed), sent);
    if is_valid { Ok(credentials.caller) } else { Err(mismatch(&signed)) }
}

fn authenticate_acs3(request: &StsRequest<'_>, fields: &str, verifier: &Verifier<'_>) -> Result<Caller> {
    let head = request.head;
    let [Some(key_id), Some(names), Some(sent)] =
        ["Credential=", "SignedHeaders=", "Signature="].map(|name| field(fields, name))
    else {
        return Err(Code::MalformedAuthorization.because("Authorization needs Credential, SignedHeaders and Signature"));
    };
    let credentials = verifier.credentials(key_id, head.header("x-acs-security-token"))?;
    check_time(head.header("x-acs-date"), verifier)?;
    crate::dialect::canonical::check_name_list(names)?;
    let is_signed = |name: &str| names.split(';').any(|listed| listed == name);
    let is_covered = is_signed("x-acs-action") && is_signed("x-acs-date");
    ensure!(is_covered, Code::MalformedAuthorization, "SignedHeaders must list x-acs-action and x-acs-date");
    let start = format!("{}\n{}\n{}\n", head.method, head.uri.path(), canonical_query(head.query.iter()));
    let end = format!("\n{names}\n{}", sha256_hex(request.body));
    let canonical = [start.as_bytes(), &header_lines(head, head.host(), is_signed), end.as_bytes()].concat();
    let signed = format!("{ACS3}\n{}", sha256_hex(canonical));
    let is_valid = constant_time_eq(sign_v4(credentials.secret.as_bytes(), &signed), sent);
    if is_valid { Ok(credentials.caller) } else { Err(mismatch(&signed)) }
}

/// Returns `ROLE_ID:NAME` for a `session` of the form `ROLE_ARN/NAME`. The role's id is a hash of its ARN, because
/// localcos does not store roles.
fn assumed_role_id(session: &str) -> String {
    let (arn, name) = session.rsplit_once('/').unwrap_or(("", session));
    format!("3{:017}:{name}", crc32fast::hash(arn.as_bytes()))
}

fn identity(account: &Account, session: Option<&str>) -> Value {
    let (owner, user) = (account.identity.owner.to_string(), account.identity.user.to_string());
    if let Some(session) = session {
        let (id, role) = (assumed_role_id(session), session.split_once(":role/").map_or(session, |(_, role)| role));
        let (role_id, arn) = (id.split(':').next(), format!("acs:ram::{owner}:assumed-role/{role}"));
        return json!({ "IdentityType": "AssumedRoleUser", "AccountId": owner, "RoleId": role_id, "PrincipalId": id, "Arn": arn });
    }
    let (kind, name) = if account.identity.is_root() {
        ("Account", "root".to_owned())
    } else {
        ("RAMUser", format!("user/{}", account.name))
    };
    let arn = format!("acs:ram::{owner}:{name}");
    json!({ "IdentityType": kind, "AccountId": owner, "UserId": user, "PrincipalId": user, "Arn": arn })
}

fn as_uuid(request_id: &str) -> String {
    let digits = format!("{request_id:0>32}");
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| digits.get(group).unwrap_or_default()).join("-")
}

fn build_reply(status: StatusCode, root: &'static str, fields: &Value, head: &Head) -> Reply {
    let wants_xml = head.param("Format").is_some_and(|format| format.eq_ignore_ascii_case("xml"));
    match wants_xml.then(|| PROFILE.document(root).with_fields(fields)) {
        Some(Ok(xml)) => Reply::new(status).with_body("text/xml;charset=utf-8", xml.finish()),
        _ => Reply::new(status).with_body("application/json;charset=utf-8", fields.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn v1_signature_matches_the_example_in_the_manual() {
        let target = "/?AccessKeyId=testid&Action=CreateUser&Format=JSON&SignatureMethod=HMAC-SHA1&SignatureVersion=1.0\
            &SignatureNonce=6a6e0ca6-4557-11e5-86a2-b8e8563dc8d2&Timestamp=2015-08-18T03:15:45Z&UserName=test&Version=2015-05-01";
        let head = Head::from_loopback(http::Request::get(target).body(()).unwrap());
        let signed = string_to_sign_v1(&StsRequest::parse(&head, b"").unwrap());
        assert_eq!(sign_sha1("testsecret&", signed), "kRA2cnpJVacIhDMzXnoNZG9tDCI=");
    }
}
