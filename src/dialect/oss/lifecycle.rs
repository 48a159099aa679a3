//! Converts between OSS's lifecycle document and the stored rules, and validates the document. Follows OSS's
//! `PutBucketLifecycle` page.

use serde::{Deserialize, Serialize};

use super::profile::{Oss, PROFILE};
use super::tags::check_tag_characters;
use crate::dialect::xml::{self, Xml};
use crate::dialect::{Classes, Head};
use crate::model::settings::Status;
use crate::model::settings::filter::{Filter, longer_prefix};
use crate::model::settings::lifecycle::{Lifecycle, Rule, Timing};
use crate::model::{Code, Result, StorageClass, Tag, ensure};

const ROOT: &str = "LifecycleConfiguration";

#[derive(Serialize, Deserialize)]
struct Document {
    #[serde(rename = "Rule")]
    rules: Vec<OssRule>,
}

/// A rule as OSS writes it. The prefix and the tags are directly in the rule, and `Filter` holds only exclusions
/// (`Not`) and size limits.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct OssRule {
    #[serde(rename = "ID")]
    id: Option<String>,
    #[serde(default)]
    prefix: String,
    status: Status,
    #[serde(default)]
    tag: Vec<Tag>,
    filter: Option<Filter>,
    expiration: Option<Timing>,
    #[serde(default)]
    transition: Vec<Timing>,
    abort_multipart_upload: Option<Timing>,
    noncurrent_version_expiration: Option<Timing>,
    #[serde(default)]
    noncurrent_version_transition: Vec<Timing>,
    /// The ali-oss SDK copies its older `days` and `date` options into `Expiration`, but also sends them directly in
    /// the rule. This field and `date` are read only so that `check` can compare them with `Expiration`.
    #[serde(skip_serializing)]
    days: Option<u32>,
    #[serde(skip_serializing)]
    date: Option<String>,
}

pub fn parse(head: &Head, body: &[u8]) -> Result<Lifecycle> {
    let document: Document = xml::parse(body, ROOT)?;
    ensure!(document.rules.len() <= 1000, Code::InvalidArgument, "a bucket has at most 1000 lifecycle rules");
    document.rules.iter().try_for_each(check)?;
    if !head.header_is_true("x-oss-allow-same-action-overlap") {
        check_overlap(&document.rules)?;
    }
    let rule = |rule: OssRule| Rule {
        id: rule.id,
        prefix: None,
        filter: Some(Filter { prefix: Some(rule.prefix), tag: rule.tag, ..rule.filter.unwrap_or_default() }),
        status: rule.status,
        transition: rule.transition,
        expiration: rule.expiration,
        noncurrent_version_transition: rule.noncurrent_version_transition,
        noncurrent_version_expiration: rule.noncurrent_version_expiration,
        abort_upload: rule.abort_multipart_upload.map(|mut timing| {
            if timing.days_after_initiation.is_none() {
                timing.days_after_initiation = timing.days.take();
            }
            timing
        }),
    };
    Lifecycle { rules: document.rules.into_iter().map(rule).collect() }.require_midnight_dates()
}

fn check(rule: &OssRule) -> Result<()> {
    let has_prefix_or_tag =
        |filter: &Filter| filter.prefix.as_ref().is_some_and(|prefix| !prefix.is_empty()) || !filter.tag.is_empty();
    let is_in_place = !rule.filter.as_ref().is_some_and(has_prefix_or_tag);
    ensure!(is_in_place, Code::MalformedXML, "OSS accepts Prefix and Tag in the Rule itself, not in its Filter");
    let expiration = rule.expiration.as_ref();
    let are_copies = (rule.days.is_none() || rule.days == expiration.and_then(|timing| timing.days))
        && (rule.date.is_none() || rule.date.as_deref() == expiration.and_then(Timing::fixed_date));
    ensure!(are_copies, Code::MalformedXML, "Days and Date belong in an action, not in the Rule itself");
    check_tag_characters(&rule.tag)?;

    let exclusions = || rule.filter.iter().flat_map(|filter| &filter.not);
    let are_nested = exclusions().all(|not| not.prefix.as_deref().unwrap_or_default().starts_with(&rule.prefix));
    ensure!(are_nested, Code::InvalidArgument, "the prefix in Not must start with the rule's prefix");
    let noncurrent_expiry = rule.noncurrent_version_expiration.as_ref().and_then(Timing::day_count);
    let expires_last = rule
        .noncurrent_version_transition
        .iter()
        .all(|timing| noncurrent_expiry.is_none() || timing.day_count() < noncurrent_expiry);
    ensure!(
        expires_last,
        Code::InvalidArgument,
        "NoncurrentVersionExpiration must be later than each NoncurrentVersionTransition"
    );
    for transitions in [&rule.transition, &rule.noncurrent_version_transition] {
        let step = |timing: &Timing| {
            Ok((Oss.parse_class(timing.storage_class.as_deref().unwrap_or_default())?, timing.day_count()))
        };
        let mut steps = transitions.iter().map(step).collect::<Result<Vec<_>>>()?;
        steps.sort_by_key(|(class, _)| class.coldness());
        let are_colder = steps.iter().all(|(class, _)| *class != StorageClass::Standard);
        ensure!(are_colder, Code::InvalidArgument, "a lifecycle rule cannot have a transition to Standard");
        let are_in_order =
            steps.is_sorted_by(|warmer, colder| warmer.1.zip(colder.1).is_none_or(|(first, second)| first < second));
        ensure!(
            are_in_order,
            Code::InvalidArgument,
            "a transition to a colder class must come later than one to a warmer class"
        );
    }
    Ok(())
}

/// Refuses two rules that have the same tags, overlapping prefixes and the same kind of action.
fn check_overlap(rules: &[OssRule]) -> Result<()> {
    let actions = |rule: &OssRule| {
        [
            ("Expiration", rule.expiration.is_some()),
            ("Transition", !rule.transition.is_empty()),
            ("AbortMultipartUpload", rule.abort_multipart_upload.is_some()),
        ]
    };
    for (index, rule) in rules.iter().enumerate() {
        for earlier in rules[..index].iter().filter(|earlier| {
            earlier.tag == rule.tag
                && (earlier.prefix.starts_with(&rule.prefix) || rule.prefix.starts_with(&earlier.prefix))
        }) {
            if let Some(((action, _), _)) =
                actions(rule).into_iter().zip(actions(earlier)).find(|(own, other)| own.1 && other.1)
            {
                let error =
                    Code::InvalidRequest.because(format!("two rules with overlapping prefixes both have {action}"));
                return Err(error.with_message(format!("Overlap for same action type {action}")));
            }
        }
    }
    Ok(())
}

pub fn show(lifecycle: &Lifecycle) -> Result<Xml> {
    let renamed = |timings: Vec<Timing>| {
        let rename = |mut timing: Timing| {
            timing.storage_class = timing.class().ok().map(|class| Oss.class_name(class).to_owned());
            timing
        };
        timings.into_iter().map(rename).collect()
    };
    let rule = |rule: Rule| {
        let mut filter = rule.filter.unwrap_or_default().flattened();
        let (prefix, tag) =
            (longer_prefix(filter.prefix.take(), rule.prefix).unwrap_or_default(), std::mem::take(&mut filter.tag));
        let has_filter =
            !filter.not.is_empty() || filter.object_size_greater_than.or(filter.object_size_less_than).is_some();
        OssRule {
            id: rule.id,
            prefix,
            status: rule.status,
            tag,
            filter: has_filter.then_some(filter),
            expiration: rule.expiration,
            transition: renamed(rule.transition),
            abort_multipart_upload: rule.abort_upload.map(|mut timing| {
                timing.days = timing.days_after_initiation.take();
                timing
            }),
            noncurrent_version_expiration: rule.noncurrent_version_expiration,
            noncurrent_version_transition: renamed(rule.noncurrent_version_transition),
            days: None,
            date: None,
        }
    };
    PROFILE.document(ROOT).with_fields(&Document { rules: lifecycle.rules.iter().cloned().map(rule).collect() })
}
