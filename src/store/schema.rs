//! Opens the SQLite catalog for writing, and checks its format.

use std::path::Path;

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;

use super::catalog::{BUSY_TIMEOUT, Catalog, check_row, checksum};
use super::disk_reserve::{DiskReserve, catalog_bytes, disk_full};
use super::effects::Effects;
use super::file_names::CATALOG_FILE;
use super::folder::{self, Folder};
use super::tables::{NEW_IN_FORMAT_2, OPTIONAL_TABLES, TABLES};
use super::{blobs, migration, wal};
use crate::model::{Error, Result, random};

pub const FORMAT: i64 = 2;

pub const DAMAGED_KEY: &str = "it does not match its checksum, so encrypted objects cannot be read; restore a backup";

pub struct Opened {
    pub catalog: Catalog,
    pub reserve: DiskReserve,
    pub server_key: [u8; 32],
    /// The number of times that the store has been opened, including this time.
    pub run: i64,
}

pub fn open_for_writing(folder: &Folder) -> Result<Opened> {
    let mut reserve = DiskReserve::new(&folder.path);
    let was_low_on_disk = reserve.is_low_on_disk();
    if was_low_on_disk {
        reserve.release();
    }
    let (catalog, server_key, run) =
        prepare(folder, &mut reserve, was_low_on_disk).map_err(|error| cannot_open(&folder.path, &error))?;
    reserve.refill();
    Ok(Opened { catalog, reserve, server_key, run })
}

pub fn cannot_open(folder: &Path, cause: &Error) -> Error {
    Error::internal(format_args!("cannot open the data folder {}: {cause}", folder.display()))
}

/// Returns the catalog's format number, which is 0 for a new catalog. Fails if the format is newer than this release
/// supports, or if the database is not a localcos catalog.
pub fn known_format(catalog: &Catalog) -> Result<i64> {
    let format = catalog.query_number("PRAGMA user_version")?;
    if format > FORMAT {
        return Err(Error::internal(format_args!(
            "it has format {format}, from a newer localcos; this one reads up to format {FORMAT}"
        )));
    }
    let is_new = format == 0 && catalog.query_number("SELECT count(*) FROM sqlite_schema")? == 0;
    let own_tables = "SELECT count(*) FROM sqlite_schema WHERE name IN ('store', 'blobs', 'unreferenced_blobs')";
    if is_new || (format > 0 && catalog.query_number(own_tables)? == 3) {
        Ok(format)
    } else {
        Err(Error::internal(format_args!("{CATALOG_FILE} is damaged, or another program's database")))
    }
}

/// Checks that no table has lost a column. SQLite's `integrity_check` accepts a table whose definition is damaged, as
/// long as that definition still parses.
pub fn check_columns(catalog: &Catalog) -> Result<()> {
    let columns = |catalog: &Catalog| {
        let sql = "SELECT t.name, c.name, c.type FROM sqlite_schema AS t, pragma_table_info(t.name) AS c";
        catalog.all(sql, [], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?, row.get::<_, String>(2)?)))
    };
    let reference = Catalog::new(Connection::open_in_memory()?);
    reference.execute_all(&[TABLES, NEW_IN_FORMAT_2].concat())?;
    let (found, required) = (columns(catalog)?, columns(&reference)?);
    reference.execute_all(OPTIONAL_TABLES)?;
    let optional = columns(&reference)?.into_iter().filter(|(table, ..)| found.iter().any(|column| column.0 == *table));
    match required.into_iter().chain(optional).find(|column| !found.contains(column)) {
        Some((table, column, _)) => {
            Err(Error::internal(format_args!("{CATALOG_FILE} is damaged: the table {table} has no column {column}")))
        }
        None => Ok(()),
    }
}

/// Returns whether the server key, from which the store derives its other keys, matches its checksum. A key that has no
/// checksum yet counts as intact.
pub fn is_key_intact(catalog: &Catalog) -> Result<bool> {
    if catalog.query_number("SELECT count(*) FROM pragma_table_info('key_checksum') WHERE name = 'checksum'")? == 0 {
        return Ok(true);
    }
    let sql = "SELECT server_key, key_checksum.checksum FROM store, key_checksum";
    Ok(catalog.first(sql, [], |row| Ok(check_row(row).is_ok()))?.unwrap_or(true))
}

/// Checks that a folder without a catalog is really new. `Store::open` creates `blobs/` only after the catalog is on
/// disk, so if `blobs/` exists, the catalog has been lost.
fn check_is_new(folder: &Path) -> Result<()> {
    if folder.join(blobs::FOLDER).exists() {
        return Err(Error::internal(format_args!(
            "it has blobs, but {CATALOG_FILE} is missing or empty; restore that file, or use another folder"
        )));
    }
    Ok(())
}

fn prepare(folder: &Folder, reserve: &mut DiskReserve, is_low_on_disk: bool) -> Result<(Catalog, [u8; 32], i64)> {
    let path = folder.path.join(CATALOG_FILE);
    // These checks run before SQLite opens the catalog, because SQLite would delete the WAL of an empty catalog and
    // truncate a damaged WAL.
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        check_is_new(&folder.path)?;
        // The file is private because it holds the server key. SQLite gives the WAL the same permissions.
        folder::create_private(&path)?;
    }
    let has_damaged_wal = wal::set_aside_if_damaged(&folder.path)?;
    let connection = Connection::open(&path)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    if !folder.durable {
        // A temporary folder is removed at the end, and is never opened after a crash. It therefore needs neither a last
        // checkpoint nor a journal file for the steps before the WAL is turned on.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.pragma_update(None, "journal_mode", "MEMORY")?;
    }
    let catalog = Catalog::new(connection);
    let format = known_format(&catalog)?;
    catalog.execute_all(if folder.durable { "PRAGMA synchronous = FULL" } else { "PRAGMA synchronous = OFF" })?;
    if format == 0 {
        check_is_new(&folder.path)?;
        catalog.execute_all("PRAGMA auto_vacuum = INCREMENTAL")?;
    }
    // `fullfsync` matters on macOS, where a plain `fsync` does not flush the drive's cache.
    catalog.execute_all("PRAGMA journal_mode = WAL; PRAGMA fullfsync = ON; PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 8388608;")?;
    // A damaged WAL is emptied, or the next start would report the frames after the damage as newly lost commits.
    if is_low_on_disk || has_damaged_wal {
        // A failure is ignored. An earlier release may have left a WAL that is too large to copy on this disk, and the
        // server must still start so that objects can be deleted.
        catalog.checkpoint().ok();
    }
    if format == 0 {
        create(&catalog, folder.durable)?;
    }
    let started = start_run(&catalog, format, reserve);
    catalog.roll_back();
    if is_low_on_disk || format == 1 {
        catalog.checkpoint().ok();
    }
    started.map(|(server_key, run)| (catalog, server_key, run))
}

fn create(catalog: &Catalog, is_durable: bool) -> Result<()> {
    catalog.execute_all(&format!("BEGIN; {TABLES} {NEW_IN_FORMAT_2} PRAGMA user_version = {FORMAT};"))?;
    catalog.execute("INSERT INTO store VALUES (?, 0, 0, NULL, NULL)", [random::<32>()?])?;
    catalog.execute("COMMIT", [])?;
    // The checkpoint writes the server key to the catalog file itself, so that the key survives the loss of the WAL.
    if is_durable { catalog.checkpoint() } else { Ok(()) }
}

/// Increments the run number, which counts the server's starts, and migrates the catalog if necessary. Returns the
/// server key and the run number. All of this is one transaction, so that a killed process or a full disk leaves the
/// format unchanged.
fn start_run(catalog: &Catalog, format: i64, reserve: &mut DiskReserve) -> Result<([u8; 32], i64)> {
    catalog.execute("BEGIN IMMEDIATE", [])?;
    let sql = "UPDATE store SET run = run + 1 RETURNING server_key, run";
    let (server_key, run): ([u8; 32], _) =
        catalog.first(sql, [], |row| Ok((row.get(0)?, row.get(1)?)))?.unwrap_or_default();
    if !(1..1 << (63 - blobs::COUNTER_BITS)).contains(&run) {
        return Err(super::catalog::damaged("the number of server starts is missing or out of range"));
    }
    if format == 1 {
        let before = catalog_bytes(catalog)?;
        let migrated =
            migration::from_format_1(catalog, run, reserve.has_ample_space_after(3 * before)).and_then(|()| {
                let growth = catalog_bytes(catalog)?.saturating_sub(before);
                if reserve.has_space_for(&Effects::default(), growth) { Ok(()) } else { Err(disk_full()) }
            });
        migrated.map_err(|error| {
            Error::internal(format_args!("it is unchanged, because it cannot be migrated to format {FORMAT}: {error}"))
        })?;
        catalog.execute_all(&format!("PRAGMA user_version = {FORMAT}"))?;
    }
    catalog.execute_all(OPTIONAL_TABLES)?;
    catalog.execute("INSERT OR IGNORE INTO key_checksum VALUES (0, ?)", [checksum([ValueRef::Blob(&server_key)])])?;
    if !is_key_intact(catalog)? {
        tracing::warn!("the server's key in {CATALOG_FILE} is damaged: {DAMAGED_KEY}");
    }
    catalog.execute("COMMIT", [])?;
    if format == 1 {
        tracing::info!("the data folder is now in format {FORMAT}, which earlier releases do not open");
    }
    Ok((server_key, run))
}
