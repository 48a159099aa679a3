//! The storage API, which turns a parsed request into a reply.
//!
//! Start reading at `router.rs`, which verifies the signature and calls the operation's handler. `request/` parses
//! requests and checks whether they may be served. The handlers are in `object/`, `bucket/`, `multipart/`, `images/`
//! and `sts.rs`. `response.rs` adds the headers that every response has.

mod app;
mod bucket;
mod cors;
pub mod images;
mod multipart;
mod object;
pub mod request;
mod response;
mod router;
mod sts;
mod unbound_grants;

pub use self::app::{App, Options};
pub use self::object::callback::ALIBABA_KEY_HOST;
pub use self::request::{ParsedRequest, RequestBody};
pub use self::response::{Interruption, Outcome, refuse, refuse_with_caller};
pub use self::router::serve;
