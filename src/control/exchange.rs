//! The bucket, the key, the URL and the headers that the journal keeps of a request and its response.

use http::HeaderMap;
use serde_json::{Map, Value};

use crate::dialect::Head;
use crate::model::secrets::{masked_header, masked_url};

const MAX_URL_LENGTH: usize = 4096;
const MAX_VALUE_LENGTH: usize = 1024;
/// The limit on the bytes of one set of headers. The headers that come after the limit are left out.
const MAX_HEADERS_LENGTH: usize = 4096;
/// Room for the text of an ordinary GET, so that the buffer does not have to grow.
const USUAL_LENGTH: usize = 960;

/// The text of one request and its response. Every request pays for its record, and few records are ever read. So the
/// text is packed into one buffer, and its secrets are masked only when it is read.
pub struct Exchange {
    /// The bucket and the key, then the method, a space and the URL, and then a line `\nNAME:VALUE` for each header.
    text: Vec<u8>,
    /// The positions in `text` at which the key, the method and the response's headers start.
    key_start: usize,
    request_start: usize,
    response_start: usize,
}

impl Exchange {
    /// `is_for_storage` is false if the request only used this server as its proxy. Then only the other host's name is
    /// kept, because the path and the headers may hold that host's secrets under any name.
    pub fn new([bucket, key]: [&str; 2], request: &Head, response: Option<&HeaderMap>, is_for_storage: bool) -> Self {
        let mut text = Vec::with_capacity(USUAL_LENGTH);
        let (key_start, request_start) = (bucket.len(), bucket.len() + key.len());
        // A URL that is sent to a proxy may have a user name and a password before its host.
        let host = request.host();
        let host = memchr::memrchr(b'@', host.as_bytes()).map_or(host, |at| &host[at + 1..]);
        for piece in [bucket, key, request.method.as_str(), " ", request.scheme(), "://", host] {
            text.extend_from_slice(piece.as_bytes());
        }
        if let Some(path) = request.uri.path_and_query().filter(|_| is_for_storage) {
            let path = path.as_str().as_bytes();
            text.extend_from_slice(&path[..path.len().min(MAX_URL_LENGTH)]);
        }
        text.truncate(request_start + MAX_URL_LENGTH);
        if is_for_storage {
            push_headers(&mut text, &request.headers);
        }
        let response_start = text.len();
        if let Some(headers) = response {
            push_headers(&mut text, headers);
        }
        Self { text, key_start, request_start, response_start }
    }

    pub fn bucket(&self) -> &str {
        str::from_utf8(&self.text[..self.key_start]).unwrap_or_default()
    }

    pub fn key(&self) -> &str {
        str::from_utf8(&self.text[self.key_start..self.request_start]).unwrap_or_default()
    }

    fn request(&self) -> &[u8] {
        &self.text[self.request_start..self.response_start]
    }

    /// Returns the number of bytes of memory that the text uses.
    pub fn size(&self) -> usize {
        self.text.capacity()
    }

    pub fn method_and_url(&self) -> (String, String) {
        let line = String::from_utf8_lossy(self.request().split(|byte| *byte == b'\n').next().unwrap_or_default());
        let (method, url) = line.split_once(' ').unwrap_or((&line, ""));
        (method.to_owned(), masked_url(url))
    }

    pub fn user_agent(&self) -> Option<String> {
        let (_, value) = lines(self.request()).find(|(name, _)| name == "user-agent")?;
        Some(value)
    }

    pub fn request_headers(&self) -> Value {
        to_object(self.request())
    }

    pub fn response_headers(&self) -> Value {
        to_object(&self.text[self.response_start..])
    }
}

fn push_headers(text: &mut Vec<u8>, headers: &HeaderMap) {
    let limit = text.len() + MAX_HEADERS_LENGTH;
    for (name, value) in headers {
        let name = name.as_str();
        if text.len() + name.len() > limit {
            break;
        }
        text.push(b'\n');
        text.extend_from_slice(name.as_bytes());
        text.push(b':');
        // The server never keeps a customer's encryption key, not even in memory.
        if !name.ends_with("customer-key") {
            text.extend_from_slice(&value.as_bytes()[..value.len().min(MAX_VALUE_LENGTH)]);
        }
    }
}

/// Returns the name and the masked value of each header line in `text`. Whatever precedes the first line is skipped.
fn lines(text: &[u8]) -> impl Iterator<Item = (String, String)> {
    text.split(|byte| *byte == b'\n').skip(1).filter_map(|line| {
        let (name, rest) = line.split_at(line.iter().position(|byte| *byte == b':')?);
        let name = String::from_utf8_lossy(name).into_owned();
        let value = masked_header(&name, &rest[1..]);
        Some((name, value))
    })
}

/// Returns the headers as a JSON object. The values of a repeated header are joined with commas.
fn to_object(text: &[u8]) -> Value {
    let mut headers = Map::new();
    for (name, value) in lines(text) {
        match headers.entry(name).or_insert(Value::Null) {
            Value::String(earlier) => earlier.extend([", ", &value]),
            first => *first = value.into(),
        }
    }
    headers.into()
}
