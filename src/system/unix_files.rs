//! Files on Unix.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{env, io};

use rustix::fs::{Access, FallocateFlags};
use rustix::io::Errno;
use tempfile::TempDir;

pub const CAN_SHRINK_MAPPED_FILES: bool = true;
/// Between the paths in a variable.
pub const PATH_SEPARATOR: char = ':';

/// With its parents.
pub fn create_folder(path: &Path, mode: u32) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(mode).create(path)
}

pub fn private_temporary_folder(parent: &Path, prefix: &str) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(prefix).permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}

pub fn private_file_options() -> OpenOptions {
    File::options().mode(0o600).clone()
}

pub fn open_lock_file(path: &Path) -> io::Result<File> {
    private_file_options().write(true).create(true).truncate(false).open(path)
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

pub fn is_private_file(found: &Metadata) -> bool {
    found.mode() & 0o777 == 0o600
}

pub fn is_readable_by_all(found: &Metadata) -> bool {
    found.mode() & 0o004 != 0
}

pub fn user_id() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Whether it is this user's, and no other may change it.
pub fn is_ours_alone(found: &Metadata) -> bool {
    found.uid() == user_id() && found.mode() & 0o022 == 0
}

/// Where a user's programs keep files that should last.
pub fn state_folder() -> Option<PathBuf> {
    Some(env::home_dir().filter(|home| home.is_dir())?.join(".local/state"))
}

/// For when the user's own will not do.
pub fn spare_temporary_folder() -> PathBuf {
    "/tmp".into()
}

/// The same for every path to one file.
pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    path.metadata().map(|found| (found.dev(), found.ino()))
}

/// Which file it is, and when anything about it last changed.
pub fn last_change(found: &Metadata) -> Option<(u64, SystemTime)> {
    Some((found.ino(), UNIX_EPOCH + Duration::new(found.ctime().try_into().ok()?, found.ctime_nsec().try_into().ok()?)))
}

pub fn check_readable(path: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(path, Access::READ_OK)?)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

/// Its bytes and its length.
pub fn sync_file(file: &File) -> io::Result<()> {
    or_plain_sync(file.sync_data(), file)
}

pub fn sync_folder(path: &Path) -> io::Result<()> {
    let folder = File::open(path)?;
    or_plain_sync(folder.sync_all(), &folder)
}

/// On macOS std asks for `F_FULLFSYNC`, which network shares and some external drives refuse.
fn or_plain_sync(full: io::Result<()>, file: &File) -> io::Result<()> {
    let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY];
    match full.as_ref().err().and_then(Errno::from_io_error) {
        Some(errno) if refusals.contains(&errno) => Ok(rustix::fs::fsync(file)?),
        _ => full,
    }
}

/// Lengthens a file from `length` to `wanted`, with room on the disk behind it.
pub fn allocate(file: &File, length: u64, wanted: u64) -> io::Result<()> {
    Ok(rustix::fs::fallocate(file, FallocateFlags::empty(), length, wanted - length)?)
}

pub fn free_bytes(folder: &Path) -> io::Result<u64> {
    Ok(rustix::fs::statvfs(folder).map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refused_full_sync_falls_back_and_a_failed_one_does_not() {
        let file = tempfile::tempfile().unwrap();
        assert!(or_plain_sync(Err(Errno::NOTSUP.into()), &file).is_ok());
        assert!(or_plain_sync(Err(Errno::IO.into()), &file).is_err());
    }
}
