//! Who may do what, and why not.

mod accounts;
mod decision;
pub mod policy;
mod temporary;

pub use self::accounts::{Account, Accounts, Caller, ROOT_UIN};
pub use self::decision::{AccessRequest, authorize};
pub use self::temporary::{KEY_PREFIXES, TemporaryKey, is_temporary};
