//! The operations that the server offers, with the policy action and the permission that each one requires.

use std::borrow::Cow;

use strum::IntoEnumIterator;

use super::acl::Permission;
use super::vendor::Vendor;

/// A configuration document of a bucket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter)]
pub enum Setting {
    #[default]
    Accelerate,
    Cors,
    Domain,
    DomainCertificate,
    Encryption,
    IntelligentTiering,
    Inventory,
    Lifecycle,
    Logging,
    ObjectLock,
    Origin,
    Policy,
    PublicAccessBlock,
    Referer,
    Replication,
    RequestPayment,
    ResponseControl,
    StrictSignature,
    Style,
    Tagging,
    Versioning,
    Website,
    // Only OSS has the next settings.
    AccessMonitor,
    ArchiveDirectRead,
    HttpsConfig,
    OverwriteConfig,
    ProcessConfiguration,
    QosInfo,
    ResourceGroup,
    ResponseHeader,
    StorageCapacity,
    TransferAcceleration,
    UserDefinedLogFieldsConfig,
    // The next four settings are OSS's own documents. They use the names of the COS settings, because both vendors
    // give the operations the same names.
    #[strum(serialize = "Inventory")]
    OssInventory,
    #[strum(serialize = "Referer")]
    OssReferer,
    #[strum(serialize = "Replication")]
    OssReplication,
    #[strum(serialize = "Website")]
    OssWebsite,
}

impl Setting {
    /// Returns whether the setting has a delete operation. Other settings can be changed only by putting a new
    /// document.
    pub fn can_be_deleted(self) -> bool {
        !matches!(
            self,
            Self::Accelerate
                | Self::AccessMonitor
                | Self::ArchiveDirectRead
                | Self::HttpsConfig
                | Self::ProcessConfiguration
                | Self::ResourceGroup
                | Self::StorageCapacity
                | Self::ObjectLock
                | Self::Referer
                | Self::OssReferer
                | Self::RequestPayment
                | Self::Versioning
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumIter)]
pub enum Operation {
    ListBuckets,
    CreateBucket,
    HeadBucket,
    DeleteBucket,
    ListObjects,
    ListObjectsV2,
    ListObjectVersions,
    ListMultipartUploads,
    PostBucketInventory,
    GetBucketLocation,
    GetBucketAcl,
    PutBucketAcl,
    GetSetting(Setting),
    PutSetting(Setting),
    DeleteSetting(Setting),
    GetObject,
    HeadObject,
    PutObject,
    DeleteObject,
    GetObjectAcl,
    PutObjectAcl,
    RestoreObject,
    ProcessObject,
    OptionsObject,
    CopyObject,
    AppendObject,
    PostObject,
    DeleteObjects,
    GetObjectTagging,
    PutObjectTagging,
    DeleteObjectTagging,
    GetObjectRetention,
    PutObjectRetention,
    GetSymlink,
    PutSymlink,
    InitiateMultipartUpload,
    UploadPart,
    UploadPartCopy,
    ListParts,
    CompleteMultipartUpload,
    AbortMultipartUpload,
    GetObjectMeta,
    GetBucketInfo,
    GetBucketStat,
    ListLiveChannel,
    GetBucketPolicyStatus,
    InitiateBucketWorm,
    AbortBucketWorm,
    CompleteBucketWorm,
    ExtendBucketWorm,
    GetBucketWorm,
    CleanRestoredObject,
    ListCname,
    PutCname,
    DeleteCname,
    CreateCnameToken,
    GetCnameToken,
    GetBucketReplicationProgress,
    GetMetaQueryStatus,
    GetUserQosInfo,
    DescribeRegions,
    GetPublicAccessBlock,
    PutPublicAccessBlock,
    DeletePublicAccessBlock,
    GetFederationToken,
    AssumeRole,
    GetCallerIdentity,
}

/// The permission that a caller other than the owner needs for an operation, unless a policy allows the operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    /// Any account may perform the operation on its own behalf.
    Account,
    /// No ACL can grant the operation.
    Ownership,
    /// The bucket's ACL must grant this permission.
    BucketGrant(Permission),
    /// The object's ACL decides, so the handler checks the permission after it has loaded the object.
    ObjectGrant(Permission),
    /// The resources that the operation affects cannot be told from the request line and headers, so the handler
    /// authorises each resource.
    DependsOnBody,
}

impl Operation {
    pub fn all() -> impl Iterator<Item = Self> {
        Self::iter().flat_map(|operation| match operation {
            Self::GetSetting(_) => Setting::iter().map(Self::GetSetting).collect(),
            Self::PutSetting(_) => Setting::iter().map(Self::PutSetting).collect(),
            Self::DeleteSetting(_) => {
                Setting::iter().filter(|setting| setting.can_be_deleted()).map(Self::DeleteSetting).collect()
            }
            plain => vec![plain],
        })
    }

    /// Finds the operation with this name or, failing that, the first operation whose COS action has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::all()
            .find(|operation| operation.name().eq_ignore_ascii_case(name))
            .or_else(|| Self::all().find(|operation| operation.action(Vendor::Cos).eq_ignore_ascii_case(name)))
    }

    /// Returns the name that is used in the journal, in fault injection rules and in `docs/operations.md`.
    pub fn name(self) -> Cow<'static, str> {
        let (verb, setting) = match self {
            Self::GetSetting(setting) => ("Get", setting),
            Self::PutSetting(setting) => ("Put", setting),
            Self::DeleteSetting(setting) => ("Delete", setting),
            plain => return Cow::Borrowed(plain.into()),
        };
        format!("{verb}Bucket{}", <&str>::from(setting)).into()
    }

    /// Returns the action that a policy in `vendor`'s syntax uses for this operation. Actions are case-insensitive.
    pub fn action(self, vendor: Vendor) -> Cow<'static, str> {
        Cow::Borrowed(match (vendor, self) {
            (Vendor::Cos, Self::ListBuckets) => "GetService",
            (Vendor::Cos | Vendor::Oss, Self::CreateBucket) => "PutBucket",
            (Vendor::Cos, Self::ListObjects | Self::ListObjectsV2) => "GetBucket",
            (Vendor::Cos, Self::ListObjectVersions) => "GetBucketObjectVersions",
            (Vendor::Cos, Self::CopyObject | Self::UploadPartCopy) => "PutObject",
            (_, Self::DeleteObjects) => "DeleteObject",
            (_, Self::GetSetting(Setting::ObjectLock)) => "GetBucketObjectLockConfiguration",
            (_, Self::PutSetting(Setting::ObjectLock)) => "PutBucketObjectLockConfiguration",
            (Vendor::Cos, Self::RestoreObject) => "PostObjectRestore",
            (Vendor::Cos, Self::GetObjectMeta) => "HeadObject",
            (Vendor::Oss, Self::ProcessObject) => "PostProcessTask",
            (Vendor::Oss, Self::GetSetting(setting) | Self::PutSetting(setting) | Self::DeleteSetting(setting))
                if matches!(setting, Setting::Style | Setting::UserDefinedLogFieldsConfig) =>
            {
                return self.name().replace("Bucket", "").into();
            }

            (Vendor::Oss | Vendor::S3, Self::HeadObject | Self::GetObjectMeta | Self::GetSymlink)
            | (Vendor::Cos | Vendor::S3, Self::ProcessObject) => "GetObject",
            (Vendor::Oss | Vendor::S3, _) if self.writes_object() => "PutObject",

            (Vendor::Oss, Self::HeadBucket) => "GetBucketInfo",
            (Vendor::Oss, Self::ListObjectsV2) => "ListObjects",

            (Vendor::S3, Self::ListBuckets) => "ListAllMyBuckets",
            (Vendor::S3, Self::HeadBucket | Self::ListObjects | Self::ListObjectsV2) => "ListBucket",
            (Vendor::S3, Self::ListObjectVersions) => "ListBucketVersions",
            (Vendor::S3, Self::ListMultipartUploads) => "ListBucketMultipartUploads",
            (Vendor::S3, Self::ListParts) => "ListMultipartUploadParts",
            // S3 has no delete action for these settings, so deleting one needs its put action.
            (Vendor::S3, Self::DeleteSetting(setting))
                if !matches!(setting, Setting::Policy | Setting::Website | Setting::OssWebsite) =>
            {
                return Self::PutSetting(setting).action(vendor);
            }
            // S3 names these actions like `PutLifecycleConfiguration`, without the word `Bucket`.
            (Vendor::S3, Self::GetSetting(setting) | Self::PutSetting(setting))
                if matches!(
                    setting,
                    Setting::Accelerate | Setting::Encryption | Setting::Lifecycle | Setting::Replication
                ) =>
            {
                return format!("{}Configuration", self.name().replace("Bucket", "")).into();
            }
            _ => return self.name(),
        })
    }

    /// Returns the action for a request that may name a version. OSS and S3 have separate actions for such requests.
    pub fn action_on(self, vendor: Vendor, has_version: bool) -> Cow<'static, str> {
        let action = self.action(vendor);
        let has_version_action = match &*action {
            "GetObject"
            | "DeleteObject"
            | "GetObjectAcl"
            | "PutObjectAcl"
            | "GetObjectTagging"
            | "PutObjectTagging"
            | "DeleteObjectTagging" => vendor != Vendor::Cos,
            "RestoreObject" => vendor == Vendor::Oss,
            _ => false,
        };
        if has_version && has_version_action { action.replacen("Object", "ObjectVersion", 1).into() } else { action }
    }

    /// Returns whether the operation writes an object's content, or is a step in doing so.
    fn writes_object(self) -> bool {
        self.is_upload()
            || matches!(self, Self::CopyObject | Self::PutSymlink | Self::UploadPartCopy)
            || matches!(self, Self::InitiateMultipartUpload | Self::CompleteMultipartUpload)
    }

    pub fn requirement(self) -> Requirement {
        use Permission::{Read, ReadAcp, Write, WriteAcp};
        match self {
            Self::ListBuckets
            | Self::CreateBucket
            | Self::DescribeRegions
            | Self::GetUserQosInfo
            | Self::GetPublicAccessBlock
            | Self::PutPublicAccessBlock
            | Self::DeletePublicAccessBlock => Requirement::Account,
            Self::DeleteBucket
            | Self::GetBucketLocation
            | Self::GetSetting(_)
            | Self::PutSetting(_)
            | Self::DeleteSetting(_)
            | Self::RestoreObject
            | Self::PostBucketInventory
            | Self::GetObjectTagging
            | Self::PutObjectTagging
            | Self::DeleteObjectTagging
            | Self::GetObjectRetention
            | Self::PutObjectRetention
            | Self::GetBucketInfo
            | Self::GetBucketStat
            | Self::GetBucketPolicyStatus
            | Self::InitiateBucketWorm
            | Self::AbortBucketWorm
            | Self::CompleteBucketWorm
            | Self::ExtendBucketWorm
            | Self::GetBucketWorm
            | Self::CleanRestoredObject
            | Self::ListCname
            | Self::PutCname
            | Self::DeleteCname
            | Self::CreateCnameToken
            | Self::GetCnameToken
            | Self::GetBucketReplicationProgress
            | Self::GetMetaQueryStatus
            | Self::ListLiveChannel => Requirement::Ownership,
            Self::HeadBucket
            | Self::ListObjects
            | Self::ListObjectsV2
            | Self::ListObjectVersions
            | Self::ListMultipartUploads => Requirement::BucketGrant(Read),
            Self::PutObject
            | Self::DeleteObject
            | Self::CopyObject
            | Self::AppendObject
            | Self::PostObject
            | Self::PutSymlink
            | Self::InitiateMultipartUpload
            | Self::UploadPart
            | Self::UploadPartCopy
            | Self::ListParts
            | Self::CompleteMultipartUpload
            | Self::AbortMultipartUpload => Requirement::BucketGrant(Write),
            Self::GetBucketAcl => Requirement::BucketGrant(ReadAcp),
            Self::PutBucketAcl => Requirement::BucketGrant(WriteAcp),
            Self::GetObject | Self::HeadObject | Self::GetObjectMeta | Self::GetSymlink | Self::ProcessObject => {
                Requirement::ObjectGrant(Read)
            }
            Self::GetObjectAcl => Requirement::ObjectGrant(ReadAcp),
            Self::PutObjectAcl => Requirement::ObjectGrant(WriteAcp),
            Self::OptionsObject
            | Self::DeleteObjects
            | Self::GetFederationToken
            | Self::AssumeRole
            | Self::GetCallerIdentity => Requirement::DependsOnBody,
        }
    }

    /// Returns whether the operation acts on one key.
    pub fn has_key(self) -> bool {
        match self.requirement() {
            Requirement::BucketGrant(Permission::Write) | Requirement::ObjectGrant(_) => true,
            _ => matches!(
                self,
                Self::RestoreObject
                    | Self::CleanRestoredObject
                    | Self::OptionsObject
                    | Self::GetObjectTagging
                    | Self::PutObjectTagging
                    | Self::DeleteObjectTagging
                    | Self::GetObjectRetention
                    | Self::PutObjectRetention
            ),
        }
    }

    /// Returns whether the request's body, rather than the response's, carries an object's content.
    pub fn is_upload(self) -> bool {
        matches!(self, Self::PutObject | Self::AppendObject | Self::PostObject | Self::UploadPart)
    }

    /// Returns whether `If-Match` and `If-None-Match` can make the operation a conditional write.
    pub fn can_be_conditional_write(self) -> bool {
        matches!(self, Self::PutObject | Self::CopyObject | Self::CompleteMultipartUpload)
    }

    pub fn is_multipart(self) -> bool {
        matches!(self, Self::InitiateMultipartUpload | Self::CompleteMultipartUpload | Self::AbortMultipartUpload)
            || matches!(self, Self::UploadPart | Self::UploadPartCopy | Self::ListParts | Self::ListMultipartUploads)
    }

    pub fn is_listing(self) -> bool {
        matches!(self, Self::ListObjects | Self::ListObjectsV2 | Self::ListObjectVersions | Self::ListMultipartUploads)
    }

    pub fn is_signed_in_body(self) -> bool {
        self == Self::PostObject || self.is_sts()
    }

    pub fn is_sts(self) -> bool {
        matches!(self, Self::GetFederationToken | Self::AssumeRole | Self::GetCallerIdentity)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    /// The tests in `tests/it/access/permissions/` read the same table in `docs/operations.md`, so the table must be
    /// complete.
    #[test]
    fn the_operations_page_has_a_row_for_each_operation_and_no_other() {
        let page = include_str!("../../docs/operations.md");
        let section = page.split("\n## ").find(|section| section.starts_with("Operations")).unwrap();
        let listed: BTreeSet<_> =
            section.lines().filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0.to_owned())).collect();
        assert_eq!(listed, super::Operation::all().map(|operation| operation.name().into_owned()).collect());
    }
}
