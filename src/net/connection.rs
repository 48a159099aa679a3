//! One connection, from its first byte to its close. It may be plain, TLS, or either inside a CONNECT or SOCKS.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;

use http::StatusCode;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, BufReader};
use tokio::net::TcpStream;
use tokio_util::sync::CancellationToken;

use super::dispatcher::{Dispatcher, Outgoing, Services};
use super::proxy::Tunnel;
use super::socks;
use super::tls::{Arrival, Secured};
use super::unparsed::{BadRequestRewriter, Responses};
use super::watch::{Activity, Watched};
use crate::dialect::{Head, Peer, Response};
use crate::outbound::Stream;
use crate::store::FileQueue;

/// Bounds a request's head, and what is buffered for a connection in each direction.
const BUFFER: usize = 64 * 1024;
const TLS_HANDSHAKE: u8 = 0x16;

type Connected = Box<(OnUpgrade, Tunnel)>;

struct Connection {
    dispatcher: Arc<Dispatcher>,
    peer: Peer,
    activity: Arc<Activity>,
    files: Arc<FileQueue>,
    draining: CancellationToken,
    /// Whether it is beyond the limit on connections.
    is_surplus: bool,
}

pub async fn serve(
    dispatcher: Arc<Dispatcher>,
    stream: TcpStream,
    client: SocketAddr,
    is_surplus: bool,
    draining: CancellationToken,
) {
    // These fail only on a connection that is closed already.
    let (Ok(local), Ok(())) = (stream.local_addr(), stream.set_nodelay(true)) else { return };
    let is_captured = dispatcher.lending.is_some();
    let connection = Connection {
        dispatcher,
        peer: Peer { ip: client.ip().to_canonical(), port: client.port(), local, tls_version: None, is_captured },
        activity: Arc::default(),
        files: Arc::default(),
        draining,
        is_surplus,
    };
    tokio::select! {
        biased;
        _ = connection.run(stream) => {}
        () = connection.activity.gone_quiet() => {}
    }
}

impl Connection {
    async fn run(&self, stream: TcpStream) -> Option<()> {
        let address = self.peer.local.ip().to_canonical().to_string();
        let arrival = Arrival { addressed: &address, is_tunnelled: false };
        let stream = Watched::new(stream, self.activity.clone(), self.files.clone());
        let (upgrade, tunnel) = *self.serve_any(stream, arrival).await?;
        let mut client = TokioIo::new(upgrade.await.ok()?);
        match tunnel {
            // A second CONNECT inside the first just ends the connection.
            Tunnel::Local(name) => {
                Box::pin(self.serve_any(client, Arrival { addressed: &name, is_tunnelled: true })).await.map(drop)
            }
            Tunnel::Remote(mut remote) => {
                // How long it may stay quiet is for its two ends to say.
                let _busy = self.activity.begin_request();
                self.draining
                    .run_until_cancelled(tokio::io::copy_bidirectional(&mut client, &mut remote))
                    .await
                    .map(drop)
            }
        }
    }

    /// Returns the next byte without taking it, or `Some(None)` if the client has left. Returns `None` at shutdown.
    async fn peek(&self, stream: &mut (impl AsyncBufRead + Unpin)) -> Option<Option<u8>> {
        Some(self.draining.run_until_cancelled(stream.fill_buf()).await?.ok().and_then(|bytes| bytes.first().copied()))
    }

    /// The first byte tells SOCKS, TLS and HTTP apart.
    async fn serve_any(&self, stream: impl Stream, arrival: Arrival<'_>) -> Option<Connected> {
        let Services { tls, departures, .. } = &self.dispatcher.services;
        let (mut stream, undecided) = (BufReader::with_capacity(1, stream), departures.undecided());
        let mut first = self.peek(&mut stream).await?;
        if first == Some(socks::VERSION) {
            Box::pin(socks::accept(&mut stream)).await.ok()?;
            first = self.peek(&mut stream).await?;
        }
        if first.is_none() {
            departures.note_empty();
            return None;
        }
        if first != Some(TLS_HANDSHAKE) {
            drop(undecided);
            return self.serve_http(stream, self.peer, (!arrival.is_tunnelled).then_some(&self.files)).await;
        }
        Box::pin(async {
            let Secured { mut stream, version, name, visit } = tls.accept(stream, arrival, departures).await?;
            if self.peek(&mut stream).await?.is_none() {
                name.inspect(|name| visit.note_silent_departure(name));
                return None;
            }
            let _in_use = visit.note_request();
            drop(undecided);
            self.serve_http(stream, Peer { tls_version: Some(version), ..self.peer }, None).await
        })
        .await
    }

    async fn serve_http(&self, stream: impl Stream, peer: Peer, files: Option<&Arc<FileQueue>>) -> Option<Connected> {
        let (connected, responses) = (&Mutex::new(None), &Arc::<Responses>::default());
        let service = service_fn(|request| {
            // hyper starts to read the body before it polls this future, so the request must begin here.
            let (open, busy) = (responses.begin(), self.activity.begin_request());
            async move {
                let _busy = busy;
                let answer = if self.is_surplus {
                    self.dispatcher.refuse_surplus(request, peer)
                } else {
                    self.dispatcher.answer(request, peer, files.cloned()).await
                };
                let response = match answer {
                    Outgoing::Send(response) => response,
                    Outgoing::Connect(tunnel) => {
                        *connected.lock() = Some(tunnel);
                        responses.note_upgrade();
                        Response::default()
                    }
                    Outgoing::HangUp => {
                        self.activity.reset_on_close();
                        return Err(io::Error::from(io::ErrorKind::ConnectionReset));
                    }
                };
                if response.status() == StatusCode::SWITCHING_PROTOCOLS {
                    responses.note_upgrade();
                }
                Ok(response.map(|body| open.until_end_of(body)))
            }
        });
        // A client may close its sending side and still wait for the answer.
        let mut http = http1::Builder::new()
            .max_buf_size(BUFFER)
            .max_headers(Head::MAX_HEADERS)
            .half_close(true)
            // With vectored writes hyper never copies a body, which may be a placeholder for a file.
            .writev(true)
            .serve_connection(TokioIo::new(BadRequestRewriter::new(stream, responses.clone())), service)
            .with_upgrades();
        let mut ended = self.draining.run_until_cancelled(&mut http).await;
        if ended.is_none() {
            Pin::new(&mut http).graceful_shutdown();
            ended = Some((&mut http).await);
        }
        // Any other error means that the client has gone away, which is no fault of the server's.
        if let Some(error) = ended?.err().filter(hyper::Error::is_parse) {
            let stream = http.into_parts()?.io.into_inner();
            Box::pin(stream.finish(|| self.dispatcher.refuse_unparsed(peer, error.is_parse_too_large()))).await.ok();
        }
        connected.lock().take()
    }
}
