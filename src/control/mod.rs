//! What tests use to steer the server, under `/_localcos/`.

mod clock;
mod journal;
mod json;
mod provision;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::{StatusCode, header};
use subtle::ConstantTimeEq;

use self::journal::Journal;
pub use self::journal::JournalLayer;
use self::json::{Json, Refusal};
use crate::api::{App, Route};
use crate::dialect::address::Style;
use crate::model::bucket::Bucket;

pub struct Control {
    pub app: Arc<App>,
    pub journal: Journal,
    declared: Vec<Bucket>,
}

type Shared = State<Arc<Control>>;

impl Control {
    pub fn new(app: Arc<App>, declared: Vec<Bucket>, log_requests: bool) -> Self {
        Self { app, journal: Journal::new(log_requests), declared }
    }
}

/// On a host that names a bucket, `_localcos/` starts an ordinary key.
pub fn is_addressed(route: &Route) -> bool {
    route.target.style == Style::Path && route.target.bucket == "_localcos"
}

pub fn routes(control: Arc<Control>) -> Router {
    Router::new()
        .route("/_localcos/clock", get(clock::show).post(clock::change).delete(clock::reset))
        .route_layer(from_fn_with_state(control.clone(), require_key))
        .route("/_localcos/health", get(health))
        .fallback(async || Refusal(StatusCode::NOT_FOUND, "there is no such control route".into()))
        .method_not_allowed_fallback(async || {
            Refusal(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method".into())
        })
        .with_state(control)
}

async fn require_key(State(control): Shared, request: Request, next: Next) -> Response {
    let sent = request.headers().get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
    let key = control.app.accounts.root.secret_key.as_bytes();
    if sent.is_some_and(|(scheme, sent)| scheme.eq_ignore_ascii_case(b"Bearer ") && sent.trim_ascii().ct_eq(key).into())
    {
        return next.run(request).await;
    }
    let refusal =
        Refusal(StatusCode::UNAUTHORIZED, "this route needs the header Authorization: Bearer <root secret key>".into());
    ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
}

/// The server accepts connections only once it is ready.
async fn health() -> Json<serde_json::Value> {
    Json(serde_json::json!({ "status": "ready", "version": env!("CARGO_PKG_VERSION") }))
}
