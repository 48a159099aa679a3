//! The axum router that receives every HTTP request of one connection.
//!
//! The path is an object's key, and the operation also depends on the host, the method and the query. A path therefore
//! cannot select a handler, and the router has only a fallback handler, `serve`. The `IncomingRequest` extractor of
//! `serve` parses the request once.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use axum::Router;
use axum::extract::{FromRequest, Request, State};
use axum::response::Response;
use http::StatusCode;
use hyper::upgrade::OnUpgrade;
use parking_lot::Mutex;

use super::dispatcher::{Dispatcher, IncomingRequest, Outgoing};
use super::proxy::AcceptedTunnel;
use super::responses::Responses;
use super::watch::{ClientState, Socket};
use crate::api::ParsedRequest;
use crate::dialect::{Head, Peer};

/// How often a slow request checks that its client is still connected. Confirming a disconnect needs two checks: the
/// first calls `Responses::request_probe`, and the second sees the client's TCP reset.
pub const HANG_UP_CHECK_INTERVAL: Duration = Duration::from_millis(200);

/// The router's state: one client's HTTP connection.
pub struct Client {
    pub dispatcher: Arc<Dispatcher>,
    pub peer: Peer,
    pub socket: Arc<Socket>,
    pub responses: Arc<Responses>,
    /// Whether hyper writes directly to the socket, without TLS or a CONNECT tunnel. Only then does `sendfile` work.
    pub is_direct: bool,
    /// Whether the connection is beyond the connection limit. See `admission.rs`.
    pub is_surplus: bool,
    /// The CONNECT that has been accepted, if any. The connection carries that tunnel after hyper has finished.
    pub tunnel: Mutex<Option<AcceptedTunnel>>,
    /// Whether the connection must be reset. The router's response is then discarded.
    pub must_reset: AtomicBool,
}

pub fn router(client: Arc<Client>) -> Router {
    Router::new().fallback(serve).with_state(client)
}

impl FromRequest<Arc<Client>> for IncomingRequest {
    type Rejection = Infallible;

    async fn from_request(request: Request, client: &Arc<Client>) -> Result<Self, Infallible> {
        let (mut parts, body) = request.into_parts();
        let upgrade = parts.extensions.remove::<OnUpgrade>();
        let request = ParsedRequest::new(client.dispatcher.services.app.clone(), Head::new(parts, client.peer));
        Ok(Self { request: Arc::new(request), body, upgrade })
    }
}

async fn serve(State(client): State<Arc<Client>>, incoming: IncomingRequest) -> Response {
    let Client { dispatcher, socket, responses, .. } = &*client;
    let outgoing = if client.is_surplus {
        Box::pin(dispatcher.dispatch_surplus(incoming)).await
    } else {
        dispatcher.dispatch(incoming, client.is_direct.then_some(&socket.files), client.hung_up()).await
    };
    responses.cancel_probe();
    match outgoing {
        Outgoing::Send(response) => {
            responses.request_spelling();
            return response;
        }
        Outgoing::Forward(response) => {
            if response.status() == StatusCode::SWITCHING_PROTOCOLS {
                responses.note_upgrade();
                socket.leave_open();
            }
            return response;
        }
        Outgoing::Connect(tunnel) => {
            *client.tunnel.lock() = Some(tunnel);
            responses.note_upgrade();
        }
        Outgoing::HangUp => client.must_reset.store(true, Relaxed),
    }
    Response::default()
}

impl Client {
    /// Completes when the client has disconnected without waiting for the response that is being prepared.
    async fn hung_up(&self) {
        let disconnected = async {
            loop {
                tokio::time::sleep(HANG_UP_CHECK_INTERVAL).await;
                match self.socket.client_state() {
                    ClientState::Connected => {}
                    ClientState::StoppedSending => self.responses.request_probe(),
                    ClientState::Gone => return,
                }
            }
        };
        // The idle timeout does not apply while a handler runs, because handlers have their own timeouts.
        self.socket.without_idle_timeout(disconnected).await;
    }
}
