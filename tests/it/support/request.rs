//! Builds requests. By default, a request has the real COS host name of [`BUCKET`] in `Host`, and is signed by the root
//! account. Every request connects to the local server, whatever its `Host` is.

use std::net::SocketAddr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{BUCKET, HOST, Message, QSign, Response, Server};

/// Percent-encodes everything except RFC 3986's unreserved characters, as every vendor's signature requires.
pub fn encode(text: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
    utf8_percent_encode(text, ESCAPED).to_string()
}

/// A signature scheme together with the credentials to sign with.
pub trait Signer {
    /// Adds a signature to the headers or the query. `now` is in Unix seconds.
    fn sign(&self, request: &mut Request, now: i64);
}

/// A request builder. The request is signed only when it is built or sent, so the order of `header` and `signer` calls
/// does not matter.
#[must_use]
pub struct Request {
    /// The request so far. Its target is only the escaped path, until [`Request::build`] appends the query.
    pub(super) message: Message,
    pub(super) query: Vec<(String, String)>,
    signer: Option<Box<dyn Signer>>,
    now: i64,
}

impl Server {
    /// Builds a request for an object, or for the bucket if `key` is empty.
    pub fn request(&self, method: &str, key: &str) -> Request {
        Request::new(self.address, method, key, self.now())
    }

    pub fn get(&self, key: &str) -> Request {
        self.request("GET", key)
    }

    pub fn head(&self, key: &str) -> Request {
        self.request("HEAD", key)
    }

    pub fn put(&self, key: &str, body: impl AsRef<[u8]>) -> Request {
        self.request("PUT", key).body(body)
    }

    pub fn post(&self, key: &str, body: impl AsRef<[u8]>) -> Request {
        self.request("POST", key).body(body)
    }

    pub fn delete(&self, key: &str) -> Request {
        self.request("DELETE", key)
    }
}

impl Request {
    /// Builds a request for a server that the harness did not start. `now` is that server's Unix time.
    pub fn new(address: SocketAddr, method: &str, key: &str, now: i64) -> Self {
        let message = Message::new(address, method, &format!("/{}", encode(key).replace("%2F", "/")));
        Self { message, query: Vec::new(), signer: Some(Box::new(QSign::default())), now }.host(HOST)
    }

    pub fn host(self, host: &str) -> Self {
        self.header("Host", host)
    }

    /// Addresses another bucket, by that bucket's COS host name.
    pub fn bucket(self, name: &str) -> Self {
        self.host(&HOST.replace(BUCKET, name))
    }

    /// Moves the bucket name from the host name to the path, and sets `Host` to the server's IP address and port.
    pub fn path_style(mut self) -> Self {
        let host = self.message.headers.find("Host").unwrap();
        let bucket = host.split('.').next().unwrap();
        self.message.target = format!("/{bucket}{}", self.message.target);
        let address = self.message.address.to_string();
        self.host(&address)
    }

    /// Sends `path` exactly as written, instead of the escaped key.
    pub fn raw_path(mut self, path: &str) -> Self {
        path.clone_into(&mut self.message.target);
        self
    }

    pub fn query(mut self, name: &str, value: &str) -> Self {
        self.query.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Adds a sub-resource, which is a query parameter with no value, such as `?acl`.
    pub fn subresource(self, name: &str) -> Self {
        self.query(name, "")
    }

    /// Sets a header, and replaces any existing header with the same name.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.message.headers.set(name, value);
        self
    }

    /// Adds a header line, and keeps any existing lines with the same name.
    pub fn append_header(mut self, name: &str, value: &str) -> Self {
        self.message.headers.0.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn headers(self, headers: &[(&str, impl AsRef<str>)]) -> Self {
        let add = |request: Self, (name, value): &(&str, _)| request.header(name, AsRef::<str>::as_ref(value));
        headers.iter().fold(self, add)
    }

    pub fn body(mut self, body: impl AsRef<[u8]>) -> Self {
        self.message.body = body.as_ref().to_vec();
        self.header("Content-Length", &body.as_ref().len().to_string())
    }

    /// Uses `Transfer-Encoding: chunked` instead of `Content-Length`. Call this method after setting the body.
    pub fn chunked(mut self) -> Self {
        self.message.headers.remove("Content-Length");
        self.header("Transfer-Encoding", "chunked")
    }

    pub fn signer(mut self, signer: impl Signer + 'static) -> Self {
        self.signer = Some(Box::new(signer));
        self
    }

    /// Leaves the request unsigned.
    pub fn anonymous(mut self) -> Self {
        self.signer = None;
        self
    }

    /// Signs the request, and returns a [`Message`] that a test can alter or send in steps.
    pub fn build(mut self) -> Message {
        if let Some(signer) = self.signer.take() {
            let now = self.now;
            signer.sign(&mut self, now);
        }
        for (index, (name, value)) in self.query.iter().enumerate() {
            let target = &mut self.message.target;
            target.push(if index == 0 { '?' } else { '&' });
            target.push_str(&encode(name));
            if !value.is_empty() {
                target.push('=');
                target.push_str(&encode(value));
            }
        }
        self.message
    }

    #[must_use]
    pub fn send(self) -> Response {
        self.build().send()
    }

    /// Sends the request, and checks that the status is 200.
    #[track_caller]
    pub fn ok(self) -> Response {
        self.send().expect(200)
    }

    /// Sends the request, and checks that the status is 200 and that the response's body is `body`.
    #[track_caller]
    pub fn expect_body(self, body: impl AsRef<[u8]>) -> Response {
        self.send().expect_body(200, body)
    }

    /// Sends the request, and checks that the response is an XML error document with the given status and error code.
    #[track_caller]
    pub fn fails(self, status: u16, code: &str) -> Response {
        self.send().expect_error(status, code)
    }
}
