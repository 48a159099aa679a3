//! Whose a connection is. The proxy lends the user's network, and any password for the user's own proxy, to nobody else.

use crate::dialect::Peer;

/// Whether the client runs on this machine and, where the system tells, as this process's user.
pub async fn is_own_user(peer: Peer) -> bool {
    if !peer.ip.is_loopback() && peer.ip != peer.local.ip().to_canonical() {
        return false;
    }
    let user = rustix::process::geteuid();
    // Root's command may well change its user.
    if cfg!(not(target_os = "linux")) || user.is_root() {
        return true;
    }
    tokio::task::spawn_blocking(move || is_socket_of(user.as_raw(), peer)).await.unwrap_or(false)
}

fn is_socket_of(user: u32, peer: Peer) -> bool {
    let tables = ["/proc/net/tcp", "/proc/net/tcp6"].map(|path| std::fs::read_to_string(path).unwrap_or_default());
    let mut sockets = tables.iter().flat_map(|table| table.lines().skip(1)).peekable();
    // Some sandboxes list no socket at all, not even the server's.
    if sockets.peek().is_none() {
        return true;
    }
    let (client, server) = (format!(":{:04X}", peer.port), format!(":{:04X}", peer.local.port()));
    sockets.any(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, local, remote, _, _, _, _, owner, ..] => {
            local.ends_with(&client) && remote.ends_with(&server) && owner.parse() == Ok(user)
        }
        _ => false,
    })
}
