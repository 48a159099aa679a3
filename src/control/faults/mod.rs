//! Fault rules, and the layer that applies them.

mod body;
mod rule;

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};

use axum::extract::State;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tower::{Layer, Service};

use self::rule::{Fault, Rule};
use super::{Control, Json, Refusal, Shared};
use crate::api::{Call, Injected, Outcome, Route};
use crate::model::Code;

const MAX_RULES: usize = 1000;

#[derive(Default)]
pub struct Faults {
    rules: Mutex<Vec<(Rule, Fault)>>,
    /// Spares requests the lock while there are no rules.
    any: AtomicBool,
    /// Ends the delays and stalls under way.
    released: Mutex<CancellationToken>,
}

impl Faults {
    pub fn clear(&self) {
        let mut rules = self.rules.lock();
        rules.clear();
        std::mem::take(&mut *self.released.lock()).cancel();
        self.any.store(false, Ordering::Relaxed);
    }

    /// The fault of the oldest rule that matches and is not used up.
    fn draw(&self, route: &Route) -> Option<Fault> {
        if !self.any.load(Ordering::Relaxed) {
            return None;
        }
        self.rules.lock().iter_mut().find_map(|(rule, fault)| rule.hit(route).then_some(*fault))
    }
}

pub async fn list(State(control): Shared) -> Json<Vec<Rule>> {
    Json(control.faults.rules.lock().iter().map(|(rule, _)| rule.clone()).collect())
}

pub async fn add(State(control): Shared, Json(mut rule): Json<Rule>) -> Result<Json<Rule>, Refusal> {
    let fault = rule.check().map_err(Refusal::bad)?;
    let mut rules = control.faults.rules.lock();
    if rules.len() >= MAX_RULES {
        return Err(Refusal::bad(format_args!("there are {MAX_RULES} rules already; delete them first")));
    }
    rules.push((rule.clone(), fault));
    control.faults.any.store(true, Ordering::Relaxed);
    Ok(Json(rule))
}

pub async fn clear(State(control): Shared) -> Json<Vec<Rule>> {
    control.faults.clear();
    Json(Vec::new())
}

pub struct FaultLayer<'a>(pub &'a Control);

#[derive(Clone)]
pub struct Faulty<'a, S> {
    control: &'a Control,
    inner: S,
}

impl<'a, S> Layer<S> for FaultLayer<'a> {
    type Service = Faulty<'a, S>;

    fn layer(&self, inner: S) -> Self::Service {
        Faulty { control: self.0, inner }
    }
}

type Answer<'a> = BoxFuture<'a, Result<Outcome, Infallible>>;

impl<'a, S: Service<Call, Response = Outcome, Error = Infallible, Future = Answer<'a>> + Clone + Send + 'a>
    Service<Call> for Faulty<'a, S>
{
    type Response = Outcome;
    type Error = Infallible;
    type Future = Answer<'a>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, call: Call) -> Self::Future {
        let Some(fault) = self.control.faults.draw(&call.route) else { return self.inner.call(call) };
        let mut inner = self.inner.clone();
        inject(self.control, fault, call, move |call| inner.call(call)).map(Ok).boxed()
    }
}

async fn inject<'a>(
    control: &Control,
    fault: Fault,
    mut call: Call,
    serve: impl FnOnce(Call) -> Answer<'a>,
) -> Outcome {
    let (app, released, route) = (&control.app, control.faults.released.lock().clone(), call.route.clone());
    let is_upload = call.route.operation.as_ref().is_ok_and(|operation| operation.is_upload());
    let Ok(mut outcome) = match fault {
        Fault::Error(code) => Ok(app.refuse_caller(&route, code.because(fault.reason()))),
        Fault::Reset => Ok(app.refuse_caller(&route, Code::ServiceUnavailable.because(fault.reason()))),
        Fault::Delay(delay) => {
            released.run_until_cancelled(tokio::time::sleep(delay)).await;
            serve(call).await
        }
        Fault::LostReply => serve(call).await,
        Fault::Body(damage) if is_upload => {
            call.body = call.body.through(|body| body::damage(body, damage, released));
            serve(call).await
        }
        Fault::Body(damage) => serve(call).await.map(|outcome| Outcome {
            response: outcome.response.map(|body| body::damage(body, damage, released)),
            ..outcome
        }),
    };
    let headers = if is_upload { &route.head.headers } else { outcome.response.headers() };
    let length = headers.get(http::header::CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    if matches!(fault, Fault::Body(damage) if length.is_some_and(|length| length <= damage.offset())) {
        return outcome;
    }
    let cut_upload = matches!(fault, Fault::Body(_))
        && outcome
            .error
            .as_ref()
            .is_some_and(|error| matches!(error.code, Code::IncompleteBody | Code::RequestTimeout));
    outcome.fault = Some(Injected {
        reason: fault.reason(),
        hangs_up: cut_upload || matches!(fault, Fault::Reset | Fault::LostReply),
    });
    outcome
}
