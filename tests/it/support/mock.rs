//! A loopback HTTP server for localcos to call, which records what it is asked.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use super::http::Headers;
use super::{Message, PATIENCE};

pub struct Reply {
    status: u16,
    headers: Headers,
    body: Vec<u8>,
}

impl Reply {
    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        let reply = Self { status, headers: Headers::default(), body: body.as_ref().to_vec() };
        reply.header("Content-Length", &body.as_ref().len().to_string()).header("Connection", "close")
    }

    pub fn redirect(location: &str) -> Self {
        Self::new(302, "").header("Location", location)
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.set(name, value);
        self
    }
}

/// Answers requests, one per connection, until dropped.
pub struct Mock {
    /// `127.0.0.1:PORT`.
    pub host: String,
    requests: Arc<Mutex<Vec<Message>>>,
    stopping: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Mock {
    pub fn start(answer: impl Fn(&Message) -> Reply + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let requests = Arc::new(Mutex::new(Vec::new()));
        let stopping = Arc::new(AtomicBool::new(false));
        let (seen, stop) = (Arc::clone(&requests), Arc::clone(&stopping));
        let thread = thread::spawn(move || {
            for mut stream in listener.incoming().map_while(Result::ok) {
                if stop.load(Ordering::SeqCst) {
                    break;
                }
                let Some(request) = read_request(&stream) else {
                    continue;
                };
                let reply = answer(&request);
                seen.lock().unwrap().push(request);
                let head = reply.headers.render(&format!("HTTP/1.1 {} Mock", reply.status));
                // The caller is free to hang up once it has seen the status.
                stream.write_all(&[head.as_bytes(), &reply.body].concat()).ok();
            }
        });
        Self { host, requests, stopping, thread: Some(thread) }
    }

    /// Answers every request with 200 and `body`.
    pub fn serving(body: &'static str) -> Self {
        Self::start(move |_| Reply::new(200, body))
    }

    pub fn requests(&self) -> Vec<Message> {
        self.requests.lock().unwrap().clone()
    }

    pub fn targets(&self) -> Vec<String> {
        self.requests().into_iter().map(|r| r.target).collect()
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        // Only a connection wakes the thread from `accept`.
        if let (Some(thread), Ok(_)) = (self.thread.take(), TcpStream::connect(&self.host)) {
            thread.join().ok();
        }
    }
}

fn read_request(stream: &TcpStream) -> Option<Message> {
    stream.set_read_timeout(Some(PATIENCE)).ok()?;
    let mut reader = BufReader::new(stream);
    let (start, headers) = Headers::read(&mut reader)?;
    let mut body = vec![0; headers.find("Content-Length").map_or(Ok(0), str::parse).ok()?];
    reader.read_exact(&mut body).ok()?;
    let mut words = start.split(' ');
    let request = Message::new(stream.local_addr().ok()?, words.next()?, words.next()?);
    Some(Message { headers, body, ..request })
}
