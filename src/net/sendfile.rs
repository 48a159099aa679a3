//! Writing to a socket, with a file's bytes in the place of each placeholder of a [`FileQueue`].

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncWrite, Interest};
use tokio::net::TcpStream;

use crate::store::FileQueue;
use crate::system;

pub fn poll_write(
    stream: &mut TcpStream,
    files: &FileQueue,
    cx: &mut Context<'_>,
    slices: &[IoSlice<'_>],
) -> Poll<io::Result<usize>> {
    let Some(at) = slices.iter().position(|slice| FileQueue::is_placeholder(slice)) else {
        return Pin::new(stream).poll_write_vectored(cx, slices);
    };
    let send = || match slices.split_at(at) {
        ([], [placeholder, ..]) => send_queued(stream, files, placeholder).inspect_err(explain),
        (before, _) => system::send_with_more_to_come(stream, before),
    };
    loop {
        ready!(stream.poll_write_ready(cx))?;
        match stream.try_io(Interest::WRITABLE, send) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            written => return Poll::Ready(written),
        }
    }
}

fn send_queued(stream: &TcpStream, files: &FileQueue, placeholder: &[u8]) -> io::Result<usize> {
    let (file, offset) = files.locate(placeholder).ok_or_else(|| io::Error::other("no file is queued"))?;
    match system::send_file(stream, &file, offset, placeholder.len())? {
        0 => Err(io::Error::other("the file is shorter than recorded")),
        length => Ok(length),
    }
}

/// Logs a failure, unless it is the client's.
fn explain(error: &io::Error) {
    use io::ErrorKind::{BrokenPipe, ConnectionReset, NotConnected, TimedOut, WouldBlock};
    if !matches!(error.kind(), WouldBlock | BrokenPipe | ConnectionReset | NotConnected | TimedOut) {
        tracing::error!("a download broke off: {error}");
    }
}
