//! Decides what happens to an XML element that the request document's Rust type has no field for.
//!
//! Such an element is refused unless it is listed in `HARMLESS`. Ignoring any other element could make a rule, such as
//! a lifecycle rule, select more objects than intended, or could remove a safeguard.

use crate::model::{Code, Error, Result, wildcard};

/// The elements that SDKs send and that are safe to ignore, because ignoring them cannot delete, overwrite or grant
/// anything extra. `docs/compatibility.md` gives the reasons.
#[rustfmt::skip]
const HARMLESS: &[&str] = &[
    // Clients copy these elements from the response to a listing or a GET.
    "Delete/Object/LastModified", "Delete/Object/StorageClass", "Delete/Object/StorageTier", "Delete/Object/Owner",
    "Delete/Object/IsLatest", "Delete/Object/PartNumber", "Delete/Object/RestoreStatus", "Delete/Object/RestoreInfo",
    "Delete/Object/Type",
    "CompleteMultipartUpload/Part/*",
    "AccessControlPolicy/CannedACL", "DomainConfiguration/x-cos-domain-txt-verification", "BucketLoggingStatus/BucketLoggingStatus",
    "AccessControlPolicy/Owner", "AccessControlPolicy/*/Grantee/DisplayName", "AccessControlPolicy/*/Grantee/Type",
    "AccessControlPolicy/*/Grantee/uin",
    // This element applies only to lifecycle rules that use the access time, and localcos never applies such rules.
    "LifecycleConfiguration/Rule/AtimeBase",
    // COS accepts this misspelling in the tests of its Python SDK.
    "LifecycleConfiguration/Rule/Transation",
    // These elements belong to settings that localcos stores but does not act on.
    "InventoryConfiguration/*", "BucketLoggingStatus/LoggingEnabled/*", "DomainCertificate/*",
    "BucketCnameConfiguration/Cname/CertificateConfiguration/*",
    // These elements affect only placement, billing, speed or presentation.
    "CreateBucketConfiguration/*", "Style/Name", "Style/Category", "Style/CreateTime", "Style/LastModifyTime",
    "RestoreRequest/Tier", "RestoreRequest/Description",
    "ServerSideEncryptionConfiguration/*/BucketKeyEnabled",
    "WebsiteConfiguration/ErrorDocument/Charity404",
    "OriginConfiguration/*/FollowRedirectionConfiguration", "OriginConfiguration/*/FileInfo/PrefixDirective",
    "ReplicationConfiguration/Rule/ExistingObjectReplication", "ReplicationConfiguration/*/ReplicaModifications",
    "ReplicationConfiguration/*/Destination/Account", "ReplicationConfiguration/*/Destination/Metrics",
    "ReplicationConfiguration/*/Destination/ReplicationTime", "ReplicationConfiguration/*/Destination/AccessControlTranslation",
];

/// The elements that a vendor accepts but localcos does not implement. They are reported as not implemented rather than
/// as malformed XML, because the document is valid.
#[rustfmt::skip]
const UNIMPLEMENTED: &[&str] = &[
    "LifecycleConfiguration/*/AccessFrequency", "LifecycleConfiguration/*/NewerNoncurrentVersions",
    "OriginConfiguration/*/ReplacedWithPrefix", "OriginConfiguration/*/ReplacedWithSuffix", "OriginConfiguration/*/Private*",
    "RestoreRequest/Type", "RestoreRequest/SelectParameters", "RestoreRequest/OutputLocation",
    "ServerSideEncryptionConfiguration/*/BlockedEncryptionTypes",
];

/// Checks whether the unknown element at `path` may be ignored.
pub fn check(root: &str, path: &serde_ignored::Path<'_>) -> Result<()> {
    let path = format_path(root, path);
    let is_in = |list: &[&str]| list.iter().any(|pattern| wildcard::matches(pattern, &path));
    // Attributes have already been checked by `xml::check_attributes`.
    if path.contains("/@") || is_in(HARMLESS) {
        return Ok(());
    }
    if is_in(UNIMPLEMENTED) {
        return Err(Error::not_implemented(format_args!("the element {path}")));
    }
    Err(Code::MalformedXML.because(match path.strip_suffix("/$text") {
        Some(parent) => format!("{parent} holds text where only elements belong"),
        None => format!("the element {path} is unknown or misplaced; names are case-sensitive"),
    }))
}

/// Formats a path as `Root/Child/Grandchild`.
fn format_path(root: &str, path: &serde_ignored::Path<'_>) -> String {
    use serde_ignored::Path::{Map, NewtypeStruct, NewtypeVariant, Root, Seq, Some};
    match path {
        Root => root.to_owned(),
        Map { parent, key } => format!("{}/{key}", format_path(root, parent)),
        Seq { parent, .. } | Some { parent } | NewtypeStruct { parent } | NewtypeVariant { parent } => {
            format_path(root, parent)
        }
    }
}
