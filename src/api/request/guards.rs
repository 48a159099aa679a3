//! Refuses a write or a delete if ignoring one of its headers or parameters would make it do more than the client
//! intended. For example, a DELETE with a misspelled `versionId` must not delete the current version.

use http::{HeaderName, header};

use crate::dialect::{self, Dialect, Head, HeaderNames, Profile};
use crate::model::{Case, Code, Error, Operation, Result, ensure};

/// The query parameters that select what a request acts on.
const SELECTORS: [&str; 7] = ["versionId", "uploadId", "partNumber", "position", "id", "domainname", "tagging"];

/// The query parameters that are options or parts of a signature. SDKs send these with an empty value when they are
/// unset, so `check_query` must not mistake them for unknown sub-resources.
#[rustfmt::skip]
const OPTIONS: [&str; 13] = [
    "encoding-type", "callback", "callback-var", "content-type", "content-md5", "security-token", "x-cos-security-token",
    "x-oss-security-token", "x-oss-additional-headers", "x-cos-traffic-limit", "x-oss-traffic-limit",
    "x-cos-storage-class", "withhashcontext",
];
const OPTION_PREFIXES: [&str; 6] = ["q-", "response-", "x-amz-", "x-cos-meta-", "x-oss-meta-", "x-oss-enable-"];

/// Refuses an unknown sub-resource (a parameter that selects an operation, such as `?acl`), and any of `SELECTORS` that
/// is misspelled or has two values. `is_subresource` returns whether a name is a known sub-resource.
pub fn check_query(head: &Head, profile: &Profile, is_subresource: impl Fn(&str) -> bool) -> Result<()> {
    let mut selected = [None; SELECTORS.len()];
    for (name, value) in &head.query {
        let lower = name.to_ascii_lowercase();
        let normalized = lower.replace(['-', '_'], "");
        let Some(index) = SELECTORS.iter().position(|selector| selector.eq_ignore_ascii_case(&normalized)) else {
            let is_option =
                OPTIONS.contains(&lower.as_str()) || OPTION_PREFIXES.iter().any(|prefix| lower.starts_with(prefix));
            // An unknown parameter without a value is refused as a sub-resource that is not implemented. Sub-resources
            // have no value, and a list of all the vendors' sub-resources would go out of date.
            if value.is_empty() && !is_option && !is_subresource(name) {
                return Err(Error::not_implemented(format_args!("?{name}")));
            }
            continue;
        };
        let (selector, is_version) = (SELECTORS[index], lower == "versionid");
        let is_lax = is_version && profile.has_lax_version_id;
        // An application may have its own `ID` or `Position` parameter, so other spellings of these two are accepted if
        // they have a value.
        if name != selector && !is_lax && (value.is_empty() || !matches!(selector, "id" | "position")) {
            return Err(Code::InvalidArgument.because(format!("the parameter {name:?} must be spelled {selector}")));
        }
        ensure!(
            !is_version || is_lax || !value.is_empty(),
            Code::InvalidArgument,
            "versionId is empty",
            Case::VersionIdEmpty
        );
        if (name == selector || is_lax) && selected[index].replace(value).is_some_and(|earlier| earlier != value) {
            return Err(Code::InvalidArgument.because(format!("the parameter {selector} has two values")));
        }
    }
    Ok(())
}

/// Returns the guard headers. If one of these were ignored, a write would overwrite or expose more than the client
/// intended.
pub fn guard_headers(names: &HeaderNames) -> [&HeaderName; 6] {
    let HeaderNames { copy_source, forbid_overwrite, acl, object_acl, customer_key, retain_until, .. } = names;
    [copy_source, forbid_overwrite, acl, object_acl, &customer_key.key, retain_until]
}

/// Refuses a guard header that would be ignored, because it has another dialect's name or was sent as a query parameter
/// or a form field. `is_stated` returns whether the request uses a name in the places that the caller checks. The
/// request is accepted if it also has this dialect's own header.
pub fn check_guard_headers(head: &Head, dialect: &Dialect, is_stated: impl Fn(&HeaderName) -> bool) -> Result<()> {
    let names = &dialect.profile.names;
    for other in dialect::ALL {
        for (stated, own) in guard_headers(&other.profile.names).into_iter().zip(guard_headers(names)) {
            let is_acl = [&names.acl, &names.object_acl].contains(&own);
            let has_own = head.header(own).is_some()
                || (*own == names.forbid_overwrite && dialect.writes.forbid_overwrite(head).is_some())
                || (is_acl && head.header(&names.acl).or(head.header(&names.object_acl)).is_some());
            if !has_own && is_stated(stated) {
                let reason = format!("{stated} would be ignored: this request's dialect reads the header {own}");
                return Err(Code::InvalidArgument.because(reason));
            }
        }
    }
    Ok(())
}

pub fn check(head: &Head, dialect: &Dialect, operation: Operation) -> Result<()> {
    if head.method.is_safe() {
        return Ok(());
    }
    let names = &dialect.profile.names;
    check_guard_headers(head, dialect, |name| head.header_or_param(name).is_some())?;
    check_repeated_headers(head, names)?;
    let is_boolean = |value: &str| value.eq_ignore_ascii_case("true") || value.eq_ignore_ascii_case("false");
    let is_valid = dialect.writes.forbid_overwrite(head).is_none_or(is_boolean);
    ensure!(is_valid, Code::InvalidArgument, "the forbid-overwrite header must be true or false");
    check_conditions(head, dialect, operation)?;
    reject_ignored_parameters(head, names, operation)
}

/// Refuses a conditional or vendor header that is repeated with different values, because only the first value is read.
/// Metadata headers may be repeated, because their values are joined.
fn check_repeated_headers(head: &Head, names: &HeaderNames) -> Result<()> {
    let is_single_valued = |name: &str| {
        name.starts_with("if-") || (name.starts_with(names.prefix) && !name.starts_with(names.metadata_prefix))
    };
    let differs = |name| head.headers.get_all(name).iter().any(|value| Some(value) != head.headers.get(name));
    match head.headers.keys().find(|name| is_single_valued(name.as_str()) && differs(*name)) {
        Some(name) => Err(Code::InvalidArgument.because(format!("the header {name} has two values"))),
        None => Ok(()),
    }
}

/// Refuses a conditional header that the operation would not evaluate.
fn check_conditions(head: &Head, dialect: &Dialect, operation: Operation) -> Result<()> {
    let reads_etags = match operation {
        // `forbid-overwrite` takes the place of a condition, so only the condition with the same meaning is allowed.
        _ if operation.can_be_conditional_write() => dialect
            .writes
            .write_condition(head)
            .is_some_and(|condition| condition.is_create_only() || !dialect.writes.forbids_overwrite(head)),
        Operation::DeleteObject | Operation::DeleteObjects | Operation::AppendObject | Operation::PutSymlink => false,
        _ => return Ok(()),
    };
    let conditions = [header::IF_UNMODIFIED_SINCE, header::IF_MATCH, header::IF_NONE_MATCH];
    let mut unread = conditions.iter().take(if reads_etags { 1 } else { conditions.len() });
    // A conditional header that only repeats the matching copy-source header is allowed, because the ali-oss SDK sends
    // a copy's conditions in both forms.
    let source_condition = |name: &HeaderName| {
        let source_header = format!("{}-{name}", dialect.profile.names.copy_source);
        head.header(source_header.as_str()).filter(|_| operation == Operation::CopyObject)
    };
    match unread.find(|name| head.header(*name).is_some_and(|value| Some(value) != source_condition(name))) {
        Some(name) => Err(Error::not_implemented(format_args!("the header {name} on {}", operation.name()))),
        None => Ok(()),
    }
}

/// Refuses a parameter or header that belongs to a more specific operation than the one that the request was routed to.
fn reject_ignored_parameters(head: &Head, names: &HeaderNames, operation: Operation) -> Result<()> {
    let param = |name| head.query.iter().any(|(sent, value)| sent.eq_ignore_ascii_case(name) && !value.is_empty());
    let ignored = match operation {
        Operation::PutObject if head.header(&names.symlink_target).is_some() => names.symlink_target.as_str(),
        Operation::PutObject if head.has_param("position") => "position",
        Operation::DeleteObject | Operation::DeleteBucket | Operation::PutObject if head.has_param("sequential") => {
            "sequential"
        }
        Operation::PutObject | Operation::DeleteObjects if param("versionId") => "versionId",
        Operation::DeleteObjectTagging if param("tagging") => "a value of tagging",
        Operation::DeleteBucket if ["id", "domainname", "styleName"].iter().any(|name| head.has_param(name)) => {
            "the id, domainname or styleName"
        }
        Operation::AppendObject if head.header(&names.copy_source).is_some() => names.copy_source.as_str(),
        _ => return Ok(()),
    };
    Err(Code::InvalidArgument.because(format!("the request is {}, which would ignore {ignored}", operation.name())))
}
