//! Black-box tests: each starts the `localcos` binary and talks to it over a socket.

mod support;

mod acl;
mod addressing;
mod archive;
mod buckets;
mod cli;
mod conditions;
mod config_tables;
mod control;
mod encryption;
mod faults;
mod journal;
#[cfg(target_os = "linux")]
mod large_object;
mod listing;
mod metadata;
mod modes;
mod origin_guards;
mod origin_pull;
mod persistence;
mod proxy;
mod ranges;
mod run;
mod samples;
mod seed;
mod signature;
mod tls;
mod traffic_limit;
mod uploads;
mod vectors;
mod versions;
mod wire;
