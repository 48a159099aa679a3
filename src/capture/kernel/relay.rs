//! Stands in for an address that `/etc/hosts` gives to a captured name. Other names may share it, so each
//! connection goes where its first bytes ask: to the server, or on to that address.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Handle;

use super::socket_address::loopback_like;
use crate::dialect::address::host_name;
use crate::net::{CaptureRules, until_success};

const MAX_OPENING: usize = 64 * 1024;
/// After this, a client that has said nothing is taken to wait for a greeting, which HTTP has not.
const OPENING_TIME: Duration = Duration::from_secs(10);

pub struct Relays {
    rules: Arc<dyn CaptureRules>,
    runtime: Handle,
    /// Each relay's address, by the address that it stands in for and the server that it leads to.
    listening: Mutex<HashMap<(SocketAddr, SocketAddr), SocketAddr>>,
}

enum Opening {
    Incomplete,
    Names(String),
    Nameless,
}

impl Relays {
    pub fn new(rules: Arc<dyn CaptureRules>) -> Self {
        Self { rules, runtime: Handle::current(), listening: Mutex::default() }
    }

    /// The relay's address. Unless `may_pass`, connections for other names are closed.
    pub fn stand_in_for(&self, original: SocketAddr, server: SocketAddr, may_pass: bool) -> io::Result<SocketAddr> {
        match self.listening.lock().entry((original, server)) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(new) => {
                let _runtime = self.runtime.enter();
                let socket = std::net::TcpListener::bind((loopback_like(original.ip()), 0))?;
                socket.set_nonblocking(true)?;
                let (address, socket) = (socket.local_addr()?, TcpListener::from_std(socket)?);
                let rules = self.rules.clone();
                self.runtime.spawn(async move {
                    loop {
                        let (client, _) = until_success(|| socket.accept()).await;
                        tokio::spawn(relay(client, rules.clone(), server, may_pass.then_some(original)));
                    }
                });
                Ok(*new.insert(address))
            }
        }
    }
}

async fn relay(
    mut client: TcpStream,
    rules: Arc<dyn CaptureRules>,
    server: SocketAddr,
    other: Option<SocketAddr>,
) -> io::Result<()> {
    let mut opening = Vec::with_capacity(4096);
    let name = tokio::time::timeout(OPENING_TIME, read_name(&mut client, &mut opening)).await.ok().flatten();
    let is_captured = rules.captures_any(name.as_deref().map(host_name).as_slice()).await;
    let Some(target) = is_captured.then_some(server).or(other) else { return Ok(()) };
    let mut far = TcpStream::connect(target).await?;
    client.set_nodelay(true).and(far.set_nodelay(true))?;
    far.write_all(&opening).await?;
    tokio::io::copy_bidirectional(&mut client, &mut far).await.map(drop)
}

async fn read_name(client: &mut TcpStream, opening: &mut Vec<u8>) -> Option<String> {
    while opening.len() < MAX_OPENING && client.read_buf(opening).await.ok()? > 0 {
        match if opening[0].is_ascii_alphabetic() { http_host(opening) } else { tls_name(opening) } {
            Opening::Incomplete => {}
            Opening::Names(name) => return Some(name),
            Opening::Nameless => break,
        }
    }
    None
}

fn http_host(opening: &[u8]) -> Opening {
    let mut headers = vec![httparse::EMPTY_HEADER; crate::dialect::Head::MAX_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    match request.parse(opening) {
        Ok(httparse::Status::Partial) => Opening::Incomplete,
        Ok(httparse::Status::Complete(_)) => {
            let host = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case("host"));
            host.map_or(Opening::Nameless, |host| Opening::Names(String::from_utf8_lossy(host.value).into_owned()))
        }
        Err(_) => Opening::Nameless,
    }
}

fn tls_name(mut opening: &[u8]) -> Opening {
    let mut acceptor = rustls::server::Acceptor::default();
    while acceptor.read_tls(&mut opening).is_ok_and(|count| count > 0) {
        match acceptor.accept() {
            Ok(None) => {}
            Ok(Some(hello)) => {
                return hello
                    .client_hello()
                    .server_name()
                    .map_or(Opening::Nameless, |name| Opening::Names(name.to_owned()));
            }
            Err(_) => return Opening::Nameless,
        }
    }
    Opening::Incomplete
}
