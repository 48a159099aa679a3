//! How much a bucket holds.

use super::Engine;
use crate::model::bucket::Bucket;
use crate::model::storage_class::StorageClass;
use crate::model::upload::MOST_PARTS;
use crate::model::{Result, Time};
use crate::store::Step;

/// The colder classes charge a smaller object as this much.
const SMALLEST_BILLED: u64 = 64 * 1024;

#[derive(Default)]
pub struct Usage {
    pub as_of: Time,
    pub classes: Vec<ClassUsage>,
    pub delete_markers: u64,
    pub uploads: usize,
    pub parts: usize,
    pub part_bytes: u64,
}

#[derive(Default)]
pub struct ClassUsage {
    pub class: StorageClass,
    pub objects: u64,
    pub bytes: u64,
    pub billed_bytes: u64,
}

impl Engine {
    /// Counts every version, so it takes time in a large bucket.
    pub async fn usage(&self, bucket: &Bucket) -> Result<Usage> {
        let (bucket, mut usage) = (bucket.id, Usage { as_of: self.clock.now(), ..Usage::default() });
        self.store
            .read(move |catalog| {
                catalog.scan_versions(bucket, Vec::new(), |row| {
                    let object = row.object()?;
                    let class = object.attributes.class;
                    if object.is_delete_marker() {
                        usage.delete_markers += 1;
                        return Ok(Step::Next);
                    }
                    let index = usage.classes.iter().position(|used| used.class == class).unwrap_or_else(|| {
                        usage.classes.push(ClassUsage { class, ..ClassUsage::default() });
                        usage.classes.len() - 1
                    });
                    let used = &mut usage.classes[index];
                    (used.objects, used.bytes, used.billed_bytes) = (
                        used.objects + 1,
                        used.bytes + object.size,
                        used.billed_bytes + object.size.max(SMALLEST_BILLED),
                    );
                    Ok(Step::Next)
                })?;
                let mut uploads = Vec::new();
                catalog.scan_uploads(bucket, Vec::new(), |upload| {
                    uploads.push(upload);
                    Step::Next
                })?;
                for upload in &uploads {
                    let parts = catalog.parts(upload, 0, MOST_PARTS)?;
                    usage.parts += parts.len();
                    usage.part_bytes += parts.iter().map(|(part, _)| part.size).sum::<u64>();
                }
                Ok(Usage { uploads: uploads.len(), ..usage })
            })
            .await
    }
}
