//! Writes response header names with the same upper and lower case as the vendors use.
//!
//! The Python, Java and .NET SDKs look up `ETag` and `x-cos-*` by exact case. hyper writes every name in lower case, and
//! cannot set the case of a single name. So the names are corrected on their way from hyper to the socket. A correction
//! never changes the number of bytes.
//!
//! The headers are recognised by the state of the connection, because an object could contain the same bytes. hyper
//! asks for a response only after it has written all of the previous body. In its next write, the first slice therefore
//! holds only status lines and headers.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::responses::Responses;
use crate::outbound::Stream;

/// The names that do not follow the rule in `correct_name`, each as hyper writes it and as the vendors write it.
const EXCEPTIONS: [(&[u8], &[u8]); 6] = [
    (b"etag:", b"ETag:"),
    (b"content-md5:", b"Content-MD5:"),
    (b"www-authenticate:", b"WWW-Authenticate:"),
    (b"x-errno:", b"X-ErrNo:"),
    (b"x-amz-server-side-encryption-customer-key-md5:", b"x-amz-server-side-encryption-customer-key-MD5:"),
    (b"x-cos-server-side-encryption-customer-key-md5:", b"x-cos-server-side-encryption-customer-key-MD5:"),
];

/// The number of slices that are written together with a response's headers. hyper writes any further slices later.
const MAX_SLICES: usize = 4;
/// The buffer for the headers keeps at most this much memory between responses.
const KEPT_CAPACITY: usize = 2048;

/// A stream that corrects the header names in the responses that are marked with `Responses::request_spelling`.
pub struct HeaderSpeller<S> {
    pub stream: S,
    responses: Arc<Responses>,
    /// The corrected form of the next bytes that hyper will write. The buffer is empty while a body is written.
    corrected: Vec<u8>,
}

impl<S> HeaderSpeller<S> {
    pub fn new(stream: S, responses: Arc<Responses>) -> Self {
        Self { stream, responses, corrected: Vec::new() }
    }
}

/// Corrects the name at the start of each line except the first line, which is a status line.
fn correct_names(mut lines: &mut [u8]) {
    while let Some(line_feed) = memchr::memchr(b'\n', lines) {
        lines = &mut lines[line_feed + 1..];
        correct_name(lines);
    }
}

/// Corrects the name at the start of `line`. A name that starts with `x-` stays in lower case. In any other name, each
/// word starts with a capital letter.
fn correct_name(line: &mut [u8]) {
    for (written, wanted) in &EXCEPTIONS {
        if line.first() == written.first() && line.starts_with(written) {
            return line[..wanted.len()].copy_from_slice(wanted);
        }
    }
    if line.starts_with(b"x-") {
        return;
    }
    let mut starts_word = true;
    for byte in line.iter_mut().take_while(|byte| !matches!(byte, b':' | b'\r')) {
        if starts_word {
            byte.make_ascii_uppercase();
        }
        starts_word = *byte == b'-';
    }
}

impl<S: Stream> AsyncRead for HeaderSpeller<S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl<S: Stream> AsyncWrite for HeaderSpeller<S> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let Self { stream, responses, corrected } = self.get_mut();
        let has_new_headers = responses.take_spelling_request();
        let Some((headers, body)) = slices.split_first().filter(|_| has_new_headers || !corrected.is_empty()) else {
            return Pin::new(stream).poll_write_vectored(cx, slices);
        };
        // After a partial write, `headers` starts with bytes that have already been corrected.
        let start = corrected.len();
        corrected.extend_from_slice(headers.get(start..).unwrap_or_default());
        if has_new_headers {
            correct_names(&mut corrected[start..]);
        }
        let mut replaced = [IoSlice::new(corrected); MAX_SLICES];
        let count = slices.len().min(MAX_SLICES);
        replaced[1..count].copy_from_slice(&body[..count - 1]);
        let written = ready!(Pin::new(stream).poll_write_vectored(cx, &replaced[..count]))?;
        corrected.drain(..written.min(corrected.len()));
        corrected.shrink_to(KEPT_CAPACITY);
        Poll::Ready(Ok(written))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    #[tokio::test]
    async fn only_header_names_change_however_the_writes_are_split() {
        let headers =
            "HTTP/1.1 200 OK\r\netag: etag: a\r\nx-cos-meta-date: b\r\netag-id: c\r\nvary: d\r\nvary: e\r\n\r\n";
        let expected =
            "HTTP/1.1 200 OK\r\nETag: etag: a\r\nx-cos-meta-date: b\r\nEtag-Id: c\r\nVary: d\r\nVary: e\r\n\r\n";
        for capacity in 1..=headers.len() + 1 {
            let (mut client, server) = tokio::io::duplex(capacity);
            let write = async {
                let responses = Arc::<Responses>::default();
                let mut speller = HeaderSpeller::new(server, responses.clone());
                responses.request_spelling();
                speller.write_all(headers.as_bytes()).await.unwrap();
                // The body has the same bytes as the headers.
                speller.write_all(headers.as_bytes()).await.unwrap();
            };
            let mut received = String::new();
            tokio::join!(write, client.read_to_string(&mut received)).1.unwrap();
            assert_eq!(received, [expected, headers].concat(), "{capacity}");
        }
    }
}
