//! Gathers what an access decision needs from a request.

use http::header;

use super::Context;
use crate::access::{self, Ask};
use crate::dialect::Head;
use crate::model::Result;
use crate::model::acl::Acl;
use crate::model::bucket::Bucket;
use crate::model::object::Object;
use crate::model::operation::{Need, Operation};
use crate::model::policy::{Deed, Fact, Facts};

impl Context<'_> {
    pub fn authorize_on_account(&self) -> Result<()> {
        let region = self.target.region.as_ref().unwrap_or(&self.app.options.region);
        let deed =
            Deed { operation: self.operation, bucket: &self.target.bucket, key: "", regions: [region; 2], facts: self };
        access::authorize(&Ask { caller: &self.caller, deed, bucket: None, object_acl: None })
    }

    /// `object` is what the key holds, for operations that its ACL decides.
    pub async fn authorize(
        &self,
        operation: Operation,
        bucket: &Bucket,
        key: &str,
        object: Option<&Object>,
    ) -> Result<()> {
        if self.caller.owns(bucket) {
            return Ok(());
        }
        let own_acl = object.and_then(|object| object.attributes.acl.as_ref());
        let inherits = own_acl.is_none() && matches!(operation.need(), Need::ObjectGrant(_));
        let folder_acl = if inherits { Box::pin(self.folder_acl(bucket, key)).await? } else { None };
        let regions = [bucket.region.as_str(), self.target.region.as_ref().unwrap_or(&bucket.region)];
        let deed = Deed { operation, bucket: &bucket.name, key, regions, facts: self };
        access::authorize(&Ask {
            caller: &self.caller,
            deed,
            bucket: Some(bucket),
            object_acl: own_acl.or(folder_acl.as_ref()),
        })
    }

    /// The ACL of the nearest folder object above `key` that has one.
    async fn folder_acl(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        let folders = key
            .rmatch_indices('/')
            .map(|(slash, _)| &key[..=slash])
            .filter(|folder| folder.len() < key.len().min(LONGEST_FOLDER));
        for folder in folders {
            if let Some(acl) =
                self.engine.find(bucket, folder, None).await?.and_then(|folder| folder.object.attributes.acl.clone())
            {
                return Ok(Some(acl));
            }
        }
        Ok(None)
    }
}

/// No dialect stores a longer key.
const LONGEST_FOLDER: usize = 1024;

impl Facts for Context<'_> {
    fn values(&self, fact: Fact) -> Vec<String> {
        let Head { peer, .. } = self.head;
        let header = |name| self.head.header(name).map(str::to_owned);
        let param = |name| self.head.param(name).map(str::to_owned);
        let value = match fact {
            Fact::RequestTag => {
                return self
                    .tags_from_header(self.head)
                    .unwrap_or_default()
                    .iter()
                    .map(|tag| format!("{}&{}", tag.key, tag.value))
                    .collect();
            }
            Fact::Ip => Some(peer.ip.to_string()),
            Fact::Vpc => None,
            Fact::SecureTransport => Some((self.head.scheme() == "https").to_string()),
            Fact::TlsVersion => peer.tls_version.map(str::to_owned),
            Fact::CurrentTime => Some(self.engine.clock.now().iso()),
            Fact::Host => Some(self.head.host().to_owned()),
            Fact::Referer => header(&header::REFERER),
            Fact::UserAgent => header(&header::USER_AGENT),
            Fact::ContentLength => header(&header::CONTENT_LENGTH),
            Fact::ContentType => header(&header::CONTENT_TYPE),
            Fact::StorageClass => header(&self.names.storage_class),
            Fact::Acl => header(&self.names.acl),
            Fact::ForbidOverwrite => header(&self.names.forbid_overwrite),
            Fact::ServerSideEncryption => header(&self.names.encryption),
            Fact::CopySource => header(&self.names.copy_source),
            Fact::MetadataDirective => header(&self.names.metadata_directive),
            Fact::VersionId => self.version_param().map(str::to_owned),
            Fact::Prefix => param("prefix"),
            Fact::Delimiter => param("delimiter"),
            Fact::MaxKeys => param("max-keys"),
            Fact::ResponseContentType => param("response-content-type"),
        };
        value.into_iter().collect()
    }
}
