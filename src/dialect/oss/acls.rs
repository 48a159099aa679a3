//! Reads and returns OSS's ACLs, which are always canned (predefined), such as `public-read`. Follows OSS's
//! `PutBucketAcl` and `PutObjectACL` pages.

use super::profile::{Oss, PROFILE};
use crate::dialect::{AclChoice, Acls, Head, Reply, ResourceKind, Xml};
use crate::model::{Acl, Bucket, Code, Grantee, Permission, Result};

impl Acls for Oss {
    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
        let header = if kind == ResourceKind::Bucket { &PROFILE.names.acl } else { &PROFILE.names.object_acl };
        match head.header(header) {
            None => Ok(AclChoice::Unstated),
            Some("default") if kind != ResourceKind::Bucket => Ok(AclChoice::Inherit),
            Some(name) => {
                Acl::canned(name).filter(|_| name != "authenticated-read").map(AclChoice::Set).ok_or_else(|| {
                    let (message, ec) = match kind {
                        ResourceKind::Bucket => ("no such bucket access control exists", "0015-00000204"),
                        _ => ("no such object access control exists", "0017-00000104"),
                    };
                    Code::InvalidArgument
                        .because(format!("{name:?} is not private, public-read or public-read-write"))
                        .with_message(message)
                        .with_ec(ec)
                        .with_argument(header.as_str(), name)
                })
            }
        }
    }

    fn acl_from_document(&self, _: &[u8], _: ResourceKind) -> Result<Acl> {
        Err(Code::InvalidArgument.because("OSS accepts an ACL only in the header x-oss-acl or x-oss-object-acl"))
    }

    /// A request for a bucket that has no ACL header changes nothing.
    fn requested_acl(&self, head: &Head, body: &[u8], kind: ResourceKind) -> Result<Option<Acl>> {
        match self.acl_from_headers(head, kind)? {
            AclChoice::Unstated if kind != ResourceKind::Bucket || !body.is_empty() => {
                self.acl_from_document(body, kind).map(Some)
            }
            choice => Ok(choice.into_acl()),
        }
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        let mut xml = PROFILE.document("AccessControlPolicy");
        write_acl(&mut xml, bucket, acl);
        Reply::xml(xml)
    }
}

pub fn write_owner(xml: &mut Xml, owner: u64) -> &mut Xml {
    xml.element("Owner", |xml| xml.text("ID", owner).text("DisplayName", owner))
}

/// Writes an ACL's owner and canned name. OSS has only canned ACLs, so an ACL that was set through another dialect is
/// shown as the canned ACL with the same public access.
pub fn write_acl<'x>(xml: &'x mut Xml, bucket: &Bucket, acl: Option<&Acl>) -> &'x mut Xml {
    let name = match acl {
        None => "default",
        Some(acl) if acl.grants(Grantee::Everyone, Permission::Write) => "public-read-write",
        Some(acl) if acl.grants(Grantee::Everyone, Permission::Read) => "public-read",
        Some(_) => "private",
    };
    write_owner(xml, bucket.owner).element("AccessControlList", |xml| xml.text("Grant", name))
}
