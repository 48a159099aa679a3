//! Supplies the request's values for the condition keys of an access policy, such as the client's IP address.

use std::sync::Arc;

use http::header;

use crate::access::Caller;
use crate::access::policy::ConditionValues;
use crate::api::request::ParsedRequest;
use crate::dialect::{self, CopySource};
use crate::model::policy::ConditionKey;
use crate::model::{Bucket, Object, Operation, Tag, Vendor};

/// Replaces what a policy's conditions would otherwise read from the request's headers and query.
#[derive(Clone)]
pub enum ConditionOverride {
    /// The size of a form's file, which is known only when the file has been read.
    ContentLength(u64),
    /// The tags in the request's body.
    Tags(Arc<[Tag]>),
    /// The query is ignored. This is used when another object, such as a website's error document, is served in place
    /// of the requested one.
    NoQuery,
}

/// An object that a request writes as a side effect, such as a thumbnail. The request's headers do not describe it.
pub struct DerivedObject {
    /// The size and type of the object, or `None` until the object has been generated.
    pub content: Option<DerivedContent>,
    /// Whether the object gets the request's ACL, storage class, encryption and tags. If false, the object gets its
    /// bucket's defaults.
    pub keeps_attributes: bool,
}

pub struct DerivedContent {
    pub size: u64,
    pub media_type: String,
}

impl DerivedObject {
    /// Returns the ACL that a policy's conditions see for this object, or `None` if the request has no ACL header.
    ///
    /// If the object does not get the request's ACL, the result is `default`. The exception is a public ACL, which is
    /// returned as stated, because a policy that allows a public ACL allows at least as much access as `default` gives.
    pub fn acl<'r>(&self, request: &'r ParsedRequest) -> Option<&'r str> {
        let stated = request.head.header(&request.dialect.profile.names.object_acl)?;
        Some(if self.keeps_attributes || stated.starts_with("public-") { stated } else { "default" })
    }
}

/// The source of the condition values for one access decision.
pub struct RequestValues<'a> {
    pub request: &'a ParsedRequest,
    pub caller: &'a Caller,
    /// The bucket and the stored object that the operation acts on, as far as they are known.
    pub bucket: Option<&'a Bucket>,
    pub object: Option<&'a Object>,
    /// The id of the version that the operation acts on.
    pub version: Option<&'a str>,
    pub derived: Option<&'a DerivedObject>,
    pub condition_override: Option<&'a ConditionOverride>,
}

impl RequestValues<'_> {
    /// Returns whether the request counts as using TLS.
    ///
    /// Some clients, such as axios, send an `https://` URL to a proxy in plain text. Such a request counts as secure if
    /// it is captured, which means that localcos's own proxy environment variables sent it here. Without those
    /// variables, the client would have used TLS to reach the cloud.
    fn is_secure(&self) -> bool {
        let head = &self.request.head;
        head.is_secure() || (head.peer.is_captured && head.scheme() == "https")
    }

    /// Returns the caller's key id. Policies recognise a temporary key by Alibaba's prefix, so a key from Tencent's STS
    /// gets that prefix too.
    fn key_id(&self) -> Option<String> {
        let (id, prefix) = (self.caller.key_id()?, dialect::of(Vendor::Oss).sts.key_prefix());
        let lacks_prefix = matches!(self.caller, Caller::Temporary(..)) && !id.starts_with(prefix);
        Some(if lacks_prefix { [prefix, id].concat() } else { id.to_owned() })
    }

    /// Returns the canned ACLs that the request may give to an object. An upload that states no ACL gives `default`.
    fn object_acl(&self) -> Vec<String> {
        let ParsedRequest { head, target, dialect, operation, .. } = self.request;
        let canned = self.values(ConditionKey::Acl);
        // The other dialects can also state an ACL as grants, in headers or in a document. Those may be public.
        let has_grants = dialect.profile.names.grants.iter().any(|name| head.header(name).is_some())
            || (canned.is_empty() && matches!(operation, Ok(Operation::PutObjectAcl)));
        match canned.is_empty() {
            _ if target.key.is_empty() => Vec::new(),
            _ if has_grants => vec!["public-read".to_owned(), "public-read-write".to_owned()],
            true => vec!["default".to_owned()],
            false => canned,
        }
    }

    /// Returns whether the request is a copy that keeps its source's tags, and so ignores its own tagging header.
    fn ignores_tagging_header(&self) -> bool {
        let ParsedRequest { head, dialect, operation, .. } = self.request;
        let directive = head.header(&dialect.profile.names.tagging_directive);
        matches!(operation, Ok(Operation::CopyObject)) && directive.is_none_or(|name| name.eq_ignore_ascii_case("copy"))
    }

    /// Returns the tag by which a request lists buckets. Every listed bucket has that tag.
    fn tag_of_listed_buckets(&self) -> Option<Tag> {
        let ParsedRequest { head, dialect, operation, .. } = self.request;
        let [key, value] =
            dialect.profile.documents.bucket_tag_filter.filter(|_| matches!(operation, Ok(Operation::ListBuckets)))?;
        Some(Tag { key: head.param(key)?.to_owned(), value: head.param(value)?.to_owned() })
    }
}

impl ConditionValues for RequestValues<'_> {
    fn tags(&self, key: ConditionKey) -> Vec<Tag> {
        match (key, self.bucket) {
            (ConditionKey::ExistingObjectTag, _) => {
                self.object.map(|object| object.attributes.tags.clone()).unwrap_or_default()
            }
            (ConditionKey::BucketTag | ConditionKey::ResourceTag, Some(bucket)) => {
                bucket.settings.tagging.as_ref().map(|tagging| tagging.set.tags.clone()).unwrap_or_default()
            }
            (ConditionKey::BucketTag | ConditionKey::ResourceTag, None) => {
                self.tag_of_listed_buckets().into_iter().collect()
            }
            _ if self.derived.is_some_and(|derived| !derived.keeps_attributes) || self.ignores_tagging_header() => {
                Vec::new()
            }
            _ if let Some(ConditionOverride::Tags(tags)) = self.condition_override => tags.to_vec(),
            _ => self.request.tags().unwrap_or_default(),
        }
    }

    fn values(&self, key: ConditionKey) -> Vec<String> {
        let ParsedRequest { head, target, dialect, .. } = self.request;
        let names = &dialect.profile.names;
        let header = |name| head.header(name).map(str::to_owned);
        let has_query = !matches!(self.condition_override, Some(ConditionOverride::NoQuery));
        let param = |name| head.param(name).filter(|_| has_query).map(str::to_owned);
        let [read, write, read_acl, write_acl, full_control] = &names.grants;
        let identity = self.caller.account().map(|account| account.identity);
        let value = match key {
            ConditionKey::StorageClass | ConditionKey::ServerSideEncryption
                if self.derived.is_some_and(|derived| !derived.keeps_attributes) =>
            {
                None
            }
            ConditionKey::Acl if let Some(derived) = self.derived => derived.acl(self.request).map(str::to_owned),
            ConditionKey::ContentLength if let Some(DerivedObject { content: Some(content), .. }) = self.derived => {
                Some(content.size.to_string())
            }
            ConditionKey::ContentType if let Some(DerivedObject { content: Some(content), .. }) = self.derived => {
                Some(content.media_type.clone())
            }
            ConditionKey::ContentLength
                if let Some(ConditionOverride::ContentLength(length)) = self.condition_override =>
            {
                Some(length.to_string())
            }
            ConditionKey::RequestTag | ConditionKey::ResourceTag => {
                return self.tags(key).iter().map(|tag| format!("{}&{}", tag.key, tag.value)).collect();
            }
            ConditionKey::ObjectAcl => return self.object_acl(),
            ConditionKey::AccessId => self.key_id(),
            ConditionKey::Uin => identity.map(|identity| identity.user.to_string()),
            ConditionKey::OwnerUin => identity.map(|identity| identity.owner.to_string()),
            ConditionKey::MfaPresent => identity.map(|_| "false".to_owned()),
            ConditionKey::GrantRead => header(read),
            ConditionKey::GrantWrite => header(write),
            ConditionKey::GrantReadAcp => header(read_acl),
            ConditionKey::GrantWriteAcp => header(write_acl),
            ConditionKey::GrantFullControl => header(full_control),
            ConditionKey::ObjectLockMode => header(&names.lock_mode),
            ConditionKey::Ip => Some(head.peer.ip.to_string()),
            // The last three keys name one tag, and are read through `tags`.
            ConditionKey::Vpc
            | ConditionKey::AccessPoint
            | ConditionKey::Inert
            | ConditionKey::RequestObjectTag
            | ConditionKey::ExistingObjectTag
            | ConditionKey::BucketTag => None,
            ConditionKey::MimeLimit => header(&names.mime_limit),
            ConditionKey::SecureTransport => Some(self.is_secure().to_string()),
            ConditionKey::TlsVersion => head.peer.tls_version.map(str::to_owned),
            ConditionKey::CurrentTime => Some(self.request.app.engine.clock.now().iso()),
            ConditionKey::Host => Some(head.host().to_owned()),
            ConditionKey::Referer => header(&header::REFERER),
            ConditionKey::UserAgent => header(&header::USER_AGENT),
            ConditionKey::ContentLength => dialect.declared_length(head).map(|length| length.to_string()),
            ConditionKey::ContentType => header(&header::CONTENT_TYPE),
            ConditionKey::StorageClass => header(&names.storage_class),
            ConditionKey::Acl => header(if target.key.is_empty() { &names.acl } else { &names.object_acl }),
            ConditionKey::ForbidOverwrite => dialect.writes.forbid_overwrite(head).map(str::to_ascii_lowercase),
            ConditionKey::ServerSideEncryption => header(&names.encryption),
            ConditionKey::CopySource => {
                let Some(CopySource { bucket, key, fallback_key, .. }) = self.request.copy_source() else {
                    return Vec::new();
                };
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
