//! Tests the limits and the resource use of the whole server. Start reading at `limits/mod.rs`, which covers oversized
//! and malformed input. `large_object.rs` covers streaming, and `long_running` covers a server that runs for weeks.
//! `allocations.rs` runs the server as a library, inside the test's own process.

mod allocations;
#[cfg(target_os = "linux")]
mod large_object;
#[cfg(unix)]
mod limits;
mod long_running;
