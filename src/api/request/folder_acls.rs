//! Finds the ACL that a key inherits from the folder objects above it.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::engine::Engine;
use crate::model::{Acl, Bucket, Result};

/// This many folders above a key are looked up one by one, because such look-ups are cached.
const NEAR_FOLDERS: usize = 4;

/// Remembers the answers for one request in one bucket, by folder.
#[derive(Default)]
pub struct FolderAcls(Mutex<HashMap<String, Option<Acl>>>);

impl FolderAcls {
    /// Returns the ACL of the nearest folder object above `key` that has one.
    pub async fn nearest(&self, engine: &Engine, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        let (mut visited, mut next) = (Vec::new(), parent(key));
        let found = loop {
            let Some(folder) = next else { break None };
            if let Some(known) = self.0.lock().get(folder) {
                break known.clone();
            }
            visited.push(folder);
            if let Some(acl) = engine.acl_of(bucket, folder).await? {
                break Some(acl);
            }
            next = if visited.len() < NEAR_FOLDERS {
                parent(folder)
            } else {
                engine.key_before(bucket, folder).await?.and_then(|earlier| shared_folder(folder, &earlier))
            };
        };
        // The nearest folder is left out, so a request with one shallow key allocates nothing.
        self.0.lock().extend(visited.into_iter().skip(1).map(|folder| (folder.to_owned(), found.clone())));
        Ok(found)
    }
}

fn parent(key: &str) -> Option<&str> {
    key.strip_suffix('/').unwrap_or(key).rfind('/').map(|slash| &key[..=slash])
}

/// A folder sorts before all that it holds. Every existing folder above `folder` therefore also starts `earlier`,
/// which is the last key before `folder`.
fn shared_folder<'k>(folder: &'k str, earlier: &str) -> Option<&'k str> {
    let shared = folder.bytes().zip(earlier.bytes()).take_while(|(own, other)| own == other).count();
    folder.as_bytes()[..shared].iter().rposition(|&byte| byte == b'/').map(|slash| &folder[..=slash])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folder_is_not_its_own_parent() {
        assert_eq!(["a/b/c", "a/b/", "a//", "a/", "/"].map(parent), [Some("a/b/"), Some("a/"), Some("a/"), None, None]);
    }

    #[test]
    fn only_folders_of_the_key_before_can_exist() {
        let shared = ["a/b/", "a/b/b.txt", "a/a/c/", "0"].map(|earlier| shared_folder("a/b/c/", earlier));
        assert_eq!(shared, [Some("a/b/"), Some("a/b/"), Some("a/"), None]);
    }
}
