//! The data folder and its lock.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::model::{Error, Result};

const LOCK: &str = "lock";
const TEMPORARY_PREFIX: &str = "localcos-data-";
/// Made once the lock is held, so a folder that has it and is not locked was left by a killed process.
const TEMPORARY_MARK: &str = "temporary";

pub struct Folder {
    pub path: PathBuf,
    /// Whether writes are synced. A temporary folder is not.
    pub durable: bool,
    lock: Mutex<Option<File>>,
}

impl Folder {
    pub fn open(data: Option<&Path>) -> Result<Self> {
        let path = match data {
            Some(path) => path.to_owned(),
            None => temporary().map_err(|error| {
                Error::internal(format_args!(
                    "cannot make a temporary folder in {}: {error}",
                    std::env::temp_dir().display()
                ))
            })?,
        };
        let lock = lock(&path, data.is_none()).map_err(|error| match error {
            TryLockError::WouldBlock => Error::internal(format_args!(
                "the data folder {} is in use by another localcos process",
                path.display()
            )),
            TryLockError::Error(error) => {
                Error::internal(format_args!("cannot write to the data folder {}: {error}", path.display()))
            }
        })?;
        Ok(Self { path, durable: data.is_some(), lock: Mutex::new(Some(lock)) })
    }

    /// Unlocks the folder, and removes it if it is temporary.
    pub fn release(&self) {
        let lock = self.lock.lock().take();
        if lock.is_some() && !self.durable {
            remove(&self.path);
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.release();
    }
}

/// The blobs go first, so that the mark is still there if this is cut short.
fn remove(path: &Path) {
    for path in [&path.join("blobs"), path] {
        if let Err(error) = fs::remove_dir_all(path)
            && error.kind() != io::ErrorKind::NotFound
        {
            tracing::warn!("cannot remove {}: {error}", path.display());
        }
    }
}

/// Removes this user's temporary folders whose processes are gone.
pub fn remove_abandoned() {
    let is_ours = |entry: &fs::DirEntry| {
        entry.file_name().to_string_lossy().starts_with(TEMPORARY_PREFIX)
            && entry.metadata().is_ok_and(|found| found.is_dir() && found.uid() == rustix::process::geteuid().as_raw())
    };
    for path in
        std::env::temp_dir().read_dir().into_iter().flatten().flatten().filter(is_ours).map(|entry| entry.path())
    {
        let is_marked = || path.join(TEMPORARY_MARK).exists();
        // Checked again under the lock, in case the folder has just been taken over with --data.
        if is_marked()
            && let Ok(lock) = File::open(path.join(LOCK))
            && lock.try_lock().is_ok()
            && is_marked()
        {
            remove(&path);
        }
    }
}

fn temporary() -> io::Result<PathBuf> {
    Ok(tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .permissions(fs::Permissions::from_mode(0o700))
        .tempdir()?
        .keep())
}

fn lock(path: &Path, is_temporary: bool) -> Result<File, TryLockError> {
    create_synced(path).map_err(TryLockError::Error)?;
    let file = create_private(&path.join(LOCK)).map_err(TryLockError::Error)?;
    file.try_lock()?;
    let mark = path.join(TEMPORARY_MARK);
    if is_temporary {
        create_private(&mark).map_err(TryLockError::Error)?;
    } else if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(TEMPORARY_PREFIX))
        && mark.is_file()
    {
        fs::remove_file(mark).map_err(TryLockError::Error)?;
    }
    Ok(file)
}

/// Makes a folder and its parents so that they survive a power cut.
pub fn create_synced(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    create_synced(parent)?;
    fs::DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    File::open(parent)?.sync_all()
}

/// Opens a file for writing, and makes it readable by its owner only if it is new.
pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create(true).truncate(false).mode(0o600).open(path)
}
