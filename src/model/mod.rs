//! Plain types and pure rules, shared by every dialect.

pub mod acl;
pub mod bucket;
pub mod clock;
pub mod error;
pub mod form;
pub mod host;
pub mod json;
pub mod object;
pub mod operation;
pub mod policy;
pub mod preconditions;
pub mod range;
pub mod settings;
pub mod storage_class;
pub mod text;
pub mod upload;
pub mod wildcard;

pub use clock::Time;
pub use error::{Code, Error, Result};

/// Bytes from the system's generator, fit for keys.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(bytes)
}
