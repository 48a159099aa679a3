//! Checking a data folder against its checksums. It changes no object, and needs no key.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::catalog::record;
use super::cipher::{SEGMENT, TAG};
use super::folder::Folder;
use super::{Catalog, Extent, blobs, combine_crc64, schema};
use crate::model::object::{Object, VersionId};
use crate::model::upload::Part;
use crate::model::{Error, Result};

/// What holds damaged bytes.
pub enum Holder {
    Version(VersionId),
    Part { upload: String, number: u32 },
}

pub struct Damage<'a> {
    pub bucket: &'a crate::model::bucket::Bucket,
    pub key: String,
    pub holder: Holder,
    pub cause: Error,
}

/// Gives how many versions and parts were checked.
pub fn verify(data: &Path, mut report: impl FnMut(Damage<'_>) -> io::Result<()>) -> Result<u64> {
    if !data.join(schema::FILE).is_file() {
        return Err(Error::internal(format_args!(
            "{} is not a localcos data folder: it has no {}",
            data.display(),
            schema::FILE
        )));
    }
    let folder = Folder::open(Some(data))?;
    let catalog = schema::open_to_inspect(&folder)?;
    let mut checked = 0;
    for bucket in catalog.buckets()?.values() {
        let mut judge = |key: &str, holder, outcome: Result<()>| {
            checked += 1;
            outcome.or_else(|cause| report(Damage { bucket, key: key.to_owned(), holder, cause }))?;
            Ok(super::Step::Next)
        };
        let versions = "SELECT key, sequence, numbered, record, extents FROM versions WHERE bucket = ? AND key >= ?";
        catalog.scan(versions, bucket.id, Vec::new(), |key, row| {
            let version = if row.get(2)? { VersionId::Numbered(row.get(1)?) } else { VersionId::Null };
            let check = || {
                record(row, 3).and_then(|object: Object| {
                    check_extents(&catalog, data, &record::<Vec<_>>(row, 4)?, object.size, object.crc64)
                })
            };
            judge(key, Holder::Version(version), check())
        })?;
        let parts = "SELECT key, id, number, parts.record, extents FROM uploads JOIN parts ON upload = id WHERE bucket = ? AND key >= ?";
        catalog.scan(parts, bucket.id, Vec::new(), |key, row| {
            let check = || {
                record(row, 3).and_then(|part: Part| {
                    check_extents(&catalog, data, &record::<Vec<_>>(row, 4)?, part.size, part.crc64)
                })
            };
            judge(key, Holder::Part { upload: row.get(1)?, number: row.get(2)? }, check())
        })?;
    }
    Ok(checked)
}

fn check_extents(catalog: &Catalog, data: &Path, extents: &[Extent], size: u64, crc64: u64) -> Result<()> {
    let whole = extents.iter().fold((0_u64, 0), |(size, crc64), extent| {
        (size.saturating_add(extent.size), combine_crc64(crc64, extent.crc64, extent.size))
    });
    if whole != (size, crc64) {
        return Err(Error::internal("its size or CRC64 differs from that of its extents"));
    }
    for extent in extents {
        let place = if extent.inline {
            format!("blob {:016x} in the catalog", extent.blob)
        } else {
            format!("blobs/{}", blobs::name(extent.blob))
        };
        let measured = if extent.inline {
            measure(&catalog.inline_blob(extent.blob)?[..])
        } else {
            File::open(data.join(&place)).and_then(measure)
        };
        let (length, crc64) =
            measured.map_err(|error| Error::internal(format_args!("cannot read {place}: {error}")))?;
        let tags = if extent.key.is_empty() { 0 } else { extent.size.div_ceil(SEGMENT as u64) * TAG as u64 };
        if length != extent.size + tags {
            return Err(Error::internal(format_args!("{place} has {length} bytes instead of {}", extent.size + tags)));
        }
        if crc64 != extent.sealed_crc64.unwrap_or(extent.crc64) {
            return Err(Error::internal(format_args!("{place} does not match its CRC64")));
        }
    }
    Ok(())
}

/// The length and the CRC64.
fn measure(mut blob: impl Read) -> io::Result<(u64, u64)> {
    let (mut buffer, mut length, mut crc) = (vec![0; SEGMENT], 0, crc64fast::Digest::new());
    loop {
        match blob.read(&mut buffer)? {
            0 => return Ok((length, crc.sum64())),
            read => {
                crc.write(&buffer[..read]);
                length += read as u64;
            }
        }
    }
}
