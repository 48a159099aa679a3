//! Finds the COS restrictions that apply to a request. A restriction is a cloud rule that `--strict` enforces, and that
//! otherwise produces a caution (a warning in the journal).
//!
//! The restrictions have two sources. Tencent's domain security notice has rules for buckets that were created after 1
//! January 2024. The manual's pages on copying and on each bucket setting forbid some input, but do not show the error
//! that COS returns.

use super::profile::{Cos, PROFILE};
use super::qsign;
use crate::dialect::{Addressing, Effect, Head, Restriction, RestrictionInput, Restrictions, Target, Writes};
use crate::engine;
use crate::model::settings::domains::{DomainRule, DomainType};
use crate::model::settings::{Activation, lifecycle};
use crate::model::{Bucket, Code, Error, Operation, Setting};

/// The classes to which a lifecycle rule may move objects. `GLACIER` is the S3 API's name for `ARCHIVE`.
#[rustfmt::skip]
const TRANSITION_CLASSES: [&str; 7] = [
    "STANDARD_IA", "MAZ_STANDARD_IA", "INTELLIGENT_TIERING", "MAZ_INTELLIGENT_TIERING", "ARCHIVE", "DEEP_ARCHIVE", "GLACIER",
];

impl Restrictions for Cos {
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction> {
        let mut found = on_address(self, request);
        found.extend(request.underscore(&PROFILE.names, |name| qsign::covers_header(request.head, name)));
        if !request.head.method.is_safe() {
            found.extend(mixed_copy_conditions(request.head));
            found.extend(conditional_write(self, request));
        }
        found
    }

    fn on_download(&self, head: &Head, target: &Target) -> Option<Restriction> {
        Restriction::on_default_domain(head, target, "x-cos-force-download")
    }

    fn on_setting(&self, setting: Setting, bucket: &Bucket, buckets: &engine::Buckets) -> Option<Restriction> {
        let settings = &bucket.settings;
        let violation = match setting {
            Setting::Cors => {
                let mut exposed = settings.cors.as_ref()?.rules.iter().flat_map(|rule| &rule.exposed);
                exposed.any(|name| name.contains('*')).then_some("ExposeHeader may not contain *; name each header")
            }
            Setting::Domain => {
                settings.domains.as_ref()?.rules.iter().find_map(|rule| missing_domain_prerequisite(rule, bucket))
            }
            Setting::Lifecycle => {
                settings.lifecycle.as_ref()?.rules.iter().find_map(|rule| lifecycle_violation(rule, bucket))
            }
            Setting::Replication => {
                let replication = settings.replication.as_ref()?;
                let is_single_az = |name| buckets.get(name).is_some_and(|destination| !destination.multi_az);
                let has_single_az_destination =
                    bucket.multi_az && replication.rules.iter().any(|rule| is_single_az(rule.destination()));
                let zones =
                    has_single_az_destination.then_some("a multi-AZ bucket replicates only to multi-AZ buckets");
                zones.or_else(|| replication.manual_violation())
            }
            Setting::Referer => settings.referer.as_ref()?.manual_violation(),
            Setting::StrictSignature => settings.strict_signature.as_ref()?.manual_violation(),
            Setting::Website => settings.website.as_ref()?.manual_violation(),
            _ => None,
        };
        let reason = format!("COS's manual forbids this setting: {}", violation?);
        Some(Restriction::refusal("forbidden setting", Code::InvalidArgument.because(reason)))
    }
}

/// Returns the restrictions on how a request addresses its bucket: path style, a wrong region, and a name that is too
/// long for a new bucket. `addressing` checks the name, so that the error is in the request's dialect (COS or S3).
pub fn on_address(addressing: &dyn Addressing, request: &RestrictionInput<'_>) -> Vec<Restriction> {
    let mut found = Vec::new();
    found.extend(request.path_style(|| {
        Code::PathStyleDomainForbidden.because("a new bucket refuses path style; put the bucket in the host name")
    }));
    found.extend(request.other_region(|_, reason| Code::NoSuchBucket.because(reason)));
    let check_name = |strict| addressing.check_bucket_name(&request.target.bucket, request.region, strict);
    if request.operation == Operation::CreateBucket && check_name(false).is_ok() {
        found.extend(check_name(true).err().map(|error| Restriction::refusal("long bucket name", error)));
    }
    found
}

/// Returns the restriction on a write with `If-Match` or `If-None-Match`, as `writes` reads them.
pub fn conditional_write(writes: &dyn Writes, request: &RestrictionInput<'_>) -> Option<Restriction> {
    let condition = request.operation.can_be_conditional_write().then(|| writes.write_condition(request.head))??;
    if !condition.is_create_only() {
        let error = Error::not_implemented("conditional writes under --strict");
        return Some(Restriction::new(
            "conditional write",
            "COS documents no conditional writes",
            Effect::Refuse(error),
        ));
    }
    // No refusal is needed here. Under `--strict`, `Context::overwrite` imitates COS by ignoring the header.
    let reason = "COS ignores If-None-Match on a write and replaces the object, so this lock does not hold in the cloud; \
                  send x-cos-forbid-overwrite: true, which works only in a bucket without versioning";
    let is_guarded =
        writes.forbids_overwrite(request.head) && request.bucket.is_none_or(|bucket| bucket.versioning.is_none());
    (!is_guarded).then(|| Restriction::new("conditional write", reason, Effect::CautionOnly))
}

fn mixed_copy_conditions(head: &Head) -> Option<Restriction> {
    head.header(&PROFILE.names.copy_source)?;
    let [matches, none_match, modified, unmodified] =
        PROFILE.names.copy_conditions.each_ref().map(|name| head.header(name).is_some());
    let reason = "a copy may combine only If-Match with If-Unmodified-Since, or If-None-Match with If-Modified-Since";
    let is_mixed = (matches || unmodified) && (none_match || modified);
    is_mixed.then(|| Restriction::refusal("mixed copy conditions", Code::InvalidArgument.because(reason)))
}

fn missing_domain_prerequisite(rule: &DomainRule, bucket: &Bucket) -> Option<&'static str> {
    let is_accelerated =
        bucket.settings.accelerate.as_ref().is_some_and(|accelerate| accelerate.status == Activation::Enabled);
    match rule.r#type {
        DomainType::Website if bucket.settings.website.is_none() => {
            Some("a WEBSITE domain needs the bucket's website to be configured first")
        }
        DomainType::Accelerate if !is_accelerated => {
            Some("an ACCELERATE domain needs acceleration to be enabled first")
        }
        _ => None,
    }
}

fn lifecycle_violation(rule: &lifecycle::Rule, bucket: &Bucket) -> Option<&'static str> {
    let is_listed = |name: &str| TRANSITION_CLASSES.iter().any(|listed| listed.eq_ignore_ascii_case(name.trim()));
    if !rule
        .timings()
        .filter_map(|timing| timing.storage_class.as_deref())
        .all(|name| name.is_empty() || is_listed(name))
    {
        return Some(
            "a transition's StorageClass must be STANDARD_IA, INTELLIGENT_TIERING, ARCHIVE, DEEP_ARCHIVE, MAZ_STANDARD_IA or MAZ_INTELLIGENT_TIERING",
        );
    }
    let mut classes = rule.timings().filter_map(|timing| timing.class().ok());
    if classes.any(|class| class.is_multi_az() != bucket.multi_az) {
        return Some("a transition cannot cross between multi-AZ and single-AZ classes");
    }
    let filter = rule.filter.as_ref()?;
    if filter.tag.len() + usize::from(filter.prefix.as_ref().is_some_and(|prefix| !prefix.is_empty())) > 1 {
        return Some("a Filter with several conditions must put them inside And");
    }
    (filter.clone().flattened().tag.len() > 10).then_some("a Filter may have at most 10 tags")
}
