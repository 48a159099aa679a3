//! Keeps the connections of a command's plain HTTP requests open for the next request to the same place.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use http::{Request, Response, Uri, header};
use hyper::body::Incoming;
use hyper::client::conn::http1::SendRequest;
use hyper_util::client::proxy::matcher::Intercept;
use parking_lot::Mutex;
use tokio::time::Instant;

use super::failed;
use crate::model::Result;

/// Servers close an idle connection after two seconds or more. A request should not meet such a close on its way.
const IDLE_TIME: Duration = Duration::from_secs(1);

/// An HTTP connection to a host, or to the user's proxy for that host.
pub struct Link {
    pub sender: SendRequest<Body>,
    pub proxy: Option<Intercept>,
}

impl Link {
    /// Sends a request whose URI is absolute.
    pub async fn send(&mut self, mut request: Request<Body>) -> Result<Response<Incoming>> {
        if let Some(proxy) = &self.proxy {
            request.headers_mut().extend(proxy.basic_auth().map(|value| (header::PROXY_AUTHORIZATION, value.clone())));
        } else {
            *request.uri_mut() = request.uri().path_and_query().cloned().map_or_else(Uri::default, Uri::from);
        }
        self.sender.send_request(request).await.map_err(failed)
    }
}

struct Kept {
    origin: String,
    /// The command's end of the connection that the last request came on.
    client: SocketAddr,
    link: Link,
    expires: Instant,
}

#[derive(Clone, Default)]
pub struct Pool(Arc<Mutex<Vec<Kept>>>);

impl Pool {
    /// Takes a connection to `origin` whose last response has ended. If `client` is given, it must be that client's.
    pub fn take(&self, origin: &str, client: Option<SocketAddr>) -> Option<Link> {
        let mut kept = self.0.lock();
        let fits = |kept: &Kept| kept.origin == origin && client.is_none_or(|client| client == kept.client);
        let index = kept.iter().rposition(|kept| fits(kept) && kept.link.sender.is_ready())?;
        Some(kept.swap_remove(index).link)
    }

    /// The connection's response may still be arriving. That goes on even after the connection has left the pool.
    pub fn keep(&self, origin: String, client: SocketAddr, link: Link) {
        let (pool, expires) = (self.clone(), Instant::now() + IDLE_TIME);
        self.0.lock().push(Kept { origin, client, link, expires });
        tokio::spawn(async move {
            tokio::time::sleep_until(expires).await;
            pool.0.lock().retain(|kept| kept.expires > expires);
        });
    }
}
