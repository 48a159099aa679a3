//! Changes to the catalog. They keep each blob's reference count.

use std::ops::Deref;
use std::sync::Arc;

use rusqlite::params;

use super::blobs::BlobId;
use super::catalog::{Catalog, record, to_record};
use super::staging::{Payload, Staged};
use super::{Buckets, Extent};
use crate::model::bucket::{Bucket, BucketId};
use crate::model::object::{Object, VersionId};
use crate::model::{Code, Error, Result};

/// What a change does outside SQLite. It takes effect only if the change is committed.
#[derive(Default)]
pub(super) struct Effects {
    /// Blobs that now have a row. Dropping one removes its file.
    pub adopted: Vec<Staged>,
    pub unreferenced: Vec<BlobId>,
    pub changed_keys: Vec<(BucketId, String)>,
    pub changed_everything: bool,
}

impl Effects {
    pub fn absorb(&mut self, other: Self) {
        self.adopted.extend(other.adopted);
        self.unreferenced.extend(other.unreferenced);
        self.changed_keys.extend(other.changed_keys);
        self.changed_everything |= other.changed_everything;
    }
}

/// One atomic change. It sees its own writes and all earlier ones.
pub struct Transaction<'a> {
    catalog: &'a Catalog,
    pub(super) buckets: Arc<Buckets>,
    offered: Vec<Staged>,
    pub(super) effects: Effects,
}

impl Deref for Transaction<'_> {
    type Target = Catalog;

    fn deref(&self) -> &Catalog {
        self.catalog
    }
}

impl<'a> Transaction<'a> {
    pub(super) fn new(catalog: &'a Catalog, buckets: Arc<Buckets>) -> Self {
        Self { catalog, buckets, offered: Vec::new(), effects: Effects::default() }
    }

    pub fn buckets(&self) -> &Buckets {
        &self.buckets
    }

    /// The present state of a bucket that the request looked up earlier.
    pub fn refresh(&self, bucket: &Bucket) -> Result<Arc<Bucket>> {
        let current = self.buckets.get(&bucket.name).filter(|current| current.id == bucket.id);
        current.cloned().ok_or_else(|| Code::NoSuchBucket.because("the bucket was deleted during the request"))
    }

    pub fn insert_bucket(&mut self, mut bucket: Bucket) -> Result<Arc<Bucket>> {
        let sql = "INSERT INTO buckets (name, record) VALUES (?, ?) RETURNING id";
        bucket.id =
            self.first(sql, params![bucket.name, to_record(&bucket)?], |row| Ok(row.get(0)?))?.unwrap_or_default();
        Ok(self.remember(bucket))
    }

    pub fn update_bucket(&mut self, bucket: Bucket) -> Result<Arc<Bucket>> {
        self.execute("UPDATE buckets SET record = ? WHERE id = ?", params![to_record(&bucket)?, bucket.id])?;
        Ok(self.remember(bucket))
    }

    /// The bucket must be empty.
    pub fn remove_bucket(&mut self, bucket: &Bucket) -> Result<()> {
        self.execute("DELETE FROM buckets WHERE id = ?", [bucket.id])?;
        Arc::make_mut(&mut self.buckets).remove(&bucket.name);
        Ok(())
    }

    /// Blobs are left to the collector, so that reads in flight finish.
    pub fn remove_everything(&mut self) -> Result<()> {
        for sql in [
            "DELETE FROM versions",
            "DELETE FROM parts",
            "DELETE FROM uploads",
            "DELETE FROM buckets",
            "UPDATE blobs SET refs = 0",
            "UPDATE store SET resets = resets + 1",
        ] {
            self.execute(sql, [])?;
        }
        self.buckets = Arc::default();
        self.effects.unreferenced = self.unreferenced_blobs()?;
        self.effects.changed_everything = true;
        Ok(())
    }

    fn remember(&mut self, bucket: Bucket) -> Arc<Bucket> {
        let bucket = Arc::new(bucket);
        Arc::make_mut(&mut self.buckets).insert(bucket.name.clone(), bucket.clone());
        bucket
    }

    /// The extents of a new blob. It is kept only if this change stores something that uses them.
    pub fn offer(&mut self, staged: Staged) -> Vec<Extent> {
        if staged.size() == 0 {
            return Vec::new();
        }
        let extent = staged.extent.clone();
        self.offered.push(staged);
        vec![extent]
    }

    pub fn insert_version(&mut self, bucket: BucketId, object: &Object, extents: &[Extent]) -> Result<()> {
        let numbered = object.version != VersionId::Null;
        let row =
            params![bucket, object.key.as_bytes(), object.sequence, numbered, to_record(object)?, to_record(extents)?];
        self.execute("INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?)", row)?;
        self.effects.changed_keys.push((bucket, object.key.clone()));
        self.retain(extents)
    }

    /// Changes all about a version but its bytes.
    pub fn update_version(&mut self, bucket: BucketId, object: &Object) -> Result<()> {
        let sql = "UPDATE versions SET record = ? WHERE bucket = ? AND key = ? AND sequence = ?";
        self.execute(sql, params![to_record(object)?, bucket, object.key.as_bytes(), object.sequence])?;
        self.effects.changed_keys.push((bucket, object.key.clone()));
        Ok(())
    }

    /// Like [`Self::update_version`], and adds `more` to the end of the version's `extents`.
    pub fn extend_version(
        &mut self,
        bucket: BucketId,
        object: &Object,
        extents: &[Extent],
        more: &[Extent],
    ) -> Result<()> {
        let sql = "UPDATE versions SET extents = ? WHERE bucket = ? AND key = ? AND sequence = ?";
        self.execute(
            sql,
            params![to_record(&[extents, more].concat())?, bucket, object.key.as_bytes(), object.sequence],
        )?;
        self.update_version(bucket, object)?;
        self.retain(more)
    }

    pub fn remove_version(&mut self, bucket: BucketId, object: &Object) -> Result<()> {
        let sql = "DELETE FROM versions WHERE bucket = ? AND key = ? AND sequence = ? RETURNING extents";
        self.effects.changed_keys.push((bucket, object.key.clone()));
        self.delete_and_release(sql, params![bucket, object.key.as_bytes(), object.sequence])
    }

    pub(super) fn retain(&mut self, extents: &[Extent]) -> Result<()> {
        for extent in extents {
            if let Some(index) = self.offered.iter().position(|staged| staged.extent.blob == extent.blob) {
                let staged = self.offered.swap_remove(index);
                let body = match &staged.payload {
                    Payload::Inline(body) => Some(&body[..]),
                    Payload::File(_) => None,
                };
                self.execute("INSERT INTO blobs VALUES (?, 1, ?)", params![extent.blob, body])?;
                self.effects.adopted.push(staged);
            } else if self.execute("UPDATE blobs SET refs = refs + 1 WHERE id = ?", [extent.blob])? == 0 {
                return Err(Error::internal(format_args!("blob {:016x} is missing from the catalog", extent.blob)));
            }
        }
        Ok(())
    }

    /// `sql` deletes rows and returns their extents.
    pub(super) fn delete_and_release(&mut self, sql: &str, params: impl rusqlite::Params) -> Result<()> {
        let rows: Vec<Vec<Extent>> = self.all(sql, params, |row| record(row, 0))?;
        for extent in rows.iter().flatten() {
            let sql = "UPDATE blobs SET refs = refs - 1 WHERE id = ? RETURNING refs";
            if self.first(sql, [extent.blob], |row| Ok(row.get::<_, i64>(0)?))? == Some(0) {
                self.effects.unreferenced.push(extent.blob);
            }
        }
        Ok(())
    }
}
