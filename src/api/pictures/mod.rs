//! Processing pictures: on a read, and to store the results.

pub(super) mod read;
pub(super) mod save;
mod sources;

pub use self::sources::process;
