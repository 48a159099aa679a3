//! A version of an object, together with what is needed to read its bytes.

use std::sync::{Arc, Weak};

use bytes::Bytes;
use parking_lot::Mutex;

use super::extent::Extent;
use super::pins::Pin;
use crate::model::settings::schedule::Forecast;
use crate::model::{Bucket, Object};

/// A version whose bytes stay readable while this value exists, even if the version is replaced or deleted.
pub struct StoredObject {
    pub object: Object,
    /// A reference to the object's bytes, or `None` if the object is empty.
    pub content: Option<Extent>,
    /// The stored bytes themselves, if they are small enough to be kept in SQLite and not in a file.
    pub(super) inline: Option<Bytes>,
    pub(super) _pin: Pin,
    /// The last result of `lifecycle_forecast`, and the bucket's record for which it was computed.
    pub(super) forecast: Mutex<(Weak<Bucket>, Forecast)>,
}

impl StoredObject {
    /// Works like [`Bucket::lifecycle_forecast`], but does not test up to 1,000 rules again for each read. The result
    /// cannot be out of date: a write creates a new `StoredObject`, and a change of the rules creates a new `Bucket`.
    pub fn lifecycle_forecast(&self, bucket: &Arc<Bucket>) -> Forecast {
        if bucket.settings.lifecycle.is_none() {
            return Forecast::default();
        }
        let mut known = self.forecast.lock();
        if known.0.as_ptr() != Arc::as_ptr(bucket) {
            *known = (Arc::downgrade(bucket), bucket.lifecycle_forecast(&self.object));
        }
        known.1.clone()
    }
}
