//! Stands in for `kernel/` on systems that have no redirect.

use std::ffi::OsStr;
use std::io;
use std::path::Path;

use super::Launcher;
use super::endpoint::Destination;

pub enum Redirect {}

fn unsupported() -> io::Error {
    io::Error::other("it needs Linux")
}

impl Redirect {
    pub fn install(_: &Launcher, _: &OsStr, _: Destination, _: &Path) -> io::Result<Self> {
        Err(unsupported())
    }

    pub fn hand_over(self) -> bool {
        match self {}
    }
}

pub fn keep(_: &Path) -> io::Result<()> {
    Err(unsupported())
}
