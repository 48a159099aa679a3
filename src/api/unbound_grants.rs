//! Limits what a form or a presigned URL creates under `--auto-bucket`.

use std::collections::HashMap;

use parking_lot::Mutex;
use sha2::{Digest, Sha256};

const MAX_REMEMBERED_GRANTS: usize = 1024;

/// Remembers which bucket each form or presigned URL has created, if its signature is valid for every bucket.
/// Such a grant creates only that one, or its holder could use up the account's buckets.
#[derive(Default)]
pub struct UnboundGrants(Mutex<HashMap<[u8; 32], String>>);

impl UnboundGrants {
    /// Returns whether `bucket` is the first that `grant` has asked for.
    pub fn claim(&self, grant: &str, bucket: &str) -> bool {
        let (mut grants, digest) = (self.0.lock(), Sha256::digest(grant).into());
        if grants.len() >= MAX_REMEMBERED_GRANTS && !grants.contains_key(&digest) {
            grants.clear();
        }
        grants.entry(digest).or_insert_with(|| bucket.to_owned()) == bucket
    }
}
