//! The Unix sockets on which `run` hears from its own descendants. Anybody can take an abstract name or connect to
//! one, so each end checks which process the other is.

use std::io;
use std::os::fd::AsFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};

use rustix::net::sockopt::socket_peercred;

use super::process::Process;

/// One kind of socket, by the start of its name.
#[derive(Clone, Copy)]
pub struct RunSocket(pub &'static str);

impl RunSocket {
    /// Abstract names are shared by PID namespaces that share a network, as containers on the host's network do.
    fn name(self, run: Process) -> io::Result<SocketAddr> {
        SocketAddr::from_abstract_name(format!("{}-{}-{}", self.0, Process::own().namespace("pid")?, run.0))
    }

    /// Returns this process's socket, which does not block.
    pub fn listen(self) -> io::Result<UnixListener> {
        let socket = UnixListener::bind_addr(&self.name(Process::own())?)?;
        socket.set_nonblocking(true)?;
        Ok(socket)
    }

    pub fn connect(self, run: Process) -> io::Result<UnixStream> {
        let stream = UnixStream::connect_addr(&self.name(run)?)?;
        if peer(&stream)? == run { Ok(stream) } else { Err(io::ErrorKind::PermissionDenied.into()) }
    }
}

/// Returns the process that has connected, and fails unless it is a descendant of this one.
pub fn descendant(stream: impl AsFd) -> io::Result<Process> {
    let peer = peer(stream)?;
    let is_descendant = peer.ancestors().any(|ancestor| ancestor == Process::own());
    if is_descendant { Ok(peer) } else { Err(io::ErrorKind::PermissionDenied.into()) }
}

fn peer(stream: impl AsFd) -> io::Result<Process> {
    Ok(Process(socket_peercred(stream)?.pid.as_raw_pid().unsigned_abs()))
}
