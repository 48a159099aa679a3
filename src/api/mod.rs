//! From a request to an answer: routing, then one file for each family of operations, shared by all dialects.

mod acl;
mod annotations;
mod attributes;
mod authorization;
mod body;
mod buckets;
mod callback;
mod context;
mod copy;
mod cors;
mod delete;
mod dispatch;
pub mod form;
mod get_object;
mod gzip;
mod intent;
mod listing;
mod multipart;
mod origin;
mod pacing;
mod post_object;
mod put_object;
mod route;
mod settings;
mod sts;
mod symlink;
mod website;

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Poll;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::header;

pub use self::body::RequestBody;
use self::context::Context;
use crate::access::{Accounts, Caller};
use crate::dialect::address::{self, OwnNames, Target};
use crate::dialect::{Dialect, Head, Reply, Response, cos};
use crate::engine::Engine;
use crate::model::bucket::Bucket;
use crate::model::operation::Operation;
use crate::model::{Error, Result, Time, random};
use crate::outbound::Outbound;

/// All that requests share.
pub struct App {
    pub engine: Engine,
    pub accounts: Accounts,
    pub outbound: Outbound,
    pub options: Options,
    pulls: origin::Pulls,
    callback_key: tokio::sync::OnceCell<rsa::PrivateKey>,
    /// A random process number in the high half, and a counter in the low.
    serial: AtomicU64,
}

pub struct Options {
    pub own_names: OwnNames,
    pub region: String,
    pub strict: bool,
    pub accept_any_key: bool,
}

/// What a request asks for, as far as its head tells.
#[derive(Clone)]
pub struct Route {
    pub head: Head,
    pub dialect: &'static dyn Dialect,
    pub target: Target,
    pub bucket: Option<Arc<Bucket>>,
    pub operation: Result<Operation>,
    pub request_id: Bytes,
    /// On the signatures' clock.
    pub time: Time,
    /// False for a request that was meant for another host, with this server as its proxy.
    pub is_for_storage: bool,
}

pub struct Call {
    pub route: Arc<Route>,
    pub body: RequestBody,
}

pub struct Outcome {
    pub response: Response,
    pub caller: Caller,
    pub error: Option<Error>,
    pub fault: Option<Injected>,
    /// What the request turned out to be, once its body was read.
    pub rerouted: Option<Box<Route>>,
}

/// A fault that a test asked for.
#[derive(Clone, Copy, Debug)]
pub struct Injected {
    /// What the journal and the log say.
    pub reason: &'static str,
    /// Whether the connection is reset instead of answered.
    pub hangs_up: bool,
}

impl App {
    pub fn new(engine: Engine, accounts: Accounts, outbound: Outbound, options: Options) -> Result<Self> {
        let process = u64::from(u16::from_be_bytes(random()?) | 0x1000);
        Ok(Self {
            engine,
            accounts,
            outbound,
            options,
            pulls: origin::Pulls::default(),
            callback_key: tokio::sync::OnceCell::new(),
            serial: AtomicU64::new(process << 32 | 0x1000),
        })
    }

    pub fn route(&self, mut head: Head) -> Route {
        let address::Address { dialect, target, bucket, validity } =
            address::resolve(&head, &self.options.own_names, &self.engine.buckets());
        dialect.hoist_headers(&mut head);
        let operation =
            head.check_size().and(validity).and_then(|()| route::operation(&head, &target, dialect.profile()));
        let time = self.engine.clock.signature_now();
        let request_id = self.request_id(dialect, time);
        Route { head, dialect, target, bucket, operation, request_id, time, is_for_storage: true }
    }

    pub fn custom_domains(&self) -> Vec<String> {
        self.options.own_names.custom_domains(&self.engine.buckets()).map(str::to_ascii_lowercase).collect()
    }

    /// Whether `name`, in lower case, is a vendor's storage host or a bucket's custom domain.
    pub fn stands_in_for(&self, name: &str) -> bool {
        self.options.own_names.stands_in_for(name, &self.engine.buckets())
    }

    fn request_id(&self, dialect: &dyn Dialect, time: Time) -> Bytes {
        dialect.request_id(time, self.serial.fetch_add(1, Ordering::Relaxed)).into()
    }

    /// The dialect's error for a request that no handler has seen.
    pub fn refuse(&self, route: &Route, error: Error) -> Outcome {
        Outcome {
            response: self.finish(route, route.error_reply(&error)),
            caller: Caller::Anonymous,
            error: Some(error),
            fault: None,
            rerouted: None,
        }
    }

    /// Like [`Self::refuse`], and names the caller if its signature holds.
    pub fn refuse_caller(&self, route: &Route, error: Error) -> Outcome {
        Outcome { caller: self.authenticate(route).unwrap_or_default(), ..self.refuse(route, error) }
    }

    async fn handle(self: &Arc<Self>, call: Call) -> Outcome {
        let route = &*call.route;
        match route.operation {
            Ok(Operation::PostObject) => return Box::pin(post_object::handle(self, route, call.body)).await,
            Ok(operation) if operation.is_sts() => return Box::pin(sts::handle(self, route, call.body)).await,
            _ => {}
        }
        let cx = match self.authenticate(route).map(|caller| Context::new(self, route, caller, Some(call.body))) {
            Ok(Ok(cx)) => cx,
            Ok(Err(unroutable)) => return self.refuse_caller(route, unroutable),
            Err(error) => return self.refuse(route, error),
        };
        let handled = dispatch::run(&cx).await;
        cx.conclude(handled)
    }

    /// Adds what every answer has. Without a request id, SDKs retry against the real cloud.
    fn finish(&self, route: &Route, mut reply: Reply) -> Response {
        let profile = route.dialect.profile();
        reply.set(header::CONNECTION, if route.keeps_alive(&reply) { "keep-alive" } else { "close" });
        cors::decorate(route, &mut reply);
        reply.set(header::SERVER, profile.server);
        reply.set(&profile.names.request_id, route.request_id.clone());
        if self.engine.clock.moves_signatures() {
            reply.set(header::DATE, route.time.http_date());
        }
        reply.0
    }
}

impl Route {
    pub fn request_id(&self) -> &str {
        str::from_utf8(&self.request_id).unwrap_or_default()
    }

    fn is_sts(&self) -> bool {
        self.operation.as_ref().is_ok_and(|operation| operation.is_sts())
    }

    /// As the answer writes it.
    pub fn error_code(&self, error: &Error) -> &'static str {
        if self.is_sts() { cos::sts::error_code(error.code) } else { self.dialect.wire_error(error.code).code }
    }

    fn error_reply(&self, error: &Error) -> Reply {
        if self.is_sts() {
            return cos::sts::refused(error, self.request_id());
        }
        self.dialect.error_reply(error, &self.head, &self.target, self.request_id(), self.time)
    }

    fn keeps_alive(&self, reply: &Reply) -> bool {
        // A client that was refused before `100 Continue` has a body that it may or may not send.
        if reply.0.status().as_u16() >= 400 && self.head.headers.contains_key(header::EXPECT) {
            return false;
        }
        // A read that declares a body may never send it, and the next request would be taken for that.
        let declares_body =
            self.head.method.is_safe() && self.head.header(header::CONTENT_LENGTH).is_some_and(|length| length != "0");
        if declares_body || reply.0.headers().contains_key(header::CONNECTION) {
            return false;
        }
        let asks = |wish: &str| {
            self.head
                .header(header::CONNECTION)
                .is_some_and(|list| list.split(',').any(|item| item.trim().eq_ignore_ascii_case(wish)))
        };
        if self.head.version == http::Version::HTTP_10 { asks("keep-alive") } else { !asks("close") }
    }
}

/// The storage API as a tower service.
#[derive(Clone)]
pub struct Api<'a>(pub &'a Arc<App>);

impl<'a> tower::Service<Call> for Api<'a> {
    type Response = Outcome;
    type Error = Infallible;
    type Future = BoxFuture<'a, Result<Outcome, Infallible>>;

    fn poll_ready(&mut self, _: &mut std::task::Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, call: Call) -> Self::Future {
        let app = self.0;
        Box::pin(async move { Ok(app.handle(call).await) })
    }
}
