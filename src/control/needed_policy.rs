//! The route `/_localcos/policy`, which writes the smallest policy that allows the signed requests in the journal.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use axum::extract::State;
use http::Uri;
use serde_json::{Value, json};

use super::Control;
use super::json::{ApiError, Json};
use crate::api::App;
use crate::api::request::Access;
use crate::model::bucket_name::appid_of;
use crate::model::{Error, Policy, Vendor};

/// Both clouds limit a user's policy to 6,144 characters. The patterns get most of that, and the actions get the rest.
const MAX_PATTERNS_LENGTH: usize = 4500;
/// The approximate number of characters that a resource has besides its bucket and its pattern.
const RESOURCE_OVERHEAD: usize = 42;
const EVERYTHING: &str = "*";

/// What an action applies to, which decides how its resource is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scope {
    Account,
    Bucket,
    Listing,
    Objects,
}

/// The patterns of keys, or of listed prefixes, for each bucket, scope and action.
type Permissions = BTreeMap<(String, Scope, String), BTreeSet<String>>;

pub async fn show(State(control): State<Arc<Control>>, uri: Uri) -> Result<Json<Value>, ApiError> {
    let mut grammar = None;
    let records = control.journal.select(&uri, |name, value| {
        if name == "grammar" {
            let named =
                [Vendor::Cos, Vendor::Oss, Vendor::S3].into_iter().find(|vendor| <&str>::from(*vendor) == value);
            grammar = Some(named.ok_or_else(|| ApiError::bad("grammar: expected cos, oss or s3"))?);
        }
        Ok(name == "grammar")
    })?;
    let has_limit = uri.query().unwrap_or_default().split('&').any(|pair| pair.starts_with("limit="));
    if control.journal.has_dropped_entries() && !has_limit {
        return Err(ApiError::bad(
            "the journal has dropped its oldest requests, so the policy would be incomplete; clear the journal and run less of the app, or add the filter limit=10000 to use the requests that are left",
        ));
    }
    let newest = records.iter().rfind(|record| record.accesses().next().is_some()).ok_or_else(|| {
        ApiError::bad(
            "the journal has no matching request with a valid signature; run your app against this server first",
        )
    })?;
    let grammar = grammar.unwrap_or(newest.dialect);
    let write = move || {
        let mut permissions = collect(records.iter().flat_map(|record| record.accesses()), grammar);
        shorten(&mut permissions);
        document(&permissions, grammar, &control.app)
    };
    let policy = tokio::task::spawn_blocking(write).await.map_err(Error::from)?;
    Policy::try_from(policy.to_string()).map_err(|error| {
        ApiError::bad(format_args!(
            "these requests do not fit in one policy ({}); add a filter such as bucket=NAME",
            error.reason
        ))
    })?;
    Ok(Json(policy))
}

fn collect(accesses: impl Iterator<Item = Access>, grammar: Vendor) -> Permissions {
    let mut permissions = Permissions::new();
    for Access { operation, bucket, key, has_version } in accesses {
        // OSS and S3 have `?` for any one character. That is the nearest that a policy can come to a literal `*`.
        let key = if grammar == Vendor::Cos { key } else { key.replace('*', "?") };
        let in_folder = key.rsplit_once('/').map(|(folder, _)| format!("{folder}/*"));
        let (scope, pattern) = if bucket.is_empty() {
            (Scope::Account, EVERYTHING.to_owned())
        } else if operation.is_listing() {
            (Scope::Listing, in_folder.unwrap_or(key + "*"))
        } else if key.is_empty() {
            (Scope::Bucket, EVERYTHING.to_owned())
        } else {
            // A key at the top of its bucket is named exactly, because its folder is the whole bucket.
            (Scope::Objects, in_folder.unwrap_or(key))
        };
        let action = operation.action_on(grammar, has_version).into_owned();
        permissions.entry((bucket, scope, action)).or_default().insert(pattern);
    }
    permissions.values_mut().for_each(drop_covered);
    permissions
}

/// Removes the patterns that a wider pattern already covers.
fn drop_covered(patterns: &mut BTreeSet<String>) {
    // In this order, a pattern comes directly before the patterns that it covers.
    let mut sorted: Vec<_> = std::mem::take(patterns).into_iter().collect();
    sorted.sort_by_cached_key(|pattern| (pattern.trim_end_matches('*').to_owned(), !pattern.ends_with('*')));
    sorted.dedup_by(|later, earlier| earlier.strip_suffix('*').is_some_and(|prefix| later.starts_with(prefix)));
    patterns.extend(sorted);
}

/// Makes the policy short enough for the cloud. In each step, the action with the longest patterns has its deepest
/// folders replaced by their parents.
fn shorten(permissions: &mut Permissions) {
    let length = |bucket: &str, patterns: &BTreeSet<String>| -> usize {
        patterns.iter().map(|pattern| RESOURCE_OVERHEAD + bucket.len() + pattern.len()).sum()
    };
    // No widening can make the policy short enough if it has this many buckets.
    if permissions.keys().map(|(bucket, ..)| bucket).collect::<BTreeSet<_>>().len()
        > MAX_PATTERNS_LENGTH / RESOURCE_OVERHEAD
    {
        return;
    }
    loop {
        // Actions that have the same patterns share a statement, so those patterns count once.
        let distinct: BTreeSet<_> = permissions.iter().map(|((bucket, ..), patterns)| (bucket, patterns)).collect();
        if distinct.iter().map(|(bucket, patterns)| length(bucket, patterns)).sum::<usize>() <= MAX_PATTERNS_LENGTH {
            return;
        }
        let widenable = permissions.iter_mut().filter(|(_, patterns)| !patterns.contains(EVERYTHING));
        let Some((_, patterns)) = widenable.max_by_key(|((bucket, ..), patterns)| length(bucket, patterns)) else {
            return;
        };
        widen(patterns);
    }
}

fn widen(patterns: &mut BTreeSet<String>) {
    /// Folders that are nested deeper than this are cut in one step, which limits the number of steps.
    const MAX_DEPTH: usize = 8;
    let deepest = patterns.iter().map(|pattern| pattern.matches('/').count()).max().unwrap_or_default();
    let depth = deepest.saturating_sub(1).min(MAX_DEPTH);
    if let (0, Some(first), Some(last)) = (depth, patterns.first(), patterns.last())
        && first != last
    {
        // The patterns are sorted, so the first and the last have the same common start as all of them.
        let start = first.chars().zip(last.chars()).take_while(|(left, right)| left == right).map(|(same, _)| same);
        *patterns = BTreeSet::from([start.take_while(|same| *same != '*').chain(['*']).collect()]);
        return;
    }
    let cut = |pattern: &String| match pattern.matches('/').count() {
        count if depth > 0 && count <= depth => pattern.clone(),
        _ => pattern.split_inclusive('/').take(depth).chain([EVERYTHING]).collect(),
    };
    *patterns = patterns.iter().map(cut).collect();
    drop_covered(patterns);
}

fn document(permissions: &Permissions, grammar: Vendor, app: &App) -> Value {
    // The actions that have the same resources and the same limit on listed prefixes share a statement.
    let mut statements = BTreeMap::<_, BTreeSet<_>>::new();
    for ((bucket, scope, action), patterns) in permissions {
        // S3 has one action for `HeadBucket` and for listings, and the statement for `HeadBucket` allows every prefix.
        if *scope == Scope::Listing && permissions.contains_key(&(bucket.clone(), Scope::Bucket, action.clone())) {
            continue;
        }
        let resources: BTreeSet<_> =
            patterns.iter().map(|pattern| resource(grammar, app, bucket, *scope, pattern)).collect();
        let limits_prefix = *scope == Scope::Listing && grammar != Vendor::Cos && !patterns.contains(EVERYTHING);
        let action = match grammar {
            Vendor::Cos => format!("name/cos:{action}"),
            Vendor::Oss => format!("oss:{action}"),
            Vendor::S3 => format!("s3:{action}"),
        };
        statements.entry((resources, limits_prefix.then_some(patterns))).or_default().insert(action);
    }
    let statements = statements.into_iter().map(|((resources, prefixes), actions)| {
        if grammar == Vendor::Cos {
            return json!({ "effect": "allow", "action": actions, "resource": resources });
        }
        let mut statement = json!({ "Effect": "Allow", "Action": actions, "Resource": resources });
        if let Some(prefixes) = prefixes {
            let key = if grammar == Vendor::Oss { "oss:Prefix" } else { "s3:prefix" };
            statement["Condition"] = json!({ "StringLike": { key: prefixes } });
        }
        statement
    });
    let statements: Vec<_> = statements.collect();
    match grammar {
        Vendor::Cos => json!({ "version": "2.0", "statement": statements }),
        Vendor::Oss => json!({ "Version": "1", "Statement": statements }),
        Vendor::S3 => json!({ "Version": "2012-10-17", "Statement": statements }),
    }
}

fn resource(grammar: Vendor, app: &App, bucket: &str, scope: Scope, pattern: &str) -> String {
    let path = match scope {
        Scope::Account => EVERYTHING.to_owned(),
        Scope::Bucket | Scope::Listing if grammar != Vendor::Cos => bucket.to_owned(),
        _ => format!("{bucket}/{pattern}"),
    };
    match grammar {
        Vendor::Cos if scope == Scope::Account => path,
        Vendor::Cos => {
            let with_region = app.engine.bucket(bucket).filter(|bucket| !bucket.follows_host());
            let region = with_region.as_ref().map_or(EVERYTHING, |bucket| &bucket.region);
            let appid = appid_of(bucket).map_or_else(|| app.accounts.root.appid.to_string(), str::to_owned);
            format!("qcs::cos:{region}:uid/{appid}:{path}")
        }
        Vendor::Oss => format!("acs:oss:*:*:{path}"),
        Vendor::S3 => format!("arn:aws:s3:::{path}"),
    }
}
