//! A fault rule, which says which requests get which injected fault. This file defines the JSON that is posted to
//! `/_localcos/faults`, validates it, and matches the rule against requests.

use std::time::Duration;

use http::StatusCode;
use serde::{Deserialize, Serialize};
use strum::IntoEnumIterator;

use super::body::BodyFault;
use crate::control::filters::bucket_matches;
use crate::model::upload::MAX_PARTS;
use crate::model::{Code, Operation, wildcard};

const LISTINGS: [Operation; 3] = [Operation::ListObjects, Operation::ListObjectsV2, Operation::ListObjectVersions];
/// The operations that have a `partNumber` parameter.
const PART_OPERATIONS: [Operation; 4] =
    [Operation::UploadPart, Operation::UploadPartCopy, Operation::GetObject, Operation::HeadObject];
const MAX_DELAY_MS: u64 = 3_600_000;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    operation: Option<String>,
    bucket: Option<String>,
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    part_number: Option<u32>,
    /// How many matching requests are let through before the rule applies.
    #[serde(skip_serializing_if = "Option::is_none")]
    skip: Option<u64>,
    /// How many requests the rule applies to. `None` means no limit.
    times: Option<u64>,
    fault: FaultSpec,
    #[serde(skip_deserializing)]
    hits: u64,
    #[serde(skip)]
    skipped: u64,
    #[serde(skip_deserializing)]
    pub id: u64,
    /// The reason why the rule can never match, if there is such a reason.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

/// Everything about a request that decides whether a rule matches it.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// `None` if the request matches no operation.
    pub operation: Option<Operation>,
    pub bucket: &'a str,
    pub key: &'a str,
    pub part_number: Option<u32>,
}

/// A rule's `fault` field. This is a flat struct because serde cannot name the wrong field in an error for a tagged
/// enum.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = r#"an object such as {"kind": "reset"}"#)]
struct FaultSpec {
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ms: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    after: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes_per_second: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Error,
    Status,
    Delay,
    Reset,
    Truncate,
    Stall,
    Corrupt,
    Slow,
    LostReply,
    StaleListing,
}

#[derive(Clone)]
pub enum Fault {
    Error(Code),
    /// A response that has only a status, as a gateway in front of the cloud would send it.
    Status(StatusCode),
    Delay(Duration),
    Reset,
    Body(BodyFault),
    /// Holds the rate of the body, in bytes per second.
    Slow(u64),
    LostReply,
    /// Holds how long listings lag behind writes, and the pattern of the keys that are affected.
    StaleListing(Duration, String),
}

impl Fault {
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Error(_) => "a fault rule injected this error",
            Self::Status(_) => "a fault rule injected this status",
            Self::Delay(_) => "a fault rule delayed the request",
            Self::Reset => "a fault rule reset the connection",
            Self::Body(BodyFault::Truncate(_)) => "a fault rule truncated the body",
            Self::Body(BodyFault::Stall(_)) => "a fault rule stalled the body",
            Self::Body(BodyFault::Corrupt(_)) => "a fault rule corrupted a byte of the body",
            Self::Slow(_) => "a fault rule slowed the body",
            Self::LostReply => "a fault rule lost the reply",
            Self::StaleListing(..) => "a fault rule kept recent writes out of the listing",
        }
    }
}

impl Rule {
    /// Validates the rule, and returns its fault. Also normalises the operation's name.
    pub fn check(&mut self) -> Result<Fault, String> {
        if let Some(name) = &mut self.operation {
            *name = Operation::named(name)
                .ok_or_else(|| format!("operation: {name:?} is not an operation such as GetObject"))?
                .name()
                .into_owned();
        }
        if self.times == Some(0) {
            return Err("times: must be at least 1; leave it out for no limit".into());
        }
        if self.part_number.is_some_and(|number| !(1..=MAX_PARTS).contains(&number)) {
            return Err(format!("part_number: must be from 1 to {MAX_PARTS}"));
        }
        let is_for_listings =
            self.operation.as_deref().and_then(Operation::named).is_none_or(|named| LISTINGS.contains(&named));
        if self.fault.kind == Kind::StaleListing && !is_for_listings {
            return Err(
                "operation: a stale listing needs ListObjects, ListObjectsV2 or ListObjectVersions, or none".into()
            );
        }
        self.fault.check(self.key.as_deref().unwrap_or("*"))
    }

    /// Returns why the rule can never match, or `None` if it can match. `earlier` holds the rules that are tried before
    /// this rule.
    pub fn why_it_never_matches<'a>(&self, mut earlier: impl Iterator<Item = &'a Self>) -> Option<String> {
        let operation = self.operation.as_deref().and_then(Operation::named);
        let rejects_empty =
            |pattern: &Option<String>| pattern.as_ref().is_some_and(|text| !wildcard::matches(text, ""));
        let is_invalid_in_name = |character: char| !matches!(character, 'a'..='z' | '0'..='9' | '-' | '*');
        Some(match operation {
            Some(operation)
                if rejects_empty(&self.key) && !operation.has_key() && self.fault.kind != Kind::StaleListing =>
            {
                format!("{} has no key; leave key out", operation.name())
            }
            Some(operation)
                if rejects_empty(&self.bucket) && (operation.is_sts() || operation == Operation::ListBuckets) =>
            {
                format!("{} has no bucket; leave bucket out", operation.name())
            }
            Some(operation) if self.part_number.is_some() && !PART_OPERATIONS.contains(&operation) => {
                format!("{} has no part number; leave part_number out, or name UploadPart", operation.name())
            }
            _ if self.part_number.is_some() && self.fault.kind == Kind::StaleListing => {
                "a listing has no part number; leave part_number out".to_owned()
            }
            _ if self.bucket.as_ref().is_some_and(|pattern| pattern.contains(is_invalid_in_name)) => {
                "a bucket's name has only a-z, 0-9 and hyphens; leave out any oss:// or :ACL".to_owned()
            }
            _ if earlier.any(|rule| rule.shadows(self)) => {
                "an earlier rule matches all of this rule's requests, and has no times limit".to_owned()
            }
            _ => return None,
        })
    }

    /// Returns whether this rule matches every request that the `later` rule could match, so that `later` is never
    /// used.
    fn shadows(&self, later: &Self) -> bool {
        // If a pattern matches the text of another pattern, as `a*` matches `ab*`, it also matches everything that the
        // other pattern matches.
        let covers = |own: &Option<String>, other: &Option<String>| {
            own.as_ref().is_none_or(|own| other.as_ref().is_some_and(|other| wildcard::matches(own, other)))
        };
        self.times.is_none()
            && self.skip.unwrap_or(0) == 0
            && self.part_number.is_none_or(|number| later.part_number == Some(number))
            && self.fault.kind != Kind::StaleListing
            && covers(&self.operation, &later.operation)
            && covers(&self.bucket, &later.bucket)
            && (self.key.is_none() || (covers(&self.key, &later.key) && later.fault.kind != Kind::StaleListing))
    }

    /// Returns whether the rule must know the object's key in a `PostObject` request, where the key is in the form's
    /// body.
    pub fn needs_form_key(&self) -> bool {
        self.key.is_some() && self.operation.as_ref().is_none_or(|name| *name == Operation::PostObject.name())
    }

    /// Returns whether `subject` passes the rule's filters, and the rule is not used up.
    pub fn matches(&self, Subject { operation, bucket, key, part_number }: Subject<'_>) -> bool {
        let is_on_target = || {
            if self.fault.kind == Kind::StaleListing {
                operation.is_some_and(|operation| LISTINGS.contains(&operation))
            } else {
                self.key.as_ref().is_none_or(|pattern| wildcard::matches(pattern, key))
            }
        };
        self.times.is_none_or(|times| self.hits < times)
            && self.part_number.is_none_or(|wanted| part_number == Some(wanted))
            && self.operation.as_ref().is_none_or(|name| operation.is_some_and(|operation| operation.name() == *name))
            && is_on_target()
            && self.bucket.as_ref().is_none_or(|pattern| bucket_matches(pattern, bucket))
    }

    /// Counts a request that the rule matches. Returns false if the request is one of those that the rule skips.
    pub fn count_match(&mut self) -> bool {
        let is_hit = self.skipped >= self.skip.unwrap_or(0);
        *if is_hit { &mut self.hits } else { &mut self.skipped } += 1;
        is_hit
    }
}

impl FaultSpec {
    fn check(&self, key: &str) -> Result<Fault, String> {
        let is_on_body = matches!(self.kind, Kind::Truncate | Kind::Stall | Kind::Corrupt);
        let fields = [
            ("code", self.code.is_some(), self.kind == Kind::Error),
            ("ms", self.ms.is_some(), matches!(self.kind, Kind::Delay | Kind::StaleListing)),
            ("after", self.after.is_some(), is_on_body),
            ("status", self.status.is_some(), self.kind == Kind::Status),
            ("bytes_per_second", self.bytes_per_second.is_some(), self.kind == Kind::Slow),
        ];
        if let Some((name, ..)) = fields.iter().find(|(_, is_given, is_accepted)| *is_given && !is_accepted) {
            return Err(format!("fault.{name}: this kind of fault does not accept this field"));
        }
        let after = || self.after.ok_or("fault.after: this kind of fault needs a number of bytes");
        Ok(match self.kind {
            Kind::Error => {
                let code = self.code.as_deref().and_then(code_named);
                Fault::Error(
                    code.ok_or("fault.code: an error fault needs a known code, such as SlowDown or InternalError")?,
                )
            }
            Kind::Status => {
                let status = self.status.filter(|status| (200..600).contains(status));
                let status = status.and_then(|status| StatusCode::from_u16(status).ok());
                Fault::Status(status.ok_or("fault.status: this kind of fault needs an HTTP status from 200 to 599")?)
            }
            Kind::Slow => {
                let rate = self.bytes_per_second.filter(|&rate| rate > 0);
                Fault::Slow(rate.ok_or("fault.bytes_per_second: a slow body needs a rate of at least 1")?)
            }
            Kind::Delay => {
                let ms = self.ms.filter(|&ms| ms <= MAX_DELAY_MS);
                Fault::Delay(Duration::from_millis(
                    ms.ok_or("fault.ms: a delay needs a number of milliseconds, up to one hour")?,
                ))
            }
            Kind::Reset => Fault::Reset,
            Kind::Truncate => Fault::Body(BodyFault::Truncate(after()?)),
            Kind::Stall => Fault::Body(BodyFault::Stall(after()?)),
            Kind::Corrupt => Fault::Body(BodyFault::Corrupt(self.after.unwrap_or(0))),
            Kind::LostReply => Fault::LostReply,
            Kind::StaleListing => {
                let ms = self.ms.ok_or("fault.ms: a stale listing needs the milliseconds by which it lags")?;
                Fault::StaleListing(Duration::from_millis(ms), key.to_owned())
            }
        })
    }
}

/// Finds an error code by the name that any dialect sends for it. If several variants of `Code` are sent under that
/// name, the variant whose Rust name equals `name` is preferred, because it is the general case.
fn code_named(name: &str) -> Option<Code> {
    let is_sent_as_name =
        |code: &Code| crate::dialect::ALL.iter().any(|dialect| dialect.errors.wire_error(*code).code == name);
    Code::iter().filter(is_sent_as_name).min_by_key(|code| <&str>::from(code) != name)
}
