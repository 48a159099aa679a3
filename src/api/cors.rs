//! Handles CORS preflight requests, and adds the CORS headers that let a web page read a response.

use http::header;

use super::request::{Context, ParsedRequest};
use crate::dialect::{Caution, Head, Reply};
use crate::model::settings::Flag;
use crate::model::settings::cors::{Cors, METHODS, Rule};
use crate::model::{Case, Code, Operation, Result, ensure};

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
        Code::AccessForbidden.because(explain_refusal(None, origin, method, &headers)).in_case(Case::CorsRulesMissing)
    })?;
    let rule = cors
        .rule_for(origin, method, &headers)
        .ok_or_else(|| Code::AccessForbidden.because(explain_refusal(Some(cors), origin, method, &headers)))?;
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

/// Explains why the bucket's rules do not allow a request, and shows a rule that would allow it.
fn explain_refusal(cors: Option<&Cors>, origin: &str, method: &str, headers: &[&str]) -> String {
    if !METHODS.iter().any(|known| known.eq_ignore_ascii_case(method)) {
        return format!("no CORS rule can allow {method}; a rule's methods are {}", METHODS.join(", "));
    }
    let cause = match cors.and_then(|cors| cors.nearest_miss(origin, method, headers)) {
        Some(nearest) => format!("no CORS rule allows {method} from {origin}; {nearest}; add this rule"),
        None => format!("the bucket has no CORS rules; start with --cors {origin}, or add this rule"),
    };
    let elements = [("AllowedOrigin", origin), ("AllowedMethod", method)].into_iter();
    let elements =
        elements.chain(headers.iter().map(|name| ("AllowedHeader", *name))).chain([("ExposeHeader", "ETag")]);
    let rule: Vec<_> =
        elements.map(|(name, text)| format!("<{name}>{}</{name}>", quick_xml::escape::escape(text))).collect();
    format!("{cause} with PutBucketCors or in the console: <CORSRule>{}</CORSRule>", rule.concat())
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
/// failed. Returns a caution (a warning for the journal) if the browser will hide something that the page needs, or if
/// the origin was allowed only because of `--cors`.
pub fn add_headers(request: &ParsedRequest, reply: &mut Reply) -> Option<Caution> {
    let (head, fallback) = (&request.head, fallback_rules(request));
    let cors = fallback.or_else(|| request.bucket.as_ref()?.settings.cors.as_ref());
    if fallback.is_some() || cors.is_some_and(|cors| Flag::is_on(cors.vary)) {
        reply.set(header::VARY, "Origin");
    }
    let origin = head.header(header::ORIGIN)?;
    // For a preflight, `Access-Control-Request-Method` is ignored here. The `preflight` handler has already checked
    // that method together with the requested headers.
    let is_preflight = head.method == http::Method::OPTIONS;
    let method =
        head.header(header::ACCESS_CONTROL_REQUEST_METHOD).filter(|_| !is_preflight).unwrap_or(head.method.as_str());
    let rule = cors.and_then(|cors| cors.rule_for(origin, method, &[]));
    if let Some(rule) = rule {
        if fallback.is_some() {
            // The exposed headers are listed by name, because browsers ignore `*` for a request with credentials.
            let names: Vec<_> = reply.headers.keys().map(http::HeaderName::as_str).chain(["date"]).collect();
            reply.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, names.join(","));
        }
        set_allow_headers(reply, rule, origin);
    }
    if request.bucket.is_none() && fallback.is_none() || !is_subject_to_cors(head, origin) {
        return None;
    }
    let is_part = matches!(request.operation, Ok(Operation::UploadPart)) && reply.status.is_success();
    let (kind, reason) = match rule {
        _ if fallback.is_some() && reply.headers.contains_key(header::ACCESS_CONTROL_ALLOW_ORIGIN) => {
            ("cors", "--cors allowed this origin; in the cloud the bucket needs a CORS rule for it".to_owned())
        }
        None if !is_preflight => {
            let cause = match fallback {
                Some(_) => format!("the bucket has no CORS rules, and --cors does not allow {origin}"),
                None => explain_refusal(cors, origin, method, &[]),
            };
            ("hidden response", format!("the browser will hide this response from the page: {cause}"))
        }
        Some(rule) if is_part && !rule.exposes("etag") => {
            let reason = "the page cannot read this part's ETag, so it cannot complete the upload; add <ExposeHeader>ETag</ExposeHeader> to the CORS rule";
            ("hidden ETag", reason.to_owned())
        }
        _ => return None,
    };
    Some(Caution { kind, reason: reason.into() })
}

/// Returns whether a browser checks the response's CORS headers. A browser also sends `Origin` when it submits a plain
/// form, and when a page writes to its own origin, but it checks nothing then.
fn is_subject_to_cors(head: &Head, origin: &str) -> bool {
    let is_own = origin.split_once("://") == Some((head.scheme(), head.host()));
    !is_own && !head.is_navigation() && head.header("sec-fetch-mode").is_none_or(|mode| mode == "cors")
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
