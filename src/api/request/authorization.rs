//! Gathers what an access decision needs from a request.

use std::sync::Arc;

use http::header;

use crate::access::policy::{ConditionValues, Owner, RequestContext};
use crate::access::{self, AccessRequest, Caller};
use crate::api::request::Route;
use crate::dialect::CopySource;
use crate::engine::Overwrite;
use crate::model::policy::ConditionKey;
use crate::model::{Acl, Bucket, Code, Identity, Object, Operation, Permission, Requirement, Result};

/// What an operation acts on. A copy or a batch delete has several.
#[derive(Clone)]
pub struct Resource {
    pub bucket: Arc<Bucket>,
    /// Empty for the bucket itself.
    pub key: String,
    /// As the request writes it.
    pub version: Option<String>,
}

pub struct Authorizer<'a> {
    pub route: &'a Route,
    pub caller: &'a Caller,
    /// The version that is acted on.
    pub version: Option<&'a str>,
}

impl Authorizer<'_> {
    pub fn on_account(&self, operation: Operation) -> Result<()> {
        let target = &self.route.target;
        let region = target.region.as_ref().unwrap_or(&self.route.app.options.region);
        let owner = self.caller.account().map(|account| self.owner(account.identity.owner)).unwrap_or_default();
        let context = RequestContext {
            operation,
            bucket: &target.bucket,
            key: "",
            regions: [region; 2],
            owner,
            condition_keys: self,
        };
        access::authorize(&AccessRequest {
            caller: self.caller,
            context,
            bucket: None,
            object_acl: None,
            blocks_public_access: false,
        })
    }

    /// `object` is what the key holds, for operations that its ACL decides.
    pub async fn on(&self, operation: Operation, resource: &Resource, object: Option<&Object>) -> Result<()> {
        let Resource { bucket, key, .. } = resource;
        self.check_payer(bucket)?;
        let own_acl = object.and_then(|object| object.attributes.acl.as_ref());
        let other_acl = match (operation.requirement(), bucket.vendor.object_acl_guards_writes()) {
            (Requirement::ObjectGrant(_), false) if own_acl.is_none() => self.folder_acl(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Write), true) => self.acl_of(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Write), false) => self.with_folder_grants(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Read), false) if operation.is_listing() => {
                // Any key under the prefix has the same folders above it.
                let listed = format!("{}*", self.route.head.param("prefix").unwrap_or_default());
                self.with_folder_grants(bucket, &listed).await?
            }
            _ => None,
        };
        let regions = [bucket.region.as_str(), self.route.target.region.as_ref().unwrap_or(&bucket.region)];
        let owner = self.owner(bucket.owner);
        let context = RequestContext { operation, bucket: &bucket.name, key, regions, owner, condition_keys: self };
        let object_acl = own_acl.or(other_acl.as_ref());
        let blocks_public_access = self.route.app.engine.blocks_public_access(bucket);
        access::authorize(&AccessRequest {
            caller: self.caller,
            context,
            bucket: Some(bucket),
            object_acl,
            blocks_public_access,
        })
    }

    fn check_payer(&self, bucket: &Bucket) -> Result<()> {
        if !bucket.charges_requester() {
            return Ok(());
        }
        let name = &self.route.dialect.profile.names.request_payer;
        let agrees = self.route.head.header_or_param(name).is_some_and(|payer| payer.eq_ignore_ascii_case("requester"));
        match self.caller.account() {
            Some(account) if agrees || account.identity.owner == bucket.owner => Ok(()),
            _ => {
                let reason =
                    format!("the requester pays for this bucket, so another account signs and sends {name}: requester");
                Err(Code::AccessDenied.because(reason).with_message("Access denied for requester pay bucket"))
            }
        }
    }

    /// A folder can open more than its bucket does, to writers and to listings.
    async fn with_folder_grants(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        let with_bucket = |folder: Acl| Acl { grants: [&folder.grants[..], &bucket.acl.grants].concat(), ..folder };
        Ok(self.folder_acl(bucket, key).await?.map(with_bucket))
    }

    fn owner(&self, uin: u64) -> Owner {
        let root = self.route.app.accounts.all().find(|account| account.identity == Identity::root(uin));
        Owner { uin, appid: root.map_or(0, |root| root.appid) }
    }

    async fn acl_of(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        Ok(self.route.app.engine.find(bucket, key, None).await?.and_then(|stored| stored.object.attributes.acl.clone()))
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

impl ConditionValues for Authorizer<'_> {
    fn values(&self, key: ConditionKey) -> Vec<String> {
        let Route { head, target, dialect, .. } = self.route;
        let names = &dialect.profile.names;
        let header = |name| head.header(name).map(str::to_owned);
        let param = |name| head.param(name).map(str::to_owned);
        let value = match key {
            ConditionKey::RequestTag => {
                let tags = self.route.tags().unwrap_or_default();
                return tags.iter().map(|tag| format!("{}&{}", tag.key, tag.value)).collect();
            }
            ConditionKey::Ip => Some(head.peer.ip.to_string()),
            ConditionKey::Vpc | ConditionKey::Inert => None,
            ConditionKey::MimeLimit => header(&names.mime_limit),
            ConditionKey::SecureTransport => Some(head.is_secure().to_string()),
            ConditionKey::TlsVersion => head.peer.tls_version.map(str::to_owned),
            ConditionKey::CurrentTime => Some(self.route.app.engine.clock.now().iso()),
            ConditionKey::Host => Some(head.host().to_owned()),
            ConditionKey::Referer => header(&header::REFERER),
            ConditionKey::UserAgent => header(&header::USER_AGENT),
            ConditionKey::ContentLength => dialect.writes.declared_length(head).map(|length| length.to_string()),
            ConditionKey::ContentType => header(&header::CONTENT_TYPE),
            ConditionKey::StorageClass => header(&names.storage_class),
            ConditionKey::Acl => header(if target.key.is_empty() { &names.acl } else { &names.object_acl }),
            ConditionKey::ForbidOverwrite => header(&names.forbid_overwrite)
                .map(|_| (dialect.writes.overwrite(head) == Overwrite::Forbid).to_string()),
            ConditionKey::ServerSideEncryption => header(&names.encryption),
            ConditionKey::CopySource => {
                let source =
                    header(&names.copy_source).and_then(|text| dialect.addressing.parse_copy_source(&text).ok());
                let Some(CopySource { bucket, key, fallback_key, .. }) = source else { return Vec::new() };
                return [key].into_iter().chain(fallback_key).map(|key| format!("{bucket}/{key}")).collect();
            }
            ConditionKey::MetadataDirective => header(&names.metadata_directive),
            ConditionKey::VersionId => self.version.map(str::to_owned),
            ConditionKey::Prefix => param("prefix"),
            ConditionKey::Delimiter => param("delimiter"),
            ConditionKey::MaxKeys => param("max-keys"),
            ConditionKey::ResponseContentType => param("response-content-type"),
        };
        value.into_iter().collect()
    }
}
