//! `GetObject` (`GET /key`) and `HeadObject` (`HEAD /key`), which download an object or read its metadata.
//!
//! Start with `get_object` in `handler.rs`, which follows the protocol step by step. These files support it:
//!
//! - `request.rs` parses the request's options into a `GetObject`.
//! - `representation.rs` chooses the content (the stored bytes, their gzip form or a processed image), resolves the
//!   range and builds the reply.
//! - `gzip.rs` compresses the body, and `byteranges.rs` sends several ranges in one body.
//! - `ignored.rs` finds the options that localcos does not honour, so that the journal can name them.
//!
//! A bucket's website and origin-pull rules can redirect a request, choose another key or fetch a missing object. These
//! files apply the rules around `get_object`, which knows nothing about them:
//!
//! - `website.rs` applies COS's static website rules.
//! - `oss_website.rs` applies OSS's static website rules, which can also fetch a missing object.
//! - `origin.rs` applies COS's origin-pull rules. An origin is an HTTP server that has the objects that a bucket lacks.
//! - `pull.rs` downloads an object from an origin and stores it, for both vendors.
//! - `reader.rs` lets the rules call the handler for a key of their choice.

mod byteranges;
mod gzip;
mod handler;
pub mod ignored;
mod origin;
mod oss_website;
mod pull;
mod reader;
mod representation;
mod request;
mod website;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use self::reader::Reader;
pub use self::request::{GetObject, overridden_header};
use crate::api::request::Context;
use crate::dialect::{Endpoint, Reply};
use crate::model::{Operation, Result};

/// Serves `GetObject` and `HeadObject`, and applies the bucket's website or origin-pull rules if it has any.
///
/// `request` is the result of parsing the options. A parse error is passed in, and not returned at once, because the
/// bucket's rules can redirect even a request whose options are invalid.
pub fn serve(cx: Context, request: Result<GetObject>) -> Result<BoxFuture<'static, Result<Reply>>> {
    let settings = cx.request.bucket.as_ref().map(|bucket| &bucket.settings);
    Ok(if cx.target().endpoint == Endpoint::Website {
        website::serve(Reader { cx, request }).boxed()
    } else if settings.is_some_and(|settings| settings.oss_website.is_some()) {
        oss_website::serve(Reader { cx, request }).boxed()
    } else if settings.is_some_and(|settings| settings.origin.is_some()) && cx.operation == Operation::GetObject {
        async { origin::get_or_pull(&Reader { cx, request }).await }.boxed()
    } else {
        handler::get_object(cx, request?).boxed()
    })
}
