//! Loading objects from a folder.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::io::AsyncReadExt;
use walkdir::WalkDir;

use crate::engine::{Engine, Incoming, NewObject, Overwrite};
use crate::model::object::Attributes;
use crate::model::text::OneLine;
use crate::model::{Code, Error, Result};

const FILES_AT_ONCE: usize = 32;
const LARGEST_CHUNK: usize = 64 * 1024;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);
/// What file managers leave behind.
const LITTER: [&str; 3] = [".DS_Store", "Thumbs.db", "desktop.ini"];

#[derive(Clone)]
pub struct Seed {
    /// With its links resolved.
    pub root: PathBuf,
    /// Each bucket's name and folder.
    pub folders: Vec<(String, PathBuf)>,
}

struct SeedFile {
    bucket: String,
    key: String,
    path: PathBuf,
}

fn cannot_load(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::internal(format_args!("cannot load the seed {}: {cause}", path.display()))
}

impl Seed {
    /// Whether `path` exists and, with its links followed, is inside the seed. It warns if not.
    pub fn holds(&self, path: &Path) -> bool {
        let is_inside = path.canonicalize().is_ok_and(|real| real.starts_with(&self.root));
        if !is_inside {
            tracing::warn!(
                "the seed link {} is not followed: it leads out of the seed folder",
                OneLine(&path.to_string_lossy())
            );
        }
        is_inside
    }

    pub async fn load(&self, engine: &Engine) -> Result<()> {
        let seed = self.clone();
        let files = tokio::task::spawn_blocking(move || seed.files()).await??;
        let (total, mut done) = (files.len(), 0);
        let (mut last_shown, mut is_shown) = (Instant::now(), false);
        let mut loads = stream::iter(files)
            .map(|file| async move { file.load(engine).await.map_err(|error| cannot_load(&file.path, error)) })
            .buffer_unordered(FILES_AT_ONCE);
        // The time-out keeps the line alive during one large file.
        while done < total {
            if let Ok(loaded) = tokio::time::timeout(PROGRESS_INTERVAL, loads.try_next()).await {
                loaded?;
                done += 1;
            }
            let is_due = last_shown.elapsed() >= PROGRESS_INTERVAL || (is_shown && done == total);
            if is_due && std::io::stderr().is_terminal() {
                write!(
                    std::io::stderr(),
                    "\rloading the seed: {done} of {total} files{}",
                    if done == total { "\n" } else { "" }
                )
                .ok();
                (last_shown, is_shown) = (Instant::now(), true);
            }
        }
        Ok(())
    }

    fn files(&self) -> Result<Vec<SeedFile>> {
        let mut files = Vec::new();
        for (bucket, folder) in self.folders.iter().filter(|(_, folder)| folder.exists()) {
            for entry in WalkDir::new(folder)
                .follow_links(true)
                .into_iter()
                .filter_entry(|entry| !entry.path_is_symlink() || self.holds(entry.path()))
            {
                let entry = match entry {
                    Ok(entry) => entry,
                    Err(error) if error.path().is_some_and(Path::is_symlink) => {
                        tracing::warn!("a seed link is not followed: {}", OneLine(&error.to_string()));
                        continue;
                    }
                    Err(error) => return Err(cannot_load(folder, error)),
                };
                if entry.file_type().is_file() && !LITTER.iter().any(|litter| entry.file_name() == *litter) {
                    let key = entry
                        .path()
                        .strip_prefix(folder)
                        .ok()
                        .and_then(Path::to_str)
                        .ok_or_else(|| cannot_load(entry.path(), "its name is not UTF-8"))?;
                    files.push(SeedFile { bucket: bucket.clone(), key: key.to_owned(), path: entry.path().to_owned() });
                }
            }
        }
        Ok(files)
    }
}

impl SeedFile {
    async fn load(&self, engine: &Engine) -> Result<()> {
        let bucket = engine.bucket(&self.bucket).ok_or_else(|| Error::internal("its bucket has been deleted"))?;
        if engine.find(&bucket, &self.key, None).await?.is_some() {
            return Ok(());
        }
        crate::dialect::of(bucket.vendor).check_key(&self.key)?;
        let attributes = Attributes { headers: Attributes::headers_for_file(&self.key), ..bucket.default_attributes() };
        let new = NewObject { key: self.key.clone(), attributes, overwrite: Overwrite::Never, ..NewObject::default() };
        let chunks = stream::try_unfold(tokio::fs::File::open(&self.path).await?, |mut file| async move {
            let mut chunk = Vec::with_capacity(LARGEST_CHUNK);
            Ok((file.read_buf(&mut chunk).await? > 0).then(|| (chunk.into(), file)))
        });
        match engine.put(&bucket, new, Incoming::trusted(chunks.boxed())).await {
            Ok(_) | Err(Error { code: Code::FileAlreadyExists, .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
