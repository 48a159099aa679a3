//! The log of requests, as a layer around the storage API.

use std::convert::Infallible;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use tower::{Layer, Service};

use crate::api::{Call, Outcome, Route};
use crate::model::text::OneLine;

pub struct Journal {
    log_requests: bool,
}

impl Journal {
    pub fn new(log_requests: bool) -> Self {
        Self { log_requests }
    }

    fn record(&self, route: &Route, outcome: &Outcome) {
        if outcome.error.is_none() && !self.log_requests {
            return;
        }
        let operation =
            route.operation.as_ref().map_or_else(|_| route.head.method.as_str().into(), |operation| operation.name());
        let status = outcome.response.status().as_u16();
        let summary =
            format!("{operation} {}/{} by {}: {status}", route.target.bucket, route.target.key, outcome.caller);
        match &outcome.error {
            None => tracing::info!("{}", OneLine(&summary)),
            Some(error) => tracing::warn!(
                "{} {}: {}",
                OneLine(&summary),
                route.dialect.wire_error(error.code).code,
                OneLine(&error.reason)
            ),
        }
    }
}

pub struct JournalLayer<'a>(pub &'a Journal);

pub struct Journaled<'a, S> {
    journal: &'a Journal,
    inner: S,
}

impl<'a, S> Layer<S> for JournalLayer<'a> {
    type Service = Journaled<'a, S>;

    fn layer(&self, inner: S) -> Self::Service {
        Journaled { journal: self.0, inner }
    }
}

impl<'a, S: Service<Call, Response = Outcome, Error = Infallible, Future: Send + 'a>> Service<Call>
    for Journaled<'a, S>
{
    type Response = Outcome;
    type Error = Infallible;
    type Future = BoxFuture<'a, Result<Outcome, Infallible>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, call: Call) -> Self::Future {
        let (journal, route) = (self.journal, call.route.clone());
        let answer = self.inner.call(call);
        Box::pin(async move { answer.await.inspect(|outcome| journal.record(&route, outcome)) })
    }
}
