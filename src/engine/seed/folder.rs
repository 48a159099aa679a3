//! Which of a seed's folders are buckets, and which of its files are objects.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::model::text::OneLine;
use crate::system;

/// What file managers, archivers and version control leave behind, in any letter case.
const LITTER: [&str; 14] = [
    ".DS_Store",
    "__MACOSX",
    ".Spotlight-V100",
    ".Trashes",
    ".fseventsd",
    "Thumbs.db",
    "desktop.ini",
    "$RECYCLE.BIN",
    "System Volume Information",
    "@eaDir",
    "lost+found",
    ".git",
    ".hg",
    ".svn",
];

fn is_litter(name: &OsStr) -> bool {
    let bytes = name.as_encoded_bytes();
    // macOS and WSL keep a file's attributes in such a file beside it.
    let is_companion = bytes.starts_with(b"._") || bytes.ends_with(b":Zone.Identifier");
    is_companion || LITTER.iter().any(|litter| name.eq_ignore_ascii_case(litter))
}

/// By inode, since a link or a bind mount gives a folder another path.
fn is_same(one: &Path, other: &Path) -> bool {
    system::identity(one).is_ok_and(|one| Some(one) == system::identity(other).ok())
}

fn pass_over(path: &Path, reason: &str) {
    tracing::warn!("the seed's {} {reason}", OneLine(&path.to_string_lossy()));
}

#[derive(Clone)]
pub struct SeedFolder {
    /// With its links resolved.
    root: PathBuf,
    data: Option<PathBuf>,
}

/// What a walk finds.
#[derive(Default)]
pub(super) struct Listing {
    pub files: Vec<PathBuf>,
    pub litter: Vec<PathBuf>,
    pub unreadable: Vec<(PathBuf, String)>,
}

impl SeedFolder {
    /// `data` is the data folder, which need not exist yet.
    pub fn open(root: &Path, data: Option<&Path>) -> io::Result<Self> {
        let seed = Self { root: root.canonicalize()?, data: data.map(Path::to_owned) };
        let is_blobs = |folder: &Path| folder.ends_with("blobs") && folder.parent().is_some_and(|up| seed.is_data(up));
        if seed.is_data(&seed.root) || seed.root.ancestors().any(is_blobs) {
            return Err(io::Error::other("it holds localcos's own data; give --seed and --data a folder each"));
        }
        Ok(seed)
    }

    /// This server's or another's. It holds keys, and closing a file of the catalog would drop SQLite's locks on it.
    fn is_data(&self, folder: &Path) -> bool {
        ["catalog.db", "lock"].iter().all(|name| folder.join(name).is_file())
            || self.data.as_ref().is_some_and(|data| is_same(data, folder))
    }

    /// Whether a folder or a link may be read. It warns if not.
    fn admits(&self, path: &Path, is_link: bool) -> bool {
        let is_data = if is_link {
            let Some(real) = path.canonicalize().ok().filter(|real| real.starts_with(&self.root)) else {
                pass_over(path, "is not followed: the link leads out of the seed folder");
                return false;
            };
            real.ancestors().take_while(|folder| *folder != self.root).any(|folder| self.is_data(folder))
        } else {
            self.is_data(path)
        };
        if is_data {
            pass_over(path, "is skipped: it is localcos's own data");
        }
        !is_data
    }

    /// Whether `folder` holds only the way to the data folder, as `X/var` does after a start with `--data X/var/data`.
    fn only_leads_to_data(&self, folder: &Path) -> bool {
        let entries: Vec<_> = folder.read_dir().into_iter().flatten().flatten().take(2).collect();
        let [only] = &entries[..] else { return false };
        let (path, is_folder) = (only.path(), only.file_type().is_ok_and(|kind| kind.is_dir()));
        is_folder && (self.data.as_ref().is_some_and(|data| is_same(data, &path)) || self.only_leads_to_data(&path))
    }

    /// The folders that stand for buckets, each with its name as the command line would give it.
    pub fn buckets(&self) -> io::Result<Vec<(String, PathBuf)>> {
        let mut loose = Vec::new();
        let mut folders = Vec::new();
        for (name, path) in self.subfolders(&self.root, &mut loose)? {
            // As a path, `oss://NAME` is the folder NAME inside the folder `oss:`, a name that Windows forbids.
            if name == "oss:" || name == "_oss" {
                let inner = self.subfolders(&path, &mut loose)?;
                folders.extend(inner.into_iter().map(|(name, path)| (format!("oss://{name}"), path)));
            } else {
                folders.push((name, path));
            }
        }
        folders.sort();
        let root = self.root.to_string_lossy();
        let (root, advice) = (OneLine(&root), "put files in a subfolder that is named after their bucket");
        if folders.is_empty() {
            tracing::warn!("the seed {root} loads nothing: {advice}");
        } else if let Some(first) = loose.iter().min() {
            let (count, first) = (loose.len(), OneLine(first));
            tracing::info!("the seed's top-level files are skipped ({count}, such as {first}): {advice}");
        }
        Ok(folders)
    }

    /// The names of other files go to `loose`.
    fn subfolders(&self, parent: &Path, loose: &mut Vec<String>) -> io::Result<Vec<(String, PathBuf)>> {
        let mut folders = Vec::new();
        for entry in parent.read_dir()? {
            let entry = entry?;
            let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
            if name.starts_with('.') || is_litter(&entry.file_name()) {
                continue;
            }
            if !path.is_dir() {
                loose.push(name);
            } else if self.admits(&path, path.is_symlink()) && !self.only_leads_to_data(&path) {
                folders.push((name, path));
            }
        }
        Ok(folders)
    }

    pub(super) fn walk(&self, bucket_folder: &Path) -> Listing {
        if !bucket_folder.exists() {
            pass_over(bucket_folder, "is gone, so its bucket is not filled");
            return Listing::default();
        }
        let Listing { mut files, mut litter, mut unreadable } = Listing::default();
        let is_wanted = |entry: &walkdir::DirEntry| {
            if is_litter(entry.file_name()) {
                litter.push(entry.path().to_owned());
                return false;
            }
            let is_link = entry.path_is_symlink();
            !(is_link || entry.file_type().is_dir()) || self.admits(entry.path(), is_link)
        };
        for entry in WalkDir::new(bucket_folder).follow_links(true).into_iter().filter_entry(is_wanted) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => files.push(entry.path().to_owned()),
                Ok(_) => {}
                Err(error) if error.path().is_some_and(Path::is_symlink) => {
                    tracing::warn!("a seed link is not followed: {}", OneLine(&error.to_string()));
                }
                Err(error) => unreadable.push((error.path().unwrap_or(bucket_folder).to_owned(), error.to_string())),
            }
        }
        Listing { files, litter, unreadable }
    }
}
