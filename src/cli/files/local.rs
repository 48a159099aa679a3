//! Saves downloads as local files.
//!
//! A key is any text, and whoever can upload to a bucket chooses it. A key must therefore never select a file outside the
//! destination folder, neither with `..` nor through a symbolic link in that folder.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::client::Download;
use crate::system::{self, StopSignals};

/// Returns the path for `name` in `folder`, and creates the folders above that path. `name` is the end of a key.
pub fn path_in(folder: &Path, name: &str) -> io::Result<PathBuf> {
    if let Some(part) = name.split('/').find(|part| matches!(*part, "" | "." | "..") || !system::is_file_name(part)) {
        return Err(io::Error::other(format!("the key is skipped, because its part {part:?} cannot be a file name")));
    }
    fs::create_dir_all(folder)?;
    let (mut path, mut parts) = (folder.to_owned(), name.split('/'));
    let file_name = parts.next_back().unwrap_or_default();
    for part in parts {
        path.push(part);
        enter_folder(&path)?;
    }
    Ok(path.join(file_name))
}

/// Creates a folder if it does not exist. Fails if `path` is a file or a symbolic link.
pub fn enter_folder(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => Ok(()),
        Ok(found) => {
            let kind = if found.is_symlink() { "a symbolic link" } else { "a file" };
            Err(io::Error::other(format!("the key is skipped, because {} is {kind} and not a folder", path.display())))
        }
        Err(_) => fs::create_dir(path),
    }
}

/// Saves the downloads of one command.
pub struct Saver {
    /// The identities of the files saved so far. Two keys can lead to one file, for example where the file system
    /// ignores the case of names.
    saved: HashSet<(u64, u64)>,
    signals: StopSignals,
}

impl Saver {
    pub fn new() -> io::Result<Self> {
        Ok(Self { saved: HashSet::new(), signals: StopSignals::new()? })
    }

    /// Saves a download at a path that the user has typed. That path may be a symbolic link, a device or a pipe.
    pub async fn save_as_named(&mut self, download: Download, path: &Path) -> io::Result<()> {
        match path.metadata() {
            Ok(found) if found.is_file() => self.save(download, &path.canonicalize()?).await,
            Ok(_) => self.write(download, &File::options().write(true).open(path)?).await,
            Err(_) => {
                fs::create_dir_all(path.parent().unwrap_or(path))?;
                self.save(download, path).await
            }
        }
    }

    /// Saves a download under a temporary name, and then renames it. A failed download therefore leaves an existing file
    /// unchanged, and a symbolic link at `path` is replaced and not followed.
    pub async fn save(&mut self, download: Download, path: &Path) -> io::Result<()> {
        let replaced = path.symlink_metadata().ok().filter(fs::Metadata::is_file);
        if replaced.is_some() && system::identity(path).is_ok_and(|identity| self.saved.contains(&identity)) {
            let reason = format!("the key is skipped, because another key was just saved as {}", path.display());
            return Err(io::Error::other(reason));
        }
        // `create_new` gives the file the user's usual permissions, whereas a temporary file is private by default.
        let create = |temporary: &Path| File::create_new(temporary);
        let file = tempfile::Builder::new().prefix(".localcos-").make_in(path.parent().unwrap_or(path), create)?;
        if let Some(replaced) = replaced {
            file.as_file().set_permissions(replaced.permissions())?;
        }
        self.write(download, file.as_file()).await?;
        file.into_temp_path().persist(path).map_err(|failed| failed.error)?;
        self.saved.extend(system::identity(path).ok());
        Ok(())
    }

    /// A signal ends the download with an error, so that the temporary file is removed.
    async fn write(&mut self, download: Download, file: &File) -> io::Result<()> {
        tokio::select! {
            biased;
            _ = self.signals.next() => Err(io::Error::new(io::ErrorKind::Interrupted, "the copy was interrupted")),
            written = download.write_to(file) => written,
        }
    }
}
