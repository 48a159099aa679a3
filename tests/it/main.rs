//! Black-box tests: each starts the `localcos` binary and talks to it over a socket.

mod support;

mod acl;
mod addressing;
mod archive;
mod buckets;
mod cli;
mod conditions;
mod encryption;
#[cfg(target_os = "linux")]
mod large_object;
mod listing;
mod metadata;
mod origin_guards;
mod origin_pull;
mod persistence;
mod ranges;
mod samples;
mod signature;
mod traffic_limit;
mod uploads;
mod vectors;
mod versions;
mod wire;
