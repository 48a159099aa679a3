//! Identifies a request's operation from its method, its target and its sub-resource. A sub-resource is a query
//! parameter that selects an operation, such as `?acl`.

use http::{Method, header};

use super::guards;
use crate::dialect::{Dialect, Endpoint, Head, Parameter, Profile, Target};
use crate::model::text::first_command;
use crate::model::{Bucket, Code, Error, Operation, Result, Setting, ensure};

/// The query parameters that ask for a processed object, such as a resized image. If the requested processing is not
/// implemented, the request is refused, because returning the unprocessed object would hide the missing feature.
const PROCESSING: [&str; 14] = [
    "imageMogr2",
    "imageView2",
    "imageInfo",
    "imageInspect",
    "imageAve",
    "imageSlim",
    "exif",
    "watermark",
    "ci-process",
    "image_process",
    "dev-process",
    "x-cos-process",
    "x-oss-process",
    "x-oss-async-process",
];

/// The headers that turn a request into a different operation, which is not implemented.
const UNIMPLEMENTED_HEADERS: [&str; 2] = ["x-amz-request-route", "x-amz-rename-source"];

/// Returns advice to append to an error's reason when a client seems to have left the bucket out of its request. For
/// example, the `Domain` setting of COS's Python and Node SDKs has that effect.
pub fn setup_hint(head: &Head) -> Option<&'static str> {
    match head.header(header::USER_AGENT)?.split("-sdk").next()? {
        "cos-python" => Some(
            "; the SDK's Domain setting drops the bucket: use Proxies={\"http\": \"http://HOST:PORT\"}, or Domain=\"HOST:PORT/BUCKET\"",
        ),
        "cos-nodejs" => Some(
            "; the SDK's Domain setting drops the bucket: use Ip: \"HOST:PORT\", or Domain: \"HOST:PORT/{Bucket}\"",
        ),
        agent if ["object_store", "obstore", "polars", "lance"].iter().any(|library| agent.contains(library)) => Some(
            "; this client lets AWS_ENDPOINT_URL_S3 replace the endpoint in its code, which drops the bucket from a virtual-hosted one: give `localcos run` or `localcos env` the flag --unset AWS_ENDPOINT_URL_S3",
        ),
        _ => None,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Subresource {
    Acl,
    Append,
    BucketInfo,
    Delete,
    Live,
    ObjectMeta,
    Stat,
    ListType,
    Location,
    PartNumber,
    Restore,
    Retention,
    Symlink,
    UploadId,
    Uploads,
    Versions,
    CleanRestoredObject,
    Cname,
    MetaQuery,
    ReplicationProgress,
    PolicyStatus,
    Regions,
    Worm,
    WormId,
    Setting(Setting),
}

fn subresource(name: &str, profile: &Profile) -> Option<Subresource> {
    if let Some((_, setting)) = profile.own_settings.iter().find(|(own, _)| *own == name) {
        return Some(Subresource::Setting(*setting));
    }
    let is_known = profile.own_subresources.contains(&name);
    Some(match name {
        "bucketInfo" if is_known => Subresource::BucketInfo,
        "live" if is_known => Subresource::Live,
        "objectMeta" if is_known => Subresource::ObjectMeta,
        "stat" if is_known => Subresource::Stat,
        "style" if is_known => Subresource::Setting(Setting::Style),
        "cleanRestoredObject" if is_known => Subresource::CleanRestoredObject,
        "cname" if is_known => Subresource::Cname,
        "metaQuery" if is_known => Subresource::MetaQuery,
        "replicationProgress" if is_known => Subresource::ReplicationProgress,
        "policyStatus" if is_known => Subresource::PolicyStatus,
        "publicAccessBlock" if is_known => Subresource::Setting(Setting::PublicAccessBlock),
        "regions" if is_known => Subresource::Regions,
        "requestPayment" if is_known => Subresource::Setting(Setting::RequestPayment),
        "worm" if is_known => Subresource::Worm,
        "wormId" | "wormExtend" if is_known => Subresource::WormId,
        "acl" => Subresource::Acl,
        "append" => Subresource::Append,
        "delete" => Subresource::Delete,
        "list-type" => Subresource::ListType,
        "location" => Subresource::Location,
        "partNumber" => Subresource::PartNumber,
        "restore" => Subresource::Restore,
        "retention" => Subresource::Retention,
        "symlink" => Subresource::Symlink,
        "uploadId" => Subresource::UploadId,
        "uploads" => Subresource::Uploads,
        "versions" => Subresource::Versions,
        _ => Subresource::Setting(setting(name)?),
    })
}

fn setting(name: &str) -> Option<Setting> {
    Some(match name {
        "accelerate" => Setting::Accelerate,
        "cors" => Setting::Cors,
        "domain" => Setting::Domain,
        "domaincertificate" => Setting::DomainCertificate,
        "encryption" => Setting::Encryption,
        "intelligenttiering" | "intelligent-tiering" => Setting::IntelligentTiering,
        "inventory" => Setting::Inventory,
        "lifecycle" => Setting::Lifecycle,
        "logging" => Setting::Logging,
        "object-lock" => Setting::ObjectLock,
        "origin" => Setting::Origin,
        "policy" => Setting::Policy,
        "referer" => Setting::Referer,
        "replication" => Setting::Replication,
        "response-control" => Setting::ResponseControl,
        "strict-signature" => Setting::StrictSignature,
        "tagging" => Setting::Tagging,
        "versioning" => Setting::Versioning,
        "website" => Setting::Website,
        _ => return None,
    })
}

pub fn classify(head: &Head, target: &Target, profile: &Profile) -> Result<Operation> {
    let method = head.method.as_str();
    let not_allowed = || {
        Code::MethodNotAllowed
            .because(format!("there is no {method} operation for this kind of resource with these parameters"))
    };
    match target.endpoint {
        // On the hosts of COS's image service, only the operations on a bucket's styles are implemented.
        Endpoint::OtherProduct if target.bucket.is_empty() || !target.key.is_empty() || !head.has_param("style") => {
            return Err(Error::not_implemented(format_args!("the service at {}", head.host())));
        }
        // A preflight repeats the query of the request that the browser is about to send, so the query is ignored.
        _ if head.method == Method::OPTIONS && !target.bucket.is_empty() => return Ok(Operation::OptionsObject),
        // A call to STS (the Security Token Service) has no sub-resources. The operation is only a guess here, and
        // `api/sts.rs` decides it after reading the body.
        _ if is_sts_call(head, target) => {
            return Ok(Operation::named(sts_action(head).unwrap_or_default())
                .filter(|operation| operation.is_sts())
                .unwrap_or(Operation::GetFederationToken));
        }
        Endpoint::Cdn if !head.method.is_safe() => {
            return Err(Code::MethodNotAllowed.because("a CDN domain serves only reads"));
        }
        _ => check_implemented(head, target, profile)?,
    }
    // On a website endpoint, the query belongs to the web page and is ignored.
    if target.endpoint == Endpoint::Website {
        return object_operation(method, None, false).filter(|_| head.method.is_safe()).ok_or_else(|| {
            Code::MethodNotAllowed.because("a website host serves only GET and HEAD; use the bucket's ordinary host")
        });
    }
    // `partNumber` and `list-type` are only options, so they choose the operation only if there is no other
    // sub-resource. They must not take priority over a sub-resource that the signature covers.
    let is_option = |found: &Subresource| matches!(found, Subresource::PartNumber | Subresource::ListType);
    let is_object_read = !target.key.is_empty() && head.method.is_safe();
    // On a read of an object, `style` is the application's own parameter and not a sub-resource.
    let is_application_parameter =
        |found: &Subresource| *found == Subresource::Setting(Setting::Style) && is_object_read;
    // A client that mixes both addressing styles sends a listing's query to an object, and the clouds read the object.
    let is_listing_option = |found: &Subresource| *found == Subresource::ListType && is_object_read;
    let named = || {
        head.query
            .iter()
            .filter_map(|(name, _)| subresource(name, profile))
            .filter(|found| !is_application_parameter(found) && !is_listing_option(found))
    };
    let found = named().min_by_key(is_option);
    let is_unambiguous = head.method.is_safe() || named().all(|other| is_option(&other) || Some(other) == found);
    ensure!(is_unambiguous, Code::InvalidArgument, "the request names two sub-resources");
    let operation = match (target.bucket.is_empty(), target.key.is_empty()) {
        (true, _) => return service_operation(head, target, found, profile),
        (false, true) if found == Some(Subresource::Cname) => cname_operation(method, head.param("comp")),
        (false, true) => match bucket_operation(method, found) {
            Some(Operation::DeleteSetting(setting)) if profile.documents.undeletable.contains(&setting) => None,
            Some(Operation::CompleteBucketWorm) if head.has_param("wormExtend") => Some(Operation::ExtendBucketWorm),
            operation => operation,
        },
        (false, false) if head.method == Method::POST && head.has_param(profile.images.process) => {
            let process = head.param(profile.images.process).unwrap_or_default();
            if process.starts_with("csv/") || process.starts_with("json/") {
                return Err(Error::not_implemented("SELECT"));
            }
            found.is_none().then_some(Operation::ProcessObject)
        }
        (false, false) if found == Some(Subresource::Live) => return Err(Error::not_implemented("live channels")),
        (false, false)
            if found == Some(Subresource::PartNumber) && head.method.is_safe() && profile.reads.accepts_part_number =>
        {
            object_operation(method, None, false)
        }
        (false, false) if found == Some(Subresource::PartNumber) && head.method.is_safe() => {
            return Err(Error::not_implemented("reading one part of an object"));
        }
        (false, false) => object_operation(method, found, head.header(&profile.names.copy_source).is_some()),
    };
    let operation = operation.ok_or_else(not_allowed)?;
    // SDKs repeat `Pic-Operations` on every step of a multipart upload. The header takes effect only on the last step.
    let accepts_pic_operations =
        matches!(operation, Operation::PutObject | Operation::PostObject | Operation::ProcessObject)
            || operation.is_multipart();
    if head.headers.contains_key("pic-operations") && !accepts_pic_operations && !head.method.is_safe() {
        return Err(Error::not_implemented(format_args!("Pic-Operations on {}", operation.name())));
    }
    Ok(operation)
}

/// Corrects the operation of the few requests whose meaning depends on the state of their bucket.
pub fn refine(operation: Operation, head: &Head, dialect: &Dialect, bucket: Option<&Bucket>) -> Operation {
    let is_home_page = || {
        let has_index = bucket
            .and_then(|bucket| bucket.settings.oss_website.as_ref())
            .is_some_and(|site| site.index_document.is_some());
        let is_listing = ["prefix", "delimiter", "marker", "max-keys"].iter().any(|name| head.has_param(name));
        has_index && !is_listing && !dialect.signatures.is_signed(head)
    };
    match operation {
        Operation::PutBucketAcl if bucket.is_none() && dialect.profile.documents.acl_creates_bucket => {
            Operation::CreateBucket
        }
        Operation::ListObjects if is_home_page() => Operation::GetObject,
        Operation::HeadBucket if is_home_page() => Operation::HeadObject,
        _ => operation,
    }
}

/// Returns whether the request names a sub-resource on a website endpoint. `caller::authenticate` treats such a request
/// as anonymous. A website ignores sub-resources, so a signature that was made for `?acl` would otherwise give access
/// to the object itself.
pub fn website_ignores_subresource(head: &Head, target: &Target, profile: &Profile) -> bool {
    target.endpoint == Endpoint::Website && head.query.iter().any(|(name, _)| subresource(name, profile).is_some())
}

/// Finds a sub-resource that is written in the wrong case, such as `ACL`, which `classify` ignores.
/// `caller::authenticate` refuses the request if that parameter is signed. COS signs parameter names in lower case, so
/// a signature for `?acl` would otherwise give access to the object itself.
pub fn miscased_subresource<'h>(head: &'h Head, profile: &Profile) -> Option<&'h str> {
    let is_miscased = |(name, value): &&Parameter| {
        let is_bare = || value.is_empty() && subresource(&name.to_ascii_lowercase(), profile).is_some();
        (name.eq_ignore_ascii_case("uploadId") || is_bare()) && subresource(name, profile).is_none()
    };
    head.query.iter().find(is_miscased).map(|(name, _)| name.as_str())
}

/// Returns whether a parameter chooses the request's operation, or the version that it acts on.
pub fn is_selector(name: &str, profile: &Profile) -> bool {
    name.eq_ignore_ascii_case("versionId") || subresource(name, profile).is_some()
}

pub fn is_processing_parameter(parameter: &str) -> bool {
    let command = first_command(parameter);
    PROCESSING.iter().any(|known| known.eq_ignore_ascii_case(command))
}

fn check_implemented(head: &Head, target: &Target, profile: &Profile) -> Result<()> {
    let is_own =
        |name| profile.own_subresources.contains(&name) || profile.own_settings.iter().any(|(own, _)| *own == name);
    let is_implemented = |command| match head.method {
        _ if command == "comp" => head.has_param("cname"),
        Method::GET if target.key.is_empty() => is_own(command) && !is_processing_parameter(command),
        _ if target.key.is_empty() => false,
        Method::GET | Method::HEAD => profile.images.commands.contains(&command),
        Method::POST => command == profile.images.process,
        _ => false,
    };
    let commands = head.query.iter().map(|(name, _)| first_command(name)).filter(|command| !is_implemented(*command));
    let missing =
        commands.filter(|command| PROCESSING.contains(command) || profile.unimplemented_subresources.contains(command));
    // OSS's `comp` only chooses an action of another sub-resource, which is the better one to name.
    if let Some(command) = missing.min_by_key(|command| *command == "comp") {
        return Err(Error::not_implemented(format_args!("?{command}")));
    }
    if !head.method.is_safe() {
        guards::check_query(head, profile, |name| {
            subresource(name, profile).is_some() || profile.own_subresources.contains(&name)
        })?;
        if let Some(name) = UNIMPLEMENTED_HEADERS.into_iter().find(|name| head.header(*name).is_some()) {
            return Err(Error::not_implemented(format_args!("the header {name}")));
        }
    }
    Ok(())
}

fn sts_action(head: &Head) -> Option<&str> {
    head.header("x-tc-action").or_else(|| head.header("x-acs-action")).or_else(|| head.param("Action"))
}

fn is_sts_call(head: &Head, target: &Target) -> bool {
    target.bucket.is_empty()
        && target.key.is_empty()
        && matches!(head.method, Method::GET | Method::POST)
        && sts_action(head).is_some()
}

fn service_operation(
    head: &Head,
    target: &Target,
    subresource: Option<Subresource>,
    profile: &Profile,
) -> Result<Operation> {
    let is_upload_form = head.header(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("multipart/"));
    Ok(match (head.method.as_str(), subresource) {
        _ if head.has_param("delimiter") || !target.key.is_empty() || is_upload_form => return Err(no_bucket(head)),
        ("GET", None) => Operation::ListBuckets,
        ("GET", Some(Subresource::Setting(Setting::Tagging)))
            if profile.documents.lists_buckets_by_tags && head.param("tagging").is_some() =>
        {
            Operation::ListBuckets
        }
        ("GET", Some(Subresource::Setting(Setting::QosInfo))) => Operation::GetUserQosInfo,
        ("GET", Some(Subresource::Regions)) => Operation::DescribeRegions,
        ("GET", Some(Subresource::Setting(Setting::PublicAccessBlock))) => Operation::GetPublicAccessBlock,
        ("PUT", Some(Subresource::Setting(Setting::PublicAccessBlock))) => Operation::PutPublicAccessBlock,
        ("DELETE", Some(Subresource::Setting(Setting::PublicAccessBlock))) => Operation::DeletePublicAccessBlock,
        // A form-encoded STS call names its action in the body, so this is only a guess, which `api/sts.rs` corrects.
        ("POST", None) => Operation::GetFederationToken,
        _ => return Err(no_bucket(head)),
    })
}

fn no_bucket(head: &Head) -> Error {
    Code::InvalidRequest.because(format!("the request names no bucket{}", setup_hint(head).unwrap_or_default()))
}

fn bucket_operation(method: &str, subresource: Option<Subresource>) -> Option<Operation> {
    Some(match (method, subresource) {
        ("GET", None) => Operation::ListObjects,
        ("HEAD", None) => Operation::HeadBucket,
        ("PUT", None) => Operation::CreateBucket,
        ("DELETE", None) => Operation::DeleteBucket,
        ("POST", None) => Operation::PostObject,
        ("POST", Some(Subresource::Delete)) => Operation::DeleteObjects,
        ("GET", Some(Subresource::BucketInfo)) => Operation::GetBucketInfo,
        ("GET", Some(Subresource::Stat)) => Operation::GetBucketStat,
        ("GET", Some(Subresource::PolicyStatus)) => Operation::GetBucketPolicyStatus,
        ("GET", Some(Subresource::MetaQuery)) => Operation::GetMetaQueryStatus,
        ("GET", Some(Subresource::ReplicationProgress)) => Operation::GetBucketReplicationProgress,
        ("GET", Some(Subresource::Worm)) => Operation::GetBucketWorm,
        ("POST", Some(Subresource::Worm)) => Operation::InitiateBucketWorm,
        ("DELETE", Some(Subresource::Worm)) => Operation::AbortBucketWorm,
        ("POST", Some(Subresource::WormId)) => Operation::CompleteBucketWorm,
        ("GET", Some(Subresource::Live)) => Operation::ListLiveChannel,
        ("GET", Some(Subresource::ListType)) => Operation::ListObjectsV2,
        ("GET", Some(Subresource::Versions)) => Operation::ListObjectVersions,
        ("GET", Some(Subresource::Uploads)) => Operation::ListMultipartUploads,
        ("GET", Some(Subresource::Location)) => Operation::GetBucketLocation,
        ("GET", Some(Subresource::Acl)) => Operation::GetBucketAcl,
        ("PUT", Some(Subresource::Acl)) => Operation::PutBucketAcl,
        ("POST", Some(Subresource::Setting(Setting::Inventory))) => Operation::PostBucketInventory,
        ("GET", Some(Subresource::Setting(setting))) => Operation::GetSetting(setting),
        ("PUT", Some(Subresource::Setting(setting))) => Operation::PutSetting(setting),
        ("DELETE", Some(Subresource::Setting(setting))) if setting.can_be_deleted() => {
            Operation::DeleteSetting(setting)
        }
        _ => return None,
    })
}

/// Identifies an operation on OSS's custom domains. `action` is the value of the parameter `comp`.
fn cname_operation(method: &str, action: Option<&str>) -> Option<Operation> {
    Some(match (method, action) {
        ("GET", None) => Operation::ListCname,
        ("GET", Some("token")) => Operation::GetCnameToken,
        ("POST", Some("token")) => Operation::CreateCnameToken,
        ("POST", Some("add")) => Operation::PutCname,
        ("POST", Some("delete")) => Operation::DeleteCname,
        _ => return None,
    })
}

fn object_operation(method: &str, subresource: Option<Subresource>, has_copy_source: bool) -> Option<Operation> {
    Some(match (method, subresource) {
        ("GET", None) => Operation::GetObject,
        ("HEAD", None) => Operation::HeadObject,
        ("PUT", None) if has_copy_source => Operation::CopyObject,
        ("PUT", None) => Operation::PutObject,
        // The tests of the oss2 SDK delete a version of a symlink with `?symlink` still in the query.
        ("DELETE", None | Some(Subresource::Symlink)) => Operation::DeleteObject,
        ("GET" | "HEAD", Some(Subresource::ObjectMeta)) => Operation::GetObjectMeta,
        ("POST", Some(Subresource::Append)) => Operation::AppendObject,
        ("POST", Some(Subresource::Restore)) => Operation::RestoreObject,
        ("POST", Some(Subresource::CleanRestoredObject)) => Operation::CleanRestoredObject,
        ("GET", Some(Subresource::Acl)) => Operation::GetObjectAcl,
        ("PUT", Some(Subresource::Acl)) => Operation::PutObjectAcl,
        ("GET", Some(Subresource::Setting(Setting::Tagging))) => Operation::GetObjectTagging,
        ("PUT", Some(Subresource::Setting(Setting::Tagging))) => Operation::PutObjectTagging,
        ("DELETE", Some(Subresource::Setting(Setting::Tagging))) => Operation::DeleteObjectTagging,
        ("GET", Some(Subresource::Retention)) => Operation::GetObjectRetention,
        ("PUT", Some(Subresource::Retention)) => Operation::PutObjectRetention,
        ("GET", Some(Subresource::Symlink)) => Operation::GetSymlink,
        ("PUT", Some(Subresource::Symlink)) => Operation::PutSymlink,
        ("POST", Some(Subresource::Uploads)) => Operation::InitiateMultipartUpload,
        ("PUT", Some(Subresource::UploadId)) if has_copy_source => Operation::UploadPartCopy,
        ("PUT", Some(Subresource::UploadId)) => Operation::UploadPart,
        ("GET", Some(Subresource::UploadId)) => Operation::ListParts,
        ("POST", Some(Subresource::UploadId)) => Operation::CompleteMultipartUpload,
        ("DELETE", Some(Subresource::UploadId)) => Operation::AbortMultipartUpload,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dialect;
    use crate::model::Vendor::{self, Cos, Oss, S3};

    /// Classifies a request line such as `GET /key?acl`, on the host of a bucket.
    fn operation(vendor: Vendor, line: &str) -> Result<Operation, Code> {
        let (method, path) = line.split_once(' ').unwrap();
        let head = Head::from_loopback(http::Request::builder().method(method).uri(path).body(()).unwrap());
        let target = Target { bucket: "demo".into(), key: head.uri.path()[1..].into(), ..Target::default() };
        classify(&head, &target, dialect::of(vendor).profile).map_err(|error| error.code)
    }

    #[test]
    fn the_method_the_key_and_the_subresource_choose_the_operation() {
        assert_eq!(operation(Cos, "GET /"), Ok(Operation::ListObjects));
        assert_eq!(operation(Cos, "GET /a?download=1"), Ok(Operation::GetObject));
        assert_eq!(operation(Cos, "GET /?tagging"), Ok(Operation::GetSetting(Setting::Tagging)));
        assert_eq!(operation(Cos, "GET /a?tagging"), Ok(Operation::GetObjectTagging));
        assert_eq!(operation(Cos, "PUT /a?partNumber=1&uploadId=x"), Ok(Operation::UploadPart));
        assert_eq!(operation(Cos, "OPTIONS /a?acl"), Ok(Operation::OptionsObject));
    }

    #[test]
    fn a_dialect_has_its_own_subresources_and_documents() {
        assert_eq!(operation(Oss, "GET /?stat"), Ok(Operation::GetBucketStat));
        assert_eq!(operation(Cos, "GET /?stat"), Ok(Operation::ListObjects));
        assert_eq!(operation(Oss, "PUT /?website"), Ok(Operation::PutSetting(Setting::OssWebsite)));
        assert_eq!(operation(Cos, "PUT /?website"), Ok(Operation::PutSetting(Setting::Website)));
        assert_eq!(operation(Cos, "POST /?inventory&id=a"), Ok(Operation::PostBucketInventory));
        assert_eq!(operation(Oss, "POST /?inventory"), Err(Code::MethodNotAllowed));
        assert_eq!(operation(S3, "GET /a?partNumber=1"), Ok(Operation::GetObject));
        assert_eq!(operation(Cos, "GET /a?partNumber=1"), Err(Code::NotImplemented));
    }

    #[test]
    fn a_request_that_is_not_understood_never_becomes_a_plain_write_or_delete() {
        assert_eq!(operation(Cos, "DELETE /?colours"), Err(Code::NotImplemented));
        assert_eq!(operation(Cos, "DELETE /?versioning"), Err(Code::MethodNotAllowed));
        assert_eq!(operation(Cos, "PUT /a?acl&tagging"), Err(Code::InvalidArgument));
        assert_eq!(operation(Cos, "PUT /a?uploadid=x"), Err(Code::InvalidArgument));
    }
}
