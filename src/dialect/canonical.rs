//! Builds the parts of a string to sign that OSS's and AWS's signature schemes have in common.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::Hmac;
use http::header;
use sha1::Sha1;
use sha2::{Digest, Sha256};
use smallvec::SmallVec;

use super::Head;
use super::verifier::{MISMATCH, hmac};
use crate::model::text::encode_component;
use crate::model::{Code, Error, Result, Time, ensure};

/// Room for the signed headers of an ordinary request, so that the buffer does not have to grow.
const USUAL_LINES_LENGTH: usize = 256;

/// Returns a sorted `name:value` line for each header that `is_signed` selects. The result is raw bytes, because header
/// values may not be UTF-8.
pub fn header_lines(head: &Head, host: &str, is_signed: impl Fn(&str) -> bool) -> Vec<u8> {
    let mut names: SmallVec<[_; 8]> = head.headers.keys().filter(|name| is_signed(name.as_str())).collect();
    names.sort_unstable_by_key(|name| name.as_str());
    let mut lines = Vec::with_capacity(USUAL_LINES_LENGTH);
    for name in names {
        lines.extend_from_slice(name.as_str().as_bytes());
        if name == header::HOST {
            lines.push(b':');
            lines.extend_from_slice(host.as_bytes());
        } else {
            for (index, value) in head.headers.get_all(name).iter().enumerate() {
                lines.push(if index == 0 { b':' } else { b',' });
                lines.extend_from_slice(value.as_bytes().trim_ascii());
            }
        }
        lines.push(b'\n');
    }
    lines
}

/// Refuses a signature whose `;`-separated list of signed names is too long. Verification looks up each listed name in
/// the request, so the limit bounds that work.
pub fn check_name_list(list: &str) -> Result<()> {
    let is_short = list.len() < Head::MAX_FIELDS || list.split(';').nth(Head::MAX_FIELDS).is_none();
    ensure!(is_short, Code::MalformedAuthorization, "a signature lists at most 512 headers, and as many parameters");
    Ok(())
}

/// Returns the first four lines of the string to sign in the schemes before V4: the method, `Content-MD5`,
/// `Content-Type` and the date.
pub fn preamble(head: &Head, date: &str) -> Vec<u8> {
    let raw = |name: &str| head.headers.get(name).map_or(&[][..], |value| value.as_bytes().trim_ascii());
    [head.method.as_str().as_bytes(), raw("content-md5"), raw(header::CONTENT_TYPE.as_str()), date.as_bytes(), b""]
        .join(&b'\n')
}

/// Returns `?` followed by the query parameters that `is_signed` selects, sorted and not escaped. Returns an empty
/// string if there are none.
pub fn subresources(head: &Head, is_signed: impl Fn(&str) -> bool) -> String {
    let mut pairs: Vec<_> = head.query.iter().filter(|(name, _)| is_signed(name)).collect();
    pairs.sort_by_key(|(name, _)| name);
    let items: Vec<_> = pairs
        .iter()
        .map(|(name, value)| if value.is_empty() { name.to_string() } else { format!("{name}={value}") })
        .collect();
    if items.is_empty() { String::new() } else { format!("?{}", items.join("&")) }
}

/// Returns the canonical query: all parameters, escaped and sorted, except the one whose name is given in `signature`.
/// `when_empty` is written after the name of a parameter that has no value.
pub fn query(head: &Head, signature: &str, when_empty: &str) -> String {
    let signed = head.query.iter().filter(|(name, _)| name != signature);
    let escaped = signed.map(|(name, value)| (encode_component(name).to_string(), encode_component(value).to_string()));
    let mut pairs: Vec<_> = escaped.collect();
    pairs.sort_unstable();
    let join =
        |(name, value): &(String, String)| format!("{name}{}{value}", if value.is_empty() { when_empty } else { "=" });
    pairs.iter().map(join).collect::<Vec<_>>().join("&")
}

/// Returns the value of the field `name` in a comma-separated `Authorization` header. `name` includes its `=` or `:`.
pub fn field<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    list.split(',').find_map(|item| item.trim().strip_prefix(name))
}

/// Parses a date such as `20231203T121212Z`.
pub fn parse_compact_date(text: &str) -> Option<Time> {
    (text.len() == 16).then(|| Time::parse_iso(text))?
}

pub fn sha256_hex(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub fn sign_sha1(secret: &str, text: impl AsRef<[u8]>) -> String {
    STANDARD.encode(hmac::<Hmac<Sha1>>(secret, text))
}

pub fn sign_v4(key: &[u8], text: &str) -> String {
    hex::encode(hmac::<Hmac<Sha256>>(key, text))
}

/// Builds the error for a wrong signature. The response includes the string to sign, which is safe because the string
/// holds only what the client sent. The string is never logged.
pub fn mismatch(signed: &[u8]) -> Error {
    let bytes: Vec<_> = signed.iter().map(|byte| format!("{byte:02X}")).collect();
    Code::SignatureDoesNotMatch
        .because(MISMATCH)
        .with_element("StringToSign", String::from_utf8_lossy(signed))
        .with_element("StringToSignBytes", bytes.join(" "))
}
