//! Saves downloads as local files.
//!
//! A key is any text, and whoever can upload to a bucket chooses it. A key must therefore never select a file outside the
//! destination folder, neither with `..` nor through a symbolic link in that folder.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::client::Download;
use crate::system;

/// Returns the path for `name` in `folder`, and creates the folders above that path. `name` is the end of a key.
pub fn path_in(folder: &Path, name: &str) -> io::Result<PathBuf> {
    if let Some(part) = name.split('/').find(|part| matches!(*part, "" | "." | "..") || !system::is_file_name(part)) {
        return Err(io::Error::other(format!("the key is skipped, because no file or folder can be named {part:?}")));
    }
    if folder.is_file() {
        return Err(io::Error::other(format!("{} is a file, and not a folder", folder.display())));
    }
    fs::create_dir_all(folder)?;
    let (mut path, mut parts) = (folder.to_owned(), name.split('/'));
    let file_name = parts.next_back().unwrap_or_default();
    for part in parts {
        path.push(part);
        ensure_folder(&path)?;
    }
    Ok(path.join(file_name))
}

/// Creates a folder if it does not exist. Fails if `path` is a file or a symbolic link.
pub fn ensure_folder(path: &Path) -> io::Result<()> {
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
    /// The temporary file of the latest download, which is removed if a signal ends the command.
    unfinished: Arc<Mutex<Option<PathBuf>>>,
}

impl Saver {
    pub fn new() -> io::Result<Self> {
        let unfinished = Arc::<Mutex<Option<PathBuf>>>::default();
        let shared = unfinished.clone();
        system::clean_up_when_interrupted(move || {
            // The lock is never released, so that the next download cannot create its file before the process ends.
            MutexGuard::leak(shared.lock()).as_ref().map(fs::remove_file);
        })?;
        Ok(Self { saved: HashSet::new(), unfinished })
    }

    /// Saves a download at a path that the user has typed. That path may be a symbolic link, a device or a pipe.
    pub async fn save_as_named(&mut self, download: Download, path: &Path) -> io::Result<()> {
        match path.metadata() {
            Ok(found) if found.is_file() => self.save(download, &path.canonicalize()?).await,
            Ok(_) => download.write_to(&File::options().write(true).open(path)?).await,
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
        if replaced.as_ref().is_some_and(|replaced| replaced.permissions().readonly()) {
            return Err(io::Error::other(format!("{} is read-only", path.display())));
        }
        // `create_new` gives the file the user's usual permissions, whereas a temporary file is private by default.
        let create = |temporary: &Path| {
            let mut unfinished = self.unfinished.lock();
            File::create_new(temporary).inspect(|_| *unfinished = Some(temporary.to_owned()))
        };
        let file = tempfile::Builder::new().prefix(".localcos-").make_in(path.parent().unwrap_or(path), create)?;
        if let Some(replaced) = replaced {
            file.as_file().set_permissions(replaced.permissions())?;
        }
        download.write_to(file.as_file()).await?;
        file.into_temp_path().persist(path).map_err(|failed| failed.error)?;
        self.saved.extend(system::identity(path).ok());
        Ok(())
    }
}

/// Returns whether `path` is another name for this process's standard output, as `/dev/stdout` is.
pub fn is_standard_output(path: &Path) -> bool {
    system::identity(Path::new("/dev/stdout"))
        .is_ok_and(|output| system::identity(path).is_ok_and(|file| file == output))
}
