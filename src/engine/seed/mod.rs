//! Loading objects from a folder.

mod folder;
mod stamp;

use std::collections::{HashMap, HashSet};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use futures_util::{StreamExt, stream};
use tokio::io::AsyncReadExt;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub use self::folder::SeedFolder;
use self::stamp::Stamp;
use crate::engine::{Declared, Engine, Incoming, NewObject, Overwrite};
use crate::model::event::Cause;
use crate::model::text::OneLine;
use crate::model::{Attributes, Code, Error, Result, Vendor};
use crate::store::NamedKeys;
use crate::system;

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
    /// The keys of the files that have come, gone or changed since the previous scan.
    pub changed: NamedKeys,
}

struct SeedFile {
    bucket: String,
    key: String,
    path: PathBuf,
    stamp: Option<Stamp>,
}

fn cannot_load(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::internal(format_args!("cannot load the seed {}: {cause}", path.display()))
}

pub fn skip(unloadable: &Error) {
    tracing::warn!("{}; it is skipped", OneLine(&unloadable.reason));
}

impl Seed {
    /// It changes nothing, so that a fault is known before the first write.
    pub async fn scan(&self, previous: Option<Contents>) -> Result<Contents> {
        let seed = self.clone();
        Ok(tokio::task::spawn_blocking(move || seed.scan_now(previous)).await?)
    }

    fn scan_now(&self, previous: Option<Contents>) -> Contents {
        let (mut contents, has_previous, now) = (Contents::default(), previous.is_some(), SystemTime::now());
        let known = previous.into_iter().flat_map(|previous| previous.files);
        let mut known: HashMap<_, _> = known.map(|file| (file.path.clone().into_os_string(), file)).collect();
        for (Declared { bucket, .. }, folder) in &self.buckets {
            let listing = self.folder.walk(folder);
            contents.litter.extend(listing.litter);
            contents.unloadable.extend(listing.unreadable.iter().map(|(path, cause)| cannot_load(path, cause)));
            for path in listing.files {
                let stamp = Stamp::of(&path, now);
                if stamp.is_some() && known.get(path.as_os_str()).is_some_and(|file| file.stamp == stamp) {
                    contents.files.extend(known.remove(path.as_os_str()));
                    continue;
                }
                match key_of(&path, folder, |key| (self.check_key)(bucket.vendor, key)) {
                    Ok(key) => {
                        contents.changed.extend(has_previous.then(|| (bucket.name.clone(), key.clone())));
                        contents.files.push(SeedFile { bucket: bucket.name.clone(), key, path, stamp });
                    }
                    Err(cause) => contents.unloadable.push(cannot_load(&path, cause)),
                }
            }
        }
        contents.changed.extend(known.into_values().map(|file| (file.bucket, file.key)));
        contents
    }
}

fn key_of(path: &Path, folder: &Path, check_key: impl Fn(&str) -> Result<()>) -> Result<String, String> {
    let key = path.strip_prefix(folder).ok().and_then(Path::to_str).ok_or("its name is not UTF-8")?;
    let key = key.replace(std::path::MAIN_SEPARATOR, "/");
    check_key(&key).map_err(|error| error.to_string())?;
    system::check_readable(path).map_err(|error| error.to_string())?;
    Ok(key)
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

    /// Fails only if the store does. A file that cannot be read after all is skipped. Gives whether none was.
    pub async fn load(&self, engine: &Engine, only: Option<&NamedKeys>) -> Result<bool> {
        let only: Option<HashSet<_>> = only.map(|keys| keys.iter().map(|(bucket, key)| (bucket, key)).collect());
        let is_wanted = |file: &&SeedFile| only.as_ref().is_none_or(|keys| keys.contains(&(&file.bucket, &file.key)));
        let files: Vec<_> = self.files.iter().filter(is_wanted).collect();
        let (total, mut done, mut is_whole) = (files.len(), 0, true);
        let (mut last_shown, mut is_shown) = (Instant::now(), false);
        let mut loads = stream::iter(0..total).map(|at| files[at].load(engine)).buffer_unordered(FILES_AT_ONCE);
        // The time-out keeps the line alive during one large file.
        while done < total {
            if let Ok(loaded) = tokio::time::timeout(PROGRESS_INTERVAL, loads.next()).await {
                is_whole &= loaded.transpose()?.unwrap_or(true);
                done += 1;
            }
            let is_due = last_shown.elapsed() >= PROGRESS_INTERVAL || (is_shown && done == total);
            if is_due && io::stderr().is_terminal() {
                let end = if done == total { "\n" } else { "" };
                write!(io::stderr(), "\rloading the seed: {done} of {total} files{end}").ok();
                (last_shown, is_shown) = (Instant::now(), true);
            }
        }
        Ok(is_whole)
    }
}

impl SeedFile {
    async fn load(&self, engine: &Engine) -> Result<bool> {
        match self.store(engine).await {
            Err(error @ Error { code: Code::IncompleteBody | Code::NoSuchBucket, .. }) => {
                skip(&cannot_load(&self.path, error));
                Ok(false)
            }
            Ok(()) | Err(Error { code: Code::FileAlreadyExists, .. }) => Ok(true),
            Err(error) => Err(cannot_load(&self.path, error)),
        }
    }

    async fn store(&self, engine: &Engine) -> Result<()> {
        let bucket = engine.bucket(&self.bucket).ok_or_else(|| Code::NoSuchBucket.because("its bucket is missing"))?;
        if engine.find(&bucket, &self.key, None).await?.is_some() {
            return Ok(());
        }
        let attributes = Attributes { headers: Attributes::headers_for_file(&self.key), ..bucket.default_attributes() };
        let new = NewObject {
            key: self.key.clone(),
            attributes,
            overwrite: Overwrite::Never,
            trigger: Cause::Seed.into(),
            ..NewObject::default()
        };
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
