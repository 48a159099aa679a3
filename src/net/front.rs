//! Decides who answers a request.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use http::Method;
use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;
use tower::{Service, ServiceBuilder, ServiceExt};

use super::Lifetime;
use super::proxy::{self, Tunnel};
use super::spelling::Spelling;
use super::tls::Tls;
use crate::api::{Api, Call, RequestBody, Route};
use crate::control::{self, Control, FaultLayer, JournalLayer};
use crate::dialect::{Head, Peer, Response};
use crate::model::Result;

pub struct Front {
    pub control: Arc<Control>,
    pub lifetime: Lifetime,
    pub tls: Tls,
    routes: axum::Router,
    spelling: Spelling,
}

pub enum Answer {
    Send(Response),
    /// Say yes to a CONNECT, then carry its bytes.
    Connect(Box<(OnUpgrade, Tunnel)>),
    /// Reset the connection.
    HangUp,
}

impl Front {
    pub async fn new(control: Arc<Control>, lifetime: Lifetime) -> Result<Self> {
        Ok(Self {
            routes: control::routes(control.clone()),
            spelling: Spelling::learn().await?,
            tls: Tls::default(),
            control,
            lifetime,
        })
    }

    pub async fn answer(&self, request: http::Request<Incoming>, peer: Peer) -> Answer {
        let (mut parts, body) = request.into_parts();
        let upgrade = parts.extensions.remove::<OnUpgrade>();
        let app = &self.control.app;
        let route = app.route(Head::new(parts, peer));
        if proxy::is_addressed(app, &route) {
            return Box::pin(self.answer_as_proxy(route, body, upgrade)).await;
        }
        if control::is_addressed(&route) {
            return Box::pin(self.answer_as_control(route.head, body)).await;
        }
        let call = Call { body: RequestBody::new(Body::new(body), &route.head.headers), route: Arc::new(route) };
        let layers = ServiceBuilder::new().layer(JournalLayer(&self.control.journal)).layer(FaultLayer(&self.control));
        let Ok(outcome) = layers.service(Api(app)).call(call).await;
        if outcome.fault.is_some_and(|fault| fault.hangs_up) { Answer::HangUp } else { self.send(outcome.response) }
    }

    async fn answer_as_control(&self, head: Head, body: Incoming) -> Answer {
        let mut request = http::Request::new(Body::new(body));
        (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) = (head.method, head.uri, head.headers);
        let Ok(response) = self.routes.clone().oneshot(request).await;
        self.send(response)
    }

    async fn answer_as_proxy(&self, mut route: Route, body: Incoming, upgrade: Option<OnUpgrade>) -> Answer {
        let (app, start) = (&self.control.app, Instant::now());
        let answer = match upgrade.filter(|_| route.head.method == Method::CONNECT) {
            Some(upgrade) => {
                proxy::open_tunnel(app, &route).await.map(|tunnel| Answer::Connect(Box::new((upgrade, tunnel))))
            }
            None => proxy::forward(app, &route, Body::new(body)).await.map(Answer::Send),
        };
        answer.unwrap_or_else(|error| {
            // Another host's path is no bucket or key, and may hold its secrets.
            (route.operation, route.target, route.bucket) =
                (Err(error.clone()), crate::dialect::address::Target::default(), None);
            let outcome = app.refuse(&route, error);
            self.control.journal.record(&route, &outcome, start);
            self.send(outcome.response)
        })
    }

    fn send(&self, mut response: Response) -> Answer {
        self.spelling.apply(&mut response);
        Answer::Send(response)
    }
}
