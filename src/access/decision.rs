//! The access decision.

use super::Caller;
use crate::model::acl::{Acl, Grantee};
use crate::model::bucket::Bucket;
use crate::model::operation::{Need, Operation};
use crate::model::{Code, Result};

/// Everything that a decision depends on.
pub struct Ask<'a> {
    pub caller: &'a Caller,
    pub operation: Operation,
    /// `None` when the operation is on the account.
    pub bucket: Option<&'a Bucket>,
    /// The object's own ACL or its folder's. Without one, the bucket's applies.
    pub object_acl: Option<&'a Acl>,
}

pub fn authorize(ask: &Ask<'_>) -> Result<()> {
    let Some(bucket) = ask.bucket else {
        return Code::AnonymousService
            .unless(!ask.caller.is_anonymous(), "the operation needs an account, and the caller is anonymous");
    };
    let mut grantees = vec![Grantee::Everyone];
    grantees.extend(
        ask.caller.account().iter().flat_map(|account| [Grantee::Authenticated, Grantee::Account(account.identity)]),
    );
    if ask.caller.owns(bucket) || grantees.into_iter().any(|grantee| ask.acl_grants(bucket, grantee)) {
        return Ok(());
    }
    Err(Code::AccessDenied.because(format!("{} and the caller is {}", ask.what_acls_say(bucket), ask.caller)))
}

impl Ask<'_> {
    fn acl_grants(&self, bucket: &Bucket, grantee: Grantee) -> bool {
        match self.operation.need() {
            Need::Account | Need::Ownership => false,
            Need::BucketGrant(permission) => bucket.acl.grants(grantee, permission),
            Need::ObjectGrant(permission) => self.object_acl.unwrap_or(&bucket.acl).grants(grantee, permission),
        }
    }

    fn what_acls_say(&self, bucket: &Bucket) -> String {
        let (holder, acl, permission) = match self.operation.need() {
            Need::Account | Need::Ownership => return format!("{} is for the bucket's owner", self.operation.name()),
            Need::BucketGrant(permission) => ("bucket", &bucket.acl, permission),
            Need::ObjectGrant(permission) => ("object", self.object_acl.unwrap_or(&bucket.acl), permission),
        };
        if acl.0.is_empty() {
            format!("the {holder} is private")
        } else {
            format!("the {holder}'s ACL does not grant the caller {}", <&str>::from(permission))
        }
    }
}
