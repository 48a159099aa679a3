//! Holds the request line and headers of a request, with helpers that read headers and query parameters.

use std::borrow::Cow;
use std::net::IpAddr;

use compact_str::CompactString;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri, Version, header};

use super::RequestHeaders;
use crate::model::headers::{joined_lines, undecoded_transfer_encoding};
use crate::model::text::parse_form_as;
use crate::model::{Case, Code, Error, Result, Time};

/// The client's address, and other facts about its connection.
#[derive(Clone, Copy, Debug)]
pub struct Peer {
    pub ip: IpAddr,
    pub port: u16,
    /// The server's address on this connection.
    pub local: std::net::SocketAddr,
    /// The TLS version, `1.2` or `1.3`, if the connection uses TLS.
    pub tls_version: Option<&'static str>,
    /// Whether the connection arrived at a proxy port that localcos opened for one command or shell, whose proxy
    /// environment variables point to it. See `CaptureProxy` in `net/proxy.rs`, and `net/gateway/`.
    pub is_captured: bool,
}

/// The name and the value of a query parameter. Most are short, and a short `CompactString` needs no allocation.
pub type Parameter = (CompactString, CompactString);

/// Everything in a request except its body.
#[derive(Clone, Debug)]
pub struct Head {
    pub method: Method,
    pub uri: Uri,
    pub version: Version,
    pub headers: RequestHeaders,
    /// The decoded query parameters, in the order sent. The list is empty if the query cannot be decoded.
    pub query: Vec<Parameter>,
    pub query_is_valid: bool,
    pub peer: Peer,
}

impl Head {
    /// The HTTP parser's limit on the number of headers. The limit is higher than `MAX_FIELDS`, so that a request
    /// between the two limits is still parsed, and `check_size` can refuse it with its dialect's error.
    pub const MAX_HEADERS: usize = 1024;
    /// The limit on the number of headers and query parameters together.
    pub(super) const MAX_FIELDS: usize = 512;
    /// The limit on the bytes of the path, the query and the headers together.
    pub const MAX_SIZE: usize = 32 * 1024;

    pub fn too_large() -> Error {
        let (bytes, fields) = (Self::MAX_SIZE, Self::MAX_FIELDS);
        let reason =
            format!("the URL and headers are over {bytes} bytes, or there are over {fields} headers and parameters");
        Code::RequestHeaderSectionTooLarge.because(reason)
    }

    pub fn check_size(&self) -> Result<()> {
        if self.size() > Self::MAX_SIZE || self.headers.len() + self.query.len() > Self::MAX_FIELDS {
            Err(Self::too_large())
        } else {
            Ok(())
        }
    }

    /// Returns the number of bytes that count towards [`Self::MAX_SIZE`].
    pub fn size(&self) -> usize {
        Self::size_of(&self.headers) + self.uri.path_and_query().map_or(0, |target| target.as_str().len())
    }

    /// Returns the number of bytes that `headers` count towards [`Self::MAX_SIZE`].
    pub fn size_of(headers: &HeaderMap) -> usize {
        headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum()
    }

    pub fn check_transfer_encoding(&self) -> Result<()> {
        if !self.headers.contains_key(header::TRANSFER_ENCODING) {
            return Ok(());
        }
        undecoded_transfer_encoding(&self.headers).map_or(Ok(()), |codings| {
            let reason = format!("Transfer-Encoding is {codings:?}, and only \"chunked\" is supported; to store a compressed body, use Content-Encoding");
            Err(Code::NotImplemented.because(reason))
        })
    }

    pub fn new(parts: http::request::Parts, peer: Peer) -> Self {
        let query = parse_form_as(parts.uri.query().unwrap_or_default());
        Self {
            query_is_valid: query.is_some(),
            query: query.unwrap_or_default(),
            method: parts.method,
            uri: parts.uri,
            version: parts.version,
            headers: parts.headers.into(),
            peer,
        }
    }

    /// Parses a request that a test or a benchmark has built, as if it had come over plain HTTP on loopback.
    #[cfg(any(test, feature = "internals"))]
    pub fn from_loopback(request: http::Request<()>) -> Self {
        let local = std::net::SocketAddr::from(([127, 0, 0, 1], 9400));
        Self::new(
            request.into_parts().0,
            Peer { ip: local.ip(), port: 0, local, tls_version: None, is_captured: false },
        )
    }

    /// Returns the host as it was sent, with its port. Clients sign the `Host` header, so the header takes precedence
    /// over an absolute URL in the request line.
    pub fn host(&self) -> &str {
        self.header(header::HOST).or_else(|| Some(self.uri.authority()?.as_str())).unwrap_or_default()
    }

    /// Returns whether the connection uses TLS. A proxy request for an `https://` URL that arrives in plain text does
    /// not count as secure.
    pub fn is_secure(&self) -> bool {
        self.peer.tls_version.is_some()
    }

    /// Returns the scheme of the URL that the client asked for. Links and redirects are built with this scheme.
    pub fn scheme(&self) -> &'static str {
        if self.is_secure() || self.uri.scheme_str() == Some("https") { "https" } else { "http" }
    }

    pub fn is_from_browser(&self) -> bool {
        self.header(header::USER_AGENT).is_some_and(|agent| agent.starts_with("Mozilla/"))
    }

    /// Returns whether a browser will show the response as a page, because a user opened a link or submitted a form.
    /// Browsers send `Sec-Fetch-Mode` only over HTTPS and to loopback, so `Accept` decides elsewhere.
    pub fn is_navigation(&self) -> bool {
        let accepts_page = || self.header(header::ACCEPT).is_some_and(|types| types.starts_with("text/html"));
        self.is_from_browser() && self.header("sec-fetch-mode").map_or_else(accepts_page, |mode| mode == "navigate")
    }

    /// Returns a header's trimmed value. An empty header counts as absent, because SDKs send empty headers for unset
    /// options. A value that is not UTF-8 is returned as U+FFFD, so that parsing the value fails.
    #[inline]
    pub fn header(&self, name: impl AsRef<str>) -> Option<&str> {
        trimmed_text(self.headers.find(name.as_ref())?.1)
    }

    /// Reads a header that holds a comma-separated list, which a client may send on several lines.
    #[inline]
    pub fn list_header(&self, name: impl AsRef<str>) -> Option<Cow<'_, str>> {
        self.joined_text(self.headers.find(name.as_ref())?)
    }

    fn joined_text<'h>(&'h self, (name, first): (&HeaderName, &'h HeaderValue)) -> Option<Cow<'h, str>> {
        if self.headers.len() == self.headers.keys_len() || self.headers.get_all(name).iter().nth(1).is_none() {
            return trimmed_text(first).map(Cow::Borrowed);
        }
        Some(String::from_utf8_lossy(&joined_lines(&self.headers, name)?).into_owned().into())
    }

    pub fn header_date(&self, name: impl AsRef<str>) -> Option<Time> {
        Time::parse_http_date(self.header(name)?)
    }

    pub fn header_is_true(&self, name: impl AsRef<str>) -> bool {
        self.header(name).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    pub fn has_param(&self, name: &str) -> bool {
        self.query.iter().any(|(sent, _)| sent == name)
    }

    /// Returns a query parameter's value. An empty parameter counts as absent, because SDKs send empty parameters for
    /// unset options.
    pub fn param(&self, name: &str) -> Option<&str> {
        let (_, value) = self.query.iter().find(|(sent, _)| sent == name)?;
        (!value.is_empty()).then_some(value.as_str())
    }

    pub fn number_param<T: std::str::FromStr>(&self, name: &str) -> Result<Option<T>> {
        let parse = |text: &str| {
            text.parse().map_err(|_| {
                Code::InvalidArgument
                    .because(format!("{name} must be a whole number in range, not {text:?}"))
                    .with_argument(name, text)
                    .in_case(Case::NumberInvalid)
            })
        };
        self.param(name).map(parse).transpose()
    }

    pub fn header_or_param(&self, name: &HeaderName) -> Option<&str> {
        self.header(name).or_else(|| self.param(name.as_str()))
    }
}

fn trimmed_text(value: &HeaderValue) -> Option<&str> {
    let value = value.as_bytes().trim_ascii();
    (!value.is_empty()).then(|| str::from_utf8(value).unwrap_or("\u{FFFD}"))
}
