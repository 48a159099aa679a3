//! Notes which permissions a request needs besides the one for its own operation on its own target, such as the
//! permission to read a copy's source. `localcos policy` builds a policy from these notes.

use parking_lot::Mutex;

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
    pub fn push(&self, access: Access) {
        self.0.lock().push(access);
    }

    pub fn take(&self) -> Vec<Access> {
        std::mem::take(&mut self.0.lock())
    }
}
