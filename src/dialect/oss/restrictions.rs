//! Finds the OSS restrictions that apply to a request. A restriction is a cloud rule that `--strict` enforces, and that
//! otherwise produces a caution (a warning in the journal). Most of OSS's apply only to buckets and accounts that were
//! created in recent years.
//!
//! The errors for path style, another region's endpoint and a copy across regions follow OSS's "HTTP 403 status code"
//! page. Forced downloads and `ApkDownloadForbidden` are described in Alibaba's later documentation. The refusal of
//! `response-content-type` is known from users' reports.

use super::addressing::path_style;
use super::buckets::RESOURCE_GROUP;
use super::profile::{DOMAIN, Oss, PROFILE};
use super::signatures::has_stray_token;
use super::source_limits;
use crate::dialect::{
    Addressing, Effect, Head, HeaderNames, Restriction, RestrictionInput, Restrictions, Signatures, Target,
};
use crate::engine;
use crate::model::{Bucket, Code, Error, Operation, Setting};

impl Restrictions for Oss {
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction> {
        let own = [
            request.path_style(path_style),
            stray_token(request),
            without_effect(request),
            source_limits::restriction(request.head),
        ];
        own.into_iter().flatten().chain(in_any_dialect(&PROFILE.names, self, self, request)).collect()
    }

    fn on_download(&self, head: &Head, target: &Target) -> Option<Restriction> {
        Restriction::on_default_domain(head, target, "x-oss-force-download")
    }

    fn on_public_acl(&self, bucket: &Bucket, operation: Operation) -> Option<Restriction> {
        // A bucket that is already public must have Block Public Access turned off, so the ACL is allowed.
        if operation != Operation::PutBucketAcl && bucket.acl.is_public() {
            return None;
        }
        blocked_by_default(bucket, if operation.has_key() { "object acl" } else { "bucket acl" })
    }

    fn on_setting(&self, setting: Setting, bucket: &Bucket, _: &engine::Buckets) -> Option<Restriction> {
        let settings = &bucket.settings;
        match setting {
            Setting::Policy if settings.policy.as_ref()?.is_public() => blocked_by_default(bucket, "bucket policy"),
            Setting::OssWebsite if settings.oss_website.as_ref()?.has_ignored_options() => {
                let reason = "localcos applies only the URL, headers, query and redirects among a mirror's options, and runs no scripts";
                Some(Restriction::new("website option", reason, Effect::CautionOnly))
            }
            _ => None,
        }
    }
}

/// Returns the restrictions that OSS applies to S3 clients too. The first three arguments belong to the request's
/// dialect.
pub fn in_any_dialect(
    names: &HeaderNames,
    addressing: &dyn Addressing,
    signatures: &dyn Signatures,
    request: &RestrictionInput<'_>,
) -> impl Iterator<Item = Restriction> + use<> {
    let all = [
        request.other_region(wrong_endpoint),
        request.underscore(names, |_| signatures.is_signed(request.head)),
        type_override(request),
        unaccelerated(request),
        copy_across_regions(names, addressing, request),
        public_acl(names, request),
    ];
    all.into_iter().flatten()
}

fn wrong_endpoint(bucket: &Bucket, reason: String) -> Error {
    Code::AccessDenied
        .because(reason)
        .with_message("The bucket you are attempting to access must be addressed using the specified endpoint. Please send all future requests to this endpoint.")
        .with_ec("0003-00001403")
        .with_element("Bucket", &bucket.name)
        .with_element("Endpoint", format!("oss-{}.{DOMAIN}", bucket.region))
}

fn unaccelerated(request: &RestrictionInput<'_>) -> Option<Restriction> {
    let is_refused = request.target.vendor.is_some()
        && request.head.host().contains(".oss-accelerate")
        && !request.bucket?.settings.has_transfer_acceleration();
    let reason = "the request uses OSS's accelerate host, but the bucket does not have transfer acceleration enabled";
    is_refused.then(|| Restriction::refusal("no acceleration", Code::BucketAccelerateNotEnabled.because(reason)))
}

/// Finds a request that succeeds, but does less than the user probably expects.
fn without_effect(RestrictionInput { head, operation, .. }: &RestrictionInput<'_>) -> Option<Restriction> {
    let (kind, reason) = match operation {
        Operation::CreateBucket if head.header(RESOURCE_GROUP).is_some() => {
            ("stored only", "localcos stores this setting, but grants no permissions by resource group")
        }
        Operation::PutBucketAcl if head.header(&PROFILE.names.acl).is_none() => {
            ("missing ACL", "the request has no x-oss-acl header, so the bucket's ACL has not changed")
        }
        _ => return None,
    };
    Some(Restriction::new(kind, reason, Effect::CautionOnly))
}

fn stray_token(request: &RestrictionInput<'_>) -> Option<Restriction> {
    let reason = "the request has a security token beside a permanent key, which OSS refuses";
    has_stray_token(request.head).then(|| Restriction::refusal("stray token", Code::InvalidToken.because(reason)))
}

fn type_override(request: &RestrictionInput<'_>) -> Option<Restriction> {
    request.head.param("response-content-type").filter(|_| request.operation == Operation::GetObject)?;
    let error = Code::InvalidRequest
        .because("a new account cannot use response-content-type; store the object with its type")
        .with_message("Can not override response header on content-type")
        .with_ec("0017-00000902");
    Some(Restriction::refusal("type override", error))
}

fn copy_across_regions(
    names: &HeaderNames,
    addressing: &dyn Addressing,
    request: &RestrictionInput<'_>,
) -> Option<Restriction> {
    let source = request.head.header(&names.copy_source).filter(|_| !request.head.method.is_safe())?;
    let source = request.buckets.get(&addressing.parse_copy_source(source).ok()?.bucket)?;
    (source.region != request.bucket?.region).then(|| {
        let error = Code::AccessDenied.because("the copy source's bucket is in another region");
        let message = "Target object does not reside in the same data center as source object.";
        Restriction::refusal("copy across regions", error.with_message(message).with_ec("0016-00000306"))
    })
}

fn public_acl(names: &HeaderNames, request: &RestrictionInput<'_>) -> Option<Restriction> {
    if request.head.method.is_safe() {
        return None;
    }
    let name = if request.target.key.is_empty() { &names.acl } else { &names.object_acl };
    request.head.header(name).filter(|acl| acl.starts_with("public-"))?;
    Oss.on_public_acl(request.bucket.unwrap_or(&Bucket::default()), request.operation)
}

fn blocked_by_default(bucket: &Bucket, what: &str) -> Option<Restriction> {
    let reason =
        "a new bucket has Block Public Access on, and refuses public ACLs and policies until that is turned off";
    let error = Error::public_access_blocked(what, reason);
    bucket.settings.public_access_block.is_none().then(|| Restriction::refusal("public access", error))
}
