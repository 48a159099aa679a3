//! Parses access policies in the syntax of COS, OSS and S3. The parser is in `model` because a bucket's stored record
//! contains a policy. The `access` module evaluates policies.
//!
//! Start with `statement.rs`, which defines the parsed form, and then read `parse.rs`.

mod ambiguity;
mod condition;
mod parse;
mod statement;
mod values;

use serde::{Deserialize, Deserializer, Serialize};

pub use self::condition::{Condition, ConditionKey};
pub use self::statement::{Principal, ResourcePattern, Statement};
use super::{Case, Code, Error, Result, wildcard};

/// A parsed policy. A policy is stored as the text that the client sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Policy {
    text: String,
    pub statements: Vec<Statement>,
}

impl Policy {
    fn parse(text: String) -> Result<Self> {
        let statements = parse::parse_statements(&text).map_err(|fault| {
            let error = malformed(&fault.cause);
            if fault.is_in_resource { error.in_case(Case::PolicyResourceInvalid) } else { error }
        })?;
        Ok(Self { text, statements })
    }

    /// Deserialises a policy from a stored record or a temporary key's token. `ambiguity::check` is skipped, because an
    /// earlier release may have accepted a policy that it rejects.
    pub fn stored<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Self>, D::Error> {
        Option::<String>::deserialize(input)?.map(Self::parse).transpose().map_err(serde::de::Error::custom)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Stops the resources that have a wildcard for their APPID from allowing anything. Tencent's STS issues a
    /// federation token for such a policy, but COS then refuses its requests. A token holds only the policy's text, so
    /// this runs both when the key is issued, for the caution, and whenever the key is used.
    pub fn disable_wildcard_appids(&mut self) {
        let has_wildcard = |resource: &ResourcePattern| resource.appid.contains('*');
        for statement in self.statements.iter_mut().filter(|statement| statement.allows) {
            if statement.resources.iter().any(has_wildcard) {
                statement.resources.retain(|resource| !has_wildcard(resource));
                statement.label.push_str(" (uid/* matches no bucket; write the APPID)");
                statement.has_unmatchable_part = true;
            }
        }
    }

    /// Returns whether any condition of the policy uses `key`.
    pub fn uses_condition_key(&self, key: ConditionKey) -> bool {
        self.statements.iter().flat_map(|statement| &statement.conditions).any(|condition| condition.key == key)
    }

    /// Returns whether the policy allows something to anyone, without limiting the callers to a network.
    pub fn is_public(&self) -> bool {
        self.statements.iter().filter(|statement| statement.allows).any(
            |Statement { principals, conditions, .. }| {
                let is_anyone = |principal: &Principal| matches!(principal, Principal::Everyone | Principal::Anonymous);
                let is_confined = conditions.iter().any(Condition::confines_to_network);
                (principals.is_empty() || principals.iter().any(is_anyone)) && !is_confined
            },
        )
    }

    /// Checks that the policy is valid as a bucket policy: each statement must have a principal, and its resources must
    /// be in the bucket. `names` are the bucket's name and its second name, if it has one.
    pub fn check_for_bucket(&self, names: &[&str]) -> Result<()> {
        let bucket = names.first().unwrap_or(&"");
        for statement in &self.statements {
            let is_outside_bucket = |resource: &&ResourcePattern| {
                let pattern = resource.path.split('/').next().unwrap_or_default();
                !names.iter().any(|name| wildcard::Matcher::default().matches_with_question_marks(pattern, name))
            };
            // OSS accepts a statement without a principal. Such a statement applies to nobody.
            if statement.principals.is_empty() && !statement.actions.is_empty() && !statement.is_in_oss_grammar() {
                return Err(Code::MalformedPolicy.because(format!("{} has no principal", statement.label)));
            }
            if let Some(other) = statement.resources.iter().find(is_outside_bucket) {
                let reason = format!("{} names {:?}, which is not in the bucket {bucket}", statement.label, other.path);
                return Err(Code::MalformedPolicy.because(reason));
            }
        }
        Ok(())
    }
}

impl TryFrom<String> for Policy {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let policy = Self::parse(text)?;
        ambiguity::check(&policy.text).map_err(|cause| malformed(&cause))?;
        Ok(policy)
    }
}

fn malformed(cause: &str) -> Error {
    Code::MalformedPolicy.because(format!("the policy is malformed: {cause}"))
}

impl From<Policy> for String {
    fn from(policy: Policy) -> Self {
        policy.text
    }
}
