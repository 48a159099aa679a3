//! Files on Windows. It has no modes: a file takes its folder's access list, and a user's own folders are private.
//!
//! std opens files so that they can be renamed and deleted meanwhile, as on Unix. SQLite does not.

#![expect(clippy::unnecessary_wraps, reason = "Unix's can fail")]

use std::fs::{self, File, Metadata, OpenOptions};
use std::os::windows::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, io};

use tempfile::TempDir;
use windows_sys::Win32::Foundation::{ERROR_INVALID_FUNCTION, ERROR_INVALID_PARAMETER, ERROR_NOT_SUPPORTED};
use windows_sys::Win32::Storage::FileSystem::FILE_FLAG_BACKUP_SEMANTICS;

pub const CAN_SHRINK_MAPPED_FILES: bool = false;
pub const PATH_SEPARATOR: char = ';';

pub fn create_folder(path: &Path, _mode: u32) -> io::Result<()> {
    fs::create_dir_all(path)
}

pub fn private_temporary_folder(parent: &Path, prefix: &str) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(prefix).tempdir_in(parent)
}

pub fn private_file_options() -> OpenOptions {
    File::options()
}

/// Nobody can remove the file while it is open.
pub fn open_lock_file(path: &Path) -> io::Result<File> {
    use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_READ, FILE_SHARE_WRITE};
    let mut options = File::options();
    options.write(true).create(true).truncate(false).share_mode(FILE_SHARE_READ | FILE_SHARE_WRITE).open(path)
}

pub fn set_mode(_: &Path, _mode: u32) -> io::Result<()> {
    Ok(())
}

pub fn is_private_file(_: &Metadata) -> bool {
    false
}

pub fn is_readable_by_all(_: &Metadata) -> bool {
    false
}

pub fn user_id() -> u32 {
    0
}

pub fn is_ours_alone(_: &Metadata) -> bool {
    true
}

pub fn state_folder() -> Option<PathBuf> {
    env::var_os("LOCALAPPDATA").map(PathBuf::from)
}

/// No other is private.
pub fn spare_temporary_folder() -> PathBuf {
    env::temp_dir()
}

pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    let file = File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)?;
    winapi_util::file::information(&file).map(|found| (found.volume_serial_number(), found.file_index()))
}

/// Its time of creation has to stand for the file.
pub fn last_change(found: &Metadata) -> Option<(u64, SystemTime)> {
    Some((found.creation_time(), found.modified().ok()?))
}

pub fn check_readable(path: &Path) -> io::Result<()> {
    File::open(path).map(drop)
}

pub fn read_exact_at(file: &File, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !buffer.is_empty() {
        let read = file.seek_read(buffer, offset)?;
        if read == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        (buffer, offset) = (&mut buffer[read..], offset + read as u64);
    }
    Ok(())
}

pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_data()
}

/// Network shares cannot flush a folder, and a user may add to one, such as a drive's root, without that right.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    let folder = File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path);
    folder.and_then(|folder| folder.sync_all()).or_else(|error| {
        let code = error.raw_os_error().map(i32::cast_unsigned);
        let is_refused = matches!(code, Some(ERROR_INVALID_FUNCTION | ERROR_INVALID_PARAMETER | ERROR_NOT_SUPPORTED));
        if is_refused || error.kind() == io::ErrorKind::PermissionDenied { Ok(()) } else { Err(error) }
    })
}

/// A file is not sparse unless it is marked so.
pub fn allocate(file: &File, _length: u64, wanted: u64) -> io::Result<()> {
    file.set_len(wanted)
}

pub fn free_bytes(folder: &Path) -> io::Result<u64> {
    fs4::available_space(folder)
}
