//! The URL and the headers that the journal keeps of a request and its response.

use http::HeaderMap;
use serde_json::{Map, Value};

use crate::dialect::Head;
use crate::model::secrets::{push_masked_header, push_masked_url};

const MAX_URL_LENGTH: usize = 4096;
const MAX_VALUE_LENGTH: usize = 1024;
/// The limit on the bytes of one set of headers. The headers that come after the limit are left out.
const MAX_HEADERS_LENGTH: usize = 4096;
/// Room for the text of an ordinary GET, so that the buffer does not have to grow.
const USUAL_LENGTH: usize = 640;

/// The method, the URL and both sets of headers, with their secrets already masked. They are packed into one buffer,
/// because every request pays for its record, and few records are ever read.
pub struct Exchange {
    /// The method, a space and the URL, followed by a line `\nNAME:VALUE` for each header.
    text: Vec<u8>,
    /// The position in `text` at which the response's headers start.
    response_start: usize,
}

impl Exchange {
    /// `is_for_storage` is false if the request only used this server as its proxy. Then only the other host's name is
    /// kept, because the path and the headers may hold that host's secrets under any name.
    pub fn new(request: &Head, response: Option<&HeaderMap>, is_for_storage: bool) -> Self {
        let mut text = Vec::with_capacity(USUAL_LENGTH);
        // A URL that is sent to a proxy may have a user name and a password before its host.
        let host = request.host().rsplit('@').next().unwrap_or_default();
        for piece in [request.method.as_str(), " ", request.scheme(), "://", host] {
            text.extend_from_slice(piece.as_bytes());
        }
        if let Some(path) = request.uri.path_and_query().filter(|_| is_for_storage) {
            push_masked_url(&mut text, path.as_str().as_bytes());
        }
        text.truncate(MAX_URL_LENGTH);
        if is_for_storage {
            push_headers(&mut text, &request.headers);
        }
        let response_start = text.len();
        if let Some(headers) = response {
            push_headers(&mut text, headers);
        }
        Self { text, response_start }
    }

    /// Returns the number of bytes of memory that the text uses.
    pub fn size(&self) -> usize {
        self.text.capacity()
    }

    pub fn method_and_url(&self) -> (String, String) {
        let line = String::from_utf8_lossy(self.text.split(|byte| *byte == b'\n').next().unwrap_or_default());
        let (method, url) = line.split_once(' ').unwrap_or((&line, ""));
        (method.to_owned(), url.to_owned())
    }

    pub fn user_agent(&self) -> Option<String> {
        let (_, value) = lines(&self.text[..self.response_start]).find(|(name, _)| *name == b"user-agent")?;
        Some(String::from_utf8_lossy(value).into_owned())
    }

    pub fn request_headers(&self) -> Value {
        to_object(&self.text[..self.response_start])
    }

    pub fn response_headers(&self) -> Value {
        to_object(&self.text[self.response_start..])
    }
}

fn push_headers(text: &mut Vec<u8>, headers: &HeaderMap) {
    let limit = text.len() + MAX_HEADERS_LENGTH;
    for (name, value) in headers {
        if text.len() + name.as_str().len() > limit {
            break;
        }
        text.push(b'\n');
        text.extend_from_slice(name.as_str().as_bytes());
        text.push(b':');
        let end = text.len() + MAX_VALUE_LENGTH;
        push_masked_header(text, name.as_str(), value.as_bytes());
        text.truncate(end);
    }
}

/// Returns the name and the value of each header line in `text`. Whatever precedes the first line is skipped.
fn lines(text: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    text.split(|byte| *byte == b'\n').skip(1).filter_map(|line| {
        let (name, rest) = line.split_at(line.iter().position(|byte| *byte == b':')?);
        Some((name, &rest[1..]))
    })
}

/// Returns the headers as a JSON object. The values of a repeated header are joined with commas.
fn to_object(text: &[u8]) -> Value {
    let mut headers = Map::new();
    for (name, value) in lines(text) {
        let value = String::from_utf8_lossy(value);
        match headers.entry(String::from_utf8_lossy(name)).or_insert(Value::Null) {
            Value::String(earlier) => earlier.extend([", ", &value]),
            first => *first = value.into(),
        }
    }
    headers.into()
}
