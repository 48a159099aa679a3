//! Tests of access control: ACLs, policies, temporary keys, and what a signature allows its holder to do. Start with
//! `acl.rs`, which has the simplest cases. `permissions/` checks every operation against every kind of caller.

mod acl;
mod federation;
mod grants;
mod near_misses;
mod permissions;
mod policy;
mod reused_signatures;
mod signature_scope;
mod signing_mistakes;
mod sts;
