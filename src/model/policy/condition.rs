//! Parses and evaluates the conditions of a policy statement.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::net::IpAddr;

use ipnet::IpNet;
use serde_json::Value;

use super::values::strings;
use crate::model::text::encode_component;
use crate::model::wildcard::Matcher;
use crate::model::{StorageClass, Time};

/// A property of a request that a condition can test. The names are the vendors' condition keys, in lower case and
/// without prefixes (such as `cos:` and `x-cos-`) or hyphens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum ConditionKey {
    #[strum(serialize = "ip", serialize = "sourceip")]
    Ip,
    #[strum(serialize = "vpc", serialize = "sourcevpc", serialize = "requestervpc")]
    Vpc,
    /// COS's keys whose values have the form `KEY&VALUE`. The second one holds the bucket's tags.
    RequestTag,
    ResourceTag,
    /// The next three keys are followed by `/` and the key of the tag whose value they hold.
    RequestObjectTag,
    ExistingObjectTag,
    BucketTag,
    AccessId,
    Uin,
    OwnerUin,
    #[strum(serialize = "mfa", serialize = "mfapresent")]
    MfaPresent,
    /// OSS's keys that describe the access point of a request. localcos has no access points, so they have no value.
    #[strum(
        serialize = "dataaccesspointarn",
        serialize = "dataaccesspointaccount",
        serialize = "accesspointnetworkorigin"
    )]
    AccessPoint,
    SecureTransport,
    TlsVersion,
    CurrentTime,
    Host,
    Referer,
    UserAgent,
    StorageClass,
    Acl,
    ObjectAcl,
    GrantRead,
    GrantWrite,
    GrantReadAcp,
    GrantWriteAcp,
    GrantFullControl,
    ObjectLockMode,
    ContentLength,
    ContentType,
    ForbidOverwrite,
    ServerSideEncryption,
    CopySource,
    MetadataDirective,
    VersionId,
    Prefix,
    Delimiter,
    MaxKeys,
    ResponseContentType,
    MimeLimit,
    /// A placeholder for any key that is accepted but never matches. A condition on such a key is always false.
    #[strum(disabled)]
    Inert,
}

impl ConditionKey {
    fn names_a_tag(self) -> bool {
        matches!(self, Self::RequestObjectTag | Self::ExistingObjectTag | Self::BucketTag)
    }

    /// Converts the vendors' different spellings of a value into one, so that a request in one dialect cannot bypass a
    /// condition that was written in another.
    fn normalize(self, value: &str) -> String {
        match self {
            Self::StorageClass => StorageClass::from_any_vendor(value)
                .map_or_else(|_| value.to_owned(), |class| <&str>::from(class).to_owned()),
            Self::ServerSideEncryption if value.to_ascii_lowercase().ends_with("kms") => "KMS".to_owned(),
            _ => value.to_owned(),
        }
    }
}

#[derive(Clone, Debug)]
enum Test {
    Equal(Vec<String>),
    EqualIgnoringCase(Vec<String>),
    Like(Vec<String>),
    /// Networks, and patterns such as `10.*.*.1`.
    Ip(Vec<IpNet>, Vec<String>),
    /// A comparison of numbers, or of dates that were converted to seconds.
    Compare(&'static [Ordering], Vec<f64>),
    Absent(bool),
}

/// Whether any or all of the request's values must pass the test, when the request has several values for the key.
#[derive(Clone, Copy, Debug)]
enum Quantifier {
    Any,
    All,
}

#[derive(Clone, Debug)]
#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct Condition {
    /// The operator and the key as the policy writes them, for an error's reason.
    pub label: String,
    pub key: ConditionKey,
    /// The key of the tag that the condition tests, as in `oss:ExistingObjectTag/KEY`.
    pub tag_key: Option<String>,
    /// Whether a request without a prefix, a delimiter or a VPC has the empty text as that value, as in OSS.
    pub reads_missing_as_empty: bool,
    test: Test,
    negated: bool,
    /// The condition's result if the request has no value for the key.
    if_absent: bool,
    quantifier: Quantifier,
    /// Whether the request's value is URL-encoded before the comparison, as COS does with values from the query string.
    is_url_encoded: bool,
    /// The reason why the condition can never be true, if that is the case.
    pub never_matches_reason: Option<String>,
}

impl Condition {
    pub fn parse_block(block: &Value) -> Result<Vec<Self>, String> {
        let mut conditions = Vec::new();
        for (operator, tests) in block.as_object().ok_or("a condition must be an object")? {
            for (key, values) in tests.as_object().ok_or_else(|| format!("{operator} must hold an object"))? {
                conditions.push(Self::parse(operator, key, &strings(values)?)?);
            }
        }
        Ok(conditions)
    }

    /// Parses one condition. Accepts both COS's operator style (`string_not_equal_if_exist`) and that of OSS and S3
    /// (`StringNotEqualsIfExists`).
    fn parse(operator: &str, key: &str, values: &[String]) -> Result<Self, String> {
        let (label, is_cos) = (format!("{operator} on {key}"), operator.contains('_'));
        let (product, name) = key.split_once(':').unwrap_or(("", key));
        let (name, tag_key) = name.split_once('/').map_or((name, None), |(name, tag)| (name, Some(tag.to_owned())));
        let name = normalize_name(name);
        let name = ["xcos", "xoss", "xamz"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(&name);
        let never_matches_reason = never_matches_reason(key);
        let known = if never_matches_reason.is_some() { Ok(ConditionKey::Inert) } else { name.parse() };
        let known =
            known.ok().filter(|known| *known == ConditionKey::Inert || known.names_a_tag() == tag_key.is_some());
        let key = known.ok_or_else(|| format!("{key:?} is not a condition key that localcos knows"))?;
        let reads_missing_as_empty = ["oss", "acs"].iter().any(|own| own.eq_ignore_ascii_case(product))
            && matches!(key, ConditionKey::Prefix | ConditionKey::Delimiter | ConditionKey::Vpc);
        let values: Vec<_> = values.iter().map(|value| key.normalize(value)).collect();

        let normalized = normalize_name(operator).replace("equals", "equal").replace("ifexists", "ifexist");
        let (qualifier, normalized) = normalized.split_once(':').unwrap_or(("", &normalized));
        let (base, if_exists) = normalized.strip_suffix("ifexist").map_or((normalized, false), |base| (base, true));
        let negated = base.contains("not");
        let compare =
            |orderings| parse_each(&values, parse_number_or_date).map(|limits| Test::Compare(orderings, limits));
        let base = base.replace("not", "");
        let test = match base.strip_prefix("numeric").or_else(|| base.strip_prefix("date")).ok_or(base.as_str()) {
            Err("stringequal" | "binaryequal") => Test::Equal(values),
            Err("stringequalignorecase" | "bool" | "boolequal") => Test::EqualIgnoringCase(values),
            Err("stringlike") => Test::Like(values),
            Err("ipequal" | "ipaddress") => parse_addresses(values)?,
            Err("null" | "nullequal") => Test::Absent(values.iter().any(|value| value.eq_ignore_ascii_case("true"))),
            Ok("equal") => compare(&[Equal])?,
            Ok("lessthan") => compare(&[Less])?,
            Ok("lessthanequal") => compare(&[Less, Equal])?,
            Ok("greaterthan") => compare(&[Greater])?,
            Ok("greaterthanequal") => compare(&[Greater, Equal])?,
            _ => return Err(format!("{operator:?} is not a condition operator")),
        };
        // In COS's syntax, a missing key fails even a negated test. In OSS's and S3's, a missing key passes a negated
        // test.
        let if_absent = if let Test::Absent(wanted) = test { wanted } else { if_exists || (negated && !is_cos) };
        let is_url_encoded =
            is_cos && matches!(key, ConditionKey::Prefix | ConditionKey::VersionId | ConditionKey::ResponseContentType);
        let quantifier = if qualifier.starts_with("forall") { Quantifier::All } else { Quantifier::Any };
        Ok(Self {
            label,
            key,
            tag_key,
            reads_missing_as_empty,
            test,
            negated,
            if_absent,
            quantifier,
            is_url_encoded,
            never_matches_reason,
        })
    }

    /// Returns whether the condition limits access to named VPCs or to narrow address ranges. A range is narrow if its
    /// prefix is at least /8 for IPv4 or /32 for IPv6.
    pub fn confines_to_network(&self) -> bool {
        let is_narrow = |network: &IpNet| network.prefix_len() >= network.max_prefix_len() / 4;
        match (self.key, &self.test) {
            _ if self.negated || self.if_absent => false,
            (ConditionKey::Ip, Test::Ip(networks, patterns)) => patterns.is_empty() && networks.iter().all(is_narrow),
            (ConditionKey::Vpc, Test::Equal(ids) | Test::EqualIgnoringCase(ids)) => !ids.iter().any(String::is_empty),
            _ => false,
        }
    }

    /// Returns whether the condition is true. `values` are the request's values for this condition's key.
    pub fn holds(&self, values: &[String], matcher: &Matcher) -> bool {
        let passes = |value: &String| {
            if !matcher.spend(value.len() * if self.is_url_encoded { 8 } else { 1 }) {
                return false;
            }
            let value = self.key.normalize(value);
            let value = if self.is_url_encoded { encode_component(&value).to_string() } else { value };
            self.test.passes(&value, matcher) != self.negated
        };
        match (values.is_empty(), self.quantifier) {
            _ if self.key == ConditionKey::Inert => false,
            (true, _) => self.if_absent,
            (false, Quantifier::All) => values.iter().all(passes),
            (false, Quantifier::Any) => values.iter().any(passes),
        }
    }
}

impl Test {
    fn passes(&self, value: &str, matcher: &Matcher) -> bool {
        match self {
            Self::Equal(wanted) => wanted.iter().any(|wanted| wanted == value),
            Self::EqualIgnoringCase(wanted) => wanted.iter().any(|wanted| wanted.eq_ignore_ascii_case(value)),
            Self::Like(patterns) => patterns.iter().any(|pattern| matcher.matches_with_question_marks(pattern, value)),
            Self::Ip(networks, patterns) => {
                value.parse::<IpAddr>().is_ok_and(|ip| networks.iter().any(|network| network.contains(&ip)))
                    || patterns.iter().any(|pattern| matcher.matches(pattern, value))
            }
            Self::Compare(orderings, limits) => parse_number_or_date(value).is_some_and(|value| {
                limits.iter().filter_map(|limit| value.partial_cmp(limit)).any(|found| orderings.contains(&found))
            }),
            Self::Absent(wanted) => !wanted,
        }
    }
}

/// Returns the reason why a condition on `key` can never be true, or `None` if the key is evaluated normally.
fn never_matches_reason(key: &str) -> Option<String> {
    match key.to_ascii_lowercase().split_once(':')? {
        (_, "current_time" | "request_tag" | "resource_tag" | "requester_vpc") => None,
        ("qcs", "tag") | (_, "object-lock-remaining-retention-days" | "object-remaining-retention-days") => {
            Some(format!("{key} is not evaluated here"))
        }
        // COS accepts a policy with such a misspelt key, but never finds the key in a request.
        ("cos", name) if name.contains('_') => Some(format!("COS spells {key:?} as {:?}", key.replace('_', "-"))),
        _ => None,
    }
}

/// Lower-cases a name and removes its underscores, hyphens and spaces, so that the vendors' spellings compare equal.
pub fn normalize_name(name: &str) -> String {
    name.to_ascii_lowercase().replace(['_', '-', ' '], "")
}

fn parse_addresses(values: Vec<String>) -> Result<Test, String> {
    let is_pattern = |text: &String| text.contains('*') && text.bytes().all(|byte| b"0123456789.*".contains(&byte));
    let (patterns, plain): (Vec<_>, Vec<_>) = values.into_iter().partition(is_pattern);
    let network = |text: &str| text.parse().ok().or_else(|| Some(text.parse::<IpAddr>().ok()?.into()));
    Ok(Test::Ip(parse_each(&plain, network)?, patterns))
}

fn parse_each<T>(values: &[String], parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>, String> {
    values
        .iter()
        .map(|value| parse(value).ok_or_else(|| format!("{value:?} does not suit its condition operator")))
        .collect()
}

fn parse_number_or_date(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        Some(std::time::Duration::from_micros(Time::parse_iso(text)?.micros().unsigned_abs()).as_secs_f64())
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Returns whether a condition holds for a request that has `sent` as the values of `key`.
    fn holds(operator: &str, key: &str, stated: &str, sent: &[&str]) -> bool {
        let conditions = Condition::parse_block(&json!({ operator: { key: stated } })).unwrap();
        conditions[0].holds(&sent.iter().map(ToString::to_string).collect::<Vec<_>>(), &Matcher::default())
    }

    #[test]
    fn a_missing_key_passes_a_negated_test_only_outside_cos() {
        assert!(!holds("string_not_equal", "cos:content-type", "text/html", &[]));
        assert!(holds("string_not_equal_if_exist", "cos:content-type", "text/html", &[]));
        assert!(holds("StringNotEquals", "aws:UserAgent", "curl", &[]));
        assert!(!holds("StringEquals", "aws:UserAgent", "curl", &[]));
    }

    #[test]
    fn an_ip_condition_accepts_a_network_or_one_address() {
        assert!(holds("ip_equal", "qcs:ip", "10.1.0.0/16", &["10.1.255.255"]));
        assert!(!holds("ip_equal", "qcs:ip", "10.1.0.0/16", &["10.2.0.0"]));
        assert!(holds("NotIpAddress", "aws:SourceIp", "10.1.0.1", &["10.1.0.2"]));
    }

    #[test]
    fn numbers_are_compared_by_value() {
        let is_at_most_100 = |sent| holds("numeric_less_than_equal", "cos:content-length", "100", &[sent]);
        assert_eq!(["99", "100", "101"].map(is_at_most_100), [true, true, false]);
    }

    #[test]
    fn a_quantifier_decides_how_many_values_must_pass() {
        let tags = ["team&a", "team&b"];
        assert!(holds("for_any_value:string_equal", "qcs:request_tag", "team&a", &tags));
        assert!(!holds("for_all_value:string_equal", "qcs:request_tag", "team&a", &tags));
    }

    #[test]
    fn cos_compares_a_prefix_in_its_url_encoded_form() {
        assert!(holds("string_equal", "cos:prefix", "logs%2F", &["logs/"]));
        assert!(holds("StringEquals", "s3:prefix", "logs/", &["logs/"]));
    }

    #[test]
    fn an_unknown_operator_or_key_is_refused() {
        assert!(Condition::parse_block(&json!({ "string_near": { "cos:prefix": "a" } })).is_err());
        assert!(Condition::parse_block(&json!({ "string_equal": { "cos:colour": "a" } })).is_err());
    }
}
