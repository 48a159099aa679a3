//! Put, get and delete for every configuration document of a bucket.

mod checks;
pub mod collections;
mod document;
mod domains;
mod kinds;
mod oss_inventory;
pub mod policy;
pub mod public_access;
mod styles;
mod tagging;
pub mod worm;

pub use self::kinds::serve;
