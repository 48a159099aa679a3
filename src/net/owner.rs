//! Whose a connection is. The proxy lends the user's network, and any password for the user's own proxy, to nobody else.

use std::net::SocketAddr;

use crate::dialect::Peer;

/// Whether the client runs on this machine and, where the system tells, as this process's user.
pub fn is_own_user(peer: Peer) -> bool {
    let client = SocketAddr::new(peer.ip, peer.port);
    let server = SocketAddr::new(peer.local.ip().to_canonical(), peer.local.port());
    let user = rustix::process::geteuid();
    // Root's command may well change its user. A system that cannot find the server's own socket tells nothing.
    let is_same_user =
        || user.is_root() || owner(client, server) == Some(user.as_raw()) || owner(server, client).is_none();
    (client.ip().is_loopback() || client.ip() == server.ip()) && is_same_user()
}

/// The user of the TCP socket at `near`, by `sock_diag(7)`. Reading `/proc/net/tcp` would cost time for every socket.
#[cfg(target_os = "linux")]
fn owner(near: SocketAddr, far: SocketAddr) -> Option<u32> {
    use rustix::net::{AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType, netlink, recv, send, socket_with};
    const BY_FAMILY: u16 = 20;
    const LENGTH: u32 = 72;
    const USER_OFFSET: usize = 80;
    let octets = |address: SocketAddr| match address {
        SocketAddr::V4(address) => [&address.ip().octets()[..], &[0; 12]].concat(),
        SocketAddr::V6(address) => address.ip().octets().to_vec(),
    };
    let family = if near.is_ipv4() { libc::AF_INET } else { libc::AF_INET6 };
    let (is_request, any) = (u16::try_from(libc::NLM_F_REQUEST).ok()?, [0xFF; 4]);
    let header = [&LENGTH.to_ne_bytes()[..], &BY_FAMILY.to_ne_bytes(), &is_request.to_ne_bytes(), &[0; 8]].concat();
    let kind = [family.try_into().ok()?, libc::IPPROTO_TCP.try_into().ok()?, 0, 0];
    let ends = [&near.port().to_be_bytes()[..], &far.port().to_be_bytes(), &octets(near), &octets(far)].concat();
    // In any state, on any interface, with any cookie.
    let request = [&header[..], &kind, &any, &ends, &[0; 4], &any, &any].concat();
    let socket =
        socket_with(AddressFamily::NETLINK, SocketType::DGRAM, SocketFlags::CLOEXEC, Some(netlink::SOCK_DIAG)).ok()?;
    let mut answer = [0; 512];
    send(&socket, &request, SendFlags::empty()).and_then(|_| recv(&socket, &mut answer, RecvFlags::DONTWAIT)).ok()?;
    let user = u32::from_ne_bytes(*answer[USER_OFFSET..].first_chunk()?);
    (answer[4..6] == BY_FAMILY.to_ne_bytes()).then_some(user)
}

#[cfg(not(target_os = "linux"))]
fn owner(_: SocketAddr, _: SocketAddr) -> Option<u32> {
    None
}
