//! Put, get and delete for every configuration document of a bucket, written once.

mod checks;
pub mod collections;
mod kinds;
mod policy;

use futures_util::future::BoxFuture;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::kinds::handle;
use super::Context;
use super::body::MAX_DOCUMENT_SIZE;
use crate::dialect::Reply;
use crate::dialect::xml::{self, Xml};
use crate::engine::Buckets;
use crate::model::bucket::Bucket;
use crate::model::operation::{Operation, Setting};
use crate::model::{Code, Result};

/// Checks a new document against the present state of its bucket and of all buckets, and may complete it.
type Check<D> = fn(&mut D, &Bucket, &Buckets) -> Result<()>;

/// How one kind of document is read, checked and kept.
struct Document<D> {
    root: &'static str,
    slot: fn(&mut Bucket) -> &mut Option<D>,
    check: Check<D>,
    /// The error for reading it when unset. Without one, the answer is an empty root.
    unset: Option<Code>,

    max_size: usize,
    /// `None` deletes it.
    parse: fn(&Context<'_>, &[u8], &'static str) -> Result<Option<D>>,
    show: fn(&Context<'_>, Option<&D>, &'static str) -> Result<Xml>,
}

impl<D: Serialize + DeserializeOwned + Send + 'static> Document<D> {
    fn new(root: &'static str, slot: fn(&mut Bucket) -> &mut Option<D>, check: Check<D>) -> Self {
        Self {
            root,
            slot,
            check,
            unset: None,

            max_size: MAX_DOCUMENT_SIZE,
            parse: |_, body, root| xml::parse(body, root).map(Some),
            show: |cx, document, root| show(cx, &document, root),
        }
    }

    fn or(self, unset: Code) -> Self {
        Self { unset: Some(unset), ..self }
    }

    fn serve<'a>(self, cx: &'a Context<'_>) -> BoxFuture<'a, Result<Reply>> {
        Box::pin(async move {
            let bucket = cx.bucket()?;
            let mut document = match cx.operation {
                Operation::PutSetting(_) => {
                    let body = cx.document_up_to(self.max_size).await?;
                    (self.parse)(cx, &body, self.root)?
                }
                Operation::DeleteSetting(_) => None,
                _ => return self.get(cx, bucket),
            };
            let (operation, now) = (cx.operation, cx.engine.clock.now());
            cx.engine
                .update_bucket(bucket, move |bucket, buckets| {
                    document.iter_mut().try_for_each(|document| (self.check)(document, bucket, buckets))?;
                    *(self.slot)(bucket) = document;
                    if operation == Operation::PutSetting(Setting::Replication) {
                        bucket.settings.replication_set_at = now;
                    }
                    Ok(())
                })
                .await?;
            Ok(changed(cx))
        })
    }

    fn get(&self, cx: &Context<'_>, bucket: &Bucket) -> Result<Reply> {
        let reads_as_empty = matches!(cx.operation, Operation::GetSetting(setting) if cx.dialect.profile().documents.empty_when_unset.contains(&setting));
        match ((self.slot)(&mut bucket.clone()), self.unset.filter(|_| !reads_as_empty)) {
            (None, Some(code)) => Err(code.because(format!("the bucket has no {}", self.root))),
            (document, _) => (self.show)(cx, document.as_ref(), self.root)
                .map(|xml| cx.dialect.setting_reply(xml, cx.operation, bucket)),
        }
    }
}

fn show(cx: &Context<'_>, document: &impl Serialize, root: &'static str) -> Result<Xml> {
    cx.dialect.document(root).with_fields(document)
}

/// The answer to a change.
fn changed(cx: &Context<'_>) -> Reply {
    match cx.operation {
        Operation::PutSetting(setting) if cx.dialect.profile().documents.put_without_content.contains(&setting) => {
            Reply::no_content()
        }
        Operation::DeleteSetting(_) => Reply::no_content(),
        _ => Reply::ok(),
    }
}
