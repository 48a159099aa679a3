//! The catalog's tables and format version.

use rusqlite::{Connection, OpenFlags};

use super::catalog::Catalog;
use super::folder::{self, Folder};
use crate::model::{Error, Result, random};

const FORMAT: i64 = 1;
const MAPPED_BYTES: i64 = 2000 << 20;
pub const FILE: &str = "catalog.db";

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
    prepare(folder).map_err(|error| cannot_open(folder, &error))
}

/// Also has SQLite check the catalog's own structure.
pub fn open_to_inspect(folder: &Folder) -> Result<Catalog> {
    let open = || {
        // Writable, so that SQLite can recover and remove the log of a killed process.
        let connection = Connection::open(folder.path.join(FILE))?;
        known_format(&connection)?;
        match connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get::<_, String>(0))?.as_str() {
            "ok" => Ok(Catalog::new(connection)),
            fault => Err(Error::internal(format_args!("{FILE} is damaged: {}", fault.replace('\n', " ")))),
        }
    };
    open().map_err(|error| cannot_open(folder, &error))
}

fn cannot_open(folder: &Folder, cause: &Error) -> Error {
    Error::internal(format_args!("cannot open the data folder {}: {cause}", folder.path.display()))
}

/// 0 for a new catalog.
fn known_format(connection: &Connection) -> Result<i64> {
    match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
        format @ ..=FORMAT => Ok(format),
        newer => Err(Error::internal(format_args!(
            "it has format {newer}, from a newer localcos; this one reads up to format {FORMAT}"
        ))),
    }
}

fn prepare(folder: &Folder) -> Result<Opened> {
    let path = folder.path.join(FILE);
    // Without the catalog every blob would look unreferenced, and be collected.
    let check_no_blobs = || {
        let has_blobs = folder.path.join("blobs").read_dir().is_ok_and(|mut entries| entries.next().is_some());
        if has_blobs {
            Err(Error::internal(format_args!("it has blobs, but {FILE} is missing or empty")))
        } else {
            Ok(())
        }
    };
    if !path.exists() {
        check_no_blobs()?;
        // It holds the server's key. SQLite gives the log the same mode.
        folder::create_private(&path)?;
    }
    let mut connection = Connection::open(&path)?;
    let format = known_format(&connection)?;
    if format == 0 {
        check_no_blobs()?;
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
    let connection = Connection::open_with_flags(folder.path.join(FILE), flags)?;
    // A listing of a large bucket touches more pages than the cache holds, and mapped ones cost no system call.
    connection.pragma_update(None, "mmap_size", MAPPED_BYTES)?;
    Ok(Catalog::new(connection))
}
