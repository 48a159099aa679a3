//! Defines how a dialect turns an error into a response.

use http::StatusCode;

use crate::dialect::{Head, Reply, Target};
use crate::model::{Code, Error, Operation, Time, Violation};

/// The status, code and message that a dialect sends for an error.
#[derive(Clone, Copy, Debug)]
pub struct WireError {
    pub status: StatusCode,
    pub code: &'static str,
    pub message: &'static str,
    /// OSS's detailed error code (`EC`), if a source shows it.
    pub ec: Option<&'static str>,
}

impl WireError {
    pub fn new(status: u16, code: &'static str, message: &'static str) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        Self { status, code, message, ec: None }
    }

    pub fn named(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    pub fn saying(self, message: &'static str) -> Self {
        Self { message, ..self }
    }

    pub fn with_ec(self, ec: &'static str) -> Self {
        Self { ec: Some(ec), ..self }
    }
}

/// The facts about a failed request that its error response depends on.
pub struct FailedRequest<'a> {
    pub head: &'a Head,
    pub target: &'a Target,
    pub operation: Option<Operation>,
    pub is_signed: bool,
    pub request_id: &'a str,
    pub time: Time,
}

pub trait Errors: Sync {
    /// Returns the usual response for a code.
    fn wire_error(&self, code: Code) -> WireError;

    /// Returns the response for one error, which in some dialects also depends on its case and on the request.
    fn wire_error_for(&self, error: &Error, _request: &FailedRequest<'_>) -> WireError {
        self.wire_error(error.code)
    }

    fn error_reply(&self, error: &Error, request: &FailedRequest<'_>) -> Reply;

    /// Returns the error for a form upload that violates its policy.
    fn form_policy_error(&self, violation: Violation<'_>) -> Error {
        violation.refusal_in_s3_words()
    }
}
