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
use axum::extract::State;
use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use self::rule::{Fault, Rule, Subject};
use self::rules::Rules;
use super::json::{ApiError, Json};
use crate::api::{self, Interruption, Outcome, ParsedRequest, RequestBody};
use crate::engine::ListingLag;
use crate::model::text::OneLine;
use crate::model::{Code, Error, Operation, Time};

const MAX_RULES: usize = 1000;

#[derive(Default)]
pub struct Faults {
    rules: Mutex<Rules>,
    /// Whether there are any rules. Requests check this flag to avoid the lock when there are none.
    has_rules: AtomicBool,
    /// The token that ends the delays and stalls in progress.
    released: Mutex<CancellationToken>,
    resets: AtomicU64,
    /// The period in which the seed (the objects from `--seed`) was written, from the start of its first load to the
    /// end of its latest load.
    seeded: Mutex<Option<RangeInclusive<Time>>>,
}

impl Faults {
    pub fn clear(&self) {
        let mut rules = self.rules.lock();
        *rules = Rules::default();
        std::mem::take(&mut *self.released.lock()).cancel();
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

    fn next_fault(&self, request: &ParsedRequest, key: &str) -> Option<Fault> {
        let operation = request.operation.as_ref().ok().copied();
        self.rules.lock().next_fault(Subject { operation, bucket: request.bucket_name(), key })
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
    let count = rules.iter().len();
    if count >= MAX_RULES {
        return Err(ApiError::bad(format_args!("there are {MAX_RULES} rules already; delete them first")));
    }
    if let Some(cause) = rule.why_it_never_matches(rules.iter()) {
        tracing::warn!("fault rule {} can never match: {cause}", count + 1);
        rule.warning = Some(format!("this rule can never match: {cause}"));
    }
    rules.push(rule.clone(), fault);
    faults.has_rules.store(true, Ordering::Relaxed);
    Ok(Json(rule))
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
        let (fault, body) = if self.needs_form_key(&request) {
            let (key, body) = Box::pin(api::request::form::peek_key(&request.head, body)).await;
            (self.next_fault(&request, &key.unwrap_or_default()), body)
        } else {
            (self.next_fault(&request, &request.target.key), body)
        };
        match fault {
            Some(fault) => Box::pin(self.inject(fault, request, body)).await,
            None => api::serve(request, body, None).await,
        }
    }

    async fn inject(&self, fault: Fault, request: Arc<ParsedRequest>, body: Body) -> Outcome {
        let (resets, released) = (self.resets.load(Ordering::Relaxed), self.released.lock().clone());
        let is_upload = request.operation.as_ref().is_ok_and(|operation| operation.is_upload());
        let serve = |body, listing_lag| api::serve(request.clone(), body, listing_lag);
        let refuse = |code: Code, body: Body| {
            // Dropping a `RequestBody` reads the rest of the upload, so that the client sees the error.
            drop(RequestBody::new(body, &request.head.headers));
            api::refuse_with_caller(request.clone(), code.because(fault.reason()))
        };
        let mut outcome = match fault {
            Fault::Error(code) => refuse(code, body),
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
            Fault::Body(damage) if is_upload => serve(damage.apply_to_upload(body, released), None).await,
            Fault::Body(damage) => {
                let mut outcome = serve(body, None).await;
                outcome.reply.body = damage.apply_to_download(outcome.reply.body, released);
                outcome
            }
        };
        let headers = if is_upload { &*request.head.headers } else { &outcome.reply.headers };
        let length =
            headers.get(http::header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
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
