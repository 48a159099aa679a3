//! Access policies: of a bucket, a sub-account or a temporary key.

mod ambiguity;
mod condition;
mod parse;

use serde::{Deserialize, Deserializer, Serialize};

use self::condition::Condition;
pub use self::condition::{Fact, Facts};
use super::acl::Identity;
use super::bucket::{Vendor, appid_of};
use super::operation::Operation;
use super::{Code, Error, Result, wildcard};

/// It is stored as the text that was sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Policy {
    text: String,
    statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
struct Statement {
    /// How a reason names it.
    label: String,
    allows: bool,
    principals: Vec<Principal>,
    actions: Vec<Action>,
    resources: Vec<Resource>,
    conditions: Vec<Condition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Principal {
    /// COS's `anyone`. It counts only in the check as anonymous, so denying it stops no signed request.
    Anonymous,
    /// The `*` of OSS and S3, which covers signed requests too.
    Everyone,
    /// By its own UIN.
    User(u64),
    Account(Identity),
}

#[derive(Clone, Debug)]
struct Action {
    grammar: Vendor,
    /// In lower case.
    pattern: String,
}

#[derive(Clone, Debug)]
struct Resource {
    grammar: Vendor,
    /// Empty for any.
    region: String,
    /// Empty for any.
    appid: String,
    /// The owner's. Empty for any.
    uin: String,
    /// A pattern for `bucket/key`.
    path: String,
}

/// Whose statements count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// All of them: the policy is attached to the caller.
    Holder,
    Anonymous,
    Account(Identity),
}

/// What a request does, in a policy's terms.
pub struct Deed<'a> {
    pub operation: Operation,
    /// Empty when listing buckets.
    pub bucket: &'a str,
    /// Empty for an operation on the bucket.
    pub key: &'a str,
    /// The bucket's region, and the one in the request's host.
    pub regions: [&'a str; 2],
    pub owner: Owner,
    pub facts: &'a dyn Facts,
}

/// The root account that a bucket belongs to, or would.
#[derive(Clone, Copy, Debug, Default)]
pub struct Owner {
    pub uin: u64,
    pub appid: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict<'a> {
    Allow,
    /// By the statement with this label.
    Deny(&'a str),
    /// No statement applies. One that would have allowed but for its condition is named.
    Silent(Option<&'a str>),
}

impl Policy {
    fn parse(text: String) -> Result<Self> {
        Ok(Self { statements: parse::statements(&text).map_err(|cause| malformed(&cause))?, text })
    }

    /// Reads one from a record or a token, which an earlier release may have let through with an ambiguity.
    pub fn stored<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Self>, D::Error> {
        Option::<String>::deserialize(input)?.map(Self::parse).transpose().map_err(serde::de::Error::custom)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A deny beats any allow.
    pub fn judge(&self, subject: Subject, deed: &Deed<'_>) -> Verdict<'_> {
        let mut verdict = Verdict::Silent(None);
        for statement in self.statements.iter().filter(|statement| statement.names(subject) && statement.covers(deed)) {
            match (statement.conditions.iter().all(|condition| condition.holds(deed.facts)), statement.allows) {
                (true, false) => return Verdict::Deny(&statement.label),
                (true, true) => verdict = Verdict::Allow,
                (false, true) if verdict != Verdict::Allow => verdict = Verdict::Silent(Some(&statement.label)),
                (false, _) => {}
            }
        }
        verdict
    }

    /// A bucket's policy must say whom it is for, and speak of that bucket.
    pub fn check_for_bucket(&self, bucket: &str) -> Result<()> {
        for statement in &self.statements {
            let is_other = |resource: &&Resource| {
                !wildcard::matches_with_single(resource.path.split('/').next().unwrap_or_default(), bucket)
            };
            // OSS takes a statement without one, which then applies to nobody.
            if statement.principals.is_empty() && statement.actions.iter().any(|action| action.grammar != Vendor::Oss) {
                return Err(Code::MalformedPolicy.because(format!("{} has no principal", statement.label)));
            }
            if let Some(other) = statement.resources.iter().find(is_other) {
                return Err(Code::MalformedPolicy.because(format!(
                    "{} names {:?}, which is not in the bucket {bucket}",
                    statement.label, other.path
                )));
            }
        }
        Ok(())
    }
}

impl Statement {
    fn names(&self, subject: Subject) -> bool {
        match subject {
            Subject::Holder => true,
            _ if self.principals.contains(&Principal::Everyone) => true,
            Subject::Anonymous => self.principals.contains(&Principal::Anonymous),
            Subject::Account(identity) => {
                self.principals.contains(&Principal::Account(identity))
                    || self.principals.contains(&Principal::User(identity.user))
            }
        }
    }

    fn covers(&self, deed: &Deed<'_>) -> bool {
        self.actions.iter().any(|action| wildcard::matches(&action.pattern, &deed.action(action.grammar)))
            && self
                .resources
                .iter()
                .any(|resource| resource.covers(deed) && (!self.allows || resource.is_exactly_at(deed)))
    }
}

impl Deed<'_> {
    /// In lower case. OSS and S3 have actions of their own for a named version.
    fn action(&self, grammar: Vendor) -> String {
        let action = self.operation.action(grammar).to_ascii_lowercase();
        let has_version_action = match action.as_str() {
            "getobject"
            | "deleteobject"
            | "getobjectacl"
            | "putobjectacl"
            | "getobjecttagging"
            | "putobjecttagging"
            | "deleteobjecttagging" => grammar != Vendor::Cos,
            "restoreobject" => grammar == Vendor::Oss,
            _ => false,
        };
        let is_on_version = has_version_action && !self.facts.values(Fact::VersionId).is_empty();
        if is_on_version { action.replacen("object", "objectversion", 1) } else { action }
    }
}

fn fits(pattern: &str, text: &str) -> bool {
    pattern.is_empty() || wildcard::matches(pattern, text)
}

impl Resource {
    /// An allow needs the bucket's true region and account. A deny does not, so that one written for the cloud still guards.
    fn is_exactly_at(&self, deed: &Deed<'_>) -> bool {
        fits(&self.region, deed.regions[0])
            && fits(&self.uin, &deed.owner.uin.to_string())
            && (appid_of(deed.bucket).is_some() || fits(&self.appid, &deed.owner.appid.to_string()))
    }

    fn covers(&self, deed: &Deed<'_>) -> bool {
        if (self.grammar == Vendor::Cos && !deed.regions.iter().any(|region| fits(&self.region, region)))
            || !appid_of(deed.bucket).is_none_or(|appid| fits(&self.appid, appid))
        {
            return false;
        }
        let matches = |path: &str| {
            if self.grammar == Vendor::Cos {
                wildcard::matches(&self.path, path)
            } else {
                wildcard::matches_with_single(&self.path, path)
            }
        };
        if !deed.key.is_empty() {
            return matches(&format!("{}/{}", deed.bucket, deed.key));
        }
        // For COS the resource of a listing is the prefix that it asks for.
        let prefix = deed.facts.values(Fact::Prefix).pop().filter(|_| deed.operation.is_listing());
        matches(deed.bucket)
            || (self.grammar == Vendor::Cos
                && [None, prefix]
                    .iter()
                    .any(|prefix| matches(&format!("{}/{}", deed.bucket, prefix.as_deref().unwrap_or_default()))))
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
