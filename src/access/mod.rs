//! Access control: decides who may perform an operation, and explains each refusal.
//!
//! Start reading at `authorize` in `decision.rs`, which combines ACLs and policies. `policy.rs` evaluates a single
//! policy, `accounts.rs` defines the callers, and `temporary.rs` issues and verifies temporary keys.

mod accounts;
mod decision;
mod near_miss;
pub mod policy;
mod temporary;

pub use self::accounts::{Account, Accounts, Caller, ROOT_UIN};
pub use self::decision::{AccessRequest, authorize};
pub use self::temporary::{KEY_PREFIXES, KeyTerms, TemporaryKey, is_temporary};
