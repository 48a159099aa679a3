//! Parses a request, and checks whether it may be served.
//!
//! Start reading at `parsed.rs`, which builds a [`ParsedRequest`] from the request line and headers, and uses
//! `operation.rs` to identify the operation. `caller.rs` then verifies the signature, and `admission.rs` runs the
//! checks that come before a handler. Each handler receives a `Context` (`context.rs`), and reads the body through a
//! `Payload` (`payload.rs`).

mod accesses;
pub(super) mod admission;
mod authorization;
mod body;
pub mod caller;
mod conditions;
mod context;
mod folder_acls;
pub mod form;
mod form_grant;
mod form_request;
pub(super) mod grant;
pub(super) mod guards;
pub(super) mod hints;
mod listing;
pub(super) mod mistakes;
pub(super) mod new_object;
mod operation;
mod parsed;
mod payload;
mod readable;
pub mod traffic_limit;

pub use self::accesses::Access;
pub use self::authorization::Resource;
pub use self::body::RequestBody;
pub(super) use self::conditions::{ConditionOverride, DerivedContent, DerivedObject};
pub(super) use self::context::Context;
pub(super) use self::form_grant::FormGrant;
pub(super) use self::form_request::authenticate_form;
pub(super) use self::listing::{KeyEncoding, Listing};
pub(super) use self::operation::is_processing_parameter;
pub use self::parsed::ParsedRequest;
pub(super) use self::payload::{MAX_DOCUMENT_SIZE, Payload};
pub(super) use self::readable::ReadPurpose;
