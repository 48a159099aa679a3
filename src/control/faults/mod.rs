//! Fault injection: stores the fault rules, serves `/_localcos/faults`, and applies the rules to storage requests.
//!
//! Start reading at [`Faults::serve`] in this file. `rule.rs` validates and matches a rule, and `rules.rs` holds the
//! list of rules. `delay.rs` and `body.rs` implement delays and the faults inside a body.

mod body;
mod delay;
mod rule;
mod rules;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use axum::body::Body;
use axum::extract::{Path, State};
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use http::{StatusCode, header};
use http_body::Body as _;
use parking_lot::Mutex;

use self::rule::{Fault, Rule, Subject};
use self::rules::{Injection, Rules};
use super::json::{ApiError, Json};
use crate::api::request::traffic_limit::throttle_until;
use crate::api::{self, Interruption, Outcome, ParsedRequest, RequestBody};
use crate::dialect::{ByteStream, Reply};
use crate::engine::ListingLag;
use crate::model::text::OneLine;
use crate::model::{Code, Error, Operation, Time};

const MAX_RULES: usize = 1000;

#[derive(Default)]
pub struct Faults {
    rules: Mutex<Rules>,
    /// Whether there are any rules. Requests check this flag to avoid the lock when there are none.
    has_rules: AtomicBool,
    resets: AtomicU64,
    /// The period in which the seed (the objects from `--seed`) was written, from the start of its first load to the
    /// end of its latest load.
    seeded: Mutex<Option<RangeInclusive<Time>>>,
}

impl Faults {
    pub fn clear(&self) {
        let mut rules = self.rules.lock();
        rules.clear();
        self.has_rules.store(false, Ordering::Relaxed);
    }

    /// Removes all rules, and makes the requests that are being delayed fail. Those requests would otherwise affect the
    /// next test.
    pub fn reset(&self) {
        self.resets.fetch_add(1, Ordering::Relaxed);
        self.clear();
    }

    /// Records that the seed was loaded between these times. The `stale-listing` fault, which hides recent writes from
    /// listings, never hides the objects that were written in this period.
    pub fn note_seeded(&self, start: Time, end: Time) {
        let mut seeded = self.seeded.lock();
        *seeded = Some(seeded.as_ref().map_or(start, |earlier| *earlier.start())..=end);
    }

    fn next_fault(&self, request: &ParsedRequest, key: &str) -> Option<Injection> {
        let operation = request.operation.as_ref().ok().copied();
        let part_number = request.head.param("partNumber").and_then(|number| number.parse().ok());
        self.rules.lock().next_fault(Subject { operation, bucket: request.bucket_name(), key, part_number })
    }

    fn needs_form_key(&self, request: &ParsedRequest) -> bool {
        matches!(request.operation, Ok(Operation::PostObject)) && self.rules.lock().iter().any(Rule::needs_form_key)
    }
}

pub async fn list(State(faults): State<Arc<Faults>>) -> Json<Vec<Rule>> {
    Json(faults.rules.lock().iter().cloned().collect())
}

pub async fn add(State(faults): State<Arc<Faults>>, Json(mut rule): Json<Rule>) -> Result<Json<Rule>, ApiError> {
    let refused = |cause: &String| tracing::warn!("a fault rule was refused: {}", OneLine(cause));
    let fault = rule.check().inspect_err(refused).map_err(ApiError::bad)?;
    let mut rules = faults.rules.lock();
    if rules.iter().len() >= MAX_RULES {
        return Err(ApiError::bad(format_args!("there are {MAX_RULES} rules already; delete them first")));
    }
    faults.has_rules.store(true, Ordering::Relaxed);
    let rule = rules.push(rule, fault);
    if let Some(warning) = &rule.warning {
        tracing::warn!("fault rule {}: {warning}", rule.id);
    }
    Ok(Json(rule))
}

/// Removes one rule, and returns the remaining rules.
pub async fn remove(State(faults): State<Arc<Faults>>, Path(id): Path<String>) -> Result<Json<Vec<Rule>>, ApiError> {
    let id = id.parse().map_err(|_| ApiError::bad("a fault rule's id is a number; GET faults lists the ids"))?;
    let mut rules = faults.rules.lock();
    if !rules.remove(id) {
        return Err(ApiError(StatusCode::NOT_FOUND, format!("there is no fault rule with the id {id}")));
    }
    faults.has_rules.store(rules.iter().len() > 0, Ordering::Relaxed);
    Ok(Json(rules.iter().cloned().collect()))
}

pub async fn clear(State(faults): State<Arc<Faults>>) -> Json<Vec<Rule>> {
    faults.clear();
    Json(Vec::new())
}

impl Faults {
    /// Serves a storage request, with the fault of the first rule that matches it.
    pub async fn serve(&self, request: Arc<ParsedRequest>, body: Body) -> Outcome {
        if self.has_rules.load(Ordering::Relaxed) {
            Box::pin(self.serve_under_rules(request, body)).await
        } else {
            api::serve(request, body, None).await
        }
    }

    async fn serve_under_rules(&self, request: Arc<ParsedRequest>, body: Body) -> Outcome {
        let (injection, body) = if self.needs_form_key(&request) {
            let (key, body) = Box::pin(api::request::form::peek_key(&request.head, body)).await;
            (self.next_fault(&request, &key.unwrap_or_default()), body)
        } else {
            (self.next_fault(&request, &request.target.key), body)
        };
        match injection {
            Some(injection) => Box::pin(self.inject(injection, request, body)).await,
            None => api::serve(request, body, None).await,
        }
    }

    async fn inject(&self, injection: Injection, request: Arc<ParsedRequest>, body: Body) -> Outcome {
        let (Injection { fault, released }, resets) = (injection, self.resets.load(Ordering::Relaxed));
        let serve = |body, listing_lag| api::serve(request.clone(), body, listing_lag);
        let refuse = |code: Code, body: Body| {
            // Dropping a `RequestBody` reads the rest of the upload, so that the client sees the error.
            drop(RequestBody::new(body, &request.head.headers));
            api::refuse_with_caller(request.clone(), code.because(fault.reason()))
        };
        let mut outcome = match fault {
            Fault::Error(code) => refuse(code, body),
            Fault::Status(status) => {
                let refused = refuse(Code::ServiceUnavailable, body);
                Outcome { reply: bare_reply(status, &refused.reply), ..refused }
            }
            Fault::Reset => refuse(Code::ServiceUnavailable, body),
            Fault::Delay(delay) => {
                let body =
                    delay::delay_body(body, released.run_until_cancelled(tokio::time::sleep(delay)).map(drop)).await;
                if self.resets.load(Ordering::Relaxed) == resets {
                    serve(body, None).await
                } else {
                    // The server was reset during the delay, so the request is refused. `AccessDenied` is used because
                    // SDKs do not retry it. A retry would affect the next test.
                    refuse(Code::AccessDenied, body)
                }
            }
            Fault::LostReply => serve(body, None).await,
            Fault::StaleListing(length, ref pattern) => {
                let (now, seeded) = (request.app.engine.clock.now(), self.seeded.lock().clone());
                serve(body, Some(Arc::new(ListingLag { now, length, pattern: pattern.clone(), seeded }))).await
            }
            Fault::Body(damage) => {
                serve_transformed(request.clone(), body, |chunks| body::damaged(chunks, damage, released)).await
            }
            Fault::Slow(rate) => {
                serve_transformed(request.clone(), body, |chunks| throttle_until(chunks, rate, released)).await
            }
        };
        let headers = if is_upload(&request) { &*request.head.headers } else { &outcome.reply.headers };
        let length = headers.get(header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        let ends_before_fault =
            matches!(fault, Fault::Body(damage) if length.is_some_and(|length| length <= damage.offset()));
        if !ends_before_fault {
            let is_cut =
                matches!(outcome.reply.error, Some(Error { code: Code::IncompleteBody | Code::RequestTimeout, .. }));
            let resets_connection =
                matches!(fault, Fault::Reset | Fault::LostReply) || (is_cut && matches!(fault, Fault::Body(_)));
            outcome.interruption = Some(Interruption { reason: fault.reason(), resets_connection });
        }
        outcome
    }
}

fn is_upload(request: &ParsedRequest) -> bool {
    request.operation.as_ref().is_ok_and(|operation| operation.is_upload())
}

/// Serves a request, and passes a body through `transform`. That body is the request's for an upload, and otherwise the
/// reply's.
async fn serve_transformed(
    request: Arc<ParsedRequest>,
    body: Body,
    transform: impl FnOnce(ByteStream) -> ByteStream,
) -> Outcome {
    if is_upload(&request) && !body.is_end_stream() {
        let chunks = body.into_data_stream().map_err(Error::internal).boxed();
        return api::serve(request, Body::from_stream(transform(chunks)), None).await;
    }
    let mut outcome = api::serve(request, body, None).await;
    if !is_upload(&outcome.request) && !outcome.reply.body.is_empty() {
        outcome.reply.body = outcome.reply.body.transformed(transform);
    }
    outcome
}

/// Returns a reply with no body and none of the vendor's headers. `refusal` is the vendor's reply to the same request,
/// which has decided whether the connection can stay open.
fn bare_reply(status: StatusCode, refusal: &Reply) -> Reply {
    let mut reply = Reply::new(status);
    reply.headers.extend(refusal.headers.get(header::CONNECTION).map(|value| (header::CONNECTION, value.clone())));
    reply
}
