//! What only Linux can do.

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{Mode, OFlags, ResolveFlags, openat2};
use rustix::io::{ReadWriteFlags, preadv2};
use rustix::net::{
    AddressFamily, RecvFlags, SendAncillaryBuffer, SendFlags, SocketFlags, SocketType, netlink, recv, send, sendmsg,
    socket_with,
};
use tokio::net::{TcpSocket, TcpStream};

/// Opens a folder's files, but only if that needs no disk access.
pub struct CachedFolder(File);

impl CachedFolder {
    pub fn new(path: &Path) -> io::Result<Self> {
        File::open(path).map(Self)
    }

    pub fn open(&self, name: &str) -> Option<File> {
        let flags = OFlags::RDONLY | OFlags::CLOEXEC;
        openat2(&self.0, name, flags, Mode::empty(), ResolveFlags::CACHED).ok().map(File::from)
    }
}

/// Fills all the slices from the page cache, or fails.
pub fn read_if_cached(file: &File, slices: &mut [IoSliceMut<'_>], offset: u64) -> io::Result<()> {
    let wanted: usize = slices.iter().map(|slice| slice.len()).sum();
    let read = preadv2(file, slices, offset, ReadWriteFlags::NOWAIT)?;
    if read == wanted { Ok(()) } else { Err(io::ErrorKind::WouldBlock.into()) }
}

pub fn send_file(stream: &TcpStream, file: &File, mut offset: u64, length: usize) -> io::Result<usize> {
    Ok(rustix::fs::sendfile(stream, file, Some(&mut offset), length)?)
}

/// The bytes wait for the next, to share their packet.
pub fn send_with_more_to_come(stream: &TcpStream, slices: &[IoSlice<'_>]) -> io::Result<usize> {
    Ok(sendmsg(stream, slices, &mut SendAncillaryBuffer::default(), SendFlags::MORE | SendFlags::NOSIGNAL)?)
}

/// For a listener on loopback, which has no congestion. Where BBR is the default, its pacing slows a download.
pub fn stop_pacing(listener: &TcpSocket) {
    // Every Linux has Reno, and lets any user choose it.
    rustix::net::sockopt::set_tcp_congestion(listener, "reno").ok();
}

pub fn acknowledge_now(stream: &TcpStream) {
    stream.set_quickack(true).ok();
}

/// Returns how many bytes the client has not yet acknowledged.
#[expect(unsafe_code, reason = "SIOCOUTQ has no safe form")]
pub fn unsent_bytes(stream: &TcpStream) -> Option<usize> {
    let mut bytes: libc::c_int = 0;
    // SAFETY: The descriptor is open, and on a socket this request writes one `int` to the given address.
    let status = unsafe { libc::ioctl(stream.as_raw_fd(), libc::TIOCOUTQ, &raw mut bytes) };
    usize::try_from(bytes).ok().filter(|_| status == 0)
}

/// For a connection within this machine.
pub fn is_of_another_user(client: SocketAddr, server: SocketAddr) -> bool {
    let user = rustix::process::geteuid();
    // A system that cannot find the server's own socket tells nothing.
    socket_owner(client, server) != Some(user.as_raw()) && socket_owner(server, client).is_some()
}

/// The user of the TCP socket at `near`, by `sock_diag(7)`. Reading `/proc/net/tcp` would cost time for every socket.
fn socket_owner(near: SocketAddr, far: SocketAddr) -> Option<u32> {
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
