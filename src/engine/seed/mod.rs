//! Loading objects from a folder.

mod folder;

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use tokio::io::AsyncReadExt;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub use self::folder::SeedFolder;
use crate::engine::{Declared, Engine, Incoming, NewObject, Overwrite};
use crate::model::text::OneLine;
use crate::model::{Attributes, Code, Error, Result, Vendor};

const FILES_AT_ONCE: usize = 32;
const CHUNK_SIZE: usize = 64 * 1024;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Seed {
    pub folder: SeedFolder,
    /// Each bucket and its folder.
    pub buckets: Vec<(Declared, PathBuf)>,
    /// The rule for keys in a vendor's buckets.
    pub check_key: fn(Vendor, &str) -> Result<()>,
}

/// The seed as it is on disk at one moment.
#[derive(Default)]
pub struct Contents {
    files: Vec<SeedFile>,
    /// Why each of the other files cannot be an object.
    pub unloadable: Vec<Error>,
    litter: Vec<PathBuf>,
}

struct SeedFile {
    bucket: String,
    key: String,
    path: PathBuf,
}

fn cannot_load(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::internal(format_args!("cannot load the seed {}: {cause}", path.display()))
}

pub fn skip(unloadable: &Error) {
    tracing::warn!("{}; it is skipped", OneLine(&unloadable.reason));
}

impl Seed {
    /// It changes nothing, so that a fault is known before the first write.
    pub async fn scan(&self) -> Result<Contents> {
        let seed = self.clone();
        let scan = move || {
            let mut contents = Contents::default();
            for (Declared { bucket, .. }, folder) in &seed.buckets {
                let listing = seed.folder.walk(folder);
                contents.litter.extend(listing.litter);
                contents.unloadable.extend(listing.unreadable.iter().map(|(path, cause)| cannot_load(path, cause)));
                for path in listing.files {
                    match key_of(&path, folder, |key| (seed.check_key)(bucket.vendor, key)) {
                        Ok(key) => contents.files.push(SeedFile { bucket: bucket.name.clone(), key, path }),
                        Err(cause) => contents.unloadable.push(cannot_load(&path, cause)),
                    }
                }
            }
            contents
        };
        Ok(tokio::task::spawn_blocking(scan).await?)
    }
}

fn key_of(path: &Path, folder: &Path, check_key: impl Fn(&str) -> Result<()>) -> Result<String, String> {
    let key = path.strip_prefix(folder).ok().and_then(Path::to_str).ok_or("its name is not UTF-8")?;
    check_key(key).map_err(|error| error.to_string())?;
    rustix::fs::access(path, rustix::fs::Access::READ_OK).map_err(|error| io::Error::from(error).to_string())?;
    Ok(key.to_owned())
}

impl Contents {
    fn decomposed(&self) -> impl Iterator<Item = &SeedFile> {
        self.files.iter().filter(|file| !is_nfc(&file.key))
    }

    /// The bucket and the key, as people type it, of each file whose name is in another Unicode form.
    pub fn composed_keys(&self) -> HashSet<(String, String)> {
        self.decomposed().map(|file| (file.bucket.clone(), file.key.nfc().collect())).collect()
    }

    /// Tells of what may surprise the seed's author.
    pub fn explain(&self) {
        if let Some(first) = self.litter.iter().min() {
            let (count, first) = (self.litter.len(), first.to_string_lossy());
            tracing::info!("what tools left in the seed is skipped ({count}, such as {})", OneLine(&first));
        }
        if let Some(first) = self.decomposed().map(|file| &file.path).min() {
            tracing::warn!(
                "the seed has names in decomposed Unicode (NFD), as macOS saves them ({}, such as {}); their keys are \
                 NFD too, so rename the files if your program asks for the usual form, NFC",
                self.decomposed().count(),
                OneLine(&first.to_string_lossy())
            );
        }
    }

    /// Fails only if the store does. A file that cannot be read after all is skipped.
    pub async fn load(&self, engine: &Engine) -> Result<()> {
        let (total, mut done) = (self.files.len(), 0);
        let (mut last_shown, mut is_shown) = (Instant::now(), false);
        let mut loads = stream::iter(0..total).map(|at| self.files[at].load(engine)).buffer_unordered(FILES_AT_ONCE);
        // The time-out keeps the line alive during one large file.
        while done < total {
            if let Ok(loaded) = tokio::time::timeout(PROGRESS_INTERVAL, loads.next()).await {
                loaded.transpose()?;
                done += 1;
            }
            let is_due = last_shown.elapsed() >= PROGRESS_INTERVAL || (is_shown && done == total);
            if is_due && io::stderr().is_terminal() {
                let end = if done == total { "\n" } else { "" };
                write!(io::stderr(), "\rloading the seed: {done} of {total} files{end}").ok();
                (last_shown, is_shown) = (Instant::now(), true);
            }
        }
        Ok(())
    }
}

impl SeedFile {
    async fn load(&self, engine: &Engine) -> Result<()> {
        match self.store(engine).await {
            Err(error @ Error { code: Code::IncompleteBody | Code::NoSuchBucket, .. }) => {
                skip(&cannot_load(&self.path, error));
                Ok(())
            }
            Ok(()) | Err(Error { code: Code::FileAlreadyExists, .. }) => Ok(()),
            Err(error) => Err(cannot_load(&self.path, error)),
        }
    }

    async fn store(&self, engine: &Engine) -> Result<()> {
        let bucket = engine.bucket(&self.bucket).ok_or_else(|| Code::NoSuchBucket.because("its bucket is missing"))?;
        if engine.find(&bucket, &self.key, None).await?.is_some() {
            return Ok(());
        }
        let attributes = Attributes { headers: Attributes::headers_for_file(&self.key), ..bucket.default_attributes() };
        let new = NewObject { key: self.key.clone(), attributes, overwrite: Overwrite::Never, ..NewObject::default() };
        // The code tells the file's faults from the store's.
        let unreadable = |error: io::Error| Code::IncompleteBody.because(error.to_string());
        let file = tokio::fs::File::open(&self.path).await.map_err(unreadable)?;
        let chunks = stream::try_unfold(file, move |mut file| async move {
            let mut chunk = Vec::with_capacity(CHUNK_SIZE);
            Ok((file.read_buf(&mut chunk).await.map_err(unreadable)? > 0).then(|| (chunk.into(), file)))
        });
        engine.put(&bucket, new, Incoming::trusted(chunks.boxed())).await.map(drop)
    }
}
