//! Stands in for `kernel/` on systems that have no redirect.

use std::ffi::OsStr;
use std::io;
use std::path::Path;

use super::endpoint::Destination;
use super::launcher::Launcher;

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

pub enum EnclosingRun {}

impl EnclosingRun {
    pub fn find() -> Option<Self> {
        None
    }

    pub fn take_over(&mut self, _: &str) -> io::Result<()> {
        match *self {}
    }

    pub fn hand_back(&mut self) -> io::Result<()> {
        match *self {}
    }
}

pub fn keep(_: &Path) -> io::Result<()> {
    Err(unsupported())
}
