//! Masks the secrets in a request's URL and headers, so that the journal and the log can show the rest.

const MASK: &str = "REDACTED";

/// The ends of the names of query parameters that hold a secret, in lower case. Key ids are masked too, because people
/// sometimes swap the id and the secret key. A callback's parameters often hold the receiver's own token.
#[rustfmt::skip]
const SECRET_PARAMETERS: [&str; 24] = [
    "signature", "?sign", "&sign", ";sign", "%3fsign", "%26sign", "authorization",
    "security-token", "securitytoken", "?token", "&token", ";token", "oidctoken", "identitytoken",
    "customer-key", "secretkey",
    "q-ak", "accesskeyid", "access-key-id", "credential", "secretid", "auth_key",
    "callback", "callback-var",
];

/// The ways in which an `=` is written in a URL that was escaped once, escaped twice, or copied from JSON.
const ESCAPED_EQUALS: [&str; 4] = ["%3d", "%253d", "\\u003d", "%5cu003d"];

/// What precedes a watermark's address in COS's image commands. That address is often a presigned URL in base64.
const WATERMARK_STARTS: [&str; 2] = ["/image/", "%2fimage%2f"];

fn ends_with_any(text: &[u8], ends: &[&str]) -> bool {
    ends.iter().any(|end| {
        text.len().checked_sub(end.len()).is_some_and(|start| text[start..].eq_ignore_ascii_case(end.as_bytes()))
    })
}

/// Returns `text`, which may be or contain a URL, with its secrets masked. A secret is found by the text before it and
/// not by parsing the query, so it is masked even in a URL that was escaped twice or that has `&amp;` in it.
pub fn masked_url(text: &str) -> String {
    let (url, mut out) = (text.as_bytes(), Vec::new());
    let (mut copied, mut index, mut has_watermark) = (0, 0, false);
    while index < url.len() {
        index += 1;
        let seen = &url[..index];
        let starts_secret = match url[index - 1] {
            b'=' => ends_with_any(&seen[..index - 1], &SECRET_PARAMETERS),
            b'd' | b'D' => ESCAPED_EQUALS.iter().any(|equals| {
                ends_with_any(seen, &[equals]) && ends_with_any(&seen[..index - equals.len()], &SECRET_PARAMETERS)
            }),
            b'k' => {
                has_watermark |= seen.ends_with(b"watermark");
                false
            }
            b'/' | b'f' | b'F' => has_watermark && ends_with_any(seen, &WATERMARK_STARTS),
            _ => false,
        };
        if starts_secret {
            out.extend_from_slice(&url[copied..index]);
            out.extend_from_slice(MASK.as_bytes());
            index += url[index..].iter().take_while(|byte| !b"&\"".contains(byte)).count();
            copied = index;
        }
    }
    out.extend_from_slice(&url[copied..]);
    String::from_utf8_lossy(&out).into_owned()
}

/// Returns whether an upload form's field holds a secret. `name` must be in lower case.
pub fn is_secret_field(name: &str) -> bool {
    ends_with_any(name.as_bytes(), &SECRET_PARAMETERS)
}

/// Returns a header's value with its secrets masked. `name` must be in lower case.
pub fn masked_header(name: &str, value: &[u8]) -> String {
    #[rustfmt::skip]
    const SECRET_ENDS: [&str; 9] = [
        "authorization", "cookie", "token", "customer-key", "api-key", "-signature", "-credential",
        "callback", "callback-var",
    ];
    if SECRET_ENDS.iter().any(|end| name.ends_with(end)) {
        MASK.to_owned()
    } else {
        masked_url(&String::from_utf8_lossy(value))
    }
}

/// Returns a header's value for use in an error's reason: masked, shortened and quoted.
pub fn quoted_header(name: &str, value: &[u8]) -> String {
    quoted(&masked_header(name, value))
}

/// Returns a value from a request for use in an error's reason: masked, shortened and quoted.
pub fn quoted(text: &str) -> String {
    const MAX_LENGTH: usize = 100;
    let masked = masked_url(text);
    format!("{:?}", &masked[..masked.floor_char_boundary(MAX_LENGTH)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_masked_however_its_url_was_mangled() {
        for (url, expected) in [
            ("/a?q-signature=s&x=1", "/a?q-signature=REDACTED&x=1"),
            ("/a?x=1&amp;Signature=s", "/a?x=1&amp;Signature=REDACTED"),
            ("/a%3FX-Amz-Signature%3Ds", "/a%3FX-Amz-Signature%3DREDACTED"),
            ("/a?sign=q-ak%3Dk%26q-signature%3Ds", "/a?sign=REDACTED"),
            ("/a?watermark/1/image/aHR0cA/dx/1&b", "/a?watermark/1/image/REDACTED&b"),
            ("/image/a?design=1&continuation-token=2", "/image/a?design=1&continuation-token=2"),
            ("/a?q-signature%253Ds", "/a?q-signature%253DREDACTED"),
            ("/a?Signature\\u003ds", "/a?Signature\\u003dREDACTED"),
            ("=", "="),
        ] {
            assert_eq!(masked_url(url), expected);
        }
    }
}
