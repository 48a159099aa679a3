//! Tests the command line. Start reading at `commands.rs`, which covers flags, start-up and the small subcommands.
//! `files.rs` covers `ls`, `cp`, `cat` and `rm`, and `shells.rs` covers the output of `localcos env`. The tests of
//! `localcos run` are in the `capture` folder.

mod commands;
mod files;
mod shells;
