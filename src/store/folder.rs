//! The data folder and its lock.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use crate::model::{Error, Result};

const TEMPORARY_PREFIX: &str = "localcos-data-";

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
        let lock = lock(&path).map_err(|error| match error {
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
        if lock.is_some()
            && !self.durable
            && let Err(error) = fs::remove_dir_all(&self.path)
        {
            tracing::warn!("cannot remove {}: {error}", self.path.display());
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.release();
    }
}

fn temporary() -> io::Result<PathBuf> {
    Ok(tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .permissions(fs::Permissions::from_mode(0o700))
        .tempdir()?
        .keep())
}

fn lock(path: &Path) -> Result<File, TryLockError> {
    create_synced(path).map_err(TryLockError::Error)?;
    let file = create_private(&path.join("lock")).map_err(TryLockError::Error)?;
    file.try_lock()?;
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
