//! Operations on objects.

pub mod acl;
pub mod callback;
pub mod copy;
pub mod delete;
pub mod get;
mod gzip;
pub mod headers;
pub mod origin;
pub mod oss_website;
pub mod post;
mod pull;
pub mod put;
pub mod restore;
pub mod retention;
pub mod symlink;
pub mod tagging;
pub mod website;
