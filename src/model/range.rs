//! The `Range` header (RFC 9110, section 14). Dialects differ in what they do with one that does not fit.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// `first-last` or `first-`.
    From { first: u64, last: Option<u64> },
    /// `-length`.
    Suffix { length: u64 },
}

/// What a read says about the bytes that it wants.
#[derive(Clone, Debug, Default)]
pub struct RangeRequest {
    /// As it was sent. Each dialect has its own way with several ranges, or a malformed one.
    pub header: String,
    pub if_range: Option<String>,
    /// OSS's `range-behavior: standard`.
    pub wants_standard: bool,
}

impl ByteRange {
    /// Reads a single range. Anything else, several ranges included, gives `None`.
    pub fn parse(header: &str) -> Option<Self> {
        let (first, last) = header.trim().strip_prefix("bytes=")?.trim().split_once('-')?;
        if first.is_empty() {
            return Some(Self::Suffix { length: offset(last)? });
        }
        let first = offset(first)?;
        let last = if last.is_empty() { None } else { Some(offset(last)?) };
        last.is_none_or(|last| first <= last).then_some(Self::From { first, last })
    }

    /// The range, if all of it lies in an object of `size` bytes.
    pub fn within(self, size: u64) -> Option<Range<u64>> {
        let fits = match self {
            Self::From { last, .. } => last.is_none_or(|last| last < size),
            Self::Suffix { length } => length <= size,
        };
        self.clamp_to(size).filter(|_| fits)
    }

    /// The part of the range that lies in an object of `size` bytes, if any does.
    pub fn clamp_to(self, size: u64) -> Option<Range<u64>> {
        let span = match self {
            Self::From { first, last } => first..last.map_or(size, |last| last.saturating_add(1).min(size)),
            Self::Suffix { length } => size.saturating_sub(length)..size,
        };
        (!span.is_empty()).then_some(span)
    }
}

/// Digits alone. A number too large for 64 bits is past the end of any object, like the largest.
fn offset(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}
