//! Verifies COS's request signature, which we call q-sign after the names of its fields. A client can send the fields
//! in the `Authorization` header, as separate query parameters, or joined in one `sign` parameter.
//!
//! The algorithm follows COS's "Request Signature" page. The official SDKs differ from that page in small ways, which
//! the comments below name.

use std::borrow::Cow;

use hmac::{Hmac, KeyInit, Mac};
use http::header;
use sha1::{Digest, Sha1};
use smallvec::SmallVec;

use super::profile::PROFILE;
use crate::access::Caller;
use crate::dialect::canonical::check_name_list;
use crate::dialect::signing_key::LastKey;
use crate::dialect::verifier::{MISMATCH, constant_time_eq, hmac};
use crate::dialect::{AddressingStyle, Head, Target, Verifier};
use crate::model::host::split_port;
use crate::model::text::{decode, encode_component, pieces, split_at_byte};
use crate::model::{Code, Error, Result, ensure};

/// A SHA-1 digest in lower-case hex.
type Hex = [u8; 40];

/// The text that the "Request Signature" page calls `HttpString`. A usual one needs no allocation.
type HttpString = SmallVec<[u8; 256]>;

/// The canonical names of signed headers or parameters.
type Names<'a> = SmallVec<[Cow<'a, str>; 8]>;

/// The header values or parameter values that have one name.
type Values<'a> = SmallVec<[&'a [u8]; 2]>;

/// The `q-*` fields of a signature.
#[derive(Clone, Copy, Default)]
struct Fields<'a> {
    algorithm: &'a str,
    key_id: &'a str,
    sign_time: &'a str,
    key_time: &'a str,
    headers: &'a str,
    params: &'a str,
    signature: &'a str,
}

impl<'a> Fields<'a> {
    fn of(head: &'a Head) -> Option<Self> {
        match joined_fields(head) {
            Some(joined) => Some(Self::collect(pieces(joined, b'&').filter_map(|pair| split_at_byte(pair, b'=')))),
            None => head
                .has_param("q-ak")
                .then(|| Self::collect(head.query.iter().map(|(name, value)| (name.as_str(), value.as_str())))),
        }
    }

    fn collect(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let mut fields = Self::default();
        for (name, value) in pairs {
            match name {
                "q-sign-algorithm" => fields.algorithm = value,
                "q-ak" => fields.key_id = value,
                "q-sign-time" => fields.sign_time = value,
                "q-key-time" => fields.key_time = value,
                "q-header-list" => fields.headers = value,
                "q-url-param-list" => fields.params = value,
                "q-signature" => fields.signature = value,
                _ => {}
            }
        }
        fields
    }
}

/// One candidate for the host, path and time that the client signed.
#[derive(Clone, Copy)]
struct SignedParts<'a> {
    host: &'a str,
    path: &'a str,
    time: &'a str,
}

/// Returns the fields as one `&`-separated string, from the `Authorization` header or the `sign` parameter.
fn joined_fields(head: &Head) -> Option<&str> {
    let has_key = |value: &&str| value.contains("q-ak=");
    head.header(header::AUTHORIZATION).filter(has_key).or_else(|| head.param("sign").filter(has_key))
}

pub fn has_fields(head: &Head) -> bool {
    joined_fields(head).is_some() || head.has_param("q-ak")
}

pub fn key_id(head: &Head) -> Option<&str> {
    Fields::of(head).map(|fields| fields.key_id)
}

pub fn covers_header(head: &Head, name: &str) -> bool {
    Fields::of(head).is_some_and(|fields| listed_names(fields.headers).contains(&canonical_name(name)))
}

pub fn covers_param(head: &Head, name: &str) -> bool {
    Fields::of(head).is_some_and(|fields| listed_params(fields.params).contains(&canonical_name(name)))
}

pub fn authenticate(head: &Head, target: &Target, verifier: &Verifier<'_>) -> Result<Caller> {
    let token = head.header_or_param(&PROFILE.names.security_token);
    let Some(fields) = Fields::of(head) else {
        let is_partial = head.header(header::AUTHORIZATION).is_some_and(|value| value.starts_with("q-"));
        ensure!(!is_partial, Code::MalformedAuthorization, "the Authorization header has no q-ak");
        return Ok(Caller::Anonymous);
    };
    ensure!(fields.algorithm == "sha1", Code::MalformedAuthorization, "q-sign-algorithm must be sha1");
    for list in [fields.headers, fields.params] {
        check_name_list(&decode(list).unwrap_or(list.into()))?;
    }
    let credentials = verifier.credentials(fields.key_id, token)?;
    check_period(fields.sign_time, verifier)?;
    if fields.key_time != fields.sign_time {
        check_period(fields.key_time, verifier)?;
    }
    // Clock skew is checked only for a signature in a header. A presigned URL is used later, and by a client other than
    // the one whose clock dated it.
    if let Some(date) = head.header_date(header::DATE).filter(|_| head.header(header::AUTHORIZATION).is_some()) {
        verifier.check_skew(date)?;
    }
    check_coverage(head, fields.headers, fields.params, verifier)?;
    let verification = Verification { head, fields, key: SigningKey::derive(&credentials.secret, fields.key_time) };
    let as_sent = SignedParts { host: head.host(), path: &target.path, time: fields.sign_time };
    if verification.is_valid_for(as_sent) || verification.is_valid_for_variant(as_sent, target, verifier) {
        return Ok(credentials.caller);
    }
    Err(verification.mismatch_error(as_sent))
}

/// Checks that the signature covers the headers and parameters that the bucket's `?strict-signature` setting requires.
/// That setting is a COS feature, unrelated to `--strict`. COS reports a violation of the setting before it reports a
/// signature mismatch.
pub fn check_coverage(head: &Head, headers: &str, params: &str, verifier: &Verifier<'_>) -> Result<()> {
    let Some((bucket, operation)) = verifier.subject else { return Ok(()) };
    let Some(mode) = &bucket.settings.strict_signature else { return Ok(()) };
    let (headers, params) = (listed_names(headers), listed_params(params));
    // Two things need no signature: the signature's own fields, and the security token, which SDKs add after signing.
    let is_exempt = |name: &str| name.starts_with("q-") || name == "sign" || name == PROFILE.names.security_token;
    for rule in mode.rules_for(&operation.action(PROFILE.vendor)) {
        let is_unsigned = |name, listed: &[Cow<'_, str>]| !is_exempt(name) && !listed.contains(&canonical_name(name));
        let mut sent_headers = head.headers.keys().map(http::HeaderName::as_str);
        let header = sent_headers.find(|name| rule.requires_signed_header(name) && is_unsigned(name, &headers));
        let mut sent_params = head.query.iter().map(|(name, _)| name.as_str());
        let param = sent_params.find(|name| rule.requires_signed_param(name) && is_unsigned(name, &params));
        if let Some((kind, name)) = header.map(|name| ("header", name)).or(param.map(|name| ("param", name))) {
            let reason = format!(
                "the strict-signature rule {:?} requires the {kind} {name} to be signed",
                rule.id.as_deref().unwrap_or_default()
            );
            return Err(Code::AccessDenied
                .because(reason)
                .with_message(format!("Strict signature missing {kind} that must be signed")));
        }
    }
    Ok(())
}

/// Checks that the current time is within `period`, which is `START;END` in Unix seconds.
pub fn check_period(period: &str, verifier: &Verifier<'_>) -> Result<()> {
    let (start, end) = split_at_byte(period, b';').unwrap_or((period, ""));
    let reason = "q-sign-time and q-key-time must each be START;END in Unix seconds";
    let start = start.parse().map_err(|_| Code::MalformedAuthorization.because(reason))?;
    verifier.check_not_expired(end.parse().map_err(|_| Code::RequestExpired.because(reason))?)?;
    verifier.check_started(start)
}

struct Verification<'a> {
    head: &'a Head,
    fields: Fields<'a>,
    key: SigningKey,
}

impl Verification<'_> {
    fn is_valid_for(&self, parts: SignedParts<'_>) -> bool {
        constant_time_eq(self.key.sign_request(parts.time, &self.http_string(parts)), self.fields.signature)
    }

    /// Tries the other hosts, paths and times that SDKs are known to sign. `--strict` leaves out the variants that
    /// SDKs sign only when they are pointed at a local address.
    fn is_valid_for_variant(&self, as_sent: SignedParts<'_>, target: &Target, verifier: &Verifier<'_>) -> bool {
        let mut hosts = vec![Cow::Borrowed(as_sent.host)];
        hosts.extend(verifier.server_hosts.alternatives(as_sent.host, target).into_iter().map(Cow::Owned));
        let mut paths = vec![Cow::Borrowed(as_sent.path)];
        if !verifier.strict {
            // The Python SDK signs the host without its port.
            hosts.insert(0, split_port(as_sent.host).0.into());
            hosts.dedup();
            // When an SDK's `Domain` option has the bucket in its path, the SDK signs `/KEY` instead of `/BUCKET/KEY`.
            // That variant is refused in three cases, in which a signature for one resource would be valid for another:
            // - The bucket is in the host name. One signature would give access to other keys.
            // - The key starts with a bucket's name. The signature may be for a `/BUCKET/KEY` path in that bucket.
            // - A presigned URL has no key. The signature may be for listing buckets rather than for this bucket.
            let is_full_path = verifier.engine.bucket(target.key.split('/').next().unwrap_or_default()).is_some();
            let is_service_url = target.key.is_empty() && self.head.header(header::AUTHORIZATION).is_none();
            if target.style == AddressingStyle::Path && target.vendor.is_none() && !is_full_path && !is_service_url {
                paths.push(format!("/{}", target.key).into());
            }
        }
        // The Go SDK puts `q-key-time` in the string to sign, while the other SDKs put `q-sign-time` there.
        let mut times = vec![self.fields.sign_time, self.fields.key_time];
        times.dedup();
        hosts.iter().any(|host| {
            paths.iter().any(|path| times.iter().any(|time| self.is_valid_for(SignedParts { host, path, time })))
        })
    }

    fn http_string(&self, parts: SignedParts<'_>) -> HttpString {
        let mut text = HttpString::from_slice(self.head.method.as_str().as_bytes());
        text.make_ascii_lowercase();
        text.push(b'\n');
        text.extend_from_slice(parts.path.as_bytes());
        text.push(b'\n');
        let sent: Vec<_> = if self.fields.params.is_empty() {
            Vec::new()
        } else {
            self.head.query.iter().map(|(name, value)| (canonical_name(name), value)).collect()
        };
        write_pairs(&mut text, &listed_params(self.fields.params), |name, values| {
            values.extend(sent.iter().filter(|(sent, _)| sent == name).map(|(_, value)| value.as_bytes()));
        });
        write_pairs(&mut text, &listed_names(self.fields.headers), |name, values| {
            if name == "host" {
                values.push(parts.host.as_bytes());
            } else {
                let sent = self.head.headers.get_all(&*decode(name).unwrap_or_default());
                values.extend(sent.iter().map(|value| value.as_bytes().trim_ascii()));
            }
        });
        text
    }

    fn mismatch_error(&self, as_sent: SignedParts<'_>) -> Error {
        let http_string = self.http_string(as_sent);
        let reason = self.absent_part().map_or_else(|| MISMATCH.to_owned(), |cause| format!("{MISMATCH}: {cause}"));
        Code::SignatureDoesNotMatch
            .because(reason)
            .with_element("StringToSign", String::from_utf8_lossy(&string_to_sign(as_sent.time, &http_string)))
            .with_element("FormatString", String::from_utf8_lossy(&http_string))
    }

    /// Describes a header or a parameter that the signature lists and the request lacks, if there is one.
    fn absent_part(&self) -> Option<String> {
        let is_absent = |name: &Cow<'_, str>| name != "host" && !self.head.headers.contains_key(&**name);
        if let Some(name) = listed_names(self.fields.headers).into_iter().find(is_absent) {
            return Some(format!("the header {name} is listed in q-header-list but absent from the request"));
        }
        let is_sent = |name: &str| self.head.query.iter().any(|(sent, _)| canonical_name(sent) == name);
        let name = listed_names(self.fields.params).into_iter().find(|name| !is_sent(name))?;
        Some(format!("the parameter {name} is listed in q-url-param-list but absent from the request"))
    }
}

/// Returns a header or parameter name as it is signed: percent-encoded, and then in lower case.
fn canonical_name(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')) {
        return name.into();
    }
    let escaped = Cow::from(encode_component(name));
    if escaped.bytes().any(|byte| byte.is_ascii_uppercase()) { escaped.to_ascii_lowercase().into() } else { escaped }
}

/// Returns the canonical names in a `;`-separated list, sorted after escaping. The client may or may not have escaped
/// the names.
fn listed_names(list: &str) -> Names<'_> {
    let canonicalise = |name| match decode(name) {
        Some(Cow::Owned(decoded)) => Cow::Owned(canonical_name(&decoded).into_owned()),
        _ => canonical_name(name),
    };
    let mut names = Names::new();
    pieces(list, b';').for_each(|name| names.push(canonicalise(name)));
    if names.len() > 1 {
        names.sort_unstable();
        names.dedup();
    }
    names
}

/// Returns the canonical names in `q-url-param-list`.
///
/// The Node SDK's `getObjectUrl` can escape the list twice, so the result has the names both as sent and after one more
/// decoding. Signature verification, `covers_param` and `check_coverage` must all use this function. Otherwise a
/// parameter could be verified as signed in one place and treated as unsigned in another.
fn listed_params(list: &str) -> Names<'_> {
    let mut names = listed_names(list);
    if let Some(Cow::Owned(decoded)) = decode(list) {
        names.extend(listed_names(&decoded).into_iter().map(|name| Cow::Owned(name.into_owned())));
        names.sort_unstable();
        names.dedup();
    }
    names
}

/// Appends the line of `name=value` pairs for `names`. A name that is absent from the request is left out instead of
/// being written as `name=`. Otherwise a signed sub-resource such as `?acl` could be removed without breaking the
/// signature.
fn write_pairs<'v>(text: &mut HttpString, names: &Names<'_>, values_of: impl Fn(&str, &mut Values<'v>)) {
    let start = text.len();
    for name in names {
        let mut values = Values::new();
        values_of(name, &mut values);
        values.sort_unstable();
        for value in &values {
            if text.len() > start {
                text.push(b'&');
            }
            text.extend_from_slice(name.as_bytes());
            text.push(b'=');
            encode_component(value).for_each(|piece| text.extend_from_slice(piece.as_bytes()));
        }
    }
    text.push(b'\n');
}

fn to_hex(digest: &[u8]) -> Hex {
    let mut text = [0; 40];
    // Encoding cannot fail, because a SHA-1 digest is exactly 40 hex digits.
    hex::encode_to_slice(digest, &mut text).ok();
    text
}

/// The key that the "Request Signature" page calls `SignKey`, as an HMAC that has already processed the key.
#[derive(Clone)]
pub struct SigningKey(Hmac<Sha1>);

impl SigningKey {
    pub fn derive(secret: &str, key_time: &str) -> Self {
        thread_local!(static LAST_KEY: LastKey<SigningKey> = const { LastKey::new() });
        let derive = || {
            // HMAC pads a short key with zeros to the size of a block.
            let mut padded = [0; 64];
            padded[..size_of::<Hex>()].copy_from_slice(&to_hex(&hmac::<Hmac<Sha1>>(secret, key_time)));
            Self(Hmac::new(&padded.into()))
        };
        // Unlike the V4 schemes, COS puts no prefix before the secret key.
        LAST_KEY.with(|last| last.get_or_derive(["", secret, key_time], derive))
    }

    pub fn sign(&self, text: &[u8]) -> Hex {
        to_hex(&self.0.clone().chain_update(text).finalize().into_bytes())
    }

    pub fn sign_request(&self, time: &str, http_string: &[u8]) -> Hex {
        self.sign(&string_to_sign(time, http_string))
    }
}

fn string_to_sign(time: &str, http_string: &[u8]) -> SmallVec<[u8; 128]> {
    let mut text = SmallVec::new();
    for line in [b"sha1", time.as_bytes(), &to_hex(&Sha1::digest(http_string))] {
        text.extend_from_slice(line);
        text.push(b'\n');
    }
    text
}
