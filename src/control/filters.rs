//! The code that is shared by the filters of fault rules, the journal and the list of events.

use http::Uri;

use super::json::ApiError;
use crate::model::bucket_name::appid_of;
use crate::model::text::parse_form;
use crate::model::wildcard;

/// Returns whether `pattern` matches a bucket's name. The pattern may omit the APPID suffix, so `demo` matches
/// `demo-1250000000`.
pub fn bucket_matches(pattern: &str, bucket: &str) -> bool {
    wildcard::matches(pattern, bucket)
        || appid_of(bucket)
            .is_some_and(|appid| bucket.len() == pattern.len() + 1 + appid.len() && bucket.starts_with(pattern))
}

/// Parses the query of `uri`, and returns its filters and its `limit`.
pub fn parse<F>(
    uri: &Uri,
    mut filter: impl FnMut(&str, String) -> Result<F, ApiError>,
) -> Result<(Vec<F>, usize), ApiError> {
    let (mut filters, mut limit) = (Vec::new(), usize::MAX);
    for (name, wanted) in
        parse_form(uri.query().unwrap_or_default()).ok_or_else(|| ApiError::bad("the query is not UTF-8"))?
    {
        match name.as_str() {
            "limit" => limit = wanted.parse().map_err(|_| ApiError::bad("limit: expected a number"))?,
            _ => filters.push(filter(&name, wanted)?),
        }
    }
    Ok((filters, limit))
}
