//! The test harness. The harness shares no code with the server, so that a bug in the server cannot be hidden by the
//! same bug in a test. Start reading with `request.rs` and `response.rs`.
//!
//! # Writing a test
//!
//! A test starts its own [`Server`], builds a [`Request`] from the server, and checks the [`Response`]:
//!
//! ```ignore
//! use crate::support::Server;
//!
//! #[test]
//! fn range_request_returns_part_of_the_object() {
//!     let server = Server::start();
//!     server.put("key", "0123456789").ok();
//!     let response = server.get("key").header("Range", "bytes=0-3").send();
//!     response.expect_body(206, "0123").expect_header("Content-Range", "bytes 0-3/10");
//!     server.get("key").anonymous().fails(403, "AccessDenied");
//! }
//! ```
//!
//! 1. Put the test in the folder that mirrors the code under test, and name the test for the behaviour that it checks.
//!    Take the expected values from the vendor's manual or from a real client, never from the output of localcos.
//! 2. Start a server. [`Server::start`] runs the binary on a free port, with one empty private bucket, [`BUCKET`].
//!    [`Server::with`] adds command-line flags. The server stops when it is dropped.
//! 3. Build a request with `get`, `head`, `put`, `post` or `delete`. An empty key addresses the bucket itself. By
//!    default the request uses the COS dialect and is signed by the root account. To change that, call
//!    [`Request::oss`], [`Request::s3`], [`Request::signed_by`] or [`Request::anonymous`].
//! 4. Send the request. [`Request::send`] returns the response unchecked. [`Request::ok`], [`Request::expect_body`],
//!    [`Request::fails`] and [`Request::denied`] send the request and also check the response. To alter a request after
//!    it is signed, call [`Request::build`] and edit the [`Message`].
//! 5. Run the test with `cargo test --test it range_request`. A failed check prints the request, the response and the
//!    server's log.
//!
//! Do not sleep for a fixed time. Move the server's clock with [`Server::advance_clock`], or wait with [`poll`].
//!
//! # Finding a helper
//!
//! Many of these files add methods to [`Server`] and [`Request`].
//!
//! | Task | File |
//! |---|---|
//! | Run the binary, read its log or send it a signal | `server.rs`, `system.rs` |
//! | Read the journal, move the clock or inject a fault | `control.rs` |
//! | Use another account, a policy or a temporary key | `accounts.rs`, `sts.rs` |
//! | Choose how a request is signed | `qsign.rs` (COS), `schemes.rs` (OSS and S3), `aws_chunked.rs` |
//! | Set up versioning, an ACL or another bucket setting | `operations.rs`, `documents.rs` |
//! | Copy an object, upload in parts or upload with a form | `multipart.rs`, `form.rs` |
//! | Read every page of a listing | `pages.rs` |
//! | Make test data or check an id | `data.rs`, `images.rs`, `random.rs`, `ids.rs` |
//! | Restart a server, or inspect its data folder | `folder.rs` |
//! | Control the connection, or use TLS or the proxy | `http.rs`, `attempt.rs`, `tls.rs` |
//! | Receive the requests that localcos itself sends | `mock.rs` |

pub mod accounts;
mod attempt;
pub mod aws_chunked;
mod control;
pub mod data;
pub mod documents;
pub mod folder;
pub mod form;
mod http;
pub mod ids;
pub mod images;
mod mock;
pub mod multipart;
mod operations;
pub mod oss_settings;
pub mod pages;
mod qsign;
pub mod random;
mod request;
mod response;
pub mod schemes;
mod server;
pub mod sts;
pub mod system;
pub mod tls;

use std::thread;
use std::time::{Duration, Instant};

pub use http::{Connection, Headers, Message};
pub use mock::{Mock, Reply};
pub use operations::OriginRule;
pub use qsign::{QSign, SignatureLocation};
pub use request::{Request, encode};
pub use response::Response;
pub use server::{Server, assert_fails_naming, binary, config, localcos, run, run_waiting, serve};

/// The default bucket, which [`Server::start`] creates.
pub const BUCKET: &str = "examplebucket-1250000000";
/// The COS host name of [`BUCKET`]. Requests send this name in `Host`, but connect to the local server.
pub const HOST: &str = "examplebucket-1250000000.cos.ap-guangzhou.myqcloud.com";
/// The id of the root account's default key.
pub const SECRET_ID: &str = "AKIDlocal";
/// The secret of the root account's default key.
pub const SECRET_KEY: &str = "local-secret";

/// The timeout of every wait in the harness. The timeout only turns a hang into a failure: no test uses it to measure
/// speed.
pub const TIMEOUT: Duration = Duration::from_secs(30);

/// Calls `probe` repeatedly until it returns a value. Returns `None` if [`TIMEOUT`] runs out first.
pub fn poll<T>(mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + TIMEOUT;
    loop {
        let value = probe();
        if value.is_some() || Instant::now() > deadline {
            return value;
        }
        thread::sleep(Duration::from_millis(5));
    }
}
