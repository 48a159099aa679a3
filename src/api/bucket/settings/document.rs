//! Serves the PUT, GET and DELETE of any bucket setting that is a single XML document, such as the CORS rules.
//! `kinds.rs` describes most of these settings, each with a `Document`.

use futures_util::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::stored_only;
use crate::api::request::{Context, MAX_DOCUMENT_SIZE, Payload};
use crate::dialect::{Reply, Restriction, Xml, xml};
use crate::engine::Buckets;
use crate::model::{Bucket, Code, Operation, Result, Setting};

/// Validates a new document against the current state of its bucket and of all buckets. The function may also fill in
/// default values.
type Check<D> = fn(&mut D, &Bucket, &Buckets) -> Result<()>;

/// The description of one kind of configuration document: how to parse, validate, store and return it.
pub struct Document<D> {
    /// The name of the XML root element.
    pub root: &'static str,
    /// Returns the field of the bucket that stores the document.
    pub slot: fn(&mut Bucket) -> &mut Option<D>,
    pub check: Check<D>,
    /// The error for a GET when the bucket has no such document. With `None`, the GET succeeds, and by default returns
    /// an empty root element.
    pub unset_error: Option<Code>,
    /// The size limit of a PUT's body, in bytes.
    pub max_size: usize,
    /// Parses the body of a PUT. A result of `None` deletes the stored document.
    pub parse: fn(&Context, &[u8], &'static str) -> Result<Option<D>>,
    /// Converts the stored document, if there is one, to the XML that a GET returns.
    pub show: fn(&Context, Option<&D>, &'static str) -> Result<Xml>,
}

impl<D: Serialize + DeserializeOwned + Send + 'static> Document<D> {
    pub fn new(root: &'static str, slot: fn(&mut Bucket) -> &mut Option<D>, check: Check<D>) -> Self {
        Self {
            root,
            slot,
            check,
            unset_error: None,
            max_size: MAX_DOCUMENT_SIZE,
            parse: |_, body, root| xml::parse(body, root).map(Some),
            show: |cx, document, root| show(cx, &document, root),
        }
    }

    /// Sets the error for a GET when the bucket has no such document.
    pub fn when_unset(self, unset_error: Code) -> Self {
        Self { unset_error: Some(unset_error), ..self }
    }

    /// Makes a GET return the document's default value when the bucket has no such document.
    pub fn default_when_unset(self) -> Self
    where
        D: Default,
    {
        Self { show: |cx, document, root| show(cx, document.unwrap_or(&D::default()), root), ..self }
    }

    /// Serves the setting's PUT, GET or DELETE operation, such as `PutBucketCors`.
    pub fn serve(self, cx: Context, body: Payload) -> BoxFuture<'static, Result<Reply>> {
        Box::pin(async move {
            let bucket = cx.bucket()?;
            let mut document = match cx.operation {
                Operation::PutSetting(_) => {
                    let body = body.document_up_to(self.max_size).await?;
                    (self.parse)(&cx, &body, self.root)?
                }
                Operation::DeleteSetting(_) => None,
                _ => return self.get(&cx, bucket),
            };
            let (operation, now) = (cx.operation, cx.engine().clock.now());
            change(&cx, move |bucket, buckets| {
                document.iter_mut().try_for_each(|document| (self.check)(document, bucket, buckets))?;
                *(self.slot)(bucket) = document;
                if operation == Operation::PutSetting(Setting::Replication) {
                    bucket.settings.replication_set_at = now;
                }
                Ok(())
            })
            .await
        })
    }

    fn get(&self, cx: &Context, bucket: &Bucket) -> Result<Reply> {
        let mut empty_when_unset = cx.profile.documents.empty_when_unset.iter();
        let reads_as_empty = empty_when_unset.any(|&setting| cx.operation == Operation::GetSetting(setting));
        match ((self.slot)(&mut bucket.clone()), self.unset_error.filter(|_| !reads_as_empty)) {
            (None, Some(code)) => Err(code.because(format!("the bucket has no {}", self.root))),
            (document, _) => (self.show)(cx, document.as_ref(), self.root)
                .map(|xml| cx.dialect.settings.setting_reply(xml, cx.operation, bucket)),
        }
    }
}

/// Serializes `document` as XML, under the root element `root`.
pub fn show(cx: &Context, document: &impl Serialize, root: &'static str) -> Result<Xml> {
    cx.profile.document(root).with_fields(document)
}

/// Applies `change` to the request's bucket, and returns the operation's success reply.
///
/// If the cloud might refuse the new setting (see the dialect's `on_setting`), the change is rejected under `--strict`.
/// Otherwise the change is made, and the reply carries a caution (a warning for the journal).
pub async fn change(
    cx: &Context,
    change: impl FnOnce(&mut Bucket, &Buckets) -> Result<()> + Send + 'static,
) -> Result<Reply> {
    change_boxed(cx, Box::new(change)).await
}

type BoxedChange = Box<dyn FnOnce(&mut Bucket, &Buckets) -> Result<()> + Send>;

/// Does the work of `change`. This function is not generic, so it is compiled once instead of once for each kind of
/// setting.
async fn change_boxed(cx: &Context, change: BoxedChange) -> Result<Reply> {
    let (operation, restrictions, strict) = (cx.operation, cx.dialect.restrictions, cx.app().options.strict);
    let restriction = move |bucket: &Bucket, buckets: &Buckets| match operation {
        Operation::PutSetting(setting) => restrictions.on_setting(setting, bucket, buckets),
        _ => None,
    };
    let checked = move |bucket: &mut Bucket, buckets: &Buckets| {
        change(bucket, buckets)?;
        restriction(bucket, buckets).filter(|_| strict).map_or(Ok(()), Restriction::enforce)
    };
    let changed = cx.engine().update_bucket(cx.bucket()?, checked).await?;
    let reply = match operation {
        Operation::PutSetting(setting) if cx.profile.documents.put_returns_no_content.contains(&setting) => {
            Reply::no_content()
        }
        Operation::DeleteSetting(_) => Reply::no_content(),
        _ => Reply::ok(),
    };
    let caution = restriction(&changed, &cx.engine().buckets()).and_then(|restriction| restriction.caution);
    Ok(reply.with_cautions(caution).with_cautions(stored_only::caution(operation, &changed.settings)))
}
