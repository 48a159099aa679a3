//! The reply that a handler returns. `net/` turns it into an HTTP response.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::header::{self, IntoHeaderName};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::body::Body;
use super::caution::Caution;
use super::header_value::IntoHeaderValue;
use super::xml::Xml;
use crate::model::text::ShortText;
use crate::model::{Error, Time};

/// The number of headers in a typical reply to GET Object.
const TYPICAL_HEADER_COUNT: usize = 12;

pub struct Reply {
    pub status: StatusCode,
    /// The text after the status code, if the vendor's differs from the standard one.
    pub reason_phrase: Option<&'static str>,
    pub headers: HeaderMap,
    pub body: Body,
    /// Warnings that the cloud might have responded differently. They go to the journal, and never to the client.
    pub cautions: Vec<Caution>,
    /// The failure that the journal and the log show for this reply.
    pub error: Option<Error>,
}

impl Reply {
    pub fn new(status: StatusCode) -> Self {
        Self {
            status,
            reason_phrase: None,
            headers: HeaderMap::with_capacity(TYPICAL_HEADER_COUNT),
            body: Body::Empty,
            cautions: Vec::new(),
            error: None,
        }
    }

    pub fn ok() -> Self {
        Self::new(StatusCode::OK)
    }

    pub fn no_content() -> Self {
        Self::new(StatusCode::NO_CONTENT)
    }

    pub fn not_modified(etag: ShortText, modified: Time) -> Self {
        Self::new(StatusCode::NOT_MODIFIED).with(header::ETAG, etag).with(header::LAST_MODIFIED, modified.http_date())
    }

    pub fn xml(document: Xml) -> Self {
        Self::ok().with_xml(document)
    }

    pub fn with_xml(self, document: Xml) -> Self {
        self.with_body("application/xml", document.finish())
    }

    /// Sets a header. Control characters are escaped, so that a value cannot end its header line.
    pub fn set(&mut self, name: impl IntoHeaderName, value: impl IntoHeaderValue) {
        if let Some(value) = value.into_header_value() {
            // Insertion fails only when the map has tens of thousands of names, which the limits on requests prevent.
            drop(self.headers.try_insert(name, value));
        }
    }

    pub fn with(mut self, name: impl IntoHeaderName, value: impl IntoHeaderValue) -> Self {
        self.set(name, value);
        self
    }

    pub fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn with_body(mut self, content_type: &'static str, body: impl Into<Bytes>) -> Self {
        let body: Bytes = body.into();
        self.set(header::CONTENT_TYPE, content_type);
        self.set(header::CONTENT_LENGTH, body.len() as u64);
        Self { body: Body::Bytes(body), ..self }
    }

    /// Makes the reply send only its headers and then close the connection. Use this when `Content-Length` announces a
    /// body that will not be sent.
    pub fn close_after_headers(self) -> Self {
        // Without the pause, hyper would find that the body is too short and discard the headers before sending them.
        let pause = stream::once(tokio::time::sleep(Duration::from_millis(20))).map(|()| Ok(Bytes::new()));
        Self { body: Body::Stream(pause.boxed()), ..self }.with(header::CONNECTION, "close")
    }

    /// Sends `Content-Length: 0` even with status 304. hyper would drop that header if it knew that the body is empty.
    pub fn with_zero_length(self) -> Self {
        self.with_unknown_length().with(header::CONTENT_LENGTH, "0")
    }

    /// Replaces the body with an empty stream, so that neither axum nor hyper adds a `Content-Length`.
    pub fn with_unknown_length(self) -> Self {
        Self { body: Body::Stream(stream::empty().boxed()), ..self }
    }

    /// Records a failure in the journal and the log, for a reply that is not an error document, such as an error page.
    pub fn with_logged_error(self, error: Error) -> Self {
        Self { error: Some(error), ..self }
    }

    pub fn is_attachment(&self) -> bool {
        let disposition = self.headers.get(http::header::CONTENT_DISPOSITION).map_or(&[][..], HeaderValue::as_bytes);
        let kind = disposition.split(|&byte| byte == b';').next().unwrap_or_default();
        kind.trim_ascii().eq_ignore_ascii_case(b"attachment")
    }

    pub fn with_cautions(mut self, cautions: impl IntoIterator<Item = Caution>) -> Self {
        self.cautions.extend(cautions);
        self
    }
}
