//! Passes each request to the storage API, the control API or the proxy.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use axum::Router;
use axum::body::Body;
use axum::response::Response;
use bytes::Bytes;
use http::{HeaderValue, Method, header};
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::upgrade::OnUpgrade;
use tower::ServiceExt;

use super::ConnectionDiagnostics;
use super::admission::MAX_CONNECTIONS;
use super::proxy::{self, AcceptedTunnel, CaptureProxy};
use super::reply::{into_response, with_server_time};
use super::sendfile::FileQueue;
use super::tls::Tls;
use crate::api::{self, App, Interruption, Outcome, ParsedRequest};
use crate::control::{self, Arrival, Faults, Journal};
use crate::dialect::{self, Head, Peer};
use crate::model::{Code, Result};

const HUNG_UP: &str = "the client hung up before the response was ready";

/// The parts of the server that connections use.
#[derive(Clone)]
pub struct Services {
    pub app: Arc<App>,
    pub control: Router,
    pub faults: Arc<Faults>,
    pub journal: Arc<Journal>,
    pub tls: Arc<Tls>,
    pub diagnostics: Arc<ConnectionDiagnostics>,
}

pub struct Dispatcher {
    pub services: Services,
    pub capture_proxy: Option<CaptureProxy>,
}

pub struct IncomingRequest {
    pub request: Arc<ParsedRequest>,
    pub body: Body,
    /// The handle with which a CONNECT or a WebSocket takes over the connection.
    pub upgrade: Option<OnUpgrade>,
}

/// What the connection does in response to a request.
pub enum Outgoing {
    Send(Response),
    /// Sends another host's response, whose header names keep their own spelling.
    Forward(Response),
    /// Accepts a CONNECT request, and then carries the tunnel's bytes.
    Connect(AcceptedTunnel),
    /// Resets the connection without a response.
    HangUp,
}

impl Dispatcher {
    /// Serves one request. A storage request or a proxied request is cancelled when `hung_up` completes.
    pub async fn dispatch(
        &self,
        incoming: IncomingRequest,
        files: Option<&Arc<FileQueue>>,
        hung_up: impl Future<Output = ()>,
    ) -> Outgoing {
        if self.is_for_proxy(&incoming.request) {
            return tokio::select! {
                outgoing = Box::pin(self.serve_proxy(incoming)) => outgoing,
                () = hung_up => Outgoing::HangUp,
            };
        }
        if control::is_for_key_host(&incoming.request) {
            return Outgoing::Send(Box::pin(control::serve_key_host(&incoming.request)).await);
        }
        if control::is_control_request(&incoming.request) {
            return Outgoing::Send(Box::pin(self.serve_control(incoming)).await);
        }
        let (request, start) = (incoming.request, Instant::now());
        let (body, body_bytes) = counted(incoming.body);
        let outcome = tokio::select! {
            biased;
            outcome = self.services.faults.serve(request.clone(), body) => outcome,
            () = hung_up => Outcome {
                interruption: Some(Interruption { reason: HUNG_UP, resets_connection: true }),
                ..api::refuse_with_caller(request.clone(), Code::IncompleteBody.because(HUNG_UP))
            },
        };
        self.send(outcome, Arrival { head: &request.head, start, body_bytes }, files)
    }

    /// Serves one request on a connection that is beyond the connection limit. Only the control API works on such a
    /// connection, and the connection closes after the response.
    pub async fn dispatch_surplus(&self, incoming: IncomingRequest) -> Outgoing {
        if control::is_control_request(&incoming.request) && !self.is_for_proxy(&incoming.request) {
            let mut response = self.serve_control(incoming).await;
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
            return Outgoing::Send(response);
        }
        let reason = format!(
            "the server has reached its limit of {MAX_CONNECTIONS} connections, or has no file descriptor left"
        );
        let request = incoming.request;
        let mut outcome = api::refuse(request.clone(), Code::SlowDown.because(reason));
        outcome.reply.set(header::CONNECTION, "close");
        self.send(outcome, Arrival::now(&request.head), None)
    }

    /// Records a finished request in the journal, and turns its reply into a response.
    fn send(&self, mut outcome: Outcome, arrival: Arrival<'_>, files: Option<&Arc<FileQueue>>) -> Outgoing {
        outcome.reply = with_server_time(outcome.reply, &outcome.request, arrival.start);
        let record = self.services.journal.record(&outcome, arrival);
        if outcome.resets_connection() {
            return Outgoing::HangUp;
        }
        Outgoing::Send(into_response(outcome.reply, files, record))
    }

    /// Returns the raw response to a request that hyper could not parse. The request's dialect is unknown, so the
    /// response uses the COS dialect.
    pub fn refuse_unparsed(&self, peer: Peer, is_too_large: bool) -> Bytes {
        let error = if is_too_large {
            Head::too_large()
        } else {
            Code::BadRequest.because("the request is not valid HTTP/1.1")
        };
        let outcome =
            api::refuse(ParsedRequest::unparsed(self.services.app.clone(), peer, error.clone()).into(), error);
        let record = self.services.journal.record(&outcome, Arrival::now(&outcome.request.head));
        let Outcome { request, reply, .. } = outcome;
        let body = if let dialect::Body::Bytes(document) = reply.body { document } else { Bytes::new() };
        record.count_response_bytes(body.len());
        let profile = request.dialect.profile;
        let head = format!(
            "HTTP/1.1 {}\r\nContent-Type: application/xml\r\nContent-Length: {}\r\nConnection: close\r\nDate: {}\r\nServer: {}\r\n{}: {}\r\n\r\n",
            reply.status,
            body.len(),
            request.time.http_date(),
            profile.server,
            profile.names.request_id,
            request.request_id
        );
        [head.as_bytes(), &body].concat().into()
    }

    fn is_for_proxy(&self, request: &ParsedRequest) -> bool {
        proxy::is_proxy_request(&self.services.app, self.capture_proxy.as_ref(), request)
    }

    async fn serve_control(&self, incoming: IncomingRequest) -> Response {
        let head = Arc::unwrap_or_clone(incoming.request).head;
        if let Err(error) = head.check_transfer_encoding() {
            control::refuse(error)
        } else {
            let mut request = http::Request::new(incoming.body);
            (*request.method_mut(), *request.uri_mut(), *request.headers_mut()) =
                (head.method, head.uri, head.headers.into_map());
            request.extensions_mut().insert(head.peer);
            let Ok(response) = self.services.control.clone().oneshot(request).await;
            without_implied_length(response)
        }
    }

    async fn serve_proxy(&self, IncomingRequest { request, body, upgrade }: IncomingRequest) -> Outgoing {
        let (app, capture_proxy) = (&self.services.app, self.capture_proxy.as_ref());
        let is_connect = request.head.method == Method::CONNECT;
        let served = match upgrade {
            Some(upgrade) if is_connect => {
                let tunnel = proxy::open_tunnel(app, capture_proxy, &request).await;
                tunnel.map(|tunnel| Outgoing::Connect(Box::new((upgrade, tunnel))))
            }
            _ => {
                let response = proxy::forward(app, capture_proxy, &request, body, upgrade).await;
                response.map(without_implied_length).map(Outgoing::Forward)
            }
        };
        served.unwrap_or_else(|error| {
            // If a command under `localcos run` or `localcos env` contacted an unreachable host directly, it would get
            // no response. The proxy imitates that by resetting the connection instead of sending 502.
            let hangs_up = error.code == Code::BadGateway && !is_connect && capture_proxy.is_some();
            let request = Arc::new(Arc::unwrap_or_clone(request).into_proxy_failure(error.clone()));
            let outcome = api::refuse(request.clone(), error);
            if hangs_up {
                self.services.journal.record(&outcome, Arrival::now(&request.head));
                return Outgoing::HangUp;
            }
            self.send(outcome, Arrival::now(&request.head), None)
        })
    }
}

/// Returns the body, and a counter of the bytes that have been read from it. An empty body needs no counter.
fn counted(body: Body) -> (Body, Option<Arc<AtomicU64>>) {
    if body.is_end_stream() {
        return (body, None);
    }
    let total = Arc::new(AtomicU64::default());
    let counter = total.clone();
    let body = body.map_frame(move |frame| {
        counter.fetch_add(frame.data_ref().map_or(0, Bytes::len) as u64, Ordering::Relaxed);
        frame
    });
    (Body::new(body), Some(total))
}

/// Stops axum's router from adding `Content-Length: 0` to a response that has no body, such as the response to a HEAD.
/// The empty body is replaced by a stream, whose length axum does not know.
fn without_implied_length(response: Response) -> Response {
    if response.body().is_end_stream() && !response.headers().contains_key(header::CONTENT_LENGTH) {
        return response.map(|_| Body::from_stream(futures_util::stream::empty::<Result<Bytes>>()));
    }
    response
}
