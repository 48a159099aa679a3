//! Initiates, completes and aborts multipart uploads, and stores their parts.

use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use futures_util::TryStreamExt;
use md5::{Digest, Md5};

use super::conflicts::{Lookup, retry_on_conflict};
use super::encryption::etag_of;
use super::versions::{add_version, check_overwrite};
use super::{Engine, NewObject, Overwrite, UploadBody};
use crate::model::event::Trigger;
use crate::model::{
    Acl, Bucket, Checksum, ChecksumPlan, Code, CustomerKey, ETag, Identity, Kind, Object, Part, Result, Upload, ensure,
};
use crate::store::{Catalog, Extent, Pin, Transaction};

/// The number of parts that a completion reads in one query. It is also the largest number of parts that are joined in
/// the last transaction, which stores the object.
const PARTS_AT_ONCE: u16 = 128;

/// The settings of a new multipart upload, other than the key and the attributes of its object.
pub struct UploadOptions {
    pub id: String,
    pub initiator: Identity,
    pub is_sequential: bool,
    pub checksum_plan: Option<ChecksumPlan>,
}

/// A request to complete a multipart upload, together with the dialect's rules for it.
pub struct Completion {
    /// The number and the ETag of each part that the request lists. `None` selects all uploaded parts.
    pub listed: Option<Vec<(u32, String)>>,
    pub acl: Option<Acl>,
    pub overwrite: Overwrite,
    pub trigger: Trigger,
    /// The minimum size of every part except the last.
    pub min_part_size: u64,
    pub allows_gaps: bool,
    pub allows_no_parts: bool,
    pub digest: fn(&Upload, &[Part]) -> [u8; 16],
    pub checksum: JoinChecksums,
}

/// A function that computes the whole object's checksum from its parts. It fails if the request states a different
/// checksum.
pub type JoinChecksums = Box<dyn Fn(&Upload, &[Part]) -> Result<Option<Checksum>> + Send + Sync>;

fn require_upload(catalog: &Catalog, bucket: i64, key: &str, id: &str) -> Result<Upload> {
    catalog.upload(bucket, key, id)?.ok_or_else(|| {
        Code::NoSuchUpload
            .because("the key has no upload with this id; it may have been completed or aborted")
            .with_element("UploadId", id)
    })
}

/// Checks that a part of a sequential upload is new, and follows the last stored part.
fn check_part_order(catalog: &Catalog, upload: &Upload, number: u32) -> Result<()> {
    if !upload.is_sequential {
        return Ok(());
    }
    let neighbours = catalog.parts(upload, number.saturating_sub(2), 2)?;
    let has = |wanted| neighbours.iter().any(|(part, _)| part.number == wanted);
    ensure!(!has(number), Code::PartAlreadyExist, format!("the upload is sequential, and already has part {number}"));
    let is_next = number == 1 || has(number - 1);
    ensure!(is_next, Code::PartNotSequential, "the upload is sequential, so each part must wait for the one before it");
    Ok(())
}

impl Engine {
    pub async fn initiate(&self, bucket: &Arc<Bucket>, new: NewObject, initiation: UploadOptions) -> Result<Upload> {
        let UploadOptions { id, initiator, is_sequential, checksum_plan } = initiation;
        let upload = Upload {
            key: new.key,
            id,
            initiated: self.clock.now(),
            initiator,
            attributes: new.attributes,
            is_sequential,
            checksum_plan,
        };
        let bucket = bucket.clone();
        self.store
            .write(move |tx| {
                let newest = tx.version_to_replace(bucket.id, &upload.key, None)?;
                check_overwrite(&*tx.current_bucket(&bucket)?, newest.as_ref(), &new.overwrite)?;
                tx.insert_upload(bucket.id, &upload)?;
                Ok(upload)
            })
            .await
    }

    pub async fn upload(&self, bucket: &Bucket, key: &str, id: &str) -> Result<Upload> {
        let (bucket, key, id) = (bucket.id, key.to_owned(), id.to_owned());
        self.store.read(move |catalog| require_upload(catalog, bucket, &key, &id)).await
    }

    pub async fn upload_part(
        &self,
        bucket: &Bucket,
        upload: &Upload,
        number: u32,
        customer_key: Option<&CustomerKey>,
        body: UploadBody,
    ) -> Result<Part> {
        let encryption = upload.attributes.encryption.as_ref();
        let wrapping = self.wrapping_key(encryption, customer_key)?;
        self.check_part_order_early(upload, number).await?;
        let checksum = body.checksum.clone();
        let staged = self.receive(body, wrapping.as_ref()).await?;
        let checksum = checksum.and_then(|verified| verified.get().cloned());
        let etag = etag_of(staged.md5, bucket, encryption, wrapping.as_ref())?;
        let part =
            Part { number, modified: self.clock.now(), size: staged.size(), etag, crc64: staged.crc64, checksum };
        self.store_part(bucket, upload, part, |tx| (tx.register_blob(staged), ())).await
    }

    /// Refuses a part that is out of order before its body is read. The order is checked again when the part is stored.
    pub(super) async fn check_part_order_early(&self, upload: &Upload, number: u32) -> Result<()> {
        if !upload.is_sequential {
            return Ok(());
        }
        let upload = upload.clone();
        self.store.read(move |catalog| check_part_order(catalog, &upload, number)).await
    }

    /// Stores a part. `content` returns the part's extent (the reference to its stored bytes), and any value that must
    /// stay alive until the part is stored.
    pub(super) async fn store_part<K>(
        &self,
        bucket: &Bucket,
        upload: &Upload,
        part: Part,
        content: impl FnOnce(&mut Transaction<'_>) -> (Option<Extent>, K) + Send + 'static,
    ) -> Result<Part> {
        let (bucket, key, id) = (bucket.id, upload.key.clone(), upload.id.clone());
        self.store
            .write(move |tx| {
                let upload = require_upload(tx, bucket, &key, &id)?;
                check_part_order(tx, &upload, part.number)?;
                let (content, _kept) = content(tx);
                tx.put_part(&upload, &part, content.as_ref())?;
                Ok(part)
            })
            .await
    }

    /// Returns up to `limit` parts whose numbers are above `after`.
    pub async fn parts(&self, upload: &Upload, after: u32, limit: u32) -> Result<Vec<Part>> {
        let upload = upload.clone();
        self.store
            .read(move |catalog| Ok(catalog.parts(&upload, after, limit)?.into_iter().map(|(part, _)| part).collect()))
            .await
    }

    /// Completes an upload. The object refers to the parts' stored bytes, so no bytes are copied. The work may take
    /// several transactions, but only the last one is visible to clients.
    pub async fn complete(&self, bucket: &Arc<Bucket>, upload: Upload, completion: Completion) -> Result<Object> {
        let object = retry_on_conflict(|| self.join_parts(bucket, &upload, &completion)).await?;
        if upload.is_sequential { self.jobs.run(self.add_md5(bucket, object)).await } else { Ok(object) }
    }

    /// Joins the parts and stores the object. Fails with `PathConflict` if another part is stored in the meantime,
    /// because that part would be acknowledged and then lost.
    async fn join_parts(&self, bucket: &Arc<Bucket>, upload: &Upload, completion: &Completion) -> Result<Object> {
        let id = upload.id.clone();
        let fingerprint = self.store.read(move |catalog| catalog.parts_fingerprint(&id)).await?;
        let (mut stored, mut pins) = (Vec::new(), Vec::new());
        loop {
            let after = stored.last().map_or(0, |(part, _): &(Part, _)| part.number);
            let (parts, pin) = self.store.pin_parts(upload.clone(), after, PARTS_AT_ONCE.into()).await?;
            let is_last = parts.len() < PARTS_AT_ONCE.into();
            stored.extend(parts);
            pins.push(pin);
            if is_last {
                break;
            }
        }
        // The upload is looked up again, because another request may have just completed or aborted it, after which its
        // parts are removed. The error must then be `NoSuchUpload`, and not an error about the request's list of parts.
        let upload = self.upload(bucket, &upload.key, &upload.id).await?;
        let (parts, mut extents): (Vec<_>, Vec<_>) = completion.select_parts(stored)?.into_iter().unzip();
        let checksum = (completion.checksum)(&upload, &parts)?;
        let is_consecutive = parts.iter().zip(1..).all(|(part, number)| part.number == number);
        ensure!(
            is_consecutive || !upload.is_sequential,
            Code::PartNotSequential,
            "the upload is sequential, so its part numbers must start at 1 and have no gaps"
        );
        let last = extents.split_off(extents.len().saturating_sub(PARTS_AT_ONCE.into()));
        let joining = (bucket.id, upload.clone(), None, None::<Pin>);
        let joined = self.store.write_each(extents, joining, |tx, (bucket, upload, content, pin), more| {
            require_upload(tx, *bucket, &upload.key, &upload.id)?;
            *content = tx.join(content.take(), more)?;
            *pin = Some(tx.pin(content.as_ref()));
            Ok(())
        });
        let (_, _, content, pin) = joined.await?;
        let mut object = Object {
            key: upload.key.clone(),
            kind: Kind::Multipart,
            modified: self.clock.now(),
            size: parts.iter().map(|part| part.size).sum(),
            etag: ETag { digest: (completion.digest)(&upload, &parts), parts: parts.len(), opaque: true },
            attributes: upload.attributes.clone(),
            checksum,
            part_sizes: parts
                .chunk_by(|left, right| left.size == right.size)
                .map(|run| (run[0].size, run.len()))
                .collect(),
            ..Object::default()
        };
        object.attributes.acl = completion.acl.clone().or(object.attributes.acl);
        let (bucket, overwrite, trigger) = (bucket.clone(), completion.overwrite.clone(), completion.trigger.clone());
        self.store
            .write(move |tx| {
                let _kept = (&pins, &pin);
                require_upload(tx, bucket.id, &upload.key, &upload.id)?;
                let is_unchanged = tx.parts_fingerprint(&upload.id)? == fingerprint;
                ensure!(is_unchanged, Code::PathConflict, "parts were uploaded during the completion; try again");
                let content = last.into_iter().try_fold(content, |content, more| tx.join(content, more))?;
                object.crc64 = content.as_ref().map_or(0, |extent| extent.crc64);
                let object = add_version(tx, &bucket, object, content.as_ref(), &overwrite, &trigger)?;
                tx.remove_upload(bucket.id, &upload)?;
                Ok(object)
            })
            .await
    }

    /// Reads the whole object to compute its MD5, and records the result. Nothing is recorded if the object has been
    /// replaced in the meantime.
    async fn add_md5(&self, bucket: &Arc<Bucket>, mut object: Object) -> Result<Object> {
        let found = self.find(bucket, &object.key, Some(object.version)).await?;
        let Some(stored) = found.filter(|stored| stored.object.sequence == object.sequence) else { return Ok(object) };
        let (mut chunks, mut md5) = (self.read(&stored, 0..object.size, None).await?.into_stream(), Md5::new());
        while let Some(chunk) = chunks.try_next().await? {
            md5 = tokio::task::spawn_blocking(move || md5.chain_update(chunk)).await?;
        }
        let md5 = STANDARD.encode(md5.finalize());
        object.content_md5 = Some(md5.clone());
        match self
            .update_object(bucket, Lookup::by_version(bucket, &object), |_, object| Ok(object.content_md5.replace(md5)))
            .await
        {
            Err(error) if error.code != Code::PathConflict => Err(error),
            _ => Ok(object),
        }
    }

    pub async fn abort(&self, bucket: &Bucket, upload: Upload) -> Result<()> {
        let bucket = bucket.id;
        self.store
            .write(move |tx| {
                let upload = require_upload(tx, bucket, &upload.key, &upload.id)?;
                tx.remove_upload(bucket, &upload)
            })
            .await
    }
}

impl Completion {
    /// Returns the stored parts that the request lists, after checking their order, ETags, numbers and sizes.
    fn select_parts<T>(&self, mut stored: Vec<(Part, T)>) -> Result<Vec<(Part, T)>> {
        // An upload that has parts is never completed as an empty object, because an empty list would discard them all.
        if self.allows_no_parts && stored.is_empty() && self.listed.as_ref().is_none_or(Vec::is_empty) {
            return Ok(stored);
        }
        if let Some(listed) = &self.listed {
            let is_ascending = listed.is_sorted_by(|left, right| left.0 < right.0);
            ensure!(is_ascending, Code::InvalidPartOrder, "the part numbers are not in ascending order");
            for (number, etag) in listed {
                let reason = match stored.binary_search_by_key(number, |(part, _)| part.number) {
                    Ok(index) if stored[index].0.etag.matches_text(etag) => continue,
                    Ok(index) => format!("part {number} has the ETag {}, not the one listed", stored[index].0.etag),
                    Err(_) => format!("part {number} has not been uploaded"),
                };
                return Err(Code::InvalidPart
                    .because(reason)
                    .with_element("ETag", etag)
                    .with_element("PartNumber", number.to_string()));
            }
            stored.retain(|(part, _)| listed.binary_search_by_key(&part.number, |(number, _)| *number).is_ok());
        }
        let (_, all_but_last) = stored
            .split_last()
            .ok_or_else(|| Code::InvalidPart.because("the request lists no part, or the upload has none"))?;
        if let Some((_, missing)) =
            stored.iter().zip(1..).find(|((part, _), expected)| part.number != *expected && !self.allows_gaps)
        {
            let reason = format!("part {missing} is not listed, and part numbers may have no gaps");
            return Err(Code::InvalidPart.because(reason));
        }
        if let Some((small, _)) = all_but_last.iter().find(|(part, _)| part.size < self.min_part_size) {
            let (number, size, min_size) = (small.number, small.size, self.min_part_size);
            return Err(Code::EntityTooSmall
                .because(format!("part {number} has {size} bytes, and every part but the last needs {min_size}"))
                .with_element("PartNumber", number.to_string())
                .with_element("ProposedSize", size.to_string())
                .with_element("MinSizeAllowed", min_size.to_string()));
        }
        Ok(stored)
    }
}
