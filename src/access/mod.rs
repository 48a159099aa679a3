//! Who may do what, and why not.

mod accounts;
mod decision;
mod temporary;

pub use self::accounts::{Account, Accounts, Caller, ROOT_UIN};
pub use self::decision::{Ask, authorize};
pub use self::temporary::{TemporaryKey, is_temporary};
