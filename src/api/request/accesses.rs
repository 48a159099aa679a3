//! Notes which permissions a request needs besides the one for its own operation on its own target, such as the
//! permission to read a copy's source. `localcos policy` builds a policy from these notes.

use parking_lot::Mutex;

use super::{ParsedRequest, Resource};
use crate::model::Operation;

/// One operation on one bucket or object.
#[derive(Clone)]
pub struct Access {
    pub operation: Operation,
    pub bucket: String,
    /// The object's key. For a listing, this is the listed prefix.
    pub key: String,
    pub has_version: bool,
}

#[derive(Default)]
pub struct FurtherAccesses(Mutex<Vec<Access>>);

impl Clone for FurtherAccesses {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.0.lock().clone()))
    }
}

impl FurtherAccesses {
    pub fn take(&self) -> Vec<Access> {
        std::mem::take(&mut self.0.lock())
    }
}

impl ParsedRequest {
    /// Notes that the request needs the permission for `operation` on `resource`. The journal already knows the
    /// request's own operation and target, so an ordinary request adds no note.
    pub fn note_access(&self, operation: Operation, Resource { bucket, key, version }: &Resource) {
        let is_own = self.operation.as_ref().is_ok_and(|own| *own == operation)
            && *key == self.target.key
            && bucket.is_named(&self.target.bucket)
            && version.is_some() == self.head.param("versionId").is_some();
        if !is_own {
            let (bucket, key) = (bucket.name.clone(), key.clone());
            self.further_accesses.0.lock().push(Access { operation, bucket, key, has_version: version.is_some() });
        }
    }
}
