//! Disk space held back for deletes. The catalog's log must grow before anything is freed, so without it a full disk would stay full.

use std::fs::File;
use std::path::PathBuf;

use rustix::fs::{FallocateFlags, fallocate, statvfs};

const SIZE: u64 = 1 << 20;

pub struct Reserve {
    folder: PathBuf,
    /// It has no name, so it goes with the process.
    file: Option<File>,
}

impl Reserve {
    pub fn new(folder: PathBuf) -> Self {
        let mut reserve = Self { folder, file: None };
        reserve.refill();
        reserve
    }

    fn free_bytes(&self) -> u64 {
        statvfs(&self.folder).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    pub fn spend_if_full(&mut self) {
        if self.file.is_some() && self.free_bytes() < SIZE {
            self.file = None;
        }
    }

    /// A file system that cannot set space aside goes without.
    pub fn refill(&mut self) {
        if self.file.is_none() && self.free_bytes() >= 3 * SIZE {
            self.file = tempfile::tempfile_in(&self.folder)
                .ok()
                .inspect(|file| fallocate(file, FallocateFlags::empty(), 0, SIZE).unwrap_or_default());
        }
    }
}
