//! Multipart uploads.

pub mod parts;
pub mod uploads;
