//! From format 1, which had all versions in one table and each version's extents in its row.
//!
//! Only rows that must move or change are written, so a large catalog needs little room. No blob is touched.

use super::blobs::COUNTER_BITS;
use super::catalog::{Catalog, record, to_record};
use super::extents::{Extent, insert_member};
use super::schema::NEW_IN_FORMAT_2;
use crate::model::Result;

const RESHAPE: &str = "
    ALTER TABLE versions RENAME TO objects;
    ALTER TABLE objects ADD COLUMN checksum INTEGER;
    ALTER TABLE parts ADD COLUMN checksum INTEGER;
    ALTER TABLE buckets ADD COLUMN checksum INTEGER;
    ALTER TABLE store ADD COLUMN wiped_below INTEGER;
    ALTER TABLE store ADD COLUMN checksum INTEGER;
";

/// A record that is not JSON stays where it is, for `verify` to name.
const MOVE_HISTORY: &str = "
    INSERT INTO history SELECT * FROM objects AS version
    WHERE (CASE WHEN json_valid(record) THEN record ->> 'kind' END) IS 'DeleteMarker'
        OR EXISTS (SELECT 1 FROM objects WHERE bucket = version.bucket AND key = version.key AND sequence > version.sequence);
    DELETE FROM objects WHERE (bucket, key, sequence) IN (SELECT bucket, key, sequence FROM history);
";

/// The lists are numbered from the top of `run`, whose own blobs count up from its bottom.
pub fn from_format_1(catalog: &Catalog, run: i64) -> Result<()> {
    catalog.execute_all(&[RESHAPE, NEW_IN_FORMAT_2].concat())?;
    let sql = "SELECT bucket, key, sequence FROM objects WHERE CASE WHEN json_valid(extents) THEN json_array_length(extents) > 1 END";
    let joined: Vec<(i64, Vec<u8>, i64)> = catalog.all(sql, [], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))?;
    for ((bucket, key, sequence), id) in joined.into_iter().zip((0..(run + 1) << COUNTER_BITS).rev()) {
        let sql = "SELECT extents FROM objects WHERE bucket = ? AND key = ? AND sequence = ?";
        let members: Vec<Extent> =
            catalog.first(sql, (bucket, &key, sequence), |row| record(row, 0))?.unwrap_or_default();
        // Each member's reference passes from the version to the list.
        let mut list = Extent { blob: id, list: true, ..Extent::default() };
        catalog.execute("INSERT INTO blobs VALUES (?, 1, NULL)", [id])?;
        members.iter().try_for_each(|member| insert_member(catalog, &mut list, member))?;
        let sql = "UPDATE objects SET extents = ? WHERE bucket = ? AND key = ? AND sequence = ?";
        catalog.execute(sql, (to_record(&[list])?, bucket, key, sequence))?;
    }
    catalog.execute_all(MOVE_HISTORY)
}
