//! Tests the control API under `/_localcos/` and the features that it controls: reset, the clock, faults, the journal,
//! events and the console. Start reading at `routes.rs`.

mod console;
mod events;
mod fault_selection;
mod faults;
mod in_flight;
mod journal;
mod journal_details;
mod needed_policy;
mod objects;
mod reset_with_seed;
mod routes;
mod stale_listings;
