//! Serves one connection from its first byte until it closes. The connection carries plain HTTP or TLS, either directly
//! or inside a CONNECT or SOCKS tunnel.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::body::Body;
use http_body::Body as _;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::admission::ConnectionPermit;
use super::dispatcher::{Dispatcher, Services};
use super::proxy::{AcceptedTunnel, Tunnel};
use super::router::{Client, HANG_UP_CHECK_INTERVAL, router};
use super::socks;
use super::spelling::HeaderSpeller;
use super::tls::{ConnectionInfo, TlsConnection};
use super::unparsed::BadRequestRewriter;
use super::wait::poll_only_when_woken;
use super::watch::{MonitoredSocket, Socket};
use crate::dialect::{Head, Peer};
use crate::outbound::Stream;

/// The limit on the size of a request's line and headers, and on a connection's buffer in each direction.
const MAX_BUFFER_SIZE: usize = 64 * 1024;
const TLS_HANDSHAKE: u8 = 0x16;

struct Connection {
    dispatcher: Arc<Dispatcher>,
    peer: Peer,
    socket: Arc<Socket>,
    draining: CancellationToken,
    /// Whether the connection is beyond the connection limit. See `admission.rs`.
    is_surplus: bool,
}

/// `draining` and `ended` are the signals for the two stages of a shutdown. See `Shutdown` in `mod.rs`.
pub async fn serve(
    dispatcher: Arc<Dispatcher>,
    stream: TcpStream,
    client: SocketAddr,
    permit: &ConnectionPermit,
    draining: CancellationToken,
    ended: CancellationToken,
) {
    // These calls fail only if the connection is already closed.
    let (Ok(local), Ok(())) = (stream.local_addr(), stream.set_nodelay(true)) else { return };
    let is_captured = dispatcher.capture_proxy.is_some();
    let connection = Connection {
        dispatcher,
        peer: Peer { ip: client.ip().to_canonical(), port: client.port(), local, tls_version: None, is_captured },
        socket: Socket::new(stream),
        draining,
        is_surplus: permit.is_surplus(),
    };
    let served = async {
        connection.run().await;
        Box::pin(connection.socket.close(&connection.draining)).await;
    };
    let expired = async {
        permit.expired().await;
        // A control request that is in progress, such as a long reset, is allowed to finish.
        while connection.socket.is_busy() {
            tokio::time::sleep(HANG_UP_CHECK_INTERVAL).await;
        }
    };
    let must_close = async {
        tokio::select! {
            () = ended.cancelled() => {}
            () = connection.socket.wait_for_idle_timeout() => {}
            () = expired => {}
        }
    };
    tokio::select! {
        biased;
        () = poll_only_when_woken(must_close) => {}
        () = served => {}
    }
}

impl Connection {
    async fn run(&self) -> Option<()> {
        let address = self.peer.local.ip().to_canonical().to_string();
        let info = ConnectionInfo { default_name: &address, is_tunnelled: false };
        let (upgrade, tunnel) = *self.serve_any(MonitoredSocket(self.socket.clone()), info).await?;
        let mut client = TokioIo::new(upgrade.await.ok()?);
        match tunnel {
            // A second CONNECT inside the first tunnel closes the connection.
            Tunnel::Local(name) => {
                Box::pin(self.serve_any(client, ConnectionInfo { default_name: &name, is_tunnelled: true }))
                    .await
                    .map(drop)
            }
            Tunnel::Remote(mut remote) => {
                // The idle timeout does not apply, because the two ends of the tunnel decide how long it may stay idle.
                let relay = self.socket.without_idle_timeout(tokio::io::copy_bidirectional(&mut client, &mut remote));
                self.draining.run_until_cancelled(relay).await.map(drop)
            }
        }
    }

    /// Returns the next byte without consuming it, or `Some(None)` if the client has disconnected. Returns `None` at
    /// shutdown.
    async fn peek(&self, stream: &mut (impl AsyncBufRead + Unpin)) -> Option<Option<u8>> {
        Some(self.draining.run_until_cancelled(stream.fill_buf()).await?.ok().and_then(|bytes| bytes.first().copied()))
    }

    /// Detects SOCKS, TLS or plain HTTP from the first byte, and serves that protocol. Returns the tunnel if a CONNECT
    /// was accepted.
    async fn serve_any(&self, stream: impl Stream, info: ConnectionInfo<'_>) -> Option<AcceptedTunnel> {
        let Services { tls, diagnostics, .. } = &self.dispatcher.services;
        let (mut stream, pending) = (BufReader::with_capacity(1, stream), diagnostics.track_pending());
        let mut first = self.peek(&mut stream).await?;
        if first == Some(socks::VERSION) {
            Box::pin(socks::accept(&mut stream)).await.ok()?;
            first = self.peek(&mut stream).await?;
        }
        if first.is_none() {
            diagnostics.note_empty();
            return None;
        }
        if first != Some(TLS_HANDSHAKE) {
            drop(pending);
            return self.serve_http(stream, self.peer, !info.is_tunnelled).await;
        }
        Box::pin(async {
            let TlsConnection { mut stream, version, name, attempt } = tls.accept(stream, info, diagnostics).await?;
            if self.peek(&mut stream).await?.is_none() {
                name.inspect(|name| attempt.note_silent_close(name));
                return None;
            }
            let _in_use = attempt.note_request();
            drop(pending);
            self.serve_http(stream, Peer { tls_version: Some(version), ..self.peer }, false).await
        })
        .await
    }

    async fn serve_http(&self, stream: impl Stream, peer: Peer, is_direct: bool) -> Option<AcceptedTunnel> {
        let client = &Arc::new(Client {
            dispatcher: self.dispatcher.clone(),
            peer,
            socket: self.socket.clone(),
            responses: Arc::default(),
            is_direct,
            is_surplus: self.is_surplus,
            tunnel: Mutex::default(),
            must_reset: false.into(),
        });
        let router = &router(client.clone());
        let service = service_fn(|request: http::Request<Incoming>| {
            // hyper starts to read the body before it polls the returned future, so the request must be marked as begun
            // outside that future.
            let (open, busy) = (client.responses.begin(&request), self.socket.begin_request());
            async move {
                // axum would allocate memory to hold the body, even if the body is empty.
                let request = request.map(|body| if body.is_end_stream() { Body::empty() } else { Body::new(body) });
                let Ok(response) = router.clone().oneshot(request).await;
                if client.must_reset.load(Ordering::Relaxed) {
                    self.socket.reset_on_close();
                    return Err(io::Error::from(io::ErrorKind::ConnectionReset));
                }
                Ok(response.map(|body| open.track_body(body, busy)))
            }
        });
        let mut stream = BadRequestRewriter::new(stream, client.responses.clone());
        loop {
            // `half_close` is set because a client may close its sending side and still wait for the response.
            let mut http = http1::Builder::new()
                .max_buf_size(MAX_BUFFER_SIZE)
                .max_headers(Head::MAX_HEADERS)
                .half_close(true)
                // With vectored writes, hyper never copies a body. `sendfile.rs` relies on that, because it recognises
                // a body's bytes by their memory address. `spelling.rs` needs the headers to have their own slice.
                .writev(true)
                .serve_connection(TokioIo::new(HeaderSpeller::new(stream, client.responses.clone())), service)
                .with_upgrades();
            let ended = tokio::select! {
                biased;
                ended = &mut http => ended,
                () = poll_only_when_woken(self.draining.cancelled()) => {
                    std::pin::Pin::new(&mut http).graceful_shutdown();
                    (&mut http).await
                }
            };
            // Only parse errors are handled. Any other error means that the client has disconnected, which is not a
            // server fault.
            let Some(error) = ended.err().filter(hyper::Error::is_parse) else { break };
            let parts = http.into_parts()?;
            stream = parts.io.into_inner().stream;
            if !stream.replay_with_escapes(&parts.read_buf) {
                let refusal = || self.dispatcher.refuse_unparsed(peer, error.is_parse_too_large());
                Box::pin(stream.finish(refusal)).await.ok();
                break;
            }
        }
        client.tunnel.lock().take()
    }
}
