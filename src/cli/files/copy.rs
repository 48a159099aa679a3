//! Implements `localcos cp`. As in `aws s3 cp`, `-r` copies the contents of a folder, and not the folder itself.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::path::{Component, Path, is_separator};

use walkdir::WalkDir;

use super::address::{Address, Place};
use super::client::{Client, Listing, Upload};
use super::local::{Saver, enter_folder, path_in};
use super::tally::{Tally, announce};

const NEEDS_RECURSIVE: &str = "it is a folder; add -r to copy its contents";

struct Copier<'a> {
    client: &'a mut Client,
    tally: &'a mut Tally,
    destination: Destination,
    /// Whether each source keeps its own name inside the destination.
    is_into_folder: bool,
}

enum Destination {
    /// Holds the address, and the full name of its bucket.
    Remote(Address, String),
    Local(std::path::PathBuf, Saver),
    Standard,
}

pub async fn run(
    client: &mut Client,
    tally: &mut Tally,
    sources: &[OsString],
    destination: &OsStr,
    is_recursive: bool,
) -> io::Result<()> {
    let sources = sources.iter().map(|source| Place::parse(source)).collect::<io::Result<Vec<_>>>()?;
    let (is_folder, destination) = match Place::parse(destination)? {
        Place::Remote(address) => {
            let bucket = client.prepare_for_writes(&address).await?;
            (address.is_folder(), Destination::Remote(address, bucket))
        }
        Place::Local(path) => {
            (path.is_dir() || path.to_string_lossy().ends_with(is_separator), Destination::Local(path, Saver::new()?))
        }
        Place::Standard if is_recursive => return Err(io::Error::other("-r cannot write to standard output")),
        Place::Standard => (false, Destination::Standard),
    };
    let mut copier = Copier { client, tally, destination, is_into_folder: is_folder || sources.len() > 1 };
    for source in &sources {
        let outcome = copier.copy(source, is_recursive).await;
        copier.tally.check(format_args!("copy {source}"), outcome)?;
    }
    Ok(())
}

impl Copier<'_> {
    async fn copy(&mut self, source: &Place, is_recursive: bool) -> io::Result<()> {
        if let Place::Remote(address) = source
            && is_recursive
            && self.copy_remote_folder(address).await?
        {
            return Ok(());
        }
        match (source, &self.destination) {
            (Place::Remote(address), _) => self.copy_named_object(address, is_recursive).await,
            (Place::Local(path), Destination::Remote(to, _)) if path.is_dir() && is_recursive => {
                self.upload_folder(path, &to.clone()).await
            }
            (Place::Local(path), Destination::Remote(..)) if path.is_dir() => Err(io::Error::other(NEEDS_RECURSIVE)),
            (Place::Local(path), Destination::Remote(to, _)) => {
                let name = || key_of(path.file_name().unwrap_or_default().as_ref());
                let object = if self.is_into_folder { to.join(&name()?) } else { to.clone() };
                self.upload_file(path, &object).await
            }
            (Place::Standard, Destination::Remote(..)) if self.is_into_folder => {
                Err(io::Error::other("standard input has no name, so the destination must end with the object's name"))
            }
            (Place::Standard, Destination::Remote(to, _)) => {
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
        for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
            let path =
                entry.as_ref().map_or_else(|error| error.path().unwrap_or(folder), |entry| entry.path()).to_owned();
            let upload = async {
                let kind = entry.map_err(io::Error::other)?.file_type();
                if kind.is_file() {
                    self.upload_file(&path, &to.join(&key_of(path.strip_prefix(folder).unwrap_or(&path))?)).await?;
                } else if !kind.is_dir() {
                    return Err(io::Error::other("it is not a regular file"));
                }
                Ok(())
            };
            let uploaded = upload.await;
            self.tally.check(format_args!("copy {}", Place::Local(path)), uploaded)?;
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

    /// Copies the objects in a folder, and returns whether the folder has any.
    async fn copy_remote_folder(&mut self, address: &Address) -> io::Result<bool> {
        let folder = address.as_folder();
        let (mut listing, mut has_objects) = (Listing::new(folder.clone(), true), false);
        while let Some(page) = listing.next_page(self.client).await? {
            // A destination inside the source is left out. Otherwise the listing would find each new copy, and never end.
            let inner_destination = match &self.destination {
                Destination::Remote(to, bucket) if *bucket == page.bucket => Some(to.as_folder().key),
                _ => None,
            };
            let inner_destination = inner_destination.filter(|inner| inner.starts_with(&folder.key));
            if inner_destination.as_ref() == Some(&folder.key) {
                return Err(io::Error::other("the source and the destination are the same folder"));
            }
            has_objects |= !page.objects.is_empty();
            for entry in page.objects {
                let Some(name) = entry.key.strip_prefix(&folder.key) else { continue };
                if inner_destination.as_ref().is_none_or(|inner| !entry.key.starts_with(inner)) {
                    let object = folder.join(name);
                    let copied = if object.is_folder() && entry.size == 0 {
                        self.copy_folder_marker(&object, name).await
                    } else {
                        self.copy_object(&object, Some(name)).await
                    };
                    self.tally.check(format_args!("copy {object}"), copied)?;
                }
            }
        }
        Ok(has_objects)
    }

    /// Copies an empty object whose key ends with a slash. Consoles create such an object to stand for a folder.
    async fn copy_folder_marker(&mut self, marker: &Address, name: &str) -> io::Result<()> {
        match (&self.destination, name.strip_suffix('/')) {
            (Destination::Local(folder, _), Some(name)) => enter_folder(&path_in(folder, name)?),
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
            Destination::Standard => self.client.download(source).await?.write_to_standard_output().await?,
        }
        Ok(())
    }
}

/// Returns a relative path as a key, which has slashes on every system.
fn key_of(path: &Path) -> io::Result<String> {
    let parts: Option<Vec<_>> = path.components().map(|part| Component::as_os_str(part).to_str()).collect();
    parts.map(|parts| parts.join("/")).ok_or_else(|| io::Error::other("its name is not UTF-8, so it cannot be a key"))
}
