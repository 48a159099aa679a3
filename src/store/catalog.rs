//! Queries on the catalog.

use std::sync::Arc;

use bytes::Bytes;
use rusqlite::{Connection, Params, Row, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::blobs::BlobId;
use super::{Buckets, Extent};
use crate::model::bucket::{Bucket, BucketId};
use crate::model::object::{Object, VersionId};
use crate::model::{Error, Result};

pub struct Catalog {
    connection: Connection,
}

/// Where a scan goes next.
pub enum Step {
    Next,
    /// To the first key that is not less than these bytes.
    Seek(Vec<u8>),
    Stop,
}

/// A version met by a scan. Its record is parsed only on demand.
pub struct Scanned<'a> {
    pub key: &'a str,
    row: &'a Row<'a>,
}

impl Scanned<'_> {
    pub fn object(&self) -> Result<Object> {
        object_from(self.row)
    }
}

impl Catalog {
    pub(super) fn new(connection: Connection) -> Self {
        Self { connection }
    }

    /// The named version of a key, or else its newest.
    pub fn version(
        &self,
        bucket: BucketId,
        key: &str,
        version: Option<VersionId>,
    ) -> Result<Option<(Object, Vec<Extent>)>> {
        let read = |row: &Row<'_>| Ok((object_from(row)?, record(row, 4)?));
        let key = key.as_bytes();
        match version {
            None => self.first("SELECT key, sequence, numbered, record, extents FROM versions WHERE bucket = ? AND key = ? ORDER BY sequence DESC LIMIT 1", params![bucket, key], read),
            Some(VersionId::Null) => self.first("SELECT key, sequence, numbered, record, extents FROM versions WHERE bucket = ? AND key = ? AND NOT numbered", params![bucket, key], read),
            Some(VersionId::Numbered(sequence)) => self.first("SELECT key, sequence, numbered, record, extents FROM versions WHERE bucket = ? AND key = ? AND sequence = ? AND numbered", params![bucket, key, sequence], read),
        }
    }

    /// Visits versions by key and then newest first, from the first key that is not less than `from`.
    pub fn scan_versions(
        &self,
        bucket: BucketId,
        from: Vec<u8>,
        mut visit: impl FnMut(&Scanned<'_>) -> Result<Step>,
    ) -> Result<()> {
        let sql = "SELECT key, sequence, numbered, record FROM versions WHERE bucket = ? AND key >= ? ORDER BY key, sequence DESC";
        self.scan(sql, bucket, from, |key, row| visit(&Scanned { key, row }))
    }

    /// How many times the store has been wiped.
    pub fn resets(&self) -> Result<i64> {
        Ok(self.first("SELECT resets FROM store", [], |row| Ok(row.get(0)?))?.unwrap_or_default())
    }

    pub fn is_empty(&self, bucket: BucketId) -> Result<bool> {
        let sql = "SELECT 1 FROM versions WHERE bucket = ?1 UNION ALL SELECT 1 FROM uploads WHERE bucket = ?1 LIMIT 1";
        Ok(self.first(sql, [bucket], |_| Ok(()))?.is_none())
    }

    pub(super) fn buckets(&self) -> Result<Buckets> {
        let buckets =
            self.all("SELECT id, record FROM buckets", [], |row| Ok(Bucket { id: row.get(0)?, ..record(row, 1)? }))?;
        Ok(buckets.into_iter().map(|bucket| (bucket.name.clone(), Arc::new(bucket))).collect())
    }

    pub(super) fn inline_blob(&self, id: BlobId) -> Result<Bytes> {
        let body = self.first("SELECT body FROM blobs WHERE id = ?", [id], |row| Ok(row.get::<_, Vec<u8>>(0)?))?;
        body.map(Bytes::from).ok_or_else(|| Error::internal(format_args!("blob {id:016x} is missing from the catalog")))
    }

    pub(super) fn has_blob(&self, id: BlobId) -> Result<bool> {
        Ok(self.first("SELECT 1 FROM blobs WHERE id = ?", [id], |_| Ok(()))?.is_some())
    }

    pub(super) fn unreferenced_blobs(&self) -> Result<Vec<BlobId>> {
        self.all("SELECT id FROM blobs WHERE refs = 0", [], |row| Ok(row.get(0)?))
    }

    /// The snapshot is taken at the first query.
    pub(super) fn snapshot<T>(&self, query: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.execute("BEGIN", [])?;
        let answer = query(self);
        self.abandon();
        answer
    }

    /// Ends the open transaction, if an error has not ended it already.
    pub(super) fn abandon(&self) {
        if self.in_transaction()
            && let Err(error) = self.execute("ROLLBACK", [])
        {
            tracing::error!("cannot roll back: {error}");
        }
    }

    pub(super) fn in_transaction(&self) -> bool {
        !self.connection.is_autocommit()
    }

    pub(super) fn execute(&self, sql: &str, params: impl Params) -> rusqlite::Result<usize> {
        self.connection.prepare_cached(sql)?.execute(params)
    }

    pub(super) fn first<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut statement = self.connection.prepare_cached(sql)?;
        let mut rows = statement.query(params)?;
        rows.next()?.map(read).transpose()
    }

    pub(super) fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.connection.prepare_cached(sql)?.query_and_then(params, read)?.collect()
    }

    /// `sql` takes a bucket and a lowest key, and has the key as its first column.
    pub(super) fn scan(
        &self,
        sql: &str,
        bucket: BucketId,
        mut from: Vec<u8>,
        mut visit: impl FnMut(&str, &Row<'_>) -> Result<Step>,
    ) -> Result<()> {
        let mut statement = self.connection.prepare_cached(sql)?;
        'seek: loop {
            let mut rows = statement.query(params![bucket, from])?;
            while let Some(row) = rows.next()? {
                match visit(key_from(row)?, row)? {
                    Step::Next => {}
                    Step::Seek(key) => {
                        from = key;
                        continue 'seek;
                    }
                    Step::Stop => break,
                }
            }
            return Ok(());
        }
    }
}

fn key_from<'a>(row: &'a Row<'_>) -> Result<&'a str> {
    str::from_utf8(row.get_ref(0)?.as_bytes().map_err(damaged)?).map_err(damaged)
}

fn object_from(row: &Row<'_>) -> Result<Object> {
    let sequence = row.get(1)?;
    let version = if row.get(2)? { VersionId::Numbered(sequence) } else { VersionId::Null };
    Ok(Object { key: key_from(row)?.to_owned(), sequence, version, ..record(row, 3)? })
}

pub(super) fn record<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> Result<T> {
    serde_json::from_slice(row.get_ref(column)?.as_bytes().map_err(damaged)?).map_err(damaged)
}

pub(super) fn to_record<T: Serialize + ?Sized>(value: &T) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::internal(format_args!("a catalog record is damaged: {error}"))
}
