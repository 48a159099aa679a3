//! Black-box tests: each starts the `localcos` binary and talks to it over a socket.

mod support;

mod acl;
mod addressing;
mod append;
mod archive;
mod batch_delete;
mod buckets;
mod cli;
mod conditions;
mod config_tables;
mod control;
mod copy;
mod encryption;
mod faults;
mod in_flight;
mod journal;
#[cfg(target_os = "linux")]
mod large_object;
mod listing;
mod metadata;
mod model;
mod modes;
mod multipart;
mod origin_guards;
mod origin_pull;
mod paging;
mod persistence;
mod post_form;
mod proxy;
mod ranges;
mod run;
mod samples;
mod seed;
mod signature;
mod symlinks;
mod tagging;
mod tls;
mod traffic_limit;
mod uploads;
mod vectors;
mod versions;
mod wire;
