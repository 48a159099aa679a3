//! The fields of a browser's upload form (POST Object), and the policy that restricts their values.

use std::ops::RangeInclusive;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::secrets::{is_secret_field, masked_url, quoted};
use super::{Case, Code, Error, Result, Time, json};

/// The form's fields as pairs of lower-case name and value. The file field is not included.
#[derive(Clone, Debug, Default)]
pub struct Form(pub Vec<(String, String)>);

impl Form {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(sent, _)| sent == name).map(|(_, value)| value.as_str())
    }

    /// Returns a field that is needed to verify the form, or an error if the field is missing.
    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name)
            .ok_or_else(|| Code::InvalidArgument.because(format!("the form has no {name} field before its file")))
    }

    /// Decodes the `policy` field and returns its JSON text.
    pub fn policy_text(&self) -> Result<String> {
        let encoded: String = self.require("policy")?.split_ascii_whitespace().collect();
        let text = STANDARD.decode(encoded).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        text.ok_or_else(|| invalid_policy("it is not base64-encoded UTF-8").in_case(Case::FormPolicyNotJson))
    }
}

#[derive(Debug)]
pub struct FormPolicy {
    pub expiration: Time,
    pub conditions: Vec<Condition>,
    pub sizes: RangeInclusive<u64>,
    /// OSS's error message for this policy, if the policy uses syntax that only the other vendors accept.
    pub oss_syntax_error: Option<&'static str>,
}

#[derive(Debug)]
pub struct Condition {
    /// The name of the form field, in lower case.
    pub field: String,
    test: Comparison,
    /// The condition's JSON text from the policy.
    pub text: Arc<str>,
}

#[derive(Debug)]
enum Comparison {
    OneOf(Vec<String>),
    NoneOf(Vec<String>),
    StartsWith(String),
}

/// The way in which a form violates its policy.
#[derive(Clone, Copy, Debug)]
pub enum Violation<'a> {
    Expired { expiration: Time, now: Time },
    Condition { condition: &'a Condition, sent: Option<&'a str> },
}

impl Violation<'_> {
    /// Converts the violation into an error with S3's message, which OSS uses too.
    pub fn refusal_in_s3_words(self) -> Error {
        self.refusal(match self {
            Self::Expired { .. } => "Invalid according to Policy: Policy expired.".to_owned(),
            Self::Condition { condition, .. } => {
                format!("Invalid according to Policy: Policy Condition failed: {}", condition.text)
            }
        })
    }

    /// Converts the violation into an error. `message` is the vendor's text, which the client receives.
    pub fn refusal(self, message: String) -> Error {
        let reason = match self {
            Self::Expired { expiration, now } => {
                format!("the form's policy expired {} s ago", now.seconds() - expiration.seconds())
            }
            Self::Condition { condition, sent: None } => {
                format!("the form has no {} field, which its policy names", condition.field)
            }
            Self::Condition { condition: Condition { field, .. }, .. } if is_secret_field(field) => {
                format!("the form's {field} field breaks a condition of its policy")
            }
            Self::Condition { condition: Condition { field, text, .. }, sent: Some(sent) } => {
                format!(
                    "the form's {field} field breaks a condition of its policy: {} does not meet {}",
                    quoted(sent),
                    masked_url(text)
                )
            }
        };
        Code::AccessDenied.because(reason).with_message(message)
    }
}

fn invalid_policy(cause: impl std::fmt::Display) -> Error {
    Code::InvalidPolicyDocument.because(format!("the form's policy is not valid: {cause}"))
}

impl FormPolicy {
    pub fn parse(text: &str) -> Result<Self> {
        // The vendors' form policies write a literal dollar sign as `\$`, which is not a valid escape in JSON. If
        // parsing fails, it is therefore retried with those backslashes removed.
        let document = json::parse(text)
            .or_else(|_| json::parse(&text.replace("\\$", "$")))
            .map_err(|cause| invalid_policy(cause).in_case(Case::FormPolicyNotJson))?;
        let mut names = document.as_object().into_iter().flat_map(serde_json::Map::keys);
        if let Some(unknown) = names.find(|name| !["expiration", "conditions"].contains(&name.as_str())) {
            return Err(invalid_policy(format_args!("{unknown:?} is neither expiration nor conditions"))
                .in_case(Case::FormPolicyMemberUnknown));
        }
        let expiration = document["expiration"].as_str().and_then(Time::parse_iso).ok_or_else(|| {
            invalid_policy("its expiration is missing or is not an ISO 8601 time")
                .in_case(Case::FormPolicyExpirationMissing)
        })?;
        let conditions = document["conditions"].as_array().filter(|list| !list.is_empty());
        let missing = || {
            invalid_policy("it has no conditions")
                .with_message("You must provide condition if you specify a policy in post object request.")
                .in_case(Case::FormPolicyConditionsMissing)
        };
        let mut policy = Self { expiration, conditions: Vec::new(), sizes: 0..=u64::MAX, oss_syntax_error: None };
        for (index, condition) in conditions.ok_or_else(missing)?.iter().enumerate() {
            policy
                .add_condition(condition)
                .ok_or_else(|| invalid_policy(format_args!("condition {} is malformed", index + 1)))?;
        }
        Ok(policy)
    }

    /// Adds one condition to the policy. Returns `None` if the condition is malformed.
    fn add_condition(&mut self, condition: &Value) -> Option<()> {
        let text = |value: &Value| {
            value
                .as_str()
                .map(str::to_owned)
                .or_else(|| (value.is_number() || value.is_boolean()).then(|| value.to_string()))
        };
        if condition.as_object().is_some_and(|pairs| pairs.len() > 1) {
            self.oss_syntax_error = Some(
                "Invalid Policy: Invalid Simple-Condition: Simple-Conditions must have exactly one property specified.",
            );
        }
        let shown: Arc<str> = condition.to_string().into();
        let mut push = |field: &str, test| {
            self.conditions.push(Condition { field: field.to_ascii_lowercase(), test, text: shown.clone() });
        };
        if let Some(pairs) = condition.as_object().filter(|pairs| !pairs.is_empty()) {
            return pairs
                .iter()
                .try_for_each(|(field, value)| text(value).map(|value| push(field, Comparison::OneOf(vec![value]))));
        }
        let [operator, first, second] = &condition.as_array()?[..] else { return None };
        let list = || second.as_array()?.iter().map(text).collect::<Option<Vec<_>>>();
        let rule = match operator.as_str()?.to_ascii_lowercase().as_str() {
            "content-length-range" => {
                let (min, max): (u64, u64) = (text(first)?.parse().ok()?, text(second)?.parse().ok()?);
                self.sizes = min.max(*self.sizes.start())..=max.min(*self.sizes.end());
                if first.is_string() || second.is_string() {
                    self.oss_syntax_error =
                        Some("Invalid Policy: Invalid content-length-range: its bounds must be numbers.");
                }
                return Some(());
            }
            "eq" => Comparison::OneOf(vec![text(second)?]),
            "starts-with" => Comparison::StartsWith(text(second)?),
            "in" => Comparison::OneOf(list()?),
            "not-in" => Comparison::NoneOf(list()?),
            _ => return None,
        };
        push(first.as_str()?.strip_prefix('$')?, rule);
        Some(())
    }

    /// Returns whether the policy lists every value that `field` may have.
    pub fn pins(&self, field: &str) -> bool {
        self.conditions
            .iter()
            .any(|condition| condition.field == field && matches!(condition.test, Comparison::OneOf(_)))
    }

    /// Returns the form's first violation of the policy, if any. `value_of` returns the value of a field that the
    /// conditions are tested against.
    pub fn violation<'a>(&'a self, now: Time, value_of: impl Fn(&str) -> Option<&'a str>) -> Option<Violation<'a>> {
        if now > self.expiration {
            return Some(Violation::Expired { expiration: self.expiration, now });
        }
        self.conditions.iter().find_map(|condition| {
            let sent = value_of(&condition.field);
            let holds = match &condition.test {
                Comparison::OneOf(values) => values.iter().any(|value| Some(value.as_str()) == sent),
                Comparison::NoneOf(values) => values.iter().all(|value| Some(value.as_str()) != sent),
                Comparison::StartsWith(prefix) => sent.is_some_and(|sent| sent.starts_with(prefix)),
            };
            (!holds).then_some(Violation::Condition { condition, sent })
        })
    }
}
