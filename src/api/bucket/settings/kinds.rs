//! Chooses the handler for each bucket setting. Most settings are served by `Document` (in `document.rs`). For each of
//! those, this file defines the XML root element, the field in the bucket, the validation, and the error for a GET when
//! the setting is not set.

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, ready};
use serde::de::DeserializeOwned;

use super::document::{Document, change, show};
use super::{
    certificates, checks, domains, inventory, oss_inventory, oss_kinds, policy, public_access, styles, tagging, tiering,
};
use crate::api::request::{Context, Payload};
use crate::dialect::Reply;
use crate::dialect::xml::{self};
use crate::model::settings::cors::Cors;
use crate::model::settings::encryption::DefaultEncryption;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::logging::Logging;
use crate::model::settings::origin::Origin;
use crate::model::settings::referer::{Referer, RefererPatterns};
use crate::model::settings::request_payment::RequestPayment;
use crate::model::settings::strict_signature::StrictSignature;
use crate::model::settings::website::Website;
use crate::model::{Code, Error, Operation, Result, Setting};

/// OSS's size limit for a referer document. The limit also bounds the time that each download spends on matching its
/// `Referer` header against the document's rules.
const MAX_REFERER_SIZE: usize = 20 * 1024;
/// The size limit for documents whose rules are compared with each header of a request.
const MAX_HEADER_RULES_SIZE: usize = 128 * 1024;

/// Serves the PUT, GET and DELETE operations of a bucket setting. The operations are named after the setting, for
/// example `PutBucketCors`, `GetBucketCors` and `DeleteBucketCors`.
pub fn serve(cx: Context, setting: Setting, body: Payload) -> BoxFuture<'static, Result<Reply>> {
    match setting {
        Setting::Accelerate => {
            Document::new("AccelerateConfiguration", |bucket| &mut bucket.settings.accelerate, checks::accelerate)
                .serve(cx, body)
        }
        Setting::Cors => cors().when_unset(Code::NoSuchCORSConfiguration).serve(cx, body),
        Setting::Domain => domains::serve(cx, body).boxed(),
        Setting::DomainCertificate => certificates::serve(cx, body).boxed(),
        Setting::Encryption => encryption().when_unset(Code::NoSuchEncryptionConfiguration).serve(cx, body),
        Setting::IntelligentTiering => tiering::serve(cx, body).boxed(),
        Setting::OssInventory => oss_inventory::serve(cx, body).boxed(),
        Setting::Inventory => inventory::serve(cx, body).boxed(),
        Setting::Lifecycle => lifecycle().when_unset(Code::NoSuchLifecycleConfiguration).serve(cx, body),
        Setting::Logging => logging().serve(cx, body),
        Setting::ObjectLock => {
            Document::new("ObjectLockConfiguration", |bucket| &mut bucket.settings.object_lock, checks::object_lock)
                .when_unset(Code::NoSuchObjectLockConfiguration)
                .serve(cx, body)
        }
        Setting::Origin => origin().when_unset(Code::OriginConfigurationNotFoundError).serve(cx, body),
        Setting::Policy => policy::serve(cx, body).boxed(),
        Setting::PublicAccessBlock => public_access::of_bucket(cx, body).boxed(),
        Setting::OssReferer => referer_patterns().serve(cx, body),
        Setting::Referer => referer_domains().serve(cx, body),
        Setting::Replication => {
            Document::new("ReplicationConfiguration", |bucket| &mut bucket.settings.replication, checks::replication)
                .when_unset(Code::ReplicationConfigurationNotFoundError)
                .serve(cx, body)
        }
        Setting::RequestPayment => request_payment().serve(cx, body),
        Setting::ResponseControl => Document::new(
            "ResponseControlConfiguration",
            |bucket| &mut bucket.settings.response_control,
            checks::response_control,
        )
        .when_unset(Code::NoSuchConfiguration)
        .serve(cx, body),
        Setting::StrictSignature => strict_signature().when_unset(Code::NoSuchConfiguration).serve(cx, body),
        Setting::Style => styles::serve(cx, body).boxed(),
        Setting::Tagging => tagging::serve(cx, body).boxed(),
        Setting::Versioning => versioning(cx, body).boxed(),
        Setting::OssWebsite => Document::new(
            "WebsiteConfiguration",
            |bucket| &mut bucket.settings.oss_website,
            |site, _, _| site.validate(),
        )
        .when_unset(Code::NoSuchWebsiteConfiguration)
        .serve(cx, body),
        Setting::AccessMonitor => oss_kinds::access_monitor().serve(cx, body),
        Setting::ArchiveDirectRead => oss_kinds::archive_direct_read().serve(cx, body),
        Setting::HttpsConfig => oss_kinds::https().serve(cx, body),
        Setting::OssReplication => ready(oss_replication(&cx)).boxed(),
        Setting::OverwriteConfig => oss_kinds::overwrite_rules().serve(cx, body),
        Setting::ProcessConfiguration => oss_kinds::image_options().serve(cx, body),
        Setting::QosInfo => oss_kinds::rate_limits().serve(cx, body),
        Setting::ResourceGroup => oss_kinds::resource_group().serve(cx, body),
        Setting::ResponseHeader => oss_kinds::response_headers().serve(cx, body),
        Setting::StorageCapacity => oss_kinds::storage_capacity().serve(cx, body),
        Setting::TransferAcceleration => oss_kinds::transfer_acceleration().serve(cx, body),
        Setting::UserDefinedLogFieldsConfig => oss_kinds::log_fields().serve(cx, body),
        Setting::Website => website().when_unset(Code::NoSuchWebsiteConfiguration).serve(cx, body),
    }
}

/// Serves `GetBucketVersioning` and `PutBucketVersioning` (`/?versioning`).
async fn versioning(cx: Context, body: Payload) -> Result<Reply> {
    const ROOT: &str = "VersioningConfiguration";
    if matches!(cx.operation, Operation::GetSetting(_)) {
        return show(&cx, &cx.bucket()?.versioning, ROOT).map(Reply::xml);
    }
    let (wanted, now) = (xml::parse(&body.document().await?, ROOT)?, cx.engine().clock.now());
    change(&cx, move |bucket, _| bucket.set_versioning(wanted, now)).await
}

/// Serves OSS's `GetBucketReplication`. OSS's rules cannot be set, so the request is never for another operation.
fn oss_replication(cx: &Context) -> Result<Reply> {
    Err(match cx.bucket()?.settings.replication {
        Some(_) => Error::not_implemented("reading COS's replication rules through OSS's API"),
        None => Code::ReplicationConfigurationNotFoundError.because("the bucket has no replication rules"),
    })
}

fn origin() -> Document<Origin> {
    Document {
        max_size: MAX_HEADER_RULES_SIZE,
        ..Document::new("OriginConfiguration", |bucket| &mut bucket.settings.origin, |origin, _, _| origin.validate())
    }
}

fn strict_signature() -> Document<StrictSignature> {
    Document {
        max_size: MAX_HEADER_RULES_SIZE,
        ..Document::new(
            "StrictSignatureConfiguration",
            |bucket| &mut bucket.settings.strict_signature,
            |mode, _, _| mode.validate(),
        )
    }
}

fn website() -> Document<Website> {
    Document {
        max_size: 64 * 1024,
        ..Document::new("WebsiteConfiguration", |bucket| &mut bucket.settings.website, |site, _, _| site.validate())
    }
}

fn logging() -> Document<Logging> {
    Document {
        parse: |cx, body, _| {
            let document = cx.dialect.settings.parse_logging(body)?;
            checks::logging_region(cx, &document)?;
            Ok(Some(document))
        },
        ..Document::new("BucketLoggingStatus", |bucket| &mut bucket.settings.logging, checks::logging)
    }
}

fn request_payment() -> Document<RequestPayment> {
    Document::new("RequestPaymentConfiguration", |bucket| &mut bucket.settings.request_payment, |_, _, _| Ok(()))
        .default_when_unset()
}

fn cors() -> Document<Cors> {
    Document {
        max_size: 64 * 1024,
        parse: |cx, body, _| cx.dialect.settings.parse_cors(body).map(Some),
        ..Document::new("CORSConfiguration", |bucket| &mut bucket.settings.cors, |cors, _, _| cors.validate())
    }
}

fn encryption() -> Document<DefaultEncryption> {
    Document {
        parse: |cx, body, _| cx.dialect.settings.parse_default_encryption(body).map(Some),
        show: |cx, rules, root| {
            rules.map_or_else(
                || Ok(cx.profile.document(root)),
                |rules| cx.dialect.settings.show_default_encryption(rules),
            )
        },
        ..Document::new(
            "ServerSideEncryptionConfiguration",
            |bucket| &mut bucket.settings.encryption,
            |rules, _, _| rules.validate(),
        )
    }
}

fn lifecycle() -> Document<Lifecycle> {
    Document {
        parse: |cx, body, _| cx.dialect.settings.parse_lifecycle(cx.head(), body).map(Some),
        show: |cx, rules, root| {
            rules.map_or_else(|| Ok(cx.profile.document(root)), |rules| cx.dialect.settings.show_lifecycle(rules))
        },
        ..Document::new("LifecycleConfiguration", |bucket| &mut bucket.settings.lifecycle, checks::lifecycle)
    }
}

/// Describes COS's referer document, which lists domains.
fn referer_domains() -> Document<Referer> {
    Document {
        parse: parse_or_delete,
        max_size: MAX_REFERER_SIZE,
        ..Document::new("RefererConfiguration", |bucket| &mut bucket.settings.referer, |_, _, _| Ok(()))
    }
}

/// Describes OSS's referer document, which lists patterns.
fn referer_patterns() -> Document<RefererPatterns> {
    Document {
        max_size: MAX_REFERER_SIZE,
        ..Document::new(
            "RefererConfiguration",
            |bucket| &mut bucket.settings.referer_patterns,
            checks::referer_patterns,
        )
        .default_when_unset()
    }
}

/// Parses a document, or returns `None` for an empty body. COS's SDKs delete a referer rule with an empty PUT.
fn parse_or_delete<D: DeserializeOwned>(_: &Context, body: &[u8], root: &'static str) -> Result<Option<D>> {
    (!body.trim_ascii().is_empty()).then(|| xml::parse(body, root)).transpose()
}
