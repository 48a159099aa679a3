//! A `--data` folder, as `docs/format.md` describes it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::{TempDir, tempdir};

use super::{Server, localcos, poll, run};

/// A longer body gets a file.
pub const LARGEST_INLINE: usize = 32 * 1024;

pub struct DataFolder(TempDir);

impl DataFolder {
    pub fn new() -> Self {
        Self(tempdir().unwrap())
    }

    pub fn copy_of(folder: &Path) -> Self {
        let data = Self::new();
        copy_folder(folder, data.path());
        data
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn serve(&self) -> Server {
        Server::with(&["--data", self.path().to_str().unwrap()])
    }

    /// Runs SQL on the catalog of a stopped server.
    pub fn alter(&self, script: &str) {
        rusqlite::Connection::open(self.path().join("catalog.db")).unwrap().execute_batch(script).unwrap();
    }

    pub fn blobs(&self) -> BTreeSet<PathBuf> {
        entries(&self.path().join("blobs"))
    }

    /// Waits for the collector to leave this many files.
    #[track_caller]
    pub fn expect_blobs(&self, count: usize) {
        poll(|| (self.blobs().len() == count).then_some(()));
        assert_eq!(self.blobs().len(), count, "{:?}", self.blobs());
    }

    /// The one file that `write` adds.
    #[track_caller]
    pub fn blob_of<T>(&self, write: impl FnOnce() -> T) -> PathBuf {
        let before = self.blobs();
        write();
        let [added] = Vec::from_iter(&self.blobs() - &before).try_into().unwrap();
        added
    }

    /// Checks that `verify` counts `checked` versions and parts, and names just the `damaged` ones.
    #[track_caller]
    pub fn expect_verdict(&self, checked: usize, damaged: &[String]) {
        let output = run(&mut verify(self.path()));
        let text = String::from_utf8_lossy(&output.stdout);
        let named = text.lines().filter_map(|line| line.strip_prefix("damaged: ")?.split(": ").next());
        let (mut named, mut damaged) = (named.collect::<Vec<_>>(), damaged.to_vec());
        named.sort_unstable();
        damaged.sort_unstable();
        assert_eq!(named, damaged, "{output:?}");
        assert!(text.ends_with(&format!("{checked} checked, {} damaged\n", damaged.len())), "{output:?}");
        assert_eq!(output.status.code(), Some(i32::from(!damaged.is_empty())), "{output:?}");
    }
}

pub fn verify(path: &Path) -> Command {
    let mut command = localcos();
    command.args(["verify", "--data"]).arg(path);
    command
}

pub fn entries(folder: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

pub fn edit(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in entries(from) {
        let target = to.join(entry.file_name().unwrap());
        if entry.is_dir() {
            copy_folder(&entry, &target);
        } else {
            fs::write(target, fs::read(entry).unwrap()).unwrap();
        }
    }
}

/// Every file below `path`, with its bytes.
pub fn contents(path: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    if path.is_dir() {
        entries(path).iter().flat_map(|entry| contents(entry)).collect()
    } else {
        vec![(path.to_owned(), fs::read(path).unwrap())]
    }
}
