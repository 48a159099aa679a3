//! Decides who answers a request.

use std::io;
use std::sync::Arc;

use axum::body::Body;
use hyper::body::Incoming;
use tower::{Layer, Service, ServiceExt};

use super::Lifetime;
use super::spelling::Spelling;
use crate::api::{Api, Call, RequestBody};
use crate::control::{self, Control, JournalLayer};
use crate::dialect::{Head, Peer, Response};
use crate::model::Result;

pub struct Front {
    pub control: Arc<Control>,
    pub lifetime: Lifetime,
    routes: axum::Router,
    spelling: Spelling,
}

impl Front {
    pub async fn new(control: Arc<Control>, lifetime: Lifetime) -> Result<Self> {
        Ok(Self { routes: control::routes(control.clone()), spelling: Spelling::learn().await?, control, lifetime })
    }

    /// An error closes the connection with no answer.
    pub async fn answer(&self, request: http::Request<Incoming>, peer: Peer) -> io::Result<Response> {
        let (parts, body) = request.into_parts();
        let route = self.control.app.route(Head::new(parts, peer));
        let mut response = if control::is_addressed(&route) {
            let mut request = http::Request::new(Body::new(body));
            (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) =
                (route.head.method, route.head.uri, route.head.headers);
            let Ok(response) = Box::pin(self.routes.clone().oneshot(request)).await;
            response
        } else {
            let call = Call { body: RequestBody::new(Body::new(body), &route.head.headers), route: Arc::new(route) };
            let mut storage = JournalLayer(&self.control.journal).layer(Api(&self.control.app));
            let Ok(outcome) = storage.call(call).await;
            outcome.response
        };
        self.spelling.apply(&mut response);
        Ok(response)
    }
}
