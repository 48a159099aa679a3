//! Put, get and delete for every configuration document of a bucket, written once.

mod checks;
pub mod collections;
mod policy;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Context;
use super::body::LARGEST_DOCUMENT;
use crate::dialect::xml::{self, Xml};
use crate::dialect::{Holder, Reply};
use crate::engine::Buckets;
use crate::model::bucket::Bucket;
use crate::model::operation::{Operation, Setting};
use crate::model::settings::simple::Tagging;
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

    largest: usize,
    /// `None` deletes it.
    parse: fn(&Context<'_>, &[u8], &'static str) -> Result<Option<D>>,
    show: fn(&Context<'_>, Option<&D>, &'static str) -> Result<Xml>,
}

pub fn handle<'a>(cx: &'a Context<'_>, setting: Setting) -> BoxFuture<'a, Result<Reply>> {
    match setting {
        Setting::Accelerate => {
            Document::new("AccelerateConfiguration", |bucket| &mut bucket.settings.accelerate, checks::accelerate)
                .serve(cx)
        }
        Setting::Cors => Document {
            largest: 64 * 1024,
            parse: |cx, body, _| cx.dialect.parse_cors(body).map(Some),
            ..Document::new("CORSConfiguration", |bucket| &mut bucket.settings.cors, |cors, _, _| cors.validate())
        }
        .or(Code::NoSuchCORSConfiguration)
        .serve(cx),
        Setting::Domain => Document::new("DomainConfiguration", |bucket| &mut bucket.settings.domains, checks::domains)
            .or(Code::DomainConfigNotFoundError)
            .serve(cx),
        Setting::DomainCertificate => collections::domain_certificate(cx).boxed(),
        Setting::Encryption => Document {
            parse: |cx, body, _| cx.dialect.parse_default_encryption(body).map(Some),
            show: |cx, rules, root| {
                rules.map_or_else(|| Ok(cx.dialect.document(root)), |rules| cx.dialect.show_default_encryption(rules))
            },
            ..Document::new(
                "ServerSideEncryptionConfiguration",
                |bucket| &mut bucket.settings.encryption,
                |rules, _, _| rules.validate(),
            )
        }
        .or(Code::NoSuchEncryptionConfiguration)
        .serve(cx),
        Setting::IntelligentTiering => collections::tiering(cx).boxed(),
        Setting::Inventory => collections::inventory(cx).boxed(),
        Setting::Lifecycle => Document {
            parse: |cx, body, _| cx.dialect.parse_lifecycle(cx.head, body).map(Some),
            show: |cx, rules, root| {
                rules.map_or_else(|| Ok(cx.dialect.document(root)), |rules| cx.dialect.show_lifecycle(rules))
            },
            ..Document::new("LifecycleConfiguration", |bucket| &mut bucket.settings.lifecycle, checks::lifecycle)
        }
        .or(Code::NoSuchLifecycleConfiguration)
        .serve(cx),
        Setting::Logging => {
            Document::new("BucketLoggingStatus", |bucket| &mut bucket.settings.logging, checks::logging).serve(cx)
        }
        Setting::ObjectLock => {
            Document::new("ObjectLockConfiguration", |bucket| &mut bucket.settings.object_lock, checks::object_lock)
                .or(Code::NoSuchObjectLockConfiguration)
                .serve(cx)
        }
        Setting::Origin => {
            Document::new("OriginConfiguration", |bucket| &mut bucket.settings.origin, |origin, _, _| origin.validate())
                .or(Code::OriginConfigurationNotFoundError)
                .serve(cx)
        }
        Setting::Policy => policy::serve(cx).boxed(),
        Setting::Referer if cx.dialect.profile().documents.referer_has_patterns => Document {
            show: show_or_default,
            ..Document::new("RefererConfiguration", |bucket| &mut bucket.settings.referer_patterns, |_, _, _| Ok(()))
        }
        .serve(cx),
        Setting::Referer => Document {
            parse: parse_or_delete,
            ..Document::new("RefererConfiguration", |bucket| &mut bucket.settings.referer, |_, _, _| Ok(()))
        }
        .serve(cx),
        Setting::Replication => {
            Document::new("ReplicationConfiguration", |bucket| &mut bucket.settings.replication, checks::replication)
                .or(Code::ReplicationConfigurationNotFoundError)
                .serve(cx)
        }
        Setting::ResponseControl => Document::new(
            "ResponseControlConfiguration",
            |bucket| &mut bucket.settings.response_control,
            checks::response_control,
        )
        .or(Code::NoSuchConfiguration)
        .serve(cx),
        Setting::StrictSignature => Document::new(
            "StrictSignatureConfiguration",
            |bucket| &mut bucket.settings.strict_signature,
            |mode, _, _| mode.validate(),
        )
        .or(Code::NoSuchConfiguration)
        .serve(cx),
        Setting::Tagging
            if let (Operation::DeleteSetting(_), Some(keys)) = (cx.operation, cx.head.param("tagging")) =>
        {
            delete_tags(cx, keys).boxed()
        }
        Setting::Tagging => Document {
            show: show_or_default,
            parse: parse_tags,

            ..Document::new("Tagging", |bucket| &mut bucket.settings.tagging, |_, _, _| Ok(()))
        }
        .or(Code::NoSuchTagSet)
        .serve(cx),
        Setting::Versioning => {
            Document::new("VersioningConfiguration", |bucket| &mut bucket.versioning, checks::versioning).serve(cx)
        }
        Setting::Website => {
            Document::new("WebsiteConfiguration", |bucket| &mut bucket.settings.website, |site, _, _| site.validate())
                .or(Code::NoSuchWebsiteConfiguration)
                .serve(cx)
        }
    }
}

impl<D: Serialize + DeserializeOwned + Send + 'static> Document<D> {
    fn new(root: &'static str, slot: fn(&mut Bucket) -> &mut Option<D>, check: Check<D>) -> Self {
        Self {
            root,
            slot,
            check,
            unset: None,

            largest: LARGEST_DOCUMENT,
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
                    let body = cx.document_up_to(self.largest).await?;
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

fn show_or_default<D: Serialize + Default>(cx: &Context<'_>, document: Option<&D>, root: &'static str) -> Result<Xml> {
    show(cx, document.unwrap_or(&D::default()), root)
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

/// OSS's `DELETE ?tagging=a,b` removes only those keys.
async fn delete_tags(cx: &Context<'_>, keys: &str) -> Result<Reply> {
    let keys = keys.to_owned();
    cx.engine
        .update_bucket(cx.bucket()?, move |bucket, _| {
            bucket
                .settings
                .tagging
                .iter_mut()
                .for_each(|tagging| tagging.set.tags.retain(|tag| keys.split(',').all(|key| key != tag.key)));
            bucket.settings.tagging.take_if(|tagging| tagging.set.tags.is_empty());
            Ok(())
        })
        .await?;
    Ok(changed(cx))
}

/// COS's SDKs delete a referer rule by putting an empty body.
fn parse_or_delete<D: DeserializeOwned>(_: &Context<'_>, body: &[u8], root: &'static str) -> Result<Option<D>> {
    (!body.trim_ascii().is_empty()).then(|| xml::parse(body, root)).transpose()
}

fn parse_tags(cx: &Context<'_>, body: &[u8], root: &'static str) -> Result<Option<Tagging>> {
    let tagging: Tagging = xml::parse(body, root)?;
    cx.dialect.check_tags(&tagging.set.tags, Holder::Bucket)?;
    Ok((!tagging.set.tags.is_empty()).then_some(tagging))
}
