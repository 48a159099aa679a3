//! Calls the server's routes for objects (`control/objects/`), and streams the bodies.

use std::fs::File;
use std::io::{self, Read, Write};

use axum::body::Body;
use bytes::Bytes;
use http::{Method, StatusCode};
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use tokio::sync::mpsc;

use super::address::Address;
use super::progress::Progress;
use crate::Config;
use crate::cli::endpoint::server_host;
use crate::model::text::encode_component;
use crate::net::remote::{ControlConnection, Refusal, RemoteServer, read_whole, with_cause};

const CHUNK_SIZE: usize = 256 * 1024;
const QUEUED_CHUNKS: usize = 4;

pub struct Client(ControlConnection);

#[derive(Deserialize)]
pub struct BucketEntry {
    pub name: String,
    pub dialect: String,
}

#[derive(Deserialize)]
pub struct Page {
    /// The bucket's full name.
    pub bucket: String,
    pub folders: Vec<String>,
    pub objects: Vec<ObjectEntry>,
    next: Option<String>,
}

#[derive(Deserialize)]
pub struct ObjectEntry {
    pub key: String,
    pub size: u64,
    pub modified: String,
}

/// The bytes of an upload, with their number and their content type if those are known.
pub struct Upload {
    pub reader: Box<dyn Read + Send>,
    pub size: Option<u64>,
    pub content_type: Option<&'static str>,
}

/// An object's bytes that have not been received yet.
pub struct Download(Incoming);

impl Client {
    /// Finds the server, and checks that it accepts the secret key.
    pub async fn connect(config: &Config) -> io::Result<Self> {
        let root = config.accounts().map_err(io::Error::other)?.root;
        let (server, _) = RemoteServer::find(&server_host(config), "health").await?;
        let mut client = Self(ControlConnection::new(&server, Some(&root.secret_key)));
        client.buckets().await.map_err(|error| {
            io::Error::other(match error.kind() {
                io::ErrorKind::PermissionDenied => format!("{error}; give this command the server's --secret-key"),
                _ => format!("the server may be an older release, which has no file commands: {error}"),
            })
        })?;
        Ok(client)
    }

    async fn send(&mut self, method: Method, route: &str, params: &[(&str, &str)], body: Body) -> io::Result<Incoming> {
        let query: Vec<_> = params.iter().map(|(name, value)| format!("{name}={}", encode_component(value))).collect();
        match self.0.send(method, &format!("objects/{route}?{}", query.join("&")), body).await {
            Ok(response) => Ok(response.into_body()),
            Err(error) => Err(match error.downcast::<Refusal>() {
                Ok(Refusal { status: StatusCode::NOT_FOUND, reason: Some(reason) }) => {
                    io::Error::new(io::ErrorKind::NotFound, reason)
                }
                Ok(Refusal { reason: Some(reason), .. }) => io::Error::other(reason),
                Ok(refusal) => io::Error::other(refusal),
                Err(error) => io::Error::new(error.kind(), format!("the call to the server failed: {error}")),
            }),
        }
    }

    async fn call<T: DeserializeOwned>(
        &mut self,
        method: Method,
        route: &str,
        params: &[(&str, &str)],
    ) -> io::Result<T> {
        Ok(serde_json::from_slice(&read_whole(self.send(method, route, params, Body::empty()).await?).await?)?)
    }

    pub async fn buckets(&mut self) -> io::Result<Vec<BucketEntry>> {
        self.call(Method::GET, "buckets", &[]).await
    }

    /// Checks that the bucket of `destination` exists, or creates it under `--auto-bucket`. Returns its full name.
    pub async fn prepare_for_writes(&mut self, destination: &Address) -> io::Result<String> {
        #[derive(Deserialize)]
        struct Prepared {
            name: String,
        }
        Ok(self.call::<Prepared>(Method::POST, "buckets", &params_of(destination)).await?.name)
    }

    pub async fn has_keys_under(&mut self, folder: &Address) -> io::Result<bool> {
        let params = [("address", &*folder.bucket), ("prefix", &folder.key), ("recursive", "1"), ("limit", "1")];
        Ok(!self.call::<Page>(Method::GET, "list", &params).await?.objects.is_empty())
    }

    /// Deletes an object, and returns whether it existed.
    pub async fn delete(&mut self, object: &Address) -> io::Result<bool> {
        self.call(Method::DELETE, "content", &params_of(object)).await
    }

    pub async fn copy(&mut self, source: &Address, destination: &Address) -> io::Result<()> {
        let params = [params_of(source), [("to_address", &destination.bucket), ("to_key", &destination.key)]].concat();
        self.call::<IgnoredAny>(Method::POST, "copy", &params).await.map(drop)
    }

    pub async fn download(&mut self, object: &Address) -> io::Result<Download> {
        if object.key.is_empty() {
            return Err(io::Error::other("it is a bucket, and not an object"));
        }
        self.send(Method::GET, "content", &params_of(object), Body::empty()).await.map(Download)
    }

    /// Stores an object. If the upload cannot be read to its end, nothing is stored.
    pub async fn upload(&mut self, upload: Upload, object: &Address) -> io::Result<()> {
        let params = [&params_of(object)[..], &[("type", upload.content_type.unwrap_or_default())]].concat();
        let (mut chunks, mut progress) = (read_on_a_thread(upload.reader)?, Progress::new(upload.size));
        let body = futures_util::stream::poll_fn(move |cx| {
            chunks.poll_recv(cx).map_ok(|chunk: Bytes| {
                progress.add(chunk.len());
                chunk
            })
        });
        read_whole(self.send(Method::PUT, "content", &params, Body::from_stream(body)).await?).await.map(drop)
    }
}

fn params_of(object: &Address) -> [(&str, &str); 2] {
    [("address", &object.bucket), ("key", &object.key)]
}

/// Reads on a thread that nothing waits for. Tokio's own threads would keep the command from exiting while standard input
/// stays open.
fn read_on_a_thread(mut reader: Box<dyn Read + Send>) -> io::Result<mpsc::Receiver<io::Result<Bytes>>> {
    let (sender, chunks) = mpsc::channel(QUEUED_CHUNKS);
    std::thread::Builder::new().name("upload".into()).spawn(move || {
        let mut buffer = vec![0; CHUNK_SIZE];
        loop {
            let chunk = match reader.read(&mut buffer) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|length| Bytes::copy_from_slice(&buffer[..length])),
            };
            if sender.blocking_send(chunk).is_err() {
                return;
            }
        }
    })?;
    Ok(chunks)
}

impl Download {
    pub async fn write_to(self, file: &File) -> io::Result<()> {
        let progress = Progress::new(self.0.size_hint().exact());
        // A closed pipe is a failure here. It ends the command quietly only if the pipe is standard output.
        self.write_with(file, progress).await.map_err(io::Error::other)
    }

    /// No progress is shown, because the output may end up on the same terminal.
    pub async fn write_to_standard_output(self) -> io::Result<()> {
        self.write_with(io::stdout().lock(), Progress::hidden()).await
    }

    async fn write_with(mut self, mut output: impl Write, mut progress: Progress) -> io::Result<()> {
        let not_written = |error: io::Error| io::Error::new(error.kind(), format!("writing its bytes failed: {error}"));
        while let Some(frame) = self.0.frame().await {
            let chunk = frame.map_err(|error| with_cause(&error))?.into_data().unwrap_or_default();
            output.write_all(&chunk).map_err(not_written)?;
            progress.add(chunk.len());
        }
        output.flush().map_err(not_written)
    }
}

/// Reads the keys that start with a prefix, one page at a time.
pub struct Listing {
    prefix: Address,
    is_recursive: bool,
    /// The key after which the next page starts, or `None` after the last page.
    marker: Option<String>,
}

impl Listing {
    pub fn new(prefix: Address, is_recursive: bool) -> Self {
        Self { prefix, is_recursive, marker: Some(String::new()) }
    }

    pub async fn next_page(&mut self, client: &mut Client) -> io::Result<Option<Page>> {
        let Some(marker) = self.marker.take() else { return Ok(None) };
        let params = [
            ("address", &*self.prefix.bucket),
            ("prefix", &self.prefix.key),
            ("marker", &marker),
            ("recursive", if self.is_recursive { "1" } else { "" }),
            ("limit", "1000"),
        ];
        let mut page: Page = client.call(Method::GET, "list", &params).await?;
        self.marker = page.next.take();
        Ok(Some(page))
    }
}
