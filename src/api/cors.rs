//! Handles CORS preflight requests, and adds the CORS headers that let a web page read a response.

use http::header;

use super::request::{Context, ParsedRequest};
use crate::dialect::{Caution, Reply};
use crate::model::settings::Flag;
use crate::model::settings::cors::{Cors, Rule};
use crate::model::{Case, Code, Result, ensure};

/// Limits the cost of a preflight, in which each requested header is compared with each allowed header.
const MAX_REQUESTED_HEADERS: usize = 128;

pub fn preflight(cx: &Context) -> Result<Reply> {
    let incomplete = || Code::BadRequest.because("a preflight needs Origin and Access-Control-Request-Method");
    let origin = cx.head().header(header::ORIGIN).ok_or_else(incomplete)?;
    let method = cx
        .head()
        .header(header::ACCESS_CONTROL_REQUEST_METHOD)
        .ok_or_else(|| incomplete().in_case(Case::PreflightMethodMissing))?;
    let requested = cx.head().list_header(header::ACCESS_CONTROL_REQUEST_HEADERS).unwrap_or_default();
    let headers: Vec<_> = requested.split(',').map(str::trim).filter(|name| !name.is_empty()).collect();
    ensure!(
        headers.len() <= MAX_REQUESTED_HEADERS,
        Code::InvalidArgument,
        "a preflight may ask for at most 128 headers"
    );
    let cors = match fallback_rules(&cx.request) {
        Some(fallback) if fallback.rule_for(origin, method, &headers).is_none() => {
            let reason = format!("the bucket has no CORS rules, and --cors does not allow {method} from {origin}");
            return Err(Code::AccessForbidden.because(reason));
        }
        Some(fallback) => Some(fallback),
        None => cx.bucket()?.settings.cors.as_ref(),
    };
    let cors = cors.ok_or_else(|| {
        Code::AccessForbidden
            .because(format!("the bucket has no CORS rules; add one, or start with --cors {origin}"))
            .in_case(Case::CorsRulesMissing)
    })?;
    let rule = cors.rule_for(origin, method, &headers).ok_or_else(|| {
        Code::AccessForbidden
            .because(format!("no CORS rule allows {method} from {origin} with the headers [{}]", headers.join(", ")))
    })?;
    let mut reply = Reply::ok();
    set_allow_headers(&mut reply, rule, origin);
    let allowed = if rule.headers.iter().any(|pattern| pattern.contains('*')) {
        headers.join(",")
    } else {
        rule.headers.join(",").to_ascii_lowercase()
    };
    if !allowed.is_empty() {
        reply.set(header::ACCESS_CONTROL_ALLOW_HEADERS, allowed);
    }
    Ok(reply)
}

/// Returns the rules of `--cors`, if the request's bucket has none of its own.
fn fallback_rules(request: &ParsedRequest) -> Option<&Cors> {
    let options = &request.app.options;
    let lacks_rules = match &request.bucket {
        Some(bucket) => bucket.settings.cors.is_none(),
        // Under `--auto-bucket`, the `--cors` rules also apply to a missing bucket. The unsigned preflight cannot
        // create the bucket, but the signed request that follows it will.
        None => options.auto_bucket && !request.target.bucket.is_empty(),
    };
    options.cors.as_ref().filter(|_| lacks_rules)
}

/// Adds the CORS headers to a finished reply. Error replies get them too, so that a page can read why its request
/// failed. Returns a caution (a warning for the journal) if the origin was allowed only because of `--cors`.
pub fn add_headers(request: &ParsedRequest, reply: &mut Reply) -> Option<Caution> {
    let fallback = fallback_rules(request);
    let cors = fallback.or_else(|| request.bucket.as_ref()?.settings.cors.as_ref())?;
    if fallback.is_some() || Flag::is_on(cors.vary) {
        reply.set(header::VARY, "Origin");
    }
    // For a preflight, `Access-Control-Request-Method` is ignored here. The `preflight` handler has already checked
    // that method together with the requested headers.
    let requested = request
        .head
        .header(header::ACCESS_CONTROL_REQUEST_METHOD)
        .filter(|_| request.head.method != http::Method::OPTIONS);
    let origin = request.head.header(header::ORIGIN)?;
    if let Some(rule) = cors.rule_for(origin, requested.unwrap_or(request.head.method.as_str()), &[]) {
        if fallback.is_some() {
            // The exposed headers are listed by name, because browsers ignore `*` for a request with credentials.
            let names: Vec<_> = reply.headers.keys().map(http::HeaderName::as_str).chain(["date"]).collect();
            reply.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, names.join(","));
        }
        set_allow_headers(reply, rule, origin);
    }
    (fallback.is_some() && reply.headers.contains_key(header::ACCESS_CONTROL_ALLOW_ORIGIN)).then(|| Caution {
        kind: "cors",
        reason: "--cors allowed this origin; in the cloud the bucket needs a CORS rule for it".into(),
    })
}

fn set_allow_headers(reply: &mut Reply, rule: &Rule, origin: &str) {
    if rule.origins.iter().any(|pattern| pattern == "*") {
        reply.set(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*");
    } else {
        reply.set(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.to_owned());
        reply.set(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true");
    }
    reply.set(header::ACCESS_CONTROL_ALLOW_METHODS, rule.methods.join(",").to_ascii_uppercase());
    if !rule.exposed.is_empty() {
        reply.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, rule.exposed.join(","));
    }
    if let Some(seconds) = rule.max_age {
        reply.set(header::ACCESS_CONTROL_MAX_AGE, seconds.to_string());
    }
}
