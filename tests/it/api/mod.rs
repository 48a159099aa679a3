//! Tests the storage operations, and the rules that apply to all of them. Start with `responses.rs` for what every
//! response has in common, and then read `object/` and `bucket/` for the operations. `images/` covers image processing,
//! and `unknown_input/` covers requests that the server does not fully understand.

mod bucket;
mod cautions;
mod cors;
mod explanations;
mod hotlink_protection;
mod images;
mod injection;
mod modes;
mod multipart;
mod not_implemented;
mod object;
mod regions;
mod responses;
mod unknown_input;
