//! Gathers what an access decision needs from a request.

use http::header;

use super::Context;
use crate::access::policy::{ConditionValues, Owner, RequestContext};
use crate::access::{self, AccessRequest};
use crate::dialect::Head;
use crate::model::acl::{Acl, Identity, Permission};
use crate::model::bucket::Bucket;
use crate::model::object::Object;
use crate::model::operation::{Operation, Requirement};
use crate::model::policy::ConditionKey;
use crate::model::settings::referer::SignedIn;
use crate::model::{Code, Result};

/// One thing that a request does. A copy or a batch delete does several.
#[derive(Clone, Copy)]
pub struct Act<'a> {
    pub operation: Operation,
    pub bucket: &'a Bucket,
    pub key: &'a str,
    /// As the request writes it.
    pub version: Option<&'a str>,
}

struct RequestValues<'a> {
    cx: &'a Context<'a>,
    version: Option<&'a str>,
}

impl Context<'_> {
    /// Hotlink rules guard reads of objects.
    pub fn check_referer(&self) -> Result<()> {
        let settings = &self.bucket()?.settings;
        if settings.referer.is_none() && settings.referer_patterns.is_none() {
            return Ok(());
        }
        let url_alone = Head { headers: http::HeaderMap::new(), ..self.head.clone() };
        let signed_in = match (self.caller.is_anonymous(), self.dialect.is_signed(&url_alone)) {
            (true, _) => SignedIn::Nowhere,
            (false, true) => SignedIn::Url,
            (false, false) => SignedIn::Header,
        };
        let referer = self.head.header(header::REFERER);
        let by_domain = settings.referer.as_ref().and_then(|rules| rules.refusal_reason(referer, signed_in));
        by_domain
            .or_else(|| settings.referer_patterns.as_ref()?.refusal_reason(referer, signed_in))
            .map_or(Ok(()), |reason| Err(Code::RefererDenied.because(reason)))
    }
    pub fn authorize_on_account(&self) -> Result<()> {
        let region = self.target.region.as_ref().unwrap_or(&self.app.options.region);
        let context = RequestContext {
            operation: self.operation,
            bucket: &self.target.bucket,
            key: "",
            regions: [region; 2],
            owner: self.caller.account().map(|account| self.owner(account.identity.owner)).unwrap_or_default(),
            condition_keys: &RequestValues { cx: self, version: None },
        };
        access::authorize(&AccessRequest { caller: &self.caller, context, bucket: None, object_acl: None })
    }

    /// `object` is what the key holds, for operations that its ACL decides.
    pub async fn authorize(&self, act: Act<'_>, object: Option<&Object>) -> Result<()> {
        let Act { operation, bucket, key, version } = act;
        if self.caller.owns(bucket) {
            return Ok(());
        }
        let own_acl = object.and_then(|object| object.attributes.acl.as_ref());
        let other_acl = match (operation.requirement(), bucket.vendor.object_acl_guards_writes()) {
            (Requirement::ObjectGrant(_), false) if own_acl.is_none() => Box::pin(self.folder_acl(bucket, key)).await?,
            (Requirement::BucketGrant(Permission::Write), true) => Box::pin(self.acl_of(bucket, key)).await?,
            _ => None,
        };
        let regions = [bucket.region.as_str(), self.target.region.as_ref().unwrap_or(&bucket.region)];
        let context = RequestContext {
            operation,
            bucket: &bucket.name,
            key,
            regions,
            owner: self.owner(bucket.owner),
            condition_keys: &RequestValues { cx: self, version },
        };
        access::authorize(&AccessRequest {
            caller: &self.caller,
            context,
            bucket: Some(bucket),
            object_acl: own_acl.or(other_acl.as_ref()),
        })
    }

    fn owner(&self, uin: u64) -> Owner {
        let root = self.app.accounts.all().find(|account| account.identity == Identity::root(uin));
        Owner { uin, appid: root.map_or(0, |root| root.appid) }
    }

    async fn acl_of(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        Ok(self.engine.find(bucket, key, None).await?.and_then(|stored| stored.object.attributes.acl.clone()))
    }

    /// The ACL of the nearest folder object above `key` that has one.
    async fn folder_acl(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        let folders =
            key.rmatch_indices('/').map(|(slash, _)| &key[..=slash]).filter(|folder| folder.len() < key.len());
        for folder in folders {
            if let Some(acl) = self.acl_of(bucket, folder).await? {
                return Ok(Some(acl));
            }
        }
        Ok(None)
    }
}

impl ConditionValues for RequestValues<'_> {
    fn values(&self, key: ConditionKey) -> Vec<String> {
        let cx = self.cx;
        let Head { peer, .. } = cx.head;
        let header = |name| cx.head.header(name).map(str::to_owned);
        let param = |name| cx.head.param(name).map(str::to_owned);
        let value = match key {
            ConditionKey::RequestTag => {
                return cx
                    .tags_from_header(cx.head)
                    .unwrap_or_default()
                    .iter()
                    .map(|tag| format!("{}&{}", tag.key, tag.value))
                    .collect();
            }
            ConditionKey::Ip => Some(peer.ip.to_string()),
            ConditionKey::Vpc => None,
            ConditionKey::SecureTransport => Some(cx.head.is_secure().to_string()),
            ConditionKey::TlsVersion => peer.tls_version.map(str::to_owned),
            ConditionKey::CurrentTime => Some(cx.engine.clock.now().iso()),
            ConditionKey::Host => Some(cx.head.host().to_owned()),
            ConditionKey::Referer => header(&header::REFERER),
            ConditionKey::UserAgent => header(&header::USER_AGENT),
            ConditionKey::ContentLength => cx.declared_length().map(|length| length.to_string()),
            ConditionKey::ContentType => header(&header::CONTENT_TYPE),
            ConditionKey::StorageClass => header(&cx.names.storage_class),
            ConditionKey::Acl => header(if cx.key().is_empty() { &cx.names.acl } else { &cx.names.object_acl }),
            ConditionKey::ForbidOverwrite => header(&cx.names.forbid_overwrite)
                .map(|_| (cx.dialect.overwrite(cx.head) == crate::engine::Overwrite::Forbid).to_string()),
            ConditionKey::ServerSideEncryption => header(&cx.names.encryption),
            ConditionKey::CopySource => header(&cx.names.copy_source)
                .and_then(|text| cx.dialect.parse_copy_source(&text).ok())
                .map(|source| format!("{}/{}", source.bucket, source.key)),
            ConditionKey::MetadataDirective => header(&cx.names.metadata_directive),
            ConditionKey::VersionId => self.version.map(str::to_owned),
            ConditionKey::Prefix => param("prefix"),
            ConditionKey::Delimiter => param("delimiter"),
            ConditionKey::MaxKeys => param("max-keys"),
            ConditionKey::ResponseContentType => param("response-content-type"),
        };
        value.into_iter().collect()
    }
}
