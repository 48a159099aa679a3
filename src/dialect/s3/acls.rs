//! Reads and writes S3's ACLs, which differ from COS's (`cos/acls.rs`) only in their header names and group URIs.

use super::profile::S3;
use crate::dialect::cos::{self, Cos};
use crate::dialect::{AclChoice, Acls, Head, Reply, ResourceKind};
use crate::model::{Acl, Bucket, Result};

const GROUP_URI_PREFIX: &str = "http://acs.amazonaws.com/groups/global/";

impl Acls for S3 {
    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
        cos::acls::from_headers(&self.profile.names, head, kind)
    }

    fn acl_from_document(&self, body: &[u8], kind: ResourceKind) -> Result<Acl> {
        Cos.acl_from_document(body, kind)
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        let mut xml = self.profile.document("AccessControlPolicy");
        cos::acls::write_policy(&mut xml, bucket, acl, GROUP_URI_PREFIX, self.cloud.identifiers);
        Reply::xml(xml)
    }
}
