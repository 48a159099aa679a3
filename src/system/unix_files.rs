//! File operations on Unix. `windows_files.rs` defines the same functions for Windows.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{env, io};

use rustix::fs::{Access, FallocateFlags};
use rustix::io::Errno;
use tempfile::TempDir;

/// Whether a file can be truncated while it is mapped into memory.
pub const CAN_SHRINK_MAPPED_FILES: bool = true;
/// The character that separates the paths in an environment variable such as `PATH`.
pub const PATH_SEPARATOR: char = ':';

/// Creates a folder and any missing parent folders.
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

pub fn is_private_file(metadata: &Metadata) -> bool {
    metadata.mode() & 0o777 == 0o600
}

pub fn is_readable_by_all(metadata: &Metadata) -> bool {
    metadata.mode() & 0o004 != 0
}

pub fn user_id() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Returns whether the current user owns the file, and no other user may write to it.
pub fn is_writable_only_by_user(metadata: &Metadata) -> bool {
    metadata.uid() == user_id() && metadata.mode() & 0o022 == 0
}

/// Returns the folder in which the user's programs keep persistent state.
pub fn state_folder() -> Option<PathBuf> {
    Some(env::home_dir().filter(|home| home.is_dir())?.join(".local/state"))
}

/// Returns the temporary folder to use when the user's own temporary folder is unsuitable.
pub fn spare_temporary_folder() -> PathBuf {
    "/tmp".into()
}

/// Returns whether `name`, which has no slash, can be the name of an ordinary file.
pub fn is_file_name(name: &str) -> bool {
    !name.contains('\0')
}

/// Returns the device and inode numbers of a file, which are the same for every path to that file.
pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    path.metadata().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// Returns a file's inode number, and the time at which its content or metadata last changed.
pub fn last_change(metadata: &Metadata) -> Option<(u64, SystemTime)> {
    Some((
        metadata.ino(),
        UNIX_EPOCH + Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?),
    ))
}

pub fn check_readable(path: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(path, Access::READ_OK)?)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

/// Flushes a file's content and length to the disk.
pub fn sync_file(file: &File) -> io::Result<()> {
    fall_back_to_fsync(file.sync_data(), file)
}

pub fn sync_folder(path: &Path) -> io::Result<()> {
    let folder = File::open(path)?;
    fall_back_to_fsync(folder.sync_all(), &folder)
}

/// Retries with a plain `fsync` if the file system does not support the full sync. On macOS, the standard library uses
/// `F_FULLFSYNC`, which network shares and some external drives reject.
fn fall_back_to_fsync(full_sync: io::Result<()>, file: &File) -> io::Result<()> {
    let unsupported = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY];
    match full_sync.as_ref().err().and_then(Errno::from_io_error) {
        Some(errno) if unsupported.contains(&errno) => Ok(rustix::fs::fsync(file)?),
        _ => full_sync,
    }
}

/// Extends a file from `length` to `wanted` bytes, and allocates disk space for the new part.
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
    fn sync_falls_back_to_fsync_only_if_full_sync_is_unsupported() {
        let file = tempfile::tempfile().unwrap();
        assert!(fall_back_to_fsync(Err(Errno::NOTSUP.into()), &file).is_ok());
        assert!(fall_back_to_fsync(Err(Errno::IO.into()), &file).is_err());
    }
}
