//! The catalog's tables and format version.

use rusqlite::{Connection, OpenFlags};

use super::catalog::Catalog;
use super::folder::{self, Folder};
use crate::model::{Error, Result, random};

const FORMAT: i64 = 1;
const FILE: &str = "catalog.db";

const TABLES: &str = "
    CREATE TABLE store (server_key BLOB NOT NULL, run INTEGER NOT NULL, resets INTEGER NOT NULL) STRICT;
    CREATE TABLE buckets (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, record TEXT NOT NULL) STRICT;
    CREATE TABLE versions (
        bucket INTEGER, key BLOB, sequence INTEGER, numbered INTEGER NOT NULL, record TEXT NOT NULL, extents TEXT NOT NULL,
        PRIMARY KEY (bucket, key, sequence DESC)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE uploads (bucket INTEGER, key BLOB, id TEXT, record TEXT NOT NULL, PRIMARY KEY (bucket, key, id)) STRICT, WITHOUT ROWID;
    CREATE TABLE parts (upload TEXT, number INTEGER, record TEXT NOT NULL, extents TEXT NOT NULL, PRIMARY KEY (upload, number)) STRICT, WITHOUT ROWID;
    CREATE TABLE blobs (id INTEGER PRIMARY KEY, refs INTEGER NOT NULL, body BLOB) STRICT;
    CREATE INDEX unreferenced_blobs ON blobs (id) WHERE refs = 0;
";

pub struct Opened {
    pub catalog: Catalog,
    pub server_key: [u8; 32],
    /// Counts the times that the store has been opened.
    pub run: i64,
}

pub fn open_for_writing(folder: &Folder) -> Result<Opened> {
    prepare(folder).map_err(|error| {
        Error::internal(format_args!("cannot open the data folder {}: {error}", folder.path.display()))
    })
}

fn prepare(folder: &Folder) -> Result<Opened> {
    let path = folder.path.join(FILE);
    if !path.exists() {
        // Without the catalog every blob would look unreferenced, and be collected.
        if folder.path.join("blobs").read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Error::internal(format_args!("it has blobs but no {FILE}")));
        }
        // It holds the server's key. SQLite gives the log the same mode.
        folder::create_private(&path)?;
    }
    let mut connection = Connection::open(&path)?;
    let format: i64 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if format > FORMAT {
        return Err(Error::internal(format_args!(
            "it has format {format}, from a newer localcos; this one reads up to format {FORMAT}"
        )));
    }
    connection.pragma_update(None, "synchronous", if folder.durable { "FULL" } else { "OFF" })?;
    // fullfsync matters on macOS, where a plain fsync stops at the drive's cache.
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA fullfsync = ON; PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 33554432;")?;
    connection.set_prepared_statement_cache_capacity(64);
    let setup = connection.transaction()?;
    if format == 0 {
        setup.execute_batch(TABLES)?;
        setup.execute("INSERT INTO store VALUES (?, 0, 0)", [random::<32>()?])?;
        setup.pragma_update(None, "user_version", FORMAT)?;
    }
    let (server_key, run) = setup.query_row("UPDATE store SET run = run + 1 RETURNING server_key, run", [], |row| {
        Ok((row.get(0)?, row.get(1)?))
    })?;
    setup.commit()?;
    Ok(Opened { catalog: Catalog::new(connection), server_key, run })
}

pub fn open_for_reading(folder: &Folder) -> Result<Catalog> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    Ok(Catalog::new(Connection::open_with_flags(folder.path.join(FILE), flags)?))
}
