//! The control API under `/_localcos/`, with which tests reset the server, move its clock, inject faults and inspect
//! requests and events. This folder also holds the web console and the background jobs.
//!
//! Start reading at [`Control::control_router`] in this file, which lists the routes and their handlers.

mod background;
mod browsers;
mod clock;
mod console;
mod events;
mod exchange;
mod faults;
mod filters;
mod journal;
mod json;
mod needed_policy;
mod objects;
mod provision;
mod proxy_script;
mod record;
mod run_summary;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::handler::Handler;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, post};
use http::{Method, StatusCode, Uri, header};
use subtle::ConstantTimeEq;

use self::background::BackgroundJobs;
use self::browsers::ConsoleTokens;
use self::clock::ClockControl;
pub use self::events::{Events, Filter as EventFilter, Url as WebhookUrl, Webhook};
pub use self::faults::Faults;
pub use self::journal::{Journal, Verbosity};
pub use self::json::{ApiError, Json};
pub use self::provision::InitialState;
use self::provision::Provisioner;
pub use self::proxy_script::proxy_script;
pub use self::record::{Arrival, RequestRecord};
pub use self::run_summary::DisconnectCause;
use crate::api::{App, ParsedRequest};
use crate::dialect::AddressingStyle;
use crate::dialect::address::host_name;
use crate::model::Result;

pub struct Control {
    pub app: Arc<App>,
    pub journal: Arc<Journal>,
    pub faults: Arc<Faults>,
    pub events: Arc<Events>,
    pub background: Arc<BackgroundJobs>,
    pub provisioner: Arc<Provisioner>,
    tokens: Arc<ConsoleTokens>,
    has_webhooks: bool,
}

impl Control {
    pub fn new(
        app: Arc<App>,
        initial_state: InitialState,
        webhooks: Vec<Webhook>,
        verbosity: Verbosity,
        has_default_key: bool,
    ) -> Result<Self> {
        let (journal, faults) = (Arc::new(Journal::new(verbosity)), Arc::<Faults>::default());
        let has_webhooks = !webhooks.is_empty();
        let events = Events::new(webhooks, &app.engine);
        let background = Arc::new(BackgroundJobs::new(&app, &events));
        let provisioner =
            Arc::new(Provisioner::new(app.clone(), journal.clone(), faults.clone(), background.clone(), initial_state));
        Ok(Self {
            app,
            journal,
            faults,
            events,
            background,
            provisioner,
            tokens: Arc::new(ConsoleTokens::new(has_default_key)?),
            has_webhooks,
        })
    }

    /// Builds the control API's router. `certificate` is the handler that serves the CA's certificate. `private` holds
    /// further routes that require the root key.
    pub fn control_router(
        self: &Arc<Self>,
        certificate: impl Handler<((),), Arc<App>>,
        private: Router<Arc<App>>,
    ) -> Router {
        let faults = self.faults.clone();
        let clock = ClockControl { app: self.app.clone(), background: self.background.clone() };
        Router::new()
            .route("/_localcos/reset", post(provision::reset).with_state(self.provisioner.clone()))
            .route("/_localcos/clock", get(clock::show).post(clock::change).delete(clock::reset).with_state(clock))
            .route("/_localcos/faults/{id}", delete(faults::remove).with_state(faults.clone()))
            .route("/_localcos/faults", get(faults::list).post(faults::add).delete(faults::clear).with_state(faults))
            .route("/_localcos/requests", get(journal::list).delete(journal::clear).with_state(self.journal.clone()))
            .route("/_localcos/report", get(journal::report).with_state(self.journal.clone()))
            .route("/_localcos/policy", get(needed_policy::show).with_state(self.clone()))
            .route("/_localcos/events", get(events::list).delete(events::clear).with_state(self.events.clone()))
            .merge(console::private_routes(&self.tokens, self.has_webhooks))
            .merge(objects::routes())
            .merge(private)
            .route_layer(from_fn_with_state(self.clone(), require_key))
            .merge(console::pages().with_state(self.tokens.clone()))
            .route("/_localcos/health", get(provision::health).with_state(self.provisioner.clone()))
            .route("/_localcos/ca.pem", get(certificate))
            .route("/_localcos/proxy.pac", get(proxy_script::serve))
            // This route lists the buckets' custom domains. `localcos env` and `run --attach` read the list, because
            // they must redirect these names to the server too.
            .route("/_localcos/domains", get(async |State(app): State<Arc<App>>| Json(app.custom_domains())))
            .route("/_localcos/callback-key.pem", get(callback_key))
            .fallback(async || ApiError(StatusCode::NOT_FOUND, "there is no such control route".into()))
            .method_not_allowed_fallback(async || {
                ApiError(StatusCode::METHOD_NOT_ALLOWED, "this route does not accept that method".into())
            })
            .layer(from_fn_with_state(self.tokens.clone(), browsers::allow_console))
            .with_state(self.app.clone())
    }
}

/// Returns whether the request is for the control API. Only a path-style request can be, because on a host that names a
/// bucket, `_localcos/` is the start of an ordinary key.
pub fn is_control_request(request: &ParsedRequest) -> bool {
    request.target.style == AddressingStyle::Path && request.target.bucket == "_localcos"
}

/// Returns whether the request is for Alibaba's host for the key of upload callbacks, and this server stands in for it.
pub fn is_for_key_host(request: &ParsedRequest) -> bool {
    request.app.options.server_hosts.key_host.is_some_and(|host| host_name(request.head.host()) == host)
}

/// Serves a request for Alibaba's key host. The only file there is the one that `--callback-key-url` names.
pub async fn serve_key_host(request: &ParsedRequest) -> Response {
    let path = request.app.options.callback_key_url.as_ref().map(Uri::path);
    if request.head.method == Method::GET && path == Some(request.head.uri.path()) {
        return callback_key(State(request.app.clone())).await;
    }
    ApiError(StatusCode::NOT_FOUND, "on this host, localcos serves only a GET of --callback-key-url".into())
        .into_response()
}

/// Returns the control API's error response for a request that is refused before it reaches a route.
pub fn refuse(error: crate::model::Error) -> Response {
    ApiError::from(error).into_response()
}

async fn require_key(State(control): State<Arc<Control>>, request: Request, next: Next) -> Response {
    if let Err(refusal) = control.tokens.check(&request, &control.app.options.server_hosts.aliases) {
        tracing::warn!("{} {}: 403: {}", request.method(), request.uri().path(), refusal.1);
        return refusal.into_response();
    }
    let sent = request.headers().get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
    let key = control.app.accounts.root.secret_key.as_bytes();
    let bearer = sent.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer ")).map(|(_, sent)| sent.trim_ascii());
    if bearer.is_some_and(|sent| sent.ct_eq(key).into() || control.tokens.accepts_ticket(request.headers(), sent)) {
        return next.run(request).await;
    }
    let (method, path) = (request.method(), request.uri().path());
    tracing::warn!("{method} {path}: 401: the request does not have the root secret key as its bearer token");
    let refusal = ApiError(
        StatusCode::UNAUTHORIZED,
        "this route needs the header Authorization: Bearer <root secret key>".into(),
    );
    ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
}

pub fn pem_file(text: Result<String>) -> Response {
    text.map(|text| ([(header::CONTENT_TYPE, "application/x-pem-file")], text)).map_err(ApiError::from).into_response()
}

/// Serves the public key that verifies the signatures of upload callbacks. This route does not require the root key,
/// because the receiver of a callback calls it and does not have that key.
async fn callback_key(State(app): State<Arc<App>>) -> Response {
    pem_file(app.callback_key.public_pem().await)
}
