//! Wraps a connection to the catalog, which is the store's SQLite database. This file also has the helpers that decode
//! rows and verify their checksums.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{CachedStatement, Connection, Params, Row};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::blobs::BlobId;
use crate::model::{Bucket, BucketId, Code, Error, Result};

/// How long a WAL checkpoint waits for readers to finish.
pub const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// All buckets, by name.
pub type Buckets = BTreeMap<String, Arc<Bucket>>;

pub struct Catalog {
    connection: Connection,
}

/// Tells a scan what to do after it has visited a row.
pub enum Step {
    Next,
    /// Continues at the first key that is greater than or equal to these bytes.
    Seek(Vec<u8>),
    Stop,
}

impl Catalog {
    pub(super) fn new(connection: Connection) -> Self {
        connection.set_prepared_statement_cache_capacity(96);
        // Without the query planner stability guarantee (QPSG), SQLite recompiles a query on a table with a partial
        // index each time a new value is bound to the query.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true).ok();
        Self { connection }
    }

    /// Returns how many times the store has been reset.
    pub fn resets(&self) -> Result<i64> {
        self.query_number("SELECT resets FROM store")
    }

    pub fn is_empty(&self, bucket: BucketId) -> Result<bool> {
        let sql = "SELECT 1 FROM objects WHERE bucket = ?1 UNION ALL SELECT 1 FROM history WHERE bucket = ?1 \
            UNION ALL SELECT 1 FROM uploads WHERE bucket = ?1 LIMIT 1";
        Ok(self.first(sql, [bucket], |_| Ok(()))?.is_none())
    }

    /// Returns whether the bucket has an object, an old version or a delete marker.
    pub fn has_versions(&self, bucket: BucketId) -> Result<bool> {
        let sql = "SELECT 1 FROM objects WHERE bucket = ?1 UNION ALL SELECT 1 FROM history WHERE bucket = ?1 LIMIT 1";
        Ok(self.first(sql, [bucket], |_| Ok(()))?.is_some())
    }

    pub(super) fn buckets(&self) -> Result<Buckets> {
        let buckets = self.all("SELECT id, record, checksum FROM buckets", [], |row| {
            check_row(row)?;
            Ok(Bucket { id: row.get(0)?, ..record(row, 1)? })
        })?;
        Ok(buckets.into_iter().map(|bucket| (bucket.name.clone(), Arc::new(bucket))).collect())
    }

    pub(super) fn has_file_row(&self, id: BlobId) -> Result<bool> {
        Ok(self.first("SELECT 1 FROM blobs WHERE id = ? AND body IS NULL", [id], |_| Ok(()))?.is_some())
    }

    pub(super) fn unreferenced_blobs(&self) -> Result<Vec<BlobId>> {
        self.all("SELECT id FROM blobs WHERE refs = 0", [], |row| Ok(row.get(0)?))
    }

    /// Runs `query` in a new read transaction. SQLite takes the snapshot when the first statement runs.
    pub(super) fn snapshot<T>(&self, query: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        // A snapshot that `in_kept_snapshot` left open is ended first, because it can be older than the last commit.
        self.roll_back();
        self.execute("BEGIN", [])?;
        let result = query(self);
        self.roll_back();
        result
    }

    /// Runs `query` in the snapshot that is already open, or begins a new one, and keeps the snapshot open for the next
    /// call. A kept snapshot does not see later commits.
    pub(super) fn in_kept_snapshot<T>(&self, query: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if self.connection.is_autocommit() {
            self.execute("BEGIN", [])?;
        }
        query(self).inspect_err(|_| self.roll_back())
    }

    /// Rolls back the open transaction. Does nothing if there is none, for example because an error has ended it.
    pub(super) fn roll_back(&self) {
        if !self.connection.is_autocommit()
            && let Err(error) = self.execute("ROLLBACK", [])
        {
            tracing::error!("cannot roll back: {error}");
        }
    }

    /// Copies the WAL into the catalog and truncates the WAL, which frees its disk space.
    pub(super) fn checkpoint(&self) -> Result<()> {
        // If a reader blocks the checkpoint, SQLite reports that in the result's first column, and not as an error.
        if self.query_number("PRAGMA wal_checkpoint(TRUNCATE)")? == 0 {
            Ok(())
        } else {
            Err(Error::internal("another program is reading the catalog"))
        }
    }

    /// Like [`Self::checkpoint`], but does not wait for readers.
    pub(super) fn try_checkpoint(&self) -> Result<()> {
        self.connection.busy_timeout(Duration::ZERO)?;
        let outcome = self.checkpoint();
        self.connection.busy_timeout(BUSY_TIMEOUT)?;
        outcome
    }

    pub(super) fn prepare(&self, sql: &str) -> rusqlite::Result<CachedStatement<'_>> {
        self.connection.prepare_cached(sql)
    }

    pub(super) fn execute(&self, sql: &str, params: impl Params) -> rusqlite::Result<usize> {
        self.prepare(sql)?.execute(params)
    }

    pub(super) fn execute_all(&self, script: &str) -> Result<()> {
        Ok(self.connection.execute_batch(script)?)
    }

    /// Returns the single integer that `sql` selects, or 0 if it selects no row.
    pub(super) fn query_number(&self, sql: &str) -> Result<i64> {
        Ok(self.first(sql, [], |row| Ok(row.get(0)?))?.unwrap_or_default())
    }

    pub(super) fn first<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut statement = self.prepare(sql)?;
        let mut rows = statement.query(params)?;
        rows.next()?.map(read).transpose()
    }

    pub(super) fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.prepare(sql)?.query_and_then(params, read)?.collect()
    }

    /// Calls `visit` for each row until it returns a step other than `Step::Next`, and returns that step. The first
    /// column that `sql` selects must be the key.
    pub(super) fn visit(
        &self,
        sql: &str,
        params: impl Params,
        mut visit: impl FnMut(&str, &Row<'_>) -> Result<Step>,
    ) -> Result<Step> {
        let mut statement = self.prepare(sql)?;
        let mut rows = statement.query(params)?;
        while let Some(row) = rows.next()? {
            match visit(key_from(row)?, row)? {
                Step::Next => {}
                other => return Ok(other),
            }
        }
        Ok(Step::Next)
    }

    /// Visits rows in key order, and runs `sql` again for each `Step::Seek`. The parameters of `sql` are the bucket and
    /// the lowest key. The initial `step` says where to begin; any step other than `Step::Seek` visits nothing.
    pub(super) fn scan(
        &self,
        sql: &str,
        bucket: BucketId,
        mut step: Step,
        mut visit: impl FnMut(&str, &Row<'_>) -> Result<Step>,
    ) -> Result<()> {
        while let Step::Seek(from) = step {
            step = self.visit(sql, (bucket, from), &mut visit)?;
        }
        Ok(())
    }
}

/// Returns the smallest possible key that sorts after `key`.
pub fn after(key: &[u8]) -> Vec<u8> {
    [key, &[0]].concat()
}

pub(super) fn key_from<'a>(row: &'a Row<'_>) -> Result<&'a str> {
    str::from_utf8(row.get_ref(0)?.as_bytes().map_err(damaged)?).map_err(damaged)
}

pub(super) fn record<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> Result<T> {
    // Checking the whole record for UTF-8 is faster than letting serde check each of its strings.
    let text = str::from_utf8(row.get_ref(column)?.as_bytes().map_err(damaged)?).map_err(damaged)?;
    serde_json::from_str(text).map_err(damaged)
}

pub(super) fn to_record<T: Serialize + ?Sized>(value: &T) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

/// Computes the CRC-32 of a row's values. SQLite does not verify the content of rows, so without this checksum a
/// flipped bit in a key would cause one object to be served as another.
pub(super) fn checksum<'a>(values: impl IntoIterator<Item = ValueRef<'a>>) -> i32 {
    let mut crc = crc32fast::Hasher::new();
    for value in values {
        match value {
            ValueRef::Integer(number) => crc.update(&number.to_be_bytes()),
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => crc.update(bytes),
            ValueRef::Null | ValueRef::Real(_) => {}
        }
        crc.update(&[0]);
    }
    crc.finalize().cast_signed()
}

/// Checks that the row's last column is the checksum of its other columns. A row without a checksum is accepted,
/// because `migration.rs` adds no checksums to an old catalog when disk space is low.
pub(super) fn check_row(row: &Row<'_>) -> Result<()> {
    let last = row.as_ref().column_count().saturating_sub(1);
    let found = checksum((0..last).filter_map(|column| row.get_ref(column).ok()));
    match row.get_ref(last)? {
        ValueRef::Null => Ok(()),
        ValueRef::Integer(stored) if stored == i64::from(found) => Ok(()),
        _ => Err(damaged("it does not match its checksum")),
    }
}

pub(super) fn damaged(error: impl std::fmt::Display) -> Error {
    Error::internal(format_args!("a catalog record is damaged: {error}"))
}

/// Returns the error for a call that comes after the store has been closed.
pub(super) fn closed() -> Error {
    Code::ServiceUnavailable.because("the server is stopping")
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::internal(format_args!("catalog error: {error}"))
    }
}
