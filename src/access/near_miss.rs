//! Explains why a policy did not allow a request, by finding the statements that came nearest to allowing it.

use super::policy::{MatchTargets, RequestContext, Subject, is_empty_or_matches};
use crate::model::Policy;
use crate::model::bucket_name::appid_of;
use crate::model::policy::{Condition, ResourcePattern, Statement};
use crate::model::secrets::quoted;

const MAX_NAMED_STATEMENTS: usize = 3;

/// Names the allow statements of `policy` that fail in the fewest parts, and those parts. Returns `None` if the policy
/// has no allow statement, or if the limit on work has been reached.
pub fn explain(context: &RequestContext<'_>, policy: &Policy, subject: Subject) -> Option<String> {
    let context = &RequestContext { matcher: context.explaining_matcher, ..*context };
    let targets = context.all_match_targets();
    let mut misses = Vec::new();
    for statement in policy.statements.iter().filter(|statement| statement.allows) {
        let for_each_name = targets.iter().map(|targets| failed_parts(context, statement, subject, targets));
        misses.push((&statement.label, for_each_name.min_by_key(Vec::len)?));
        // Once the limit is reached every pattern fails, so the explanation would be wrong.
        context
            .matcher
            .spend(STEPS_PER_PART * (statement.resources.len() + statement.conditions.len()))
            .then_some(())?;
    }
    let fewest = misses.iter().map(|(_, parts)| parts.len()).filter(|count| *count > 0).min()?;
    let nearest = misses.iter().filter(|(_, parts)| parts.len() == fewest).take(MAX_NAMED_STATEMENTS);
    let texts: Vec<_> = nearest.map(|(label, parts)| format!("{label}, but {}", parts.join(" and "))).collect();
    Some(format!("the nearest is {}", texts.join("; equally near is ")))
}

/// The work that is counted for describing one resource or condition.
const STEPS_PER_PART: usize = 1000;

fn failed_parts(
    context: &RequestContext<'_>,
    statement: &Statement,
    subject: Subject,
    targets: &MatchTargets<'_>,
) -> Vec<String> {
    let mut parts = Vec::new();
    if !subject.is_named_by(statement) {
        parts.push("its principal does not name the caller".to_owned());
    }
    if !context.matches_action(statement, targets) {
        let grammar = statement.actions.first().map(|action| action.grammar).unwrap_or_default();
        parts.push(format!("its actions do not include {}", context.action(grammar)));
    }
    let needs_prefix = context.needs_listed_prefix && subject == Subject::Attached;
    let resources = statement.resources.iter().map(|resource| failed_fields(context, resource, targets, needs_prefix));
    parts.extend(resources.min_by_key(Vec::len).unwrap_or_else(|| vec!["it has no resource in a bucket".to_owned()]));
    parts.extend(statement.conditions.iter().find_map(|condition| failed_condition(context, condition)));
    parts
}

/// Describes the fields of a resource that do not match the request.
fn failed_fields(
    context: &RequestContext<'_>,
    resource: &ResourcePattern,
    targets: &MatchTargets<'_>,
    needs_prefix: bool,
) -> Vec<String> {
    let mut fields = Vec::new();
    if context.is_region_known && !is_empty_or_matches(&resource.region, context.region) {
        fields.push(format!("its resource has the region {:?}, not {}", resource.region, context.region));
    }
    let appid = appid_of(targets.bucket).map_or_else(|| context.owner.appid.to_string(), str::to_owned);
    if !is_empty_or_matches(&resource.appid, &appid) {
        fields.push(format!("its resource has the APPID {:?}, not {appid}", resource.appid));
    }
    if !context.owner.is_named_in(resource) {
        fields.push(format!("its resource has the account {:?}, not {}", resource.uin, context.owner.uin));
    }
    if !context.matches_path(&ResourcePattern { appid: String::new(), ..resource.clone() }, targets, needs_prefix) {
        let bucket_pattern = resource.path.split('/').next().unwrap_or_default();
        let part = if context.bucket.is_empty() {
            "is not *, which an operation on the account needs"
        } else if !context.matcher.matches_with_question_marks(bucket_pattern, targets.bucket) {
            "names another bucket"
        } else if context.key.is_empty() {
            "does not cover the bucket itself, or the listed prefix"
        } else {
            "does not cover the key"
        };
        fields.push(format!("its resource {:?} {part}", resource.path));
    }
    fields
}

fn failed_condition(context: &RequestContext<'_>, condition: &Condition) -> Option<String> {
    let values = context.values_for(condition);
    (!condition.holds(&values, context.matcher)).then(|| {
        let sent = values.first().map_or_else(|| "no value".to_owned(), |value| quoted(value));
        format!("its condition {} does not hold, as the request has {sent}", condition.label)
    })
}
