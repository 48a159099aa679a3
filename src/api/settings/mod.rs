//! Put, get and delete for every configuration document of a bucket, written once.

mod checks;
pub mod collections;
mod policy;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http::StatusCode;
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
    put_status: StatusCode,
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
            ..Document::new("CORSConfiguration", |bucket| &mut bucket.settings.cors, |cors, _, _| cors.validate())
        }
        .or(Code::NoSuchCORSConfiguration)
        .serve(cx),
        Setting::Domain => Document::new("DomainConfiguration", |bucket| &mut bucket.settings.domains, checks::domains)
            .or(Code::DomainConfigNotFoundError)
            .serve(cx),
        Setting::DomainCertificate => collections::domain_certificate(cx).boxed(),
        Setting::Encryption => Document::new(
            "ServerSideEncryptionConfiguration",
            |bucket| &mut bucket.settings.encryption,
            |rules, _, _| rules.validate(),
        )
        .or(Code::NoSuchEncryptionConfiguration)
        .serve(cx),
        Setting::IntelligentTiering => collections::tiering(cx).boxed(),
        Setting::Inventory => collections::inventory(cx).boxed(),
        Setting::Lifecycle => {
            Document::new("LifecycleConfiguration", |bucket| &mut bucket.settings.lifecycle, checks::lifecycle)
                .or(Code::NoSuchLifecycleConfiguration)
                .serve(cx)
        }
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
        Setting::Tagging => Document {
            parse: parse_tags,
            put_status: StatusCode::NO_CONTENT,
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
            put_status: StatusCode::OK,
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
            let (mut document, status) = match cx.operation {
                Operation::PutSetting(_) => {
                    let body = cx.document_up_to(self.largest).await?;
                    ((self.parse)(cx, &body, self.root)?, self.put_status)
                }
                Operation::DeleteSetting(_) => (None, StatusCode::NO_CONTENT),
                _ => return self.get(cx, bucket),
            };
            cx.engine
                .update_bucket(bucket, move |bucket, buckets| {
                    document.iter_mut().try_for_each(|document| (self.check)(document, bucket, buckets))?;
                    *(self.slot)(bucket) = document;
                    Ok(())
                })
                .await?;
            Ok(Reply::new(status))
        })
    }

    fn get(&self, cx: &Context<'_>, bucket: &Bucket) -> Result<Reply> {
        match ((self.slot)(&mut bucket.clone()), self.unset) {
            (None, Some(code)) => Err(code.because(format!("the bucket has no {}", self.root))),
            (document, _) => (self.show)(cx, document.as_ref(), self.root).map(Reply::xml),
        }
    }
}

fn show(cx: &Context<'_>, document: &impl Serialize, root: &'static str) -> Result<Xml> {
    let mut xml = cx.dialect.document(root);
    xml.fields(document)?;
    Ok(xml)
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
