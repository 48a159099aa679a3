//! Plain types and pure rules, shared by every dialect.

pub mod acl;
pub mod bucket;
pub mod bucket_name;
pub mod clock;
pub mod error;
pub mod form;
pub mod host;
pub mod json;
pub mod object;
pub mod operation;
pub mod policy;
pub mod preconditions;
mod random;
pub mod range;
pub mod settings;
pub mod storage_class;
pub mod text;
pub mod upload;
pub mod vendor;
pub mod wildcard;

pub use clock::Time;
pub use error::{Code, Error, Result};
pub use random::random;
