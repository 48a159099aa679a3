//! Whose a connection is. The proxy lends the user's network, and any password for the user's own proxy, to nobody else.

use std::net::SocketAddr;

use crate::dialect::Peer;
use crate::system;

/// Whether the client runs on this machine and, where the system tells, as this process's user.
pub fn is_own_user(peer: Peer) -> bool {
    let client = SocketAddr::new(peer.ip, peer.port);
    let server = SocketAddr::new(peer.local.ip().to_canonical(), peer.local.port());
    (client.ip().is_loopback() || client.ip() == server.ip()) && !system::is_of_another_user(client, server)
}
