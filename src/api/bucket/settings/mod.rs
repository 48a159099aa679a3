//! The handlers that put, get and delete a bucket's settings. Each setting is a configuration document, such as the
//! CORS rules or the lifecycle rules.
//!
//! Start with `kinds.rs`, which chooses the handler for each setting. Most settings share one handler,
//! `Document::serve` in `document.rs`. A setting that needs its own logic has its own file.

mod certificates;
mod checks;
pub mod cnames;
mod document;
mod domains;
pub mod inventory;
mod kinds;
mod named_items;
mod oss_inventory;
mod oss_kinds;
pub mod policy;
pub mod public_access;
mod stored_only;
mod styles;
mod tagging;
mod tiering;
pub mod worm;

pub use self::kinds::serve;
