//! A version of an object, together with what is needed to read its bytes.

use std::sync::{Arc, Weak};

use bytes::Bytes;
use parking_lot::Mutex;

use super::extent::Extent;
use super::pins::Pin;
use crate::model::settings::schedule::Outlook;
use crate::model::{Bucket, Object};

/// A version whose bytes stay readable while this value exists, even if the version is replaced or deleted.
pub struct StoredObject {
    pub object: Object,
    /// A reference to the object's bytes, or `None` if the object is empty.
    pub content: Option<Extent>,
    /// The stored bytes themselves, if they are small enough to be kept in SQLite and not in a file.
    pub(super) inline: Option<Bytes>,
    pub(super) _pin: Pin,
    /// The last result of `lifecycle_outlook`, and the bucket's record for which it was computed.
    pub(super) outlook: Mutex<(Weak<Bucket>, Outlook)>,
}

impl StoredObject {
    /// Works like [`Bucket::lifecycle_outlook`], but does not test up to 1,000 rules again for each read. The result
    /// cannot be out of date: a write creates a new `StoredObject`, and a change of the rules creates a new `Bucket`.
    pub fn lifecycle_outlook(&self, bucket: &Arc<Bucket>) -> Outlook {
        if bucket.settings.lifecycle.is_none() {
            return Outlook::default();
        }
        let mut known = self.outlook.lock();
        if known.0.as_ptr() != Arc::as_ptr(bucket) {
            *known = (Arc::downgrade(bucket), bucket.lifecycle_outlook(&self.object));
        }
        known.1.clone()
    }
}
