//! Stands in for `kernel/` on systems that have no redirect.

use std::ffi::OsStr;
use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use super::Launcher;
use crate::api::App;

pub enum Redirect {}

fn unsupported() -> io::Error {
    io::Error::other("it needs Linux")
}

impl Redirect {
    pub fn install(_: &Launcher, _: &OsStr, _: Arc<App>, _: SocketAddr, _: &Path) -> io::Result<Self> {
        Err(unsupported())
    }

    pub fn hand_over(self) -> bool {
        match self {}
    }
}

pub fn keep(_: &Path) -> io::Result<()> {
    Err(unsupported())
}
