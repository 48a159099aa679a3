//! Folders that outlast a process, under the user's state folder. Only their owner may change them.

use std::path::{Path, PathBuf};
use std::{env, io};

use super::files;

/// Other users may read such a folder, because a command may change its user. A secret in it has a mode of its own.
pub const READABLE_FOLDER_MODE: u32 = 0o755;

/// Returns whether the variables that name the hooks can hold this path. They have no way to escape some characters.
pub fn fits_in_variables(path: &Path) -> bool {
    !path.to_string_lossy().contains(['=', '"', files::PATH_SEPARATOR])
}

/// Returns whether every runtime can load hooks from this path.
/// On Unix a JVM with no locale can open only ASCII paths, and it resolves symbolic links first.
fn suits_hooks(path: &Path) -> bool {
    let is_unusual = |character: char| cfg!(unix) && (!matches!(character, ' '..='~') || character == '\\');
    let real = path.ancestors().find_map(|existing| existing.canonicalize().ok()).unwrap_or_default();
    fits_in_variables(path) && [path, &real].iter().all(|path| !path.to_string_lossy().contains(is_unusual))
}

/// Returns a temporary folder from which every runtime can load hooks.
pub fn temporary_folder_for_hooks() -> PathBuf {
    Some(env::temp_dir())
        .filter(|path| !path.as_os_str().is_empty() && suits_hooks(path))
        .unwrap_or_else(files::spare_temporary_folder)
}

/// The temporary folder is the last choice, because the system may clean it.
fn places(name: &str) -> impl Iterator<Item = PathBuf> {
    let given = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let state = given.or_else(files::state_folder).filter(|state| suits_hooks(state));
    state
        .map(|state| state.join("localcos"))
        .into_iter()
        .chain([temporary_folder_for_hooks()])
        .map(move |parent| parent.join(name))
}

fn check_owner(path: &Path) -> io::Result<PathBuf> {
    let found = path.symlink_metadata()?;
    if !found.is_dir() || !files::is_ours_alone(&found) {
        return Err(io::Error::other(format!("{} is not a folder that only you can change", path.display())));
    }
    std::path::absolute(path)
}

/// Returns the folder of this name, and creates it if it is missing.
pub fn lasting_folder(name: &str) -> io::Result<PathBuf> {
    let mut outcome = Err(io::ErrorKind::NotFound.into());
    for path in places(name) {
        outcome = outcome.or_else(|_: io::Error| {
            files::create_folder(&path, READABLE_FOLDER_MODE)?;
            check_owner(&path)
        });
    }
    outcome
}

pub fn find_lasting_folder(name: &str) -> Option<PathBuf> {
    places(name).find_map(|path| check_owner(&path).ok())
}
