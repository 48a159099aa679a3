//! One connection, from its first byte to its close.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use super::Front;
use super::watch::{Activity, Watched};
use crate::dialect::Peer;

/// Bounds a request's head, and what is buffered for a connection in each direction.
const BUFFER: usize = 64 * 1024;

pub async fn serve(front: Arc<Front>, stream: TcpStream, ip: IpAddr) {
    // It fails only on a connection that is closed already.
    stream.set_nodelay(true).ok();
    let activity = Arc::new(Activity::default());
    let stream = Watched::new(stream, activity.clone());
    tokio::select! {
        biased;
        () = serve_http(&front, stream, Peer { ip, tls: false }, &activity) => {}
        () = activity.gone_quiet() => {}
    }
}

async fn serve_http(
    front: &Arc<Front>,
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    peer: Peer,
    activity: &Arc<Activity>,
) {
    let service = service_fn(|request| async move {
        let _busy = activity.begin_request();
        front.answer(request, peer).await
    });
    // A client may close its sending side and still wait for the answer.
    let mut connection = pin!(
        http1::Builder::new().max_buf_size(BUFFER).half_close(true).serve_connection(TokioIo::new(stream), service)
    );
    let draining = front.lifetime.draining.child_token();
    if draining.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        // A client that goes away is no fault of the server's.
        connection.await.ok();
    }
}
