//! Encodes, decodes and safely displays text that comes from users.

use std::borrow::Cow;
use std::fmt::{self, Write};

use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, PercentEncode, percent_decode_str, percent_encode};
use serde::{Deserialize, Serialize};

/// Text that is stored without an allocation. The capacity is enough for any request id, ETag or date.
pub type ShortText = arrayvec::ArrayString<48>;

/// Formats a value that is known to fit in a [`ShortText`].
pub fn short_text(value: impl fmt::Display) -> ShortText {
    let mut text = ShortText::new();
    write!(text, "{value}").ok();
    text
}

const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const PATH: &AsciiSet = &COMPONENT.remove(b'/');

/// Percent-encodes every byte except `A-Za-z0-9-_.~`, as every vendor's signature requires.
pub fn encode_component<T: AsRef<[u8]> + ?Sized>(text: &T) -> PercentEncode<'_> {
    percent_encode(text.as_ref(), COMPONENT)
}

/// Works like [`encode_component`], but does not encode `/`.
pub fn encode_path(text: &str) -> PercentEncode<'_> {
    percent_encode(text.as_bytes(), PATH)
}

/// Removes one layer of percent-encoding. Returns `None` if the result is not UTF-8.
pub fn decode(text: &str) -> Option<Cow<'_, str>> {
    // Most text has nothing to decode, and needs no second check that it is UTF-8.
    if memchr::memchr(b'%', text.as_bytes()).is_none() {
        return Some(Cow::Borrowed(text));
    }
    percent_decode_str(text).decode_utf8().ok()
}

/// Works like [`decode`], but also decodes `+` as a space.
pub fn decode_form(text: &str) -> Option<Cow<'_, str>> {
    match memchr::memchr2(b'%', b'+', text.as_bytes()) {
        None => Some(Cow::Borrowed(text)),
        Some(_) if text.contains('+') => Some(Cow::Owned(decode(&text.replace('+', " "))?.into_owned())),
        Some(_) => decode(text),
    }
}

/// Splits `text` at the first `separator`, which must be an ASCII character. On short text, this function is several
/// times as fast as `str::split_once`.
pub fn split_at_byte(text: &str, separator: u8) -> Option<(&str, &str)> {
    let at = memchr::memchr(separator, text.as_bytes())?;
    text.get(..at).zip(text.get(at + 1..))
}

/// Returns the pieces of `text` between the occurrences of `separator`, except the empty pieces. See [`split_at_byte`].
pub fn pieces(mut text: &str, separator: u8) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (piece, rest) = split_at_byte(Some(text).filter(|text| !text.is_empty())?, separator).unwrap_or((text, ""));
        text = rest;
        Some(piece)
    })
    .filter(|piece| !piece.is_empty())
}

/// Returns the first command of a processing parameter, such as `imageMogr2` in `imageMogr2/thumbnail/100x`. This runs
/// for every parameter of every presigned URL, so it compares bytes instead of decoding characters.
pub fn first_command(parameter: &str) -> &str {
    parameter.bytes().position(|byte| matches!(byte, b'/' | b'|')).map_or(parameter, |end| &parameter[..end])
}

/// Parses URL-encoded pairs such as `a=1&b`. A name without a value gets the empty string.
pub fn parse_form(text: &str) -> Option<Vec<(String, String)>> {
    parse_form_as(text)
}

/// Works like [`parse_form`], for any type of string.
pub fn parse_form_as<T: for<'t> From<Cow<'t, str>>>(text: &str) -> Option<Vec<(T, T)>> {
    /// A presigned URL has up to this many parameters, unless the application adds its own.
    const USUAL_PAIRS: usize = 8;
    let mut pairs = Vec::with_capacity(if text.is_empty() { 0 } else { USUAL_PAIRS });
    for pair in pieces(text, b'&') {
        let (name, value) = split_at_byte(pair, b'=').unwrap_or((pair, ""));
        pairs.push((decode_form(name)?.into(), decode_form(value)?.into()));
    }
    Some(pairs)
}

/// Decodes a document in the encodings that text editors use: UTF-8, or UTF-16 with a byte-order mark.
pub fn decode_document(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    let (text, encoding, has_errors) = encoding_rs::UTF_8.decode(bytes);
    // UTF-16 without a byte-order mark is recognised by the NUL byte in its first character, which no valid document
    // has. It is rejected here, because a later parse error would not reveal the cause.
    if text.chars().take(2).any(|character| character == '\0') {
        return Err("the text seems to be UTF-32, or UTF-16 with no byte-order mark; save it as UTF-8".into());
    }
    if has_errors {
        let line = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default().split('\n').count();
        return Err(format!("line {line} is not {}; save the text as UTF-8", encoding.name()));
    }
    Ok(text)
}

/// Displays text with its control characters escaped, so that an object key cannot forge a log entry or control a
/// terminal.
pub struct OneLine<'a>(pub &'a str);

impl fmt::Display for OneLine<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.0;
        // Unlike `all`, a fold has no early exit, so the compiler can vectorise it.
        if rest.bytes().fold(true, |is_plain, byte| is_plain & matches!(byte, b' '..=b'~')) {
            return out.write_str(rest);
        }
        while let Some((at, character)) = rest.char_indices().find(|&(_, character)| needs_escaping(character)) {
            write!(out, "{}{}", &rest[..at], character.escape_default())?;
            rest = &rest[at + character.len_utf8()..];
        }
        out.write_str(rest)
    }
}

/// Returns whether a character breaks the line, or changes the direction in which the rest of it is shown.
fn needs_escaping(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// A header value that is preserved byte for byte. The value is stored as a string if it is UTF-8, and as an array of
/// numbers otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredText", into = "StoredText")]
pub struct RawText(pub Bytes);

impl From<&[u8]> for RawText {
    fn from(bytes: &[u8]) -> Self {
        Self(Bytes::copy_from_slice(bytes))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredText {
    Text(String),
    Bytes(Vec<u8>),
}

impl From<StoredText> for RawText {
    fn from(stored: StoredText) -> Self {
        match stored {
            StoredText::Text(text) => Self(text.into()),
            StoredText::Bytes(bytes) => Self(bytes.into()),
        }
    }
}

impl From<RawText> for StoredText {
    fn from(raw: RawText) -> Self {
        String::from_utf8(raw.0.into()).map_or_else(|error| Self::Bytes(error.into_bytes()), Self::Text)
    }
}
