//! Connects image processing to the storage API. This folder finds the images, authorizes the caller and stores the
//! results; `crate::imaging` does the work on the pixels.
//!
//! Start with `read.rs`, which processes an image for a download. `save.rs` stores processed images as objects. Both
//! use `rules.rs`, which records whether the request's signature covers its processing steps, and `sources.rs`, which
//! loads the image and its watermarks.

pub(super) mod read;
mod rules;
pub(super) mod save;
pub mod sources;

pub(super) use self::rules::Rules;
pub use self::sources::process;
