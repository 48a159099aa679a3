//! The URL and the headers that the journal keeps of a request and its response.

use http::HeaderMap;
use serde_json::{Map, Value};

use crate::dialect::Head;
use crate::model::secrets::{masked_header, masked_url};

const MAX_URL_LENGTH: usize = 4096;
const MAX_VALUE_LENGTH: usize = 1024;
/// The limit on the bytes of one set of headers. The headers that come after the limit are left out.
const MAX_HEADERS_LENGTH: usize = 4096;
/// Room for the text of an ordinary GET, so that the buffer does not have to grow.
const USUAL_LENGTH: usize = 640;

/// The method, the URL and both sets of headers. Every request pays for its record, and few records are ever read. So
/// the text is packed into one buffer, and its secrets are masked only when it is read.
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
            let path = path.as_str().as_bytes();
            text.extend_from_slice(&path[..path.len().min(MAX_URL_LENGTH)]);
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
        (method.to_owned(), masked_url(url))
    }

    pub fn user_agent(&self) -> Option<String> {
        let (_, value) = lines(&self.text[..self.response_start]).find(|(name, _)| name == "user-agent")?;
        Some(value)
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
        // The server never keeps a customer's encryption key, not even in memory.
        if !name.as_str().ends_with("customer-key") {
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
