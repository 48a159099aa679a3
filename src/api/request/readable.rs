//! Opens an object for reading. GET, HEAD, copies and image processing all use [`Context::open_readable`].

use std::sync::Arc;

use super::{Context, Resource};
use crate::engine::{Engine, ReadableObject, StoredObject};
use crate::model::{Attributes, Code, CustomerKey, Kind, Object, Operation, Result, ensure};

/// The reason why an object is opened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReadPurpose {
    /// GET Object sends the object's bytes to the client.
    Download,
    /// HEAD Object returns only the metadata. This works for an archived object too, and does not count as an access
    /// for intelligent tiering.
    Metadata,
    /// A copy or an image job reads the object's bytes.
    Source,
    /// The same as `Source`, except that a symlink is not followed. OSS's `CopyObject` copies the link, and not its
    /// target.
    SourceOrSymlink,
}

impl Context {
    /// Authorizes the caller, follows a symlink, and checks the customer key and then the archive state.
    pub async fn open_readable(
        &self,
        resource: &Resource,
        customer_key: Option<CustomerKey>,
        purpose: ReadPurpose,
    ) -> Result<ReadableObject> {
        let operation = if purpose == ReadPurpose::Metadata { Operation::HeadObject } else { Operation::GetObject };
        let found = self.authorized_object(operation, resource).await?;
        let mut object = ReadableObject::new(found.clone(), customer_key);
        if let Kind::Symlink(key) = &found.object.kind
            && purpose != ReadPurpose::SourceOrSymlink
        {
            object.stored = Box::pin(self.symlink_target(operation, resource, key)).await?;
            object.through_symlink = Some(Box::new(self.merge_symlink_metadata(&found.object, &object.stored.object)));
        }
        let (bucket, stored) = (&resource.bucket, &object.stored.object);
        self.check_may_decrypt(bucket, stored)?;
        Engine::check_customer_key(stored.attributes.encryption.as_ref(), object.customer_key.as_ref())?;
        if purpose == ReadPurpose::Metadata {
            return Ok(object);
        }
        self.engine().check_restored(bucket, stored).map_err(|error| {
            let class = self.dialect.classes.class_name(stored.attributes.class);
            if purpose == ReadPurpose::Download { error.with_header(&self.names.storage_class, class) } else { error }
        })?;
        self.engine().record_access(bucket, stored).await;
        if purpose != ReadPurpose::Download {
            object.lookups = self.lookups(resource, &found.object, stored)?;
        }
        Ok(object)
    }

    /// Finds the target of a symlink. The caller needs the same permission on the target as on the link.
    async fn symlink_target(&self, operation: Operation, link: &Resource, key: &str) -> Result<Arc<StoredObject>> {
        let target = Resource { bucket: link.bucket.clone(), key: key.to_owned(), version: None };
        let stored = self.authorized_object(operation, &target).await.map_err(|error| match error.code {
            Code::NoSuchKey => {
                Code::SymlinkTargetNotExist.because(format!("the symlink's target, {key:?}, does not exist"))
            }
            _ => error.within("the symlink's target"),
        })?;
        let is_symlink = matches!(stored.object.kind, Kind::Symlink(_));
        ensure!(!is_symlink, Code::InvalidTargetType, "the symlink's target is a symlink too");
        Ok(stored)
    }

    /// Combines the metadata of a symlink and its target. The fields that depend on the content come from the target,
    /// and the other fields come from the link.
    fn merge_symlink_metadata(&self, link: &Object, target: &Object) -> Object {
        let encryption = target.attributes.encryption.clone().filter(|_| self.profile.reads.link_shows_encryption);
        let attributes = Attributes { encryption, ..link.attributes.clone() };
        // `Last-Modified` is the later of the link's date and the target's date. A date in the future, which is
        // possible after the clock has been moved back, is used only if both are in the future. Otherwise that date
        // would hide a later change to the other object.
        let (dates, now) = ([link.modified, target.modified], self.engine().clock.now());
        let modified =
            dates.into_iter().filter(|date| *date <= now).max().unwrap_or(link.modified.max(target.modified));
        let mut shown = Object {
            key: link.key.clone(),
            version: link.version,
            kind: link.kind.clone(),
            modified,
            attributes,
            ..target.clone()
        };
        shown.supersede(Some(link.latest_date().max(target.latest_date())));
        shown
    }
}
