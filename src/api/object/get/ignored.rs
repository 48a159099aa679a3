//! Finds the vendor's headers and parameters that a read has and that localcos does not honour.
//!
//! The vendors keep adding options to GET Object, so every unknown one is reported in a caution. An option that asks
//! for a processed object is refused instead, by `request/operation.rs`.

use std::collections::BTreeSet;

use crate::api::request::ParsedRequest;
use crate::dialect::{self, Caution};
use crate::model::Operation;

/// The names, without a vendor's prefix, that do not change the response to a read. The first group belongs to
/// signatures, the second describes the client, and the third is for writes, and some clients repeat it on reads.
#[rustfmt::skip]
const HARMLESS: [&str; 21] = [
    "access-key-id", "additional-headers", "algorithm", "content-sha256", "credential", "date", "expires",
    "security-token", "signature", "signature-version", "signedheaders",
    "api-version", "client-request-id", "s3-compat", "te", "user-agent",
    "acl", "forbid-overwrite", "object-acl", "storage-class", "tagging",
];

/// The first versions of COS's image commands, which its manual no longer describes.
const OLD_IMAGE_COMMANDS: [&str; 2] = ["imageView/", "imageMogr/"];

pub fn caution(request: &ParsedRequest) -> Option<Caution> {
    if !matches!(request.operation, Ok(Operation::GetObject | Operation::HeadObject)) {
        return None;
    }
    let (head, rules) = (&request.head, &request.dialect.profile.reads);
    let is_listed = |names: &[&str], name: &str| names.iter().any(|listed| listed.eq_ignore_ascii_case(name));
    // Some dialects copy a presigned URL's parameters into the headers, and then honour them there.
    let is_copied = |name: &str| head.header(name).is_some() && is_listed(rules.honoured_headers, name);
    let parameters = head.query.iter().map(|(name, _)| name.as_str()).filter(|name| {
        OLD_IMAGE_COMMANDS.iter().any(|command| name.starts_with(command))
            || (is_vendor_option(name) && !is_listed(rules.honoured_parameters, name) && !is_copied(name))
    });
    let headers = head.headers.keys().map(http::HeaderName::as_str).filter(|name| {
        is_vendor_option(name) && !is_listed(rules.honoured_headers, name) && head.header(name).is_some()
    });
    let mut names = BTreeSet::new();
    parameters.chain(headers).for_each(|name| names.extend(name.split('/').next()));
    (!names.is_empty()).then(|| {
        let list = names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
        let reason = format!("localcos ignored {list}, which may change the cloud's response");
        Caution { kind: "ignored option", reason: reason.into() }
    })
}

/// Returns whether `name` has a vendor's prefix, and may change the response. User metadata does not, and neither do
/// the headers with which an SDK describes itself, such as `x-cos-sdk-retry`.
fn is_vendor_option(name: &str) -> bool {
    // Every vendor's prefix starts with `x-`, and most names do not.
    if !name.starts_with(['x', 'X']) {
        return false;
    }
    let after_prefix = |prefix: &str| {
        let (start, rest) = name.split_at_checked(prefix.len())?;
        start.eq_ignore_ascii_case(prefix).then_some(rest)
    };
    dialect::ALL.iter().find_map(|dialect| after_prefix(dialect.profile.names.prefix)).is_some_and(|rest| {
        !rest.starts_with("meta-")
            && !rest.starts_with("sdk-")
            && !HARMLESS.iter().any(|harmless| harmless.eq_ignore_ascii_case(rest))
    })
}
