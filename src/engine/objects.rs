//! Finds, reads, writes and updates objects.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;

use super::conflicts::{Lookup, check_lookups, conflict};
use super::encryption::etag_of;
use super::versions::add_version;
use super::{Engine, ObjectBytes, Overwrite, StoredObject};
use crate::model::event::Trigger;
use crate::model::{
    Acl, ArchiveState, Attributes, Bucket, Checksum, Code, CustomerKey, Kind, Object, Result, StorageClass, VersionId,
    ensure,
};
use crate::store::{Staged, Transaction, WrappingKey};

/// The body of an upload, together with the checks that it must pass.
pub struct UploadBody {
    pub chunks: BoxStream<'static, Result<Bytes>>,
    pub expected_md5: Option<[u8; 16]>,
    /// The CRC64 of the source, if the body comes from a stored object that is being copied.
    pub expected_crc64: Option<u64>,
    pub max_size: u64,
    pub checksum: VerifiedChecksum,
}

/// A checksum that was sent with a body. The value is set once the body has been read and found to match.
pub type VerifiedChecksum = Option<Arc<OnceLock<Checksum>>>;

impl UploadBody {
    /// Creates a body that has no digest to verify and no size limit.
    pub fn trusted(chunks: BoxStream<'static, Result<Bytes>>) -> Self {
        Self { chunks, expected_md5: None, expected_crc64: None, max_size: u64::MAX, checksum: None }
    }
}

#[derive(Clone, Default)]
pub struct NewObject {
    pub key: String,
    pub kind: Kind,
    pub attributes: Attributes,
    pub customer_key: Option<CustomerKey>,
    pub overwrite: Overwrite,
    /// The objects that this object is made from. The write fails if one of them is at this object's key and has
    /// changed since it was read (see `conflicts.rs`).
    pub based_on: Vec<Lookup>,
    pub trigger: Trigger,
}

/// A new object whose body has been received completely, but which is not stored yet.
pub struct Received {
    bucket: Arc<Bucket>,
    object: Object,
    staged: Staged,
    overwrite: Overwrite,
    based_on: Vec<Lookup>,
    trigger: Trigger,
    /// The only version that this object may replace, identified by its `Object::sequence`.
    replaces: Option<i64>,
}

impl Received {
    /// Allows the object to replace only `version`, if that is given. If another write to the key has happened since,
    /// [`Engine::store_all`] discards this object and keeps the other write.
    #[must_use]
    pub fn replacing_only(self, version: Option<&Object>) -> Self {
        Self { replaces: version.map(|version| version.sequence), ..self }
    }

    fn is_superseded(&self, tx: &Transaction<'_>) -> Result<bool> {
        let Some(sequence) = self.replaces else { return Ok(false) };
        Ok(tx
            .version_to_replace(self.bucket.id, &self.object.key, None)?
            .is_none_or(|newest| newest.sequence != sequence))
    }

    pub fn store(self, tx: &mut Transaction<'_>) -> Result<Object> {
        self.check_lookups(tx)?;
        self.add_version(tx)
    }

    fn check_lookups(&self, tx: &Transaction<'_>) -> Result<()> {
        check_lookups(tx, &self.bucket, &self.object.key, &self.based_on)
    }

    fn add_version(self, tx: &mut Transaction<'_>) -> Result<Object> {
        let content = tx.register_blob(self.staged);
        add_version(tx, &self.bucket, self.object, content.as_ref(), &self.overwrite, &self.trigger)
    }
}

impl Engine {
    /// Returns the given version of a key, or its newest version if `version` is `None`. The result may be a delete
    /// marker.
    pub async fn find(
        &self,
        bucket: &Bucket,
        key: &str,
        version: Option<VersionId>,
    ) -> Result<Option<Arc<StoredObject>>> {
        self.store.find(bucket.id, key, version).await
    }

    /// Returns the ACL of the key's newest version, if it has one of its own.
    pub async fn acl_of(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        Ok(self.find(bucket, key, None).await?.and_then(|stored| stored.object.attributes.acl.clone()))
    }

    /// Returns the last key that sorts before `key` and has a current object.
    pub async fn key_before(&self, bucket: &Bucket, key: &str) -> Result<Option<String>> {
        let (bucket, key) = (bucket.id, key.to_owned());
        self.store.read(move |catalog| catalog.key_before(bucket, &key)).await
    }

    /// Fails if the object is archived and has no restored copy, unless the bucket lets such objects be read directly.
    pub fn check_restored(&self, bucket: &Bucket, object: &Object) -> Result<()> {
        if object.attributes.class == StorageClass::Archive && bucket.settings.reads_archives_directly() {
            return Ok(());
        }
        let reason = match (bucket.archive_state(object, self.clock.now()), object.restore) {
            (ArchiveState::NotArchived | ArchiveState::Restored(_), _) => return Ok(()),
            (ArchiveState::Restoring(restore), _) => {
                format!("the object is being restored, and will be ready at {}", restore.ready.iso())
            }
            (ArchiveState::Frozen, Some(restore)) => {
                format!("the object is archived, and its restored copy expired at {}", restore.expires.iso())
            }
            (ArchiveState::Frozen, None) => "the object is archived and has not been restored".to_owned(),
        };
        Err(Code::InvalidObjectState.because(reason))
    }

    /// Records that an object was read, which moves an intelligent-tiering object back to the frequent access tier.
    pub async fn record_access(&self, bucket: &Arc<Bucket>, object: &Object) {
        if !object.attributes.class.is_tiered() {
            return;
        }
        let now = self.clock.now();
        // Tier changes are counted in days, so it is enough to record one read per hour.
        if object.accessed.unwrap_or(object.modified).plus(std::time::Duration::from_hours(1)) < now {
            let note = move |_: &Bucket, object: &mut Object| Ok(object.accessed.replace(now));
            let noted = Box::pin(self.update_object(bucket, Lookup::by_version(bucket, object), note)).await;
            // The error is only logged, because a download must succeed even if the disk is full.
            if let Err(error) = noted {
                tracing::debug!("cannot record an object's access time: {error}");
            }
        }
    }

    pub async fn read(
        &self,
        stored: &Arc<StoredObject>,
        span: Range<u64>,
        customer_key: Option<&CustomerKey>,
    ) -> Result<ObjectBytes> {
        let key = self.wrapping_key(stored.object.attributes.encryption.as_ref(), customer_key)?;
        self.store.content(stored, span, key).await
    }

    /// Stores an object. Nothing changes unless the whole body arrives and matches its digest.
    pub async fn put(&self, bucket: &Arc<Bucket>, new: NewObject, body: UploadBody) -> Result<Object> {
        let received = self.receive_object(bucket, new, body).await?;
        self.store.write(|tx| received.store(tx)).await
    }

    /// Stores all of the objects or none of them. The result has `None` for each object that was discarded because of a
    /// later write to its key.
    pub async fn store_all(&self, all: Vec<Received>) -> Result<Vec<Option<Object>>> {
        let store = |tx: &mut Transaction<'_>| {
            // All checks run before any write, so that two of these objects with the same key do not conflict.
            let check = |received: Received| {
                let is_wanted = !received.is_superseded(tx)?;
                is_wanted.then(|| received.check_lookups(tx).map(|()| received)).transpose()
            };
            let wanted = all.into_iter().map(check).collect::<Result<Vec<_>>>()?;
            wanted.into_iter().map(|received| received.map(|received| received.add_version(tx)).transpose()).collect()
        };
        self.store.write(store).await
    }

    /// Writes the body to the store, without creating the object. Clients cannot see the object until the result is
    /// passed to [`Received::store`] or [`Self::store_all`].
    pub async fn receive_object(&self, bucket: &Arc<Bucket>, new: NewObject, body: UploadBody) -> Result<Received> {
        let NewObject { key, kind, attributes, customer_key, overwrite, based_on, trigger } = new;
        let wrapping = self.wrapping_key(attributes.encryption.as_ref(), customer_key.as_ref())?;
        let checksum = body.checksum.clone();
        let staged = self.receive(body, wrapping.as_ref()).await?;
        let etag = etag_of(staged.md5, bucket, attributes.encryption.as_ref(), wrapping.as_ref())?;
        let object = Object {
            key,
            kind,
            modified: self.clock.now(),
            size: staged.size(),
            etag,
            crc64: staged.crc64,
            attributes,
            checksum: checksum.and_then(|verified| verified.get().cloned()),
            ..Object::default()
        };
        Ok(Received { bucket: bucket.clone(), object, staged, overwrite, based_on, trigger, replaces: None })
    }

    pub(super) async fn receive(&self, mut body: UploadBody, key: Option<&WrappingKey>) -> Result<Staged> {
        let mut staging = self.store.stage(key)?;
        while let Some(chunk) = body.chunks.try_next().await? {
            if staging.size() + chunk.len() as u64 > body.max_size {
                let reason = format!("the body is over the limit of {} bytes", body.max_size);
                return Err(Code::EntityTooLarge.because(reason));
            }
            staging.write(chunk).await?;
        }
        let staged = staging.finish().await?;
        ensure!(
            body.expected_md5.is_none_or(|md5| md5 == staged.md5),
            Code::BadDigest,
            "the body's MD5 differs from Content-MD5"
        );
        // Without this check, a copy of a damaged object would get a new, valid checksum that hides the damage.
        let is_intact = body.expected_crc64.is_none_or(|crc64| crc64 == staged.crc64);
        ensure!(is_intact, Code::InternalError, "the copy source does not match its CRC64; run localcos verify");
        Ok(staged)
    }

    /// Changes anything about a version except its bytes. `change` receives the current state of the bucket and of the
    /// version, so its checks cannot be out of date. If `change` fails, the version is not modified.
    ///
    /// Fails with `PathConflict` if the same look-up would now find another version, or none.
    pub async fn update_object<T: Send + 'static>(
        &self,
        bucket: &Arc<Bucket>,
        found: Lookup,
        change: impl FnOnce(&Bucket, &mut Object) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.update_object_in_transaction(bucket, found, |_, bucket, object| change(bucket, object)).await
    }

    /// Like [`Self::update_object`], but `change` also receives the transaction.
    pub(super) async fn update_object_in_transaction<T: Send + 'static>(
        &self,
        bucket: &Arc<Bucket>,
        found: Lookup,
        change: impl FnOnce(&mut Transaction<'_>, &Arc<Bucket>, &mut Object) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let bucket = bucket.clone();
        self.store
            .write(move |tx| {
                let bucket = tx.current_bucket(&bucket)?;
                // A version that has replaced `found` is not updated, because the caller was authorized only for
                // `found`.
                let present = tx.version(bucket.id, &found.object.key, found.version)?;
                let (mut object, content) =
                    present.filter(|(object, _)| object.sequence == found.object.sequence).ok_or_else(conflict)?;
                let outcome = change(tx, &bucket, &mut object)?;
                tx.update_version(bucket.id, &object, content.as_ref(), content.as_ref())?;
                Ok(outcome)
            })
            .await
    }
}
