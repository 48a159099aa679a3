//! Multipart uploads and their parts in the catalog.

use rusqlite::{Row, params};

use super::catalog::{record, to_record};
use super::{Catalog, Extent, Step, Transaction};
use crate::model::Result;
use crate::model::bucket::BucketId;
use crate::model::upload::{Part, Upload};

fn upload_from(key: &str, row: &Row<'_>) -> Result<Upload> {
    Ok(Upload { key: key.to_owned(), id: row.get(1)?, ..record(row, 2)? })
}

impl Catalog {
    pub fn upload(&self, bucket: BucketId, key: &str, id: &str) -> Result<Option<Upload>> {
        let sql = "SELECT key, id, record FROM uploads WHERE bucket = ? AND key = ? AND id = ?";
        self.first(sql, params![bucket, key.as_bytes(), id], |row| upload_from(key, row))
    }

    /// Visits uploads by key and then id, from the first key that is not less than `from`.
    pub fn scan_uploads(&self, bucket: BucketId, from: Vec<u8>, mut visit: impl FnMut(Upload) -> Step) -> Result<()> {
        let sql = "SELECT key, id, record FROM uploads WHERE bucket = ? AND key >= ? ORDER BY key, id";
        self.scan(sql, bucket, from, |key, row| upload_from(key, row).map(&mut visit))
    }

    /// Up to `most` parts whose numbers are above `after`, in order.
    pub fn parts(&self, upload: &Upload, after: u32, most: u32) -> Result<Vec<(Part, Vec<Extent>)>> {
        let sql = "SELECT number, record, extents FROM parts WHERE upload = ? AND number > ? ORDER BY number LIMIT ?";
        self.all(sql, params![upload.id, after, most], |row| {
            Ok((Part { number: row.get(0)?, ..record(row, 1)? }, record(row, 2)?))
        })
    }
}

impl Transaction<'_> {
    pub fn insert_upload(&mut self, bucket: BucketId, upload: &Upload) -> Result<()> {
        self.execute(
            "INSERT INTO uploads VALUES (?, ?, ?, ?)",
            params![bucket, upload.key.as_bytes(), upload.id, to_record(upload)?],
        )?;
        Ok(())
    }

    pub fn remove_upload(&mut self, bucket: BucketId, upload: &Upload) -> Result<()> {
        self.execute(
            "DELETE FROM uploads WHERE bucket = ? AND key = ? AND id = ?",
            params![bucket, upload.key.as_bytes(), upload.id],
        )?;
        self.delete_and_release("DELETE FROM parts WHERE upload = ? RETURNING extents", [&upload.id])
    }

    /// Replaces any part of the same number.
    pub fn put_part(&mut self, upload: &Upload, part: &Part, extents: &[Extent]) -> Result<()> {
        self.delete_and_release(
            "DELETE FROM parts WHERE upload = ? AND number = ? RETURNING extents",
            params![upload.id, part.number],
        )?;
        self.execute(
            "INSERT INTO parts VALUES (?, ?, ?, ?)",
            params![upload.id, part.number, to_record(part)?, to_record(extents)?],
        )?;
        self.retain(extents)
    }
}
