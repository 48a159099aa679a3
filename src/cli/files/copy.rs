//! Implements `localcos cp`. As in `aws s3 cp`, `-r` copies the contents of a folder, and not the folder itself.
//! With several sources, each folder keeps its name, so that `cp -r site/* cos://demo` does not merge them.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf, is_separator};

use walkdir::WalkDir;

use super::address::{Address, Place};
use super::client::{Client, Listing, Upload};
use super::failures::{Failures, announce};
use super::local::{Saver, ensure_folder, is_standard_output, path_in};
use crate::cli::log::print_message;

const NEEDS_RECURSIVE: &str = "it is a folder; add -r to copy its contents";

struct Copier<'a> {
    client: &'a mut Client,
    failures: &'a mut Failures,
    destination: Destination,
    /// Whether a file or an object keeps its own name inside the destination.
    is_into_folder: bool,
    /// Whether a folder keeps its own name inside the destination.
    has_several_sources: bool,
}

enum Destination {
    /// Holds the address, and the full name of its bucket.
    Remote(Address, String),
    Local(PathBuf, Saver),
    StandardOutput,
}

pub async fn run(
    client: &mut Client,
    failures: &mut Failures,
    sources: &[OsString],
    destination: &OsStr,
    is_recursive: bool,
) -> io::Result<()> {
    let sources = sources.iter().map(|source| Place::parse(source)).collect::<io::Result<Vec<_>>>()?;
    let has_several_sources = sources.len() > 1;
    let destination = match Place::parse(destination)? {
        Place::Local(path) if is_standard_output(&path) => Place::StandardStream,
        destination => destination,
    };
    if has_several_sources && !matches!(destination, Place::StandardStream) {
        check_names(&sources, matches!(destination, Place::Remote(_)))?;
    }
    let (is_folder, destination) = match destination {
        Place::Remote(address) => {
            let bucket = client.prepare_for_writes(&address).await?;
            (address.is_folder(), Destination::Remote(address, bucket))
        }
        Place::Local(path) => {
            (path.is_dir() || path.to_string_lossy().ends_with(is_separator), Destination::Local(path, Saver::new()?))
        }
        Place::StandardStream if is_recursive => return Err(io::Error::other("-r cannot write to standard output")),
        Place::StandardStream => (false, Destination::StandardOutput),
    };
    let is_into_folder = is_folder || has_several_sources;
    let mut copier = Copier { client, failures, destination, is_into_folder, has_several_sources };
    for source in &sources {
        let outcome = copier.copy(source, is_recursive).await;
        copier.failures.check(format_args!("copy {source}"), outcome)?;
    }
    Ok(())
}

/// Checks that each of several sources has a name to keep. In a bucket the names must also differ. For local files,
/// `Saver` checks that, because only the file system knows which names are equal.
fn check_names(sources: &[Place], must_differ: bool) -> io::Result<()> {
    let mut names = HashSet::new();
    for source in sources {
        let unnamed =
            || io::Error::other(format!("{source} has no name to keep, so copy it with a command of its own"));
        let name = source.name().ok_or_else(unnamed)?;
        if !names.insert(name) && must_differ {
            return Err(io::Error::other(format!(
                "two sources have the name {name:?}, so one would replace the other"
            )));
        }
    }
    Ok(())
}

impl Copier<'_> {
    async fn copy(&mut self, source: &Place, is_recursive: bool) -> io::Result<()> {
        let kept_name = source.name().filter(|_| self.has_several_sources);
        let subfolder = kept_name.map(|name| format!("{name}/")).unwrap_or_default();
        if let Place::Remote(address) = source
            && is_recursive
            && self.copy_remote_folder(address, &subfolder).await?
        {
            return Ok(());
        }
        match (source, &self.destination) {
            (Place::Remote(address), _) => self.copy_named_object(address, is_recursive).await,
            (Place::Local(path), Destination::Remote(to, _)) if path.is_dir() && is_recursive => {
                self.upload_folder(path, &to.join(&subfolder)).await
            }
            (Place::Local(path), Destination::Remote(..)) if path.is_dir() => Err(io::Error::other(NEEDS_RECURSIVE)),
            (Place::Local(path), Destination::Remote(to, _)) => {
                let name = || key_of(path.file_name().unwrap_or_default().as_ref());
                let object = if self.is_into_folder { to.join(&name()?) } else { to.clone() };
                self.upload_file(path, &object).await
            }
            (Place::StandardStream, Destination::Remote(..)) if self.is_into_folder => {
                Err(io::Error::other("standard input has no name, so the destination must end with the object's name"))
            }
            (Place::StandardStream, Destination::Remote(to, _)) => {
                self.client.upload(Upload { reader: Box::new(io::stdin()), size: None, content_type: None }, to).await
            }
            _ => Err(io::Error::other("the source or the destination must start with cos:// or oss://")),
        }
    }

    async fn upload_file(&mut self, path: &Path, object: &Address) -> io::Result<()> {
        let file = File::open(path)?;
        let size = Some(file.metadata()?).filter(std::fs::Metadata::is_file).map(|found| found.len());
        let content_type = mime_guess::from_path(path).first_raw();
        self.client.upload(Upload { reader: Box::new(file), size, content_type }, object).await?;
        announce(format_args!("upload: {} to {object}", Place::Local(path.into())));
        Ok(())
    }

    /// Uploads the files in a folder, and follows symbolic links. An empty folder is left out, because it has no object.
    async fn upload_folder(&mut self, folder: &Path, to: &Address) -> io::Result<()> {
        let mut has_files = false;
        for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
            let path =
                entry.as_ref().map_or_else(|error| error.path().unwrap_or(folder), |entry| entry.path()).to_owned();
            has_files |= !entry.as_ref().is_ok_and(|entry| entry.file_type().is_dir());
            let upload = async {
                let kind = entry.map_err(|error| cause_of(&error, &path))?.file_type();
                if kind.is_file() {
                    self.upload_file(&path, &to.join(&key_of(path.strip_prefix(folder).unwrap_or(&path))?)).await?;
                } else if !kind.is_dir() {
                    return Err(io::Error::other("it is not a regular file"));
                }
                Ok(())
            };
            let uploaded = upload.await;
            self.failures.check(format_args!("copy {}", Place::Local(path)), uploaded)?;
        }
        if !has_files {
            print_message(format_args!("there are no files in {}", Place::Local(folder.into())));
        }
        Ok(())
    }

    /// Copies the one object that the user has named.
    async fn copy_named_object(&mut self, source: &Address, is_recursive: bool) -> io::Result<()> {
        if source.is_folder() {
            return Err(io::Error::other(if is_recursive { "there are no objects in it" } else { NEEDS_RECURSIVE }));
        }
        match self.copy_object(source, self.is_into_folder.then(|| source.name())).await {
            Err(error)
                if error.kind() == io::ErrorKind::NotFound
                    && self.client.has_keys_under(&source.as_folder()).await? =>
            {
                Err(io::Error::other(NEEDS_RECURSIVE))
            }
            copied => copied,
        }
    }

    /// Copies the objects in a folder to `subfolder` of the destination, and returns whether the folder has any.
    async fn copy_remote_folder(&mut self, address: &Address, subfolder: &str) -> io::Result<bool> {
        let folder = address.as_folder();
        let (mut listing, mut has_objects, mut has_tried) = (Listing::new(folder.clone(), true), false, false);
        while let Some(page) = listing.next_page(self.client).await? {
            let overlap = match &self.destination {
                Destination::Remote(to, bucket) if *bucket == page.bucket => Overlap::of(&folder, to.join(subfolder))?,
                _ => Overlap::None,
            };
            has_objects |= !page.objects.is_empty();
            for entry in page.objects {
                let Some(rest) = entry.key.strip_prefix(&folder.key) else { continue };
                let (object, name) = (folder.join(rest), format!("{subfolder}{rest}"));
                let copied = match &overlap {
                    Overlap::DestinationInSource(inner) if entry.key.starts_with(&inner.key) => continue,
                    Overlap::SourceInDestination(outer) if outer.join(rest).key.starts_with(&folder.key) => {
                        Err(io::Error::other(format!("its copy, {}, would be inside the source", outer.join(rest))))
                    }
                    _ if object.is_folder() && entry.size == 0 => self.copy_folder_marker(&object, &name).await,
                    _ => self.copy_object(&object, Some(&name)).await,
                };
                has_tried = true;
                self.failures.check(format_args!("copy {object}"), copied)?;
            }
        }
        if has_objects && !has_tried {
            return Err(io::Error::other("all of its objects are inside the destination"));
        }
        Ok(has_objects)
    }

    /// Copies an empty object whose key ends with a slash. Consoles create such an object to stand for a folder.
    async fn copy_folder_marker(&mut self, marker: &Address, name: &str) -> io::Result<()> {
        match (&self.destination, name.strip_suffix('/')) {
            (Destination::Local(folder, _), Some(name)) => ensure_folder(&path_in(folder, name)?),
            (Destination::Local(folder, _), None) => std::fs::create_dir_all(folder),
            (Destination::Remote(to, _), None) if to.key.is_empty() => Ok(()),
            _ => self.copy_object(marker, Some(name)).await,
        }
    }

    /// Copies an object to `name` inside the destination, or without a name to the destination itself.
    async fn copy_object(&mut self, source: &Address, name: Option<&str>) -> io::Result<()> {
        match &mut self.destination {
            Destination::Remote(to, _) => {
                let copy = name.map_or_else(|| to.clone(), |name| to.join(name));
                self.client.copy(source, &copy).await?;
                announce(format_args!("copy: {source} to {copy}"));
            }
            Destination::Local(to, saver) => {
                let download = self.client.download(source).await?;
                let path = name.map_or_else(|| Ok(to.clone()), |name| path_in(to, name))?;
                if name.is_some() {
                    saver.save(download, &path).await?;
                } else {
                    saver.save_as_named(download, &path).await?;
                }
                announce(format_args!("download: {source} to {}", Place::Local(path)));
            }
            Destination::StandardOutput => self.client.download(source).await?.write_to_standard_output().await?,
        }
        Ok(())
    }
}

/// How a source folder and a destination folder lie within one bucket. Two of the variants hold the destination.
enum Overlap {
    None,
    /// The objects in the destination are left out. Otherwise the listing would find each new copy, and never end.
    DestinationInSource(Address),
    /// A copy must not land in the source, where it could replace an object that has not been copied yet.
    SourceInDestination(Address),
}

impl Overlap {
    fn of(source: &Address, destination: Address) -> io::Result<Self> {
        match (destination.key.starts_with(&source.key), source.key.starts_with(&destination.key)) {
            (true, true) => Err(io::Error::other("the source and the destination are the same folder")),
            (true, false) => Ok(Self::DestinationInSource(destination)),
            (false, true) => Ok(Self::SourceInDestination(destination)),
            (false, false) => Ok(Self::None),
        }
    }
}

/// Returns why `path` could not be read, without repeating the path as walkdir's own message does.
fn cause_of(error: &walkdir::Error, path: &Path) -> io::Error {
    io::Error::other(match error.io_error() {
        Some(_) if path.is_symlink() && !path.exists() => "it is a broken symbolic link".to_owned(),
        Some(cause) => cause.to_string(),
        None => "it is a symbolic link to a folder that contains it".to_owned(),
    })
}

/// Returns a relative path as a key, which has slashes on every system.
fn key_of(path: &Path) -> io::Result<String> {
    let parts: Option<Vec<_>> = path.components().map(|part| part.as_os_str().to_str()).collect();
    parts.map(|parts| parts.join("/")).ok_or_else(|| io::Error::other("its name is not UTF-8, so it cannot be a key"))
}
