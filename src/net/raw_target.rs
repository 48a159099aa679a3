//! Request targets with characters that curl sends raw and the `http` crate refuses.

const REFUSED: &[u8] = b"\"<>`";

/// Percent-encodes those characters in the target of the request that `received` starts with. Returns `None` if the
/// target has none.
pub fn escape(received: &[u8]) -> Option<Vec<u8>> {
    let start = received.iter().position(|&byte| byte == b' ')? + 1;
    let length = received[start..].iter().position(u8::is_ascii_whitespace)?;
    let target =
        Some(&received[start..start + length]).filter(|target| target.iter().any(|byte| REFUSED.contains(byte)))?;
    let mut escaped = received[..start].to_vec();
    for byte in target {
        if REFUSED.contains(byte) {
            escaped.extend(percent_encoding::percent_encode_byte(*byte).bytes());
        } else {
            escaped.push(*byte);
        }
    }
    escaped.extend(&received[start + length..]);
    Some(escaped)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_target_is_changed() {
        let escaped = super::escape(b"PUT /<a>?b={\"c\"} HTTP/1.1\r\nIf-Match: \"1\"\r\n\r\n<body>").unwrap();
        assert_eq!(escaped, b"PUT /%3Ca%3E?b={%22c%22} HTTP/1.1\r\nIf-Match: \"1\"\r\n\r\n<body>");
        assert_eq!(super::escape(b"GET /a HTTP/1.1\r\nIf-Match: \"1\"\r\n\r\n"), None);
    }
}
