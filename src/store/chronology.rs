//! What the store remembers so that version ids and dates stay right when the clock goes back.

use parking_lot::Mutex;
use quick_cache::unsync::Cache;

use super::Transaction;
use crate::model::{Bucket, BucketId, Object, Result, Time};

const MAX_FUTURE_DATES: usize = 10_000;

/// The dates of removed versions that lay ahead of real time, by bucket id, bucket epoch and key. A restart forgets them.
#[derive(Default)]
pub(super) struct FutureDates(Mutex<Option<Cache<KeyInBucket, Time>>>);

type KeyInBucket = (BucketId, i64, String);

impl Transaction<'_> {
    /// Returns the highest sequence that a version id has been made from.
    fn last_version_sequence(&self) -> Result<i64> {
        // A damaged value must not use up the range.
        Ok(Some(self.number("SELECT sequence FROM last_version")?).filter(|&last| last < i64::MAX / 2).unwrap_or(0))
    }

    fn save_version_sequence(&mut self, sequence: i64) -> Result<()> {
        self.execute("INSERT OR REPLACE INTO last_version VALUES (0, ?)", [sequence])?;
        Ok(())
    }

    /// Returns a sequence that is at least `lowest`, and that no version id has been made from.
    pub fn take_version_sequence(&mut self, lowest: i64) -> Result<i64> {
        let sequence = lowest.max(self.last_version_sequence()? + 1);
        self.save_version_sequence(sequence).map(|()| sequence)
    }

    pub fn note_version_sequence(&mut self, sequence: i64) -> Result<()> {
        if sequence > self.last_version_sequence()? { self.save_version_sequence(sequence) } else { Ok(()) }
    }

    /// A client may hold the date of a version that is gone, and a later write of the key may get an earlier one.
    pub fn note_removed_date(&mut self, bucket: &Bucket, object: &Object) {
        if object.latest_date() > Time::real_now() {
            let mut dates = self.shared.future_dates.0.lock();
            let dates = dates.get_or_insert_with(|| Cache::new(MAX_FUTURE_DATES));
            let key = (bucket.id, bucket.epoch, object.key.clone());
            let latest = dates.get(&key).map_or(object.latest_date(), |known| object.latest_date().max(*known));
            dates.insert(key, latest);
        }
    }

    pub fn removed_date(&self, bucket: &Bucket, key: &str) -> Option<Time> {
        self.shared.future_dates.0.lock().as_ref()?.get(&(bucket.id, bucket.epoch, key.to_owned())).copied()
    }
}
