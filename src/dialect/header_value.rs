//! Converts text and numbers to the values of response headers.

use std::cell::RefCell;

use bytes::{Bytes, BytesMut};
use http::HeaderValue;
use percent_encoding::{CONTROLS, percent_encode};

use crate::model::text::ShortText;

/// The size of the buffers that short values share. One buffer is enough for about 30 responses.
const SHARED_BUFFER_SIZE: usize = 4096;

pub trait IntoHeaderValue {
    /// Returns the value with its control characters escaped, so that the value cannot end its header line.
    fn into_header_value(self) -> Option<HeaderValue>;
}

impl IntoHeaderValue for HeaderValue {
    fn into_header_value(self) -> Option<HeaderValue> {
        Some(self)
    }
}

impl IntoHeaderValue for Bytes {
    fn into_header_value(self) -> Option<HeaderValue> {
        // Unlike `all`, a fold has no early exit, so the compiler can vectorise it.
        let is_plain = self.iter().fold(true, |is_plain, &byte| is_plain & (byte == b'\t' || !byte.is_ascii_control()));
        HeaderValue::from_maybe_shared(if is_plain { self } else { escape(&self) }).ok()
    }
}

impl IntoHeaderValue for String {
    fn into_header_value(self) -> Option<HeaderValue> {
        Bytes::from(self).into_header_value()
    }
}

impl IntoHeaderValue for &'static str {
    fn into_header_value(self) -> Option<HeaderValue> {
        HeaderValue::from_maybe_shared(Bytes::from(self))
            .or_else(|_| HeaderValue::from_maybe_shared(escape(self.as_bytes())))
            .ok()
    }
}

impl IntoHeaderValue for ShortText {
    fn into_header_value(self) -> Option<HeaderValue> {
        in_shared_buffer(self.as_bytes())
    }
}

impl IntoHeaderValue for u64 {
    fn into_header_value(self) -> Option<HeaderValue> {
        in_shared_buffer(itoa::Buffer::new().format(self).as_bytes())
    }
}

#[cold]
fn escape(text: &[u8]) -> Bytes {
    percent_encode(text, CONTROLS).to_string().into()
}

/// Copies a short value into a buffer that it shares with other values, which saves an allocation for each value. The
/// buffer is freed with the last of its values, so such a value should not be kept after its response has been sent.
fn in_shared_buffer(text: &[u8]) -> Option<HeaderValue> {
    thread_local!(static UNUSED_SPACE: RefCell<BytesMut> = RefCell::default());
    let copy = UNUSED_SPACE.with_borrow_mut(|space| {
        if space.capacity() < text.len() {
            space.reserve(SHARED_BUFFER_SIZE);
        }
        space.extend_from_slice(text);
        space.split().freeze()
    });
    HeaderValue::from_maybe_shared(copy).or_else(|_| HeaderValue::from_maybe_shared(escape(text))).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_kind_of_value_can_end_its_line() {
        let text = "a\r\nb: c";
        let short = ShortText::from(text).unwrap();
        for value in [text.into_header_value(), text.to_owned().into_header_value(), short.into_header_value()] {
            assert_eq!(value.unwrap(), "a%0D%0Ab: c");
        }
    }

    #[test]
    fn values_that_share_a_buffer_keep_their_own_text() {
        let values: Vec<_> = (0..10_000_u64).map(|number| number.into_header_value().unwrap()).collect();
        assert!(values.iter().enumerate().all(|(number, value)| *value == number.to_string()));
    }
}
