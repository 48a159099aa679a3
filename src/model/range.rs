//! Parses the `Range` header (RFC 9110, section 14). Each dialect decides how to handle a range that does not fit the
//! object.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// A range of the form `first-last` or `first-`.
    From { first: u64, last: Option<u64> },
    /// A range of the form `-length`, which selects the last `length` bytes.
    Suffix { length: u64 },
}

/// The headers with which a request asks for part of an object.
#[derive(Clone, Debug, Default)]
pub struct RangeRequest {
    /// The `Range` header as it was sent, because each dialect handles multiple or malformed ranges in its own way.
    pub header: String,
    pub if_range: Option<String>,
    /// Whether the request has OSS's `x-oss-range-behavior: standard` header.
    pub wants_standard: bool,
    /// Whether the request has OSS's `x-oss-multi-range-behavior: multi-range` header.
    pub wants_several: bool,
}

/// The bytes of an object that a response carries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection {
    Whole,
    Span(Range<u64>),
    /// Spans that are in order and do not overlap. They are sent as `multipart/byteranges`.
    Spans(Vec<Range<u64>>),
}

impl Selection {
    /// Sorts `spans` and merges those that overlap. Spans that only touch stay apart.
    pub fn of_several(mut spans: Vec<Range<u64>>) -> Self {
        spans.sort_unstable_by_key(|span| span.start);
        spans.dedup_by(|next, kept| {
            let overlaps = next.start < kept.end;
            if overlaps {
                kept.end = kept.end.max(next.end);
            }
            overlaps
        });
        Self::Spans(spans)
    }

    pub fn span(&self) -> Option<&Range<u64>> {
        if let Self::Span(span) = self { Some(span) } else { None }
    }
}

impl ByteRange {
    /// Parses a single range. Returns `None` for anything else, including multiple ranges.
    pub fn parse(header: &str) -> Option<Self> {
        let (first, last) = header.trim().strip_prefix("bytes=")?.trim().split_once('-')?;
        if first.is_empty() {
            return Some(Self::Suffix { length: parse_offset(last)? });
        }
        let first = parse_offset(first)?;
        let last = if last.is_empty() { None } else { Some(parse_offset(last)?) };
        last.is_none_or(|last| first <= last).then_some(Self::From { first, last })
    }

    /// Returns the byte offsets of the range, if the whole range lies inside an object of `size` bytes.
    pub fn within(self, size: u64) -> Option<Range<u64>> {
        let fits = match self {
            Self::From { last, .. } => last.is_none_or(|last| last < size),
            Self::Suffix { length } => length <= size,
        };
        self.clamp_to(size).filter(|_| fits)
    }

    /// Returns the part of the range that lies inside an object of `size` bytes, or `None` if that part is empty.
    pub fn clamp_to(self, size: u64) -> Option<Range<u64>> {
        let span = match self {
            Self::From { first, last } => first..last.map_or(size, |last| last.saturating_add(1).min(size)),
            Self::Suffix { length } => size.saturating_sub(length)..size,
        };
        (!span.is_empty()).then_some(span)
    }
}

/// Parses a number that consists only of digits. A number too large for 64 bits becomes `u64::MAX`, because both are
/// past the end of any object.
fn parse_offset(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}
