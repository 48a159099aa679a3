//! The folder that holds the CA bundle and the hooks. Programs run code from it, so only its owner may write there.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use tempfile::TempDir;

use crate::system;

/// Starts its name, by which a later `run` or `env` knows these hooks from the user's own.
pub const PREFIX: &str = "localcos-hooks-";

/// It holds no secret, and the command may change its user.
const FOLDER_MODE: u32 = 0o755;
const FILE_MODE: u32 = 0o644;

/// The variables that name the hooks have no way to escape these.
fn is_nameable(path: &Path) -> bool {
    !path.to_string_lossy().contains(['=', '"', system::PATH_SEPARATOR])
}

pub fn temporary() -> io::Result<TempDir> {
    let parent = Some(env::temp_dir()).filter(|path| is_nameable(path)).unwrap_or_else(system::spare_temporary_folder);
    let folder = system::private_temporary_folder(&parent, PREFIX)?;
    system::set_mode(folder.path(), FOLDER_MODE)?;
    Ok(folder)
}

/// One for each server, outside the temporary folder if possible: were the jar cleaned away, no JVM would start.
pub fn lasting(host: &str) -> io::Result<PathBuf> {
    let user = system::user_id();
    let name = format!("{PREFIX}{user}-{}", host.replace(|character: char| !character.is_ascii_alphanumeric(), "-"));
    let given = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let state = given.or_else(system::state_folder);
    let own = |parent: PathBuf| {
        let path = std::path::absolute(parent.join(&name))?;
        system::create_folder(&path, FOLDER_MODE)?;
        let found = path.symlink_metadata()?;
        if !found.is_dir() || !system::is_ours_alone(&found) {
            return Err(io::Error::other(format!("{} is not a folder that only you can change", path.display())));
        }
        Ok(path)
    };
    state
        .filter(|state| is_nameable(state))
        .and_then(|state| own(state.join("localcos")).ok())
        .map_or_else(|| own(env::temp_dir()), Ok)
}

/// Replaces the file whole, since a running program may have it open.
pub fn save(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    // On Windows a running JVM keeps its agent from being replaced.
    if fs::read(path).is_ok_and(|saved| saved == content.as_ref()) {
        return Ok(());
    }
    let parent = path.parent().unwrap_or(path);
    if !parent.exists() {
        system::create_folder(parent, FOLDER_MODE)?;
        system::set_mode(parent, FOLDER_MODE)?;
    }
    let mut file = tempfile::NamedTempFile::new_in(parent)?;
    file.write_all(content.as_ref())?;
    system::set_mode(file.path(), FILE_MODE)?;
    Ok(file.persist(path).map(drop)?)
}
