//! Verifies AWS Signature Version 4, in a header, a URL, an upload form or the chunks of a body.
//!
//! The algorithm follows AWS's "Authenticating Requests (AWS Signature Version 4)" pages. The region in the
//! credential's scope is not checked, because COS's own samples use regions that COS does not have, such as `auto` and
//! `us-east-2`.

use http::header;

use super::profile::{PREFIX, SECURITY_TOKEN};
use crate::access::Caller;
use crate::dialect::canonical::{self, field, parse_compact_date, sha256_hex, sign_v4};
use crate::dialect::verifier::{constant_time_eq, scoped_key};
use crate::dialect::{Head, Target, Verifier};
use crate::model::text::encode_path;
use crate::model::{Code, Form, Result, Time, ensure};

pub const CONTENT_SHA256: &str = "x-amz-content-sha256";
const ALGORITHM: &str = "AWS4-HMAC-SHA256";

struct SignatureFields<'a> {
    key_id: &'a str,
    scope: &'a str,
    headers: &'a str,
    signature: &'a str,
    /// The time of signing, such as `20231203T121212Z`.
    date: String,
    token: Option<&'a str>,
    /// The value of `X-Amz-Expires`, which only a presigned URL has.
    lifetime: Option<&'a str>,
}

pub fn is_signed(head: &Head) -> bool {
    head.header(header::AUTHORIZATION).is_some_and(|value| value.starts_with("AWS4-"))
        || head.has_param("X-Amz-Credential")
}

pub fn key_id(head: &Head) -> Option<&str> {
    SignatureFields::of(head).ok().map(|fields| fields.key_id)
}

pub fn lists_header(head: &Head, name: &str) -> bool {
    SignatureFields::of(head).is_ok_and(|fields| fields.lists(name))
}

impl<'a> SignatureFields<'a> {
    fn of(head: &'a Head) -> Result<Self> {
        let read = || {
            let token = head.header(SECURITY_TOKEN).or_else(|| head.param("X-Amz-Security-Token"));
            let (credential, headers, signature, date, lifetime) =
                if let Some(value) = head.header(header::AUTHORIZATION) {
                    let list = value.strip_prefix(ALGORITHM)?;
                    let from_date_header =
                        || head.header_date(header::DATE).map(|date| Time::iso(date).replace(['-', ':'], ""));
                    (
                        field(list, "Credential=")?,
                        field(list, "SignedHeaders=")?,
                        field(list, "Signature=")?,
                        head.header("x-amz-date").map(str::to_owned).or_else(from_date_header),
                        None,
                    )
                } else {
                    head.param("X-Amz-Algorithm").filter(|&name| name == ALGORITHM)?;
                    (
                        head.param("X-Amz-Credential")?,
                        head.param("X-Amz-SignedHeaders")?,
                        head.param("X-Amz-Signature")?,
                        head.param("X-Amz-Date").map(str::to_owned),
                        Some(head.param("X-Amz-Expires")?),
                    )
                };
            let (key_id, scope) = credential.split_once('/')?;
            Some(Self { key_id, scope, headers, signature, date: date.unwrap_or_default(), token, lifetime })
        };
        read().ok_or_else(|| {
            Code::MalformedAuthorization
                .because(format!("the signature lacks a field, or its algorithm is not {ALGORITHM}"))
        })
    }

    fn lists(&self, name: &str) -> bool {
        self.headers.split(';').any(|listed| listed == name)
    }

    fn canonical_request(&self, head: &Head, path: &str, host: &str) -> Vec<u8> {
        let mut headers = canonical::header_lines(head, host, |name| self.lists(name));
        headers.dedup_by(|second, first| (*first, *second) == (b' ', b' '));
        let payload = match self.lifetime {
            Some(_) => head
                .param("X-Amz-Content-Sha256")
                .or_else(|| head.header(CONTENT_SHA256).filter(|_| self.lists(CONTENT_SHA256)))
                .unwrap_or("UNSIGNED-PAYLOAD"),
            None => head.header(CONTENT_SHA256).unwrap_or_default(),
        };
        let start = format!("{}\n{path}\n{}\n", head.method, canonical::query(head, "X-Amz-Signature", "="));
        [start.as_bytes(), &headers, format!("\n{}\n{payload}", self.headers).as_bytes()].concat()
    }
}

fn check_scope(scope: &str, date: &str) -> Result<()> {
    let is_valid = matches!(scope.split('/').collect::<Vec<_>>()[..], [day, _, "s3", "aws4_request"] if date.get(..8) == Some(day));
    ensure!(
        is_valid,
        Code::MalformedAuthorization,
        "the credential's scope must be DAY/REGION/s3/aws4_request, with the day of the request's date"
    );
    Ok(())
}

pub fn authenticate(head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
    let fields = SignatureFields::of(head)?;
    canonical::check_name_list(fields.headers)?;
    let credentials = verifier.credentials(fields.key_id, fields.token)?;
    let date = parse_compact_date(&fields.date);
    if fields.lifetime.is_some() { verifier.check_lifetime(date, fields.lifetime) } else { verifier.check_date(date) }?;
    check_scope(fields.scope, &fields.date)?;
    let has_payload_hash = fields.lifetime.is_some() || head.header(CONTENT_SHA256).is_some();
    ensure!(has_payload_hash, Code::InvalidRequest, "a V4 signature in a header needs x-amz-content-sha256");
    // `Host` and the `x-amz-` headers must be signed. Otherwise anyone who has a presigned URL could add an ACL or a
    // copy source.
    let must_be_signed =
        |name: &str| name == "host" || (name.starts_with(PREFIX) && name != CONTENT_SHA256 && !head.has_param(name));
    if let Some(name) = head.headers.keys().find(|name| must_be_signed(name.as_str()) && !fields.lists(name.as_str())) {
        return Err(Code::AccessDenied
            .because(format!("the header {name} is not signed"))
            .with_message("There were headers present in the request which were not signed"));
    }
    let key = scoped_key("AWS4", &credentials.secret, fields.scope);
    let string_to_sign =
        |request: &[u8]| format!("{ALGORITHM}\n{}\n{}\n{}", fields.date, fields.scope, sha256_hex(request));
    let paths = [encode_path(&target.path).to_string(), head.uri.path().to_owned()];
    let is_valid_for = |host: &str| {
        paths.iter().any(|path| {
            constant_time_eq(
                sign_v4(&key, &string_to_sign(&fields.canonical_request(head, path, host))),
                fields.signature,
            )
        })
    };
    if verifier.hosts(head, target).any(|host| is_valid_for(&host)) {
        return Ok(credentials.caller);
    }
    let request = fields.canonical_request(head, &paths[0], head.host());
    Err(canonical::mismatch(string_to_sign(&request).as_bytes())
        .with_element("CanonicalRequest", String::from_utf8_lossy(&request)))
}

pub fn authenticate_form(form: &Form, verifier: &Verifier<'_>) -> Result<Caller> {
    let (key_id, scope) = form.require("x-amz-credential")?.split_once('/').unwrap_or_default();
    ensure!(
        form.require("x-amz-algorithm")? == ALGORITHM,
        Code::InvalidArgument,
        "x-amz-algorithm must be AWS4-HMAC-SHA256"
    );
    check_scope(scope, form.require("x-amz-date")?)?;
    let (policy, signature) = (form.require("policy")?, form.require("x-amz-signature")?);
    let credentials = verifier.credentials(key_id, form.get(SECURITY_TOKEN))?;
    if constant_time_eq(sign_v4(&scoped_key("AWS4", &credentials.secret, scope), policy), signature) {
        Ok(credentials.caller)
    } else {
        Err(canonical::mismatch(policy.as_bytes()))
    }
}

/// Verifies the signatures of an `aws-chunked` body. Each signature covers the previous one, and the chain starts with
/// the request's signature.
pub struct ChunkVerifier {
    key: Vec<u8>,
    date_and_scope: String,
    previous: String,
}

impl ChunkVerifier {
    pub fn of(head: &Head, verifier: &Verifier<'_>) -> Result<Self> {
        let fields = SignatureFields::of(head)?;
        let key = scoped_key("AWS4", &verifier.credentials(fields.key_id, fields.token)?.secret, fields.scope);
        Ok(Self {
            key,
            date_and_scope: format!("{}\n{}", fields.date, fields.scope),
            previous: fields.signature.to_owned(),
        })
    }

    pub fn check_chunk(&mut self, sha256: &[u8], signature: &str) -> Result<()> {
        self.check("PAYLOAD", &format!("{}\n{}", sha256_hex(""), hex::encode(sha256)), signature)
    }

    pub fn check_trailers(&mut self, lines: &str, signature: &str) -> Result<()> {
        self.check("TRAILER", &sha256_hex(lines), signature)
    }

    fn check(&mut self, kind: &str, hashes: &str, signature: &str) -> Result<()> {
        self.previous =
            sign_v4(&self.key, &format!("{ALGORITHM}-{kind}\n{}\n{}\n{hashes}", self.date_and_scope, self.previous));
        ensure!(
            constant_time_eq(&self.previous, signature),
            Code::SignatureDoesNotMatch,
            "the signature of a chunk or of the trailers does not match"
        );
        Ok(())
    }
}
