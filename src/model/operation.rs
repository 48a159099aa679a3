//! Every operation that the server offers, and what each asks of its caller.

use std::borrow::Cow;

use super::acl::Permission;

/// A configuration document of a bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter, Default)]
pub enum Setting {
    #[default]
    Origin,
    Versioning,
}

impl Setting {
    /// The others are changed only by putting a new document.
    pub fn can_be_deleted(self) -> bool {
        !matches!(self, Self::Versioning)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter)]
pub enum Operation {
    GetService,
    PutBucket,
    HeadBucket,
    DeleteBucket,
    GetBucket,
    GetBucketLocation,
    GetBucketACL,
    PutBucketACL,
    GetSetting(Setting),
    PutSetting(Setting),
    DeleteSetting(Setting),
    GetObject,
    HeadObject,
    PutObject,
    DeleteObject,
    GetObjectACL,
    PutObjectACL,
    PostObjectRestore,
}

/// What lets someone other than the owner do an operation, apart from a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Any account, acting on its own behalf.
    Account,
    /// Nothing: no ACL can grant it.
    Ownership,
    BucketGrant(Permission),
    /// Decided by the object's ACL, so its handler checks once it has the object.
    ObjectGrant(Permission),
}

impl Operation {
    /// The name in the journal, in fault rules and in `docs/compatibility.md`.
    pub fn name(self) -> Cow<'static, str> {
        let (verb, setting) = match self {
            Self::GetSetting(setting) => ("Get", setting),
            Self::PutSetting(setting) => ("Put", setting),
            Self::DeleteSetting(setting) => ("Delete", setting),
            plain => return Cow::Borrowed(plain.into()),
        };
        format!("{verb}Bucket{}", <&str>::from(setting)).into()
    }

    pub fn need(self) -> Need {
        use Permission::{Read, ReadAcp, Write, WriteAcp};
        match self {
            Self::GetService | Self::PutBucket => Need::Account,
            Self::DeleteBucket
            | Self::GetBucketLocation
            | Self::GetSetting(_)
            | Self::PutSetting(_)
            | Self::DeleteSetting(_)
            | Self::PostObjectRestore => Need::Ownership,
            Self::HeadBucket | Self::GetBucket => Need::BucketGrant(Read),
            Self::PutObject | Self::DeleteObject => Need::BucketGrant(Write),
            Self::GetBucketACL => Need::BucketGrant(ReadAcp),
            Self::PutBucketACL => Need::BucketGrant(WriteAcp),
            Self::GetObject | Self::HeadObject => Need::ObjectGrant(Read),
            Self::GetObjectACL => Need::ObjectGrant(ReadAcp),
            Self::PutObjectACL => Need::ObjectGrant(WriteAcp),
        }
    }
}
