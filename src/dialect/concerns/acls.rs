//! ACLs as headers and documents.

use crate::dialect::{Head, Reply};
use crate::model::{Acl, Bucket, Result};

/// What an ACL or a set of tags is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResourceKind {
    Bucket,
    Object,
    /// An object whose key ends in a slash. Its ACL also speaks of the keys under it.
    Folder,
}

impl ResourceKind {
    pub fn of_object(key: &str) -> Self {
        if key.ends_with('/') { Self::Folder } else { Self::Object }
    }
}

/// An ACL as a request states it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AclChoice {
    Unstated,
    /// An object's `default`.
    Inherit,
    Set(Acl),
}

impl AclChoice {
    pub fn into_acl(self) -> Option<Acl> {
        match self {
            Self::Set(acl) => Some(acl),
            Self::Unstated | Self::Inherit => None,
        }
    }
}

pub trait Acls: Sync {
    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice>;

    fn acl_from_document(&self, body: &[u8], kind: ResourceKind) -> Result<Acl>;

    /// Headers win over a body.
    fn requested_acl(&self, head: &Head, body: &[u8], kind: ResourceKind) -> Result<Option<Acl>> {
        match self.acl_from_headers(head, kind)? {
            AclChoice::Unstated => self.acl_from_document(body, kind).map(Some),
            stated => Ok(stated.into_acl()),
        }
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply;
}
