//! Put, get and delete for every configuration document of a bucket.

mod checks;
pub mod collections;
mod document;
mod kinds;
mod policy;

pub use self::kinds::serve;
