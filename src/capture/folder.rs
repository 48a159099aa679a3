//! The folder that holds the CA bundle and the hooks. Programs run code from it, so only its owner may write there.

use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::{env, fs};

use tempfile::TempDir;

/// Starts its name, by which a later `run` or `env` knows these hooks from the user's own.
pub const PREFIX: &str = "localcos-hooks-";

/// It holds no secret, and the command may change its user.
const FOLDER_MODE: u32 = 0o755;
const FILE_MODE: u32 = 0o644;

/// The variables that name the hooks have no way to escape these.
fn is_nameable(path: &Path) -> bool {
    !path.to_string_lossy().contains(['=', ':', '"'])
}

pub fn temporary() -> io::Result<TempDir> {
    let parent = Some(env::temp_dir()).filter(|path| is_nameable(path)).unwrap_or_else(|| "/tmp".into());
    let folder =
        tempfile::Builder::new().prefix(PREFIX).permissions(fs::Permissions::from_mode(0o700)).tempdir_in(parent)?;
    fs::set_permissions(&folder, fs::Permissions::from_mode(FOLDER_MODE))?;
    Ok(folder)
}

/// One for each server, outside the temporary folder if possible: were the jar cleaned away, no JVM would start.
pub fn lasting(host: &str) -> io::Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let name = format!("{PREFIX}{user}-{}", host.replace(|character: char| !character.is_ascii_alphanumeric(), "-"));
    let given = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let state = given.or_else(|| Some(env::home_dir().filter(|home| home.is_dir())?.join(".local/state")));
    let own = |parent: PathBuf| {
        let path = std::path::absolute(parent.join(&name))?;
        fs::DirBuilder::new().recursive(true).mode(FOLDER_MODE).create(&path)?;
        let found = path.symlink_metadata()?;
        if !found.is_dir() || found.uid() != user || found.mode() & 0o022 != 0 {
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
    let parent = path.parent().unwrap_or(path);
    if !parent.exists() {
        fs::DirBuilder::new().recursive(true).mode(FOLDER_MODE).create(parent)?;
        fs::set_permissions(parent, fs::Permissions::from_mode(FOLDER_MODE))?;
    }
    let mut file = tempfile::NamedTempFile::new_in(parent)?;
    file.write_all(content.as_ref())?;
    file.as_file().set_permissions(fs::Permissions::from_mode(FILE_MODE))?;
    Ok(file.persist(path).map(drop)?)
}
