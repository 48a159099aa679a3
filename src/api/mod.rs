//! From a request to an answer. `router` picks a handler, `request` parses and admits, and each family has a folder.

mod app;
mod bucket;
mod cors;
mod multipart;
mod object;
pub mod pictures;
pub mod request;
mod response;
mod router;
mod sts;
mod unbound_grants;

pub use self::app::{App, Options};
pub use self::request::{RequestBody, Route};
pub use self::response::{InjectedFault, Outcome, refuse, refuse_caller};
pub use self::router::router;
