//! File operations on Windows. `unix_files.rs` defines the same functions for Unix, and documents them.
//!
//! Windows has no file modes. A file inherits its folder's access control list, and a user's own folders are private.
//!
//! The standard library opens files in a way that allows renaming and deleting them while they are open, as on Unix.
//! Files that SQLite has open cannot be renamed or deleted.

#![expect(clippy::unnecessary_wraps, reason = "the signatures must match the Unix versions, which can fail")]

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

/// Opens a lock file in a way that prevents anyone from deleting it while it is open.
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

pub fn is_writable_only_by_user(_: &Metadata) -> bool {
    true
}

pub fn state_folder() -> Option<PathBuf> {
    env::var_os("LOCALAPPDATA").map(PathBuf::from)
}

/// Returns the user's own temporary folder, because no other temporary folder on Windows is private.
pub fn spare_temporary_folder() -> PathBuf {
    env::temp_dir()
}

/// Windows gives a meaning to some characters, removes a final dot or space, and keeps some names for devices.
pub fn is_file_name(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT")).is_some_and(|number| {
        number.chars().count() == 1 && number.starts_with(|digit| matches!(digit, '0'..='9' | '¹' | '²' | '³'))
    });
    !(is_port
        || matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || name.ends_with(['.', ' '])
        || name.contains(|character| character < ' ' || r#"<>:"\|?*"#.contains(character)))
}

pub fn identity(path: &Path) -> io::Result<(u64, u64)> {
    let file = File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)?;
    winapi_util::file::information(&file).map(|metadata| (metadata.volume_serial_number(), metadata.file_index()))
}

/// Returns a file's creation time, which substitutes for the inode number, and its modification time.
pub fn last_change(metadata: &Metadata) -> Option<(u64, SystemTime)> {
    Some((metadata.creation_time(), metadata.modified().ok()?))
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

/// Flushes a folder, and succeeds if flushing is not possible. Network shares cannot flush a folder. A user may also be
/// allowed to add files to a folder, such as a drive's root, without being allowed to flush it.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    let folder = File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path);
    folder.and_then(|folder| folder.sync_all()).or_else(|error| {
        let code = error.raw_os_error().map(i32::cast_unsigned);
        let is_refused = matches!(code, Some(ERROR_INVALID_FUNCTION | ERROR_INVALID_PARAMETER | ERROR_NOT_SUPPORTED));
        if is_refused || error.kind() == io::ErrorKind::PermissionDenied { Ok(()) } else { Err(error) }
    })
}

/// Extends a file to `wanted` bytes. Setting the length allocates the disk space, because a Windows file is sparse only
/// if it is marked as sparse.
pub fn allocate(file: &File, _length: u64, wanted: u64) -> io::Result<()> {
    file.set_len(wanted)
}

pub fn free_bytes(folder: &Path) -> io::Result<u64> {
    fs4::available_space(folder)
}
