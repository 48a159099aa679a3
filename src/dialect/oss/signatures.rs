//! Verifies OSS's V1, V2 and V4 signatures, in a header, a URL or a form.
//!
//! V1 follows OSS's "Add a signature to the header", "Add signatures to a URL" and `PostObject` pages. V4 follows its
//! "Include a V4 signature in the Authorization header (recommended)" page. V2 follows the Python SDK (oss2).

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Hmac;
use http::header;
use sha2::Sha256;

use super::profile::{Oss, PROFILE};
use super::source_limits;
use crate::access::{Caller, is_temporary};
use crate::dialect::canonical::{self, field, parse_compact_date};
use crate::dialect::verifier::{Credentials, constant_time_eq, hmac, scoped_key};
use crate::dialect::{ClaimedKey, Head, RequestPart, Signatures, Target, Verifier};
use crate::model::text::{encode_component, encode_path};
use crate::model::{Code, Error, Form, Result, Time, ensure};

/// The minimum length of a security token. A token of at least this length is accepted even with a permanent key,
/// because tests use such a pair in place of STS credentials. `stray_token` in `restrictions.rs` warns about that pair,
/// or refuses it under `--strict`.
const MIN_TOKEN_LENGTH: usize = 8;
const V2: &str = "OSS2";
const V4: &str = "OSS4-HMAC-SHA256";

/// The query parameters that V1 signs. `is_subresource` has the complete rule, which includes further parameters.
#[rustfmt::skip]
const SUBRESOURCES: [&str; 45] = [
    "acl", "append", "bucketInfo", "callback", "callback-var", "continuation-token", "cors", "delete", "encryption", "endTime",
    "inventoryId", "lifecycle", "live", "location", "logging", "objectMeta", "partNumber", "policy", "position", "referer",
    "regionList", "restore",
    "security-token", "startTime", "stat", "styleName", "symlink", "tagging", "uploadId", "uploads", "versionId", "versioning", "versions",
    "inventory", "requestPayment", "sequential", "style", "website", "worm", "wormExtend", "wormId",
    "cname", "processConfiguration", "qos", "qosInfo",
];

/// The sub-resources that only the newer SDKs sign. A signature that omits them is accepted in the `Authorization`
/// header, but not in a signed URL. Otherwise anyone who receives the URL could add them.
#[rustfmt::skip]
const OPTIONALLY_SIGNED: [&str; 12] = [
    "accessmonitor", "bucketArchiveDirectRead", "cleanRestoredObject", "httpsConfig", "overwriteConfig", "policyStatus",
    "publicAccessBlock", "regions", "resourceGroup", "responseHeader", "transferAcceleration", "userDefinedLogFieldsConfig",
];

fn is_subresource(name: &str) -> bool {
    [&SUBRESOURCES, &OPTIONALLY_SIGNED[..], PROFILE.unimplemented_subresources]
        .iter()
        .any(|names| names.contains(&name))
        || name.starts_with("response-")
        || name.starts_with("x-oss-")
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    V1,
    V2,
    V4,
}

struct SignatureFields<'a> {
    version: Version,
    /// The access key id. In V4, the id is followed by `/` and the scope.
    credential: &'a str,
    additional_headers: &'a str,
    signature: &'a str,
    /// The expiry, which a signed URL has instead of a date header.
    expires: Option<&'a str>,
}

fn is_in_url(head: &Head) -> bool {
    head.has_param("OSSAccessKeyId") || head.has_param("x-oss-signature-version")
}

fn token_of(head: &Head) -> Option<&str> {
    head.header_or_param(&PROFILE.names.security_token).or_else(|| head.param("security-token"))
}

/// Returns whether the request has a security token although it is signed with a permanent key.
pub fn has_stray_token(head: &Head) -> bool {
    token_of(head).is_some() && SignatureFields::of(head).is_some_and(|fields| !is_temporary(fields.credential))
}

impl<'a> SignatureFields<'a> {
    fn of(head: &'a Head) -> Option<Self> {
        head.header(header::AUTHORIZATION).map_or_else(|| Self::in_fields(|name| head.param(name)), Self::in_header)
    }

    fn of_form(form: &'a Form) -> Option<Self> {
        Self::in_fields(|name| form.get(&name.to_ascii_lowercase()))
    }

    fn in_header(value: &'a str) -> Option<Self> {
        let (version, credential, additional_headers, signature) = match value.split_once(' ')? {
            ("OSS", rest) => rest.trim().split_once(':').map(|(id, signature)| (Version::V1, id, None, signature))?,
            (V2, list) => (
                Version::V2,
                field(list, "AccessKeyId:")?,
                field(list, "AdditionalHeaders:"),
                field(list, "Signature:")?,
            ),
            (V4, list) => (
                Version::V4,
                field(list, "Credential=")?,
                field(list, "AdditionalHeaders="),
                field(list, "Signature=")?,
            ),
            _ => return None,
        };
        Some(Self {
            version,
            credential,
            additional_headers: additional_headers.unwrap_or_default(),
            signature,
            expires: None,
        })
    }

    /// Reads the signature from a URL or a form. `get` looks up a query parameter or a form field.
    fn in_fields(get: impl Fn(&str) -> Option<&'a str>) -> Option<Self> {
        let (version, credential, signature, expires) = match get("x-oss-signature-version") {
            None => (Version::V1, "OSSAccessKeyId", "Signature", "Expires"),
            Some(V2) => (Version::V2, "x-oss-access-key-id", "x-oss-signature", "x-oss-expires"),
            Some(V4) => (Version::V4, "x-oss-credential", "x-oss-signature", "x-oss-expires"),
            Some(_) => return None,
        };
        Some(Self {
            version,
            credential: get(credential)?,
            additional_headers: get("x-oss-additional-headers").unwrap_or_default(),
            signature: get(signature)?,
            expires: get(expires),
        })
    }

    fn key_id_and_scope(&self) -> (&'a str, &'a str) {
        self.credential.split_once('/').filter(|_| self.version == Version::V4).unwrap_or((self.credential, ""))
    }

    fn credentials<'v>(&self, token: Option<&str>, verifier: &'v Verifier<'_>) -> Result<Credentials<'v>> {
        let key_id = self.key_id_and_scope().0;
        let credentials =
            verifier.credentials(key_id, token).map_err(|error| error.with_element("OSSAccessKeyId", key_id))?;
        let is_too_short = token.is_some_and(|token| (1..MIN_TOKEN_LENGTH).contains(&token.len()));
        ensure!(!is_too_short, Code::InvalidToken, "the security token is too short to be valid");
        Ok(credentials)
    }

    fn is_signature_of(&self, secret: &str, text: &[u8]) -> bool {
        let expected = match self.version {
            Version::V1 => canonical::sign_sha1(secret, text),
            Version::V2 => STANDARD.encode(hmac::<Hmac<Sha256>>(secret, text)),
            Version::V4 => {
                hex::encode(hmac::<Hmac<Sha256>>(scoped_key("aliyun_v4", secret, self.key_id_and_scope().1), text))
            }
        };
        constant_time_eq(expected, self.signature)
    }

    /// Checks the signature's date or expiry, and returns that time as it is written in the string to sign.
    fn check_time(&self, head: &'a Head, verifier: &Verifier<'_>) -> Result<&'a str> {
        match (self.version, self.expires) {
            // Version 1 of the Go SDK sends no `x-oss-date`, and signs the text of its `Date` header.
            (Version::V4, None) if head.header("x-oss-date").is_none() => {
                verifier.check_date(head.header_date(header::DATE))?;
                Ok(head.header(header::DATE).unwrap_or_default())
            }
            (Version::V4, lifetime) => {
                let date = if lifetime.is_some() { head.param("x-oss-date") } else { head.header("x-oss-date") }
                    .unwrap_or_default();
                if lifetime.is_some() {
                    verifier.check_lifetime(parse_compact_date(date), lifetime)
                } else {
                    verifier.check_date(parse_compact_date(date))
                }?;
                Ok(date)
            }
            (_, Some(expires)) => {
                let end = expires.parse().map_err(|_| {
                    let error = Code::AccessDenied.because("the URL's expiry is not a number of seconds since 1970");
                    error.with_message("Invalid date (should be seconds since epoch).").with_ec("0002-00000070")
                })?;
                verifier.check_not_expired(end).map(|()| expires)
            }
            (version, None) => {
                let (oss_date, http_date) = (head.header("x-oss-date"), head.header(header::DATE));
                let date = if version == Version::V1 { oss_date.or(http_date) } else { http_date.or(oss_date) }
                    .unwrap_or_default();
                verifier.check_date(Time::parse_http_date(date)).map(|()| date)
            }
        }
    }

    fn check_scope(&self, date: &str, region: Option<&str>) -> Result<()> {
        if self.version != Version::V4 {
            return Ok(());
        }
        let date = Time::parse_http_date(date).map_or_else(|| date.to_owned(), |time| time.iso().replace('-', ""));
        match self.key_id_and_scope().1.split('/').collect::<Vec<_>>()[..] {
            [_, signed, "oss", _] if region.is_some_and(|region| region != signed) => {
                let error = Code::InvalidArgument.because(format!(
                    "the request is signed for the region {signed:?}, but its host is in another region"
                ));
                Err(match self.expires {
                    Some(_) => error.with_message("The signing region in credential is invalid."),
                    None => {
                        error.with_message("Invalid signing region in Authorization header.").with_ec("0002-00000226")
                    }
                })
            }
            [day, _, "oss", "aliyun_v4_request"] if date.get(..8) == Some(day) => Ok(()),
            ref parts => {
                let reason =
                    "the credential's scope must be DAY/REGION/oss/aliyun_v4_request, with the day of x-oss-date";
                let error = Code::MalformedAuthorization.because(reason);
                Err(match (self.expires, parts) {
                    (Some(_), _) => error.with_ec("0002-00000224"),
                    (None, [_, _, product, _]) if *product != "oss" => {
                        error.with_message("Invalid signing product in Authorization header.").with_ec("0002-00000227")
                    }
                    (None, _) => {
                        error.with_message("Invalid credential in Authorization header.").with_ec("0002-00000213")
                    }
                })
            }
        }
    }

    /// Builds the string to sign. Every version signs `/bucket/key`, whichever addressing style the request uses.
    /// `v1_signs` selects the query parameters that V1 signs.
    fn string_to_sign(
        &self,
        head: &Head,
        target: &Target,
        host: &str,
        date: &str,
        v1_signs: &dyn Fn(&str) -> bool,
    ) -> Vec<u8> {
        let resource =
            if target.bucket.is_empty() { "/".to_owned() } else { format!("/{}/{}", target.bucket, target.key) };
        let mut additional: Vec<_> =
            self.additional_headers.split(';').filter(|name| !name.is_empty()).map(str::to_ascii_lowercase).collect();
        additional.sort_unstable();
        let is_implied = |name: &str| {
            name.starts_with(PROFILE.names.prefix)
                || (self.version == Version::V4 && matches!(name, "content-type" | "content-md5"))
        };
        let headers = canonical::header_lines(head, host, |name| {
            is_implied(name) || additional.iter().any(|listed| listed == name)
        });
        let (additional, query) = (additional.join(";"), canonical::query(head, "x-oss-signature", ""));
        let tail = match self.version {
            Version::V1 => resource + &canonical::subresources(head, v1_signs),
            Version::V2 if query.is_empty() => format!("{additional}\n{}", encode_component(&resource)),
            Version::V2 => format!("{additional}\n{}?{query}", encode_component(&resource)),
            Version::V4 => {
                let start = format!("{}\n{}\n{query}\n", head.method, encode_path(&resource));
                let request =
                    [start.as_bytes(), &headers, b"\n", additional.as_bytes(), b"\nUNSIGNED-PAYLOAD"].concat();
                return format!("{V4}\n{date}\n{}\n{}", self.key_id_and_scope().1, canonical::sha256_hex(request))
                    .into_bytes();
            }
        };
        [canonical::preamble(head, date), headers, tail.into_bytes()].concat()
    }

    fn mismatch(&self, signed: &[u8]) -> Error {
        let error = canonical::mismatch(signed)
            .with_element("OSSAccessKeyId", self.key_id_and_scope().0)
            .with_element("SignatureProvided", self.signature);
        match self.version {
            Version::V1 => error.with_ec("0002-00000040"),
            Version::V2 => error,
            Version::V4 => error.with_ec("0002-00000201"),
        }
    }

    /// Explains a mismatch by an additional header that the signature lists and the request lacks, if there is one.
    fn check_additional_headers(&self, head: &Head) -> Result<()> {
        let mut listed = self.additional_headers.split(';').filter(|name| !name.is_empty());
        let Some(name) = listed.find(|name| !head.headers.contains_key(name.to_ascii_lowercase())) else {
            return Ok(());
        };
        let error =
            Code::InvalidArgument.because(format!("the signature lists the header {name:?}, which the request lacks"));
        Err(match (self.version, self.expires) {
            (Version::V2, Some(_)) => error.with_ec("0002-00000078"),
            (Version::V2, None) => error.with_ec("0002-00000112"),
            _ => error,
        })
    }
}

impl Signatures for Oss {
    fn is_signed(&self, head: &Head) -> bool {
        head.header(header::AUTHORIZATION).is_some_and(|value| value.starts_with("OSS")) || is_in_url(head)
    }

    fn authenticate(&self, head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
        let fields = match (head.header(header::AUTHORIZATION), is_in_url(head)) {
            (None, false) => return Ok(Caller::Anonymous),
            (Some(_), true) => {
                return Err(
                    Code::MalformedAuthorization.because("the request is signed in both its header and its URL")
                );
            }
            (Some(value), false) => SignatureFields::in_header(value).ok_or_else(|| {
                Code::MalformedAuthorization.because("the Authorization header is not in any of OSS's forms")
            })?,
            (None, true) => SignatureFields::in_fields(|name| head.param(name))
                .filter(|fields| fields.expires.is_some())
                .ok_or_else(|| {
                    Code::AccessDenied.because("the URL's signature lacks a parameter").with_message(
                        "Query string authentication requires the Signature, Expires and OSSAccessKeyId parameters.",
                    ).with_ec("0002-00000067")
                })?,
        };
        canonical::check_name_list(fields.additional_headers)?;
        let token = token_of(head);
        let credentials = fields.credentials(token, verifier)?;
        let date = fields.check_time(head, verifier)?;
        fields.check_scope(date, target.region.as_deref())?;
        let with_network = source_limits::with_caller_network(head);
        let head = with_network.as_ref().unwrap_or(head);
        let is_valid_with = |v1_signs: &dyn Fn(&str) -> bool| {
            let signed = |host: &str| fields.string_to_sign(head, target, host, date, v1_signs);
            verifier.hosts(head, target).any(|host| fields.is_signature_of(&credentials.secret, &signed(&host)))
        };
        let is_always_signed = |name: &str| is_subresource(name) && !OPTIONALLY_SIGNED.contains(&name);
        if is_valid_with(&is_subresource) || (fields.expires.is_none() && is_valid_with(&is_always_signed)) {
            return Ok(credentials.caller);
        }
        // The signature did not match. SDKs differ on whether they sign a sub-resource that is not implemented here,
        // and they may sign sub-resources that localcos does not know. Each such parameter is therefore tried the other
        // way (signed instead of unsigned, or the reverse). If the signature then matches, the parameter is reported as
        // not implemented.
        let uncertain = head
            .query
            .iter()
            .map(|(name, _)| name.as_str())
            .filter(|name| !is_subresource(name) || PROFILE.unimplemented_subresources.contains(name));
        for candidate in uncertain.filter(|_| fields.version == Version::V1).take(8) {
            let is_bare_unknown = head.param(candidate).is_none() && !is_subresource(candidate);
            if is_valid_with(&|name| is_subresource(name) != (name == candidate))
                || (is_bare_unknown && is_valid_with(&|_| true))
            {
                return Err(Error::not_implemented(format_args!("?{candidate}")));
            }
        }
        fields.check_additional_headers(head)?;
        let mut error = fields.mismatch(&fields.string_to_sign(head, target, head.host(), date, &is_subresource));
        error.reason.to_mut().extend(with_network.as_ref().and_then(source_limits::mismatch_hint));
        Err(error)
    }

    fn covers(&self, head: &Head, part: RequestPart<'_>) -> bool {
        SignatureFields::of(head).is_some_and(|fields| match part {
            RequestPart::Header(name) => {
                name.starts_with(PROFILE.names.prefix)
                    || fields.additional_headers.split(';').any(|listed| listed.eq_ignore_ascii_case(name))
            }
            RequestPart::Parameter(name) => fields.version != Version::V1 || is_subresource(name),
            // No version signs the body itself, only `Content-MD5`. The body still counts as covered if the signature
            // is in the `Authorization` header. A URL's signature cannot be moved there, so the sender is assumed to
            // have the secret key.
            RequestPart::Body => fields.expires.is_none() || head.header("content-md5").is_some(),
        })
    }

    fn always_signs_content_headers(&self, _: &Head) -> bool {
        true
    }

    fn claimed_key<'a>(&self, head: &'a Head) -> Option<ClaimedKey<'a>> {
        Some(ClaimedKey { id: SignatureFields::of(head)?.key_id_and_scope().0.into(), token: token_of(head) })
    }

    fn claimed_key_of_form<'a>(&self, form: &'a Form) -> Option<ClaimedKey<'a>> {
        let id = SignatureFields::of_form(form)?.key_id_and_scope().0.into();
        Some(ClaimedKey { id, token: form.get(PROFILE.names.security_token.as_str()) })
    }

    fn is_form_signed(&self, form: &Form) -> bool {
        form.get("ossaccesskeyid").or(form.get("x-oss-signature-version")).is_some()
    }

    /// Every version signs the base64 text of the policy.
    fn authenticate_form(&self, form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
        let fields = SignatureFields::of_form(form).ok_or_else(|| {
            Code::InvalidArgument
                .because("the form has only some of its signature's fields")
                .with_message("Post request signature is empty.")
                .with_ec("0002-00000703")
        })?;
        let policy = form.require("policy").map_err(|error| error.with_ec("0002-00000702"))?.as_bytes();
        let credentials = fields.credentials(form.get(PROFILE.names.security_token.as_str()), verifier)?;
        if fields.version == Version::V4 {
            let date = form.require("x-oss-date")?;
            verifier.check_lifetime(parse_compact_date(date), None)?;
            fields.check_scope(date, None)?;
        }
        if fields.is_signature_of(&credentials.secret, policy) {
            Ok(credentials.caller)
        } else {
            Err(fields.mismatch(policy))
        }
    }
}
