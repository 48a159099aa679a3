//! COS's intelligent tiering. An object's tier is computed from the clock and the object's last read, so no background
//! job is needed. See COS's `PUT Bucket IntelligentTiering` page.

use serde::{Deserialize, Serialize};

use super::elements::require;
use super::filter::Filter;
use crate::model::{Object, Result, Time};

pub const DEFAULT_RULE: &str = "default";
const DEFAULT_DAYS: u32 = 30;
const MIN_TIERED_SIZE: u64 = 64 * 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum AccessTier {
    Frequent,
    #[default]
    Infrequent,
    ArchiveAccess,
    DeepArchiveAccess,
}

/// A tiering rule. The older form of the document has no id, and has one `Transition` instead of `Tiering`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub struct Rule {
    pub id: String,
    pub status: String,
    filter: Option<Filter>,
    #[serde(alias = "Transition")]
    pub tiering: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Step {
    #[serde(default)]
    access_tier: AccessTier,
    pub days: u32,
    pub request_frequent: Option<u32>,
}

impl Rule {
    pub fn validate(&self) -> Result<()> {
        self.filter.iter().try_for_each(Filter::validate)?;
        if self.id == DEFAULT_RULE {
            require(self.status == "Enabled", "intelligent tiering can be enabled, but not suspended")?;
            return require(
                matches!(self.tiering[..], [Step { access_tier: AccessTier::Infrequent, days: 30 | 60 | 90, .. }]),
                "the default rule must move objects to INFREQUENT after 30, 60 or 90 days",
            );
        }
        require(["Enabled", "Disabled"].contains(&self.status.as_str()), "Status must be Enabled or Disabled")?;
        let is_valid = |step: &Step| {
            matches!(
                (step.access_tier, step.days),
                (AccessTier::ArchiveAccess, 91..=730) | (AccessTier::DeepArchiveAccess, 180..=730)
            )
        };
        let has_valid_steps = (1..=2).contains(&self.tiering.len()) && self.tiering.iter().all(is_valid);
        require(
            has_valid_steps,
            "a rule must move objects to ARCHIVE_ACCESS after 91 to 730 days, or DEEP_ARCHIVE_ACCESS after 180 to 730",
        )
    }
}

pub fn tier_of(rules: &[Rule], object: &Object, now: Time) -> AccessTier {
    let restored = object.restore.map(|restore| restore.ready).filter(|&ready| ready <= now);
    let (read, entry) = (object.accessed.max(restored), object.tiering_entry);
    let last_used = object.modified.max(read.max(entry.map(|entry| entry.time)).unwrap_or_default());
    let is_still_infrequent = read.is_none() && entry.is_some_and(|entry| entry.is_infrequent);
    let selects =
        |rule: &&Rule| rule.status == "Enabled" && rule.filter.as_ref().is_none_or(|filter| filter.selects(object));
    let stated = rules.iter().filter(selects).flat_map(|rule| &rule.tiering).map(|step| (step.access_tier, step.days));
    let implied = rules.iter().all(|rule| rule.id != DEFAULT_RULE).then_some((AccessTier::Infrequent, DEFAULT_DAYS));
    let reached =
        stated.chain(implied).filter(|&(_, days)| object.size >= MIN_TIERED_SIZE && last_used.plus_days(days) <= now);
    reached.map(|(tier, _)| tier).max().unwrap_or(if is_still_infrequent {
        AccessTier::Infrequent
    } else {
        AccessTier::Frequent
    })
}
