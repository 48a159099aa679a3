//! What tests use to steer the server, under `/_localcos/`.

mod authority;
mod browsers;
mod clock;
mod console;
mod faults;
mod journal;
mod json;
mod provision;
mod seed;
mod tally;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use http::{StatusCode, header};
use serde_json::{Value, json};
use subtle::ConstantTimeEq;

pub use self::authority::Authority;
pub use self::faults::FaultLayer;
pub use self::journal::{JournalLayer, Verbosity};
use self::json::{Json, Refusal};
pub use self::provision::Plan;
pub use self::seed::{Seed, SeedFolder};
use crate::api::{App, Route};
use crate::dialect::address::Style;
use crate::model::bucket_name::appid_of;
use crate::model::wildcard;

pub struct Control {
    pub app: Arc<App>,
    pub journal: journal::Journal,
    pub authority: Authority,
    pub faults: faults::Faults,
    passes: browsers::Passes,
    plan: Plan,
    resetting: tokio::sync::Mutex<()>,
    /// At start it needs no clearing, since connections are accepted only once the server is ready.
    is_ready: AtomicBool,
}

type Shared = State<Arc<Control>>;

impl Control {
    pub fn new(app: Arc<App>, plan: Plan, verbosity: Verbosity, has_default_key: bool) -> crate::model::Result<Self> {
        Ok(Self {
            passes: browsers::Passes::new(has_default_key)?,
            authority: Authority::new(app.engine.folder(), &app.options.own_names),
            app,
            journal: journal::Journal::new(verbosity),
            faults: faults::Faults::default(),
            plan,
            resetting: tokio::sync::Mutex::default(),
            is_ready: AtomicBool::new(true),
        })
    }
}

/// On a host that names a bucket, `_localcos/` starts an ordinary key.
pub fn is_addressed(route: &Route) -> bool {
    route.target.style == Style::Path && route.target.bucket == "_localcos"
}

pub fn routes(control: Arc<Control>) -> Router {
    Router::new()
        .route("/_localcos/reset", post(provision::reset))
        .route("/_localcos/clock", get(clock::show).post(clock::change).delete(clock::reset))
        .route("/_localcos/faults", get(faults::list).post(faults::add).delete(faults::clear))
        .route("/_localcos/requests", get(journal::list).delete(journal::clear))
        .merge(console::private_routes())
        .route_layer(from_fn_with_state(control.clone(), require_key))
        .merge(console::pages())
        .route("/_localcos/health", get(health))
        .route("/_localcos/ca.pem", get(certificate))
        .route("/_localcos/domains", get(custom_domains))
        .route("/_localcos/callback-key.pem", get(callback_key))
        .fallback(async || Refusal(StatusCode::NOT_FOUND, "there is no such control route".into()))
        .method_not_allowed_fallback(async || {
            Refusal(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method".into())
        })
        .layer(from_fn_with_state(control.clone(), browsers::allow_console))
        .with_state(control)
}

async fn require_key(State(control): Shared, request: Request, next: Next) -> Response {
    if let Err(refusal) = control.passes.check(&request, &control.app.options.own_names.aliases) {
        tracing::warn!("{} {}: 403: {}", request.method(), request.uri().path(), refusal.1);
        return refusal.into_response();
    }
    let sent = request.headers().get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
    let key = control.app.accounts.root.secret_key.as_bytes();
    if sent.is_some_and(|(scheme, sent)| scheme.eq_ignore_ascii_case(b"Bearer ") && sent.trim_ascii().ct_eq(key).into())
    {
        return next.run(request).await;
    }
    tracing::warn!(
        "{} {}: 401: the request does not have the root secret key as its bearer token",
        request.method(),
        request.uri().path()
    );
    let refusal =
        Refusal(StatusCode::UNAUTHORIZED, "this route needs the header Authorization: Bearer <root secret key>".into());
    ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
}

async fn health(State(control): Shared) -> Result<Json<Value>, Refusal> {
    if !control.is_ready.load(Ordering::Relaxed) {
        return Err(Refusal(StatusCode::SERVICE_UNAVAILABLE, "a reset has not finished".into()));
    }
    let present = control.app.engine.check_present();
    present.map_err(|error| Refusal(StatusCode::SERVICE_UNAVAILABLE, error.reason.into_owned()))?;
    Ok(Json(json!({ "status": "ready", "version": env!("CARGO_PKG_VERSION") })))
}

async fn certificate(State(control): Shared) -> Result<Response, Refusal> {
    Ok(([(header::CONTENT_TYPE, "application/x-pem-file")], control.authority.signer().await?.pem.clone())
        .into_response())
}

/// For `localcos env`, whose hooks must catch them.
async fn custom_domains(State(control): Shared) -> Json<Vec<String>> {
    Json(control.app.custom_domains())
}

/// The receiver of a callback fetches it, and has no key of ours.
async fn callback_key(State(control): Shared) -> Result<Response, Refusal> {
    Ok(([(header::CONTENT_TYPE, "application/x-pem-file")], control.app.callback_public_key().await?).into_response())
}

/// A filter may leave out the APPID, as `--bucket` may.
fn bucket_matches(pattern: &str, bucket: &str) -> bool {
    wildcard::matches(pattern, bucket)
        || appid_of(bucket)
            .is_some_and(|appid| bucket.len() == pattern.len() + 1 + appid.len() && bucket.starts_with(pattern))
}
