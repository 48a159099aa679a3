//! The record that is kept of each storage request. Both the journal and the log are written from this record. A record
//! may hold a reason, which explains an error or an injected fault, and a caution, which warns that the real cloud
//! might treat the request differently.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use http::Method;
use serde_json::{Value, json};

use super::exchange::Exchange;
use crate::access::{Caller, ROOT_UIN};
use crate::api::Outcome;
use crate::api::request::Access;
use crate::dialect::{Caution, Head};
use crate::model::secrets::masked_url;
use crate::model::text::{OneLine, ShortText};
use crate::model::{Code, Operation, Requirement, Time, Vendor};

/// Text is truncated to this length, which is longer than any valid key. This limits the memory that each record uses.
const MAX_TEXT_LENGTH: usize = 1100;

/// A request as it arrived. The request in an [`Outcome`] can differ, because a form's fields replace its headers.
pub struct Arrival<'a> {
    pub head: &'a Head,
    pub start: Instant,
    /// The number of body bytes that have been read so far. `None` if the request has no body.
    pub body_bytes: Option<Arc<AtomicU64>>,
}

impl<'a> Arrival<'a> {
    /// Describes a request that is refused at once, without reading its body.
    pub fn now(head: &'a Head) -> Self {
        Self { head, start: Instant::now(), body_bytes: None }
    }
}

/// The record of one request. A record is created before the response's headers are sent, so that a stalled download is
/// listed too. The body's bytes are then counted into the record as they are passed to the connection.
pub struct RequestRecord {
    time: Time,
    pub(super) request_id: ShortText,
    pub(super) dialect: Vendor,
    /// The operation's name, or the method if the request matches no operation.
    pub(super) operation: Cow<'static, str>,
    pub(super) caller: Cow<'static, str>,
    /// `None` if no response was sent.
    pub(super) status: Option<u16>,
    pub(super) error: Option<&'static str>,
    pub(super) reason: Option<Cow<'static, str>>,
    pub(super) caution: Option<Cow<'static, str>>,
    /// The time until the response's headers were ready.
    duration: Duration,
    /// The number of body bytes that have been passed to the connection. `None` for a HEAD request, whose response has
    /// no body.
    response_bytes: Option<AtomicU64>,
    request_bytes: Option<Arc<AtomicU64>>,
    exchange: Exchange,
    /// The permissions that the request needs. `None` if the request has no valid signature, or names a missing bucket.
    needs: Option<Needs>,
}

struct Needs {
    operation: Operation,
    has_version: bool,
    listed_prefix: Option<Box<str>>,
    further: Vec<Access>,
}

pub(super) fn truncate_text(text: &str) -> Box<str> {
    truncated(text).into()
}

fn truncated(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_TEXT_LENGTH)]
}

fn caution_text(cautions: &[Caution]) -> Option<Cow<'static, str>> {
    match cautions {
        [] => None,
        // A single constant text is borrowed rather than copied. This case must be cheap, because every anonymous or
        // presigned download may have a caution.
        [Caution { reason: Cow::Borrowed(reason), .. }] => Some(Cow::Borrowed(reason)),
        _ => Some(
            truncate_text(&cautions.iter().map(|caution| &*caution.reason).collect::<Vec<_>>().join("; "))
                .into_string()
                .into(),
        ),
    }
}

impl RequestRecord {
    /// Creates the record of a finished request. If the request failed, `hint` is appended to its reason.
    pub(super) fn new(outcome: &Outcome, arrival: Arrival<'_>, hint: Option<&str>) -> Self {
        let (request, has_response) = (&outcome.request, !outcome.resets_connection());
        let error = outcome.reply.error.as_ref().filter(|_| has_response);
        let lacks_bucket = error.is_some_and(|error| error.code == Code::NoSuchBucket);
        // An app may check for its bucket before it creates it. Any other use of a missing bucket is a mistake.
        let has_needs = !outcome.caller.is_anonymous()
            && (!lacks_bucket || matches!(request.operation, Ok(Operation::HeadBucket | Operation::GetBucketInfo)));
        let reason: Option<Cow<'static, str>> = match (error, outcome.interruption, hint) {
            (Some(error), Some(interruption), _) if error.reason != interruption.reason => {
                Some(format!("{}; {}", interruption.reason, error.reason).into())
            }
            (Some(error), _, Some(hint)) => Some(format!("{}; {hint}", error.reason).into()),
            (Some(error), _, None) => Some(error.reason.clone()),
            (None, interruption, _) => interruption.map(|interruption| interruption.reason.into()),
        };
        let reason = match reason {
            Some(long) if long.len() > MAX_TEXT_LENGTH => Some(Cow::Owned(truncated(&long).to_owned())),
            reason => reason,
        };
        // A key holds a signature if an app used a presigned URL as a key, or if the URL's `?` was escaped or lost.
        let may_hold_query = request.target.key.contains('?') || (error.is_some() && outcome.caller.is_anonymous());
        let masked_key =
            may_hold_query.then(|| masked_url(&request.target.key)).filter(|key| *key != request.target.key);
        let reason = if masked_key.is_some() { reason.map(|reason| masked_url(&reason).into()) } else { reason };
        Self {
            time: request.time,
            request_id: request.request_id,
            dialect: request.dialect.profile.vendor,
            operation: match &request.operation {
                Ok(operation) => operation.name(),
                Err(_) => truncate_text(request.head.method.as_str()).into_string().into(),
            },
            caller: match &outcome.caller {
                Caller::Account(account) if account.identity.user == ROOT_UIN => "root".into(),
                other => other.to_string().into(),
            },
            status: has_response.then(|| outcome.reply.status.as_u16()),
            error: error.map(|error| request.error_code(error)),
            reason,
            caution: caution_text(&outcome.reply.cautions),
            duration: arrival.start.elapsed(),
            response_bytes: (request.head.method != Method::HEAD).then(AtomicU64::default),
            request_bytes: arrival.body_bytes,
            exchange: Exchange::new(
                [request.bucket_name(), masked_key.as_ref().unwrap_or(&request.target.key)].map(truncated),
                arrival.head,
                has_response.then_some(&outcome.reply.headers),
                request.is_for_storage,
            ),
            needs: request.operation.as_ref().ok().filter(|_| has_needs).map(|&operation| Needs {
                operation,
                has_version: request.head.param("versionId").is_some(),
                listed_prefix: request.head.param("prefix").filter(|_| operation.is_listing()).map(truncate_text),
                further: request.further_accesses.take(),
            }),
        }
    }

    pub(super) fn bucket(&self) -> &str {
        self.exchange.bucket()
    }

    pub(super) fn key(&self) -> &str {
        self.exchange.key()
    }

    /// Returns the number of bytes of memory in the parts of the record that have no small limit of their own.
    pub(super) fn size(&self) -> usize {
        let further = self.needs.iter().flat_map(|needs| &needs.further);
        self.exchange.size()
            + further.map(|access| size_of::<Access>() + access.bucket.len() + access.key.len()).sum::<usize>()
    }

    /// Returns everything that the signer's policy must allow for this request to succeed.
    pub(super) fn accesses(&self) -> impl Iterator<Item = Access> {
        self.needs.iter().flat_map(|Needs { operation, has_version, listed_prefix, further }| {
            let has_own_permission = !operation.is_sts() && operation.requirement() != Requirement::DependsOnBody;
            let own = has_own_permission.then(|| Access {
                operation: *operation,
                bucket: self.bucket().to_owned(),
                key: listed_prefix.as_deref().unwrap_or(self.key()).to_owned(),
                has_version: *has_version,
            });
            own.into_iter().chain(further.iter().cloned())
        })
    }

    pub fn count_response_bytes(&self, length: usize) {
        if let Some(total) = &self.response_bytes {
            total.fetch_add(length as u64, Ordering::Relaxed);
        }
    }

    /// Describes the request and its result, as in `GetObject demo/a.txt by root: 404 NoSuchKey`. `separator` is put
    /// between the bucket and the key.
    fn summary(&self, separator: &str) -> String {
        let mut digits = itoa::Buffer::new();
        let status = self.status.map_or("no answer", |status| digits.format(status));
        let (space, error) = self.error.map_or(("", ""), |code| (" ", code));
        [&self.operation, " ", self.bucket(), separator, self.key(), " by ", &self.caller, ": ", status, space, error]
            .concat()
    }

    /// Returns one line for the request's reason, if it has one, and one line for its caution, if it has one.
    pub(super) fn report_lines(&self) -> impl Iterator<Item = String> {
        let caution = self.caution.as_ref().map(|caution| format!("caution: {caution}"));
        self.reason.as_deref().map(str::to_owned).into_iter().chain(caution).map(|why| {
            let separator = if self.bucket().is_empty() || self.key().is_empty() { "" } else { "/" };
            let summary = self.summary(separator);
            OneLine(&format!("{summary}: {why}")).to_string()
        })
    }

    pub(super) fn log(&self) {
        let summary = self.summary("/");
        match &self.reason {
            Some(reason) if self.status >= Some(500) => tracing::error!("{}: {}", OneLine(&summary), OneLine(reason)),
            Some(reason) => tracing::warn!("{}: {}", OneLine(&summary), OneLine(reason)),
            None => tracing::info!("{} in {:.1?}", OneLine(&summary), self.duration),
        }
    }

    pub(super) fn to_detailed_json(&self) -> Value {
        let mut entry = self.to_json();
        entry["request_headers"] = self.exchange.request_headers();
        entry["response_headers"] = self.exchange.response_headers();
        entry
    }

    pub(super) fn to_json(&self) -> Value {
        let (method, url) = self.exchange.method_and_url();
        json!({
            "time": self.time.iso_millis(),
            "request_id": self.request_id.as_str(),
            "dialect": self.dialect,
            "operation": self.operation,
            "method": method,
            "url": url,
            "client": self.exchange.user_agent(),
            "caller": self.caller,
            "bucket": Some(self.bucket()).filter(|bucket| !bucket.is_empty()),
            "key": Some(self.key()).filter(|key| !key.is_empty()),
            "status": self.status,
            "error": self.error,
            "reason": self.reason,
            "caution": self.caution,
            "duration_ms": (self.duration.as_secs_f64() * 1e6).round() / 1e3,
            "request_bytes": self.request_bytes.as_ref().map_or(0, |total| total.load(Ordering::Relaxed)),
            "response_bytes": self.response_bytes.as_ref().map_or(0, |total| total.load(Ordering::Relaxed)),
        })
    }
}
