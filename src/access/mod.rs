//! Who may do what, and why not.

mod accounts;
mod decision;

pub use self::accounts::{Account, Accounts, Caller, ROOT_UIN};
pub use self::decision::{Ask, authorize};
