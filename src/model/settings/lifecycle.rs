//! The lifecycle document and its validation. `schedule.rs` decides which actions are due. See COS's "PUT Bucket
//! lifecycle" page.

use serde::{Deserialize, Serialize};

use super::elements::{Flag, Status, all_unique, require};
use super::filter::Filter;
use crate::model::{Case, Code, Result, StorageClass, Time, Vendor, ensure};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lifecycle {
    #[serde(rename = "Rule")]
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Rule {
    #[serde(rename = "ID")]
    pub id: Option<String>,
    pub prefix: Option<String>,
    pub filter: Option<Filter>,
    pub status: Status,
    #[serde(default)]
    pub transition: Vec<Timing>,
    pub expiration: Option<Timing>,
    #[serde(default)]
    pub noncurrent_version_transition: Vec<Timing>,
    pub noncurrent_version_expiration: Option<Timing>,
    #[serde(rename = "AbortIncompleteMultipartUpload")]
    pub abort_upload: Option<Timing>,
}

/// A lifecycle action and the time at which it is due. Each kind of action uses only some of the fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Timing {
    pub days: Option<u32>,
    pub noncurrent_days: Option<u32>,
    pub days_after_initiation: Option<u32>,
    pub date: Option<String>,
    /// An OSS element. The action is due on this date, and only for objects and uploads that were created before it.
    pub created_before_date: Option<String>,
    pub expired_object_delete_marker: Option<Flag>,
    pub storage_class: Option<String>,
    /// An OSS element. An action that counts days from an object's last access is stored, but is never due.
    is_access_time: Option<Flag>,
    /// An OSS element that applies only to an action by access time, as does the next one.
    return_to_std_when_visit: Option<Flag>,
    allow_small_file: Option<Flag>,
}

impl Timing {
    pub fn day_count(&self) -> Option<u32> {
        self.days.or(self.noncurrent_days).or(self.days_after_initiation)
    }

    pub fn fixed_date(&self) -> Option<&str> {
        self.date.as_deref().or(self.created_before_date.as_deref())
    }

    pub fn class(&self) -> Result<StorageClass> {
        StorageClass::from_any_vendor(self.storage_class.as_deref().unwrap_or_default())
    }

    /// Returns the time at which the action is due. A number of days is added to `start` and rounded up to the next
    /// midnight in the vendor's time zone.
    pub(super) fn due(&self, start: Time, vendor: Vendor) -> Option<Time> {
        if Flag::is_on(self.is_access_time) {
            return None;
        }
        if let Some(days) = self.day_count() {
            return Some(start.plus_days(days).next_midnight(vendor.utc_offset_hours()));
        }
        let date = Time::parse_iso(self.fixed_date()?)?;
        (self.date.is_some() || start < date).then_some(date.max(start))
    }

    /// Rejects an element that belongs to another kind of action, because the element would be misread or ignored.
    /// `allowed` lists the elements of this action.
    fn check_elements(&self, action: &str, allowed: &[&str]) -> Result<()> {
        let elements = [
            ("Days", self.days.is_some()),
            ("NoncurrentDays", self.noncurrent_days.is_some()),
            ("DaysAfterInitiation", self.days_after_initiation.is_some()),
            ("Date", self.date.is_some()),
            ("CreatedBeforeDate", self.created_before_date.is_some()),
            ("ExpiredObjectDeleteMarker", self.expired_object_delete_marker.is_some()),
            ("StorageClass", self.storage_class.as_ref().is_some_and(|class| !class.is_empty())),
        ];
        match elements.into_iter().find(|(name, is_stated)| *is_stated && !allowed.contains(name)) {
            Some((name, _)) => Err(Code::MalformedXML.because(format!("{name} does not belong in {action}"))),
            None => Ok(()),
        }
    }

    fn validate(&self) -> Result<()> {
        let has_one_date = self.date.is_none() || self.created_before_date.is_none();
        require(has_one_date, "a lifecycle action may have Date or CreatedBeforeDate, but not both")?;
        let is_in_place = !Flag::is_on(self.is_access_time) || self.storage_class.is_some();
        ensure!(is_in_place, Code::MalformedXML, "IsAccessTime belongs only in a transition");
        let stated = [self.day_count().is_some(), self.fixed_date().is_some()];
        require(stated != [true; 2], "a lifecycle action may have days or a date, but not both")?;
        let has_trigger = stated != [false; 2] || self.expired_object_delete_marker.is_some();
        require(has_trigger, "a lifecycle action needs days or a date")?;
        require(
            self.day_count().is_none_or(|days| days <= 3650),
            "a lifecycle action's number of days may be at most 3650",
        )?;
        require(self.fixed_date().is_none_or(|date| Time::parse_iso(date).is_some()), "a date must be in ISO 8601")
    }
}

impl Rule {
    pub fn timings(&self) -> impl Iterator<Item = &Timing> {
        self.transitions().chain(&self.expiration).chain(&self.noncurrent_version_expiration).chain(&self.abort_upload)
    }

    fn transitions(&self) -> impl Iterator<Item = &Timing> {
        self.transition.iter().chain(&self.noncurrent_version_transition)
    }

    fn check_elements(&self) -> Result<()> {
        let check = |timings: &[Timing], action, allowed: &[&str]| {
            timings.iter().try_for_each(|timing| timing.check_elements(action, allowed))
        };
        let expiration_elements = ["Days", "Date", "CreatedBeforeDate", "ExpiredObjectDeleteMarker"];
        check(self.expiration.as_slice(), "Expiration", &expiration_elements)?;
        check(&self.transition, "Transition", &["Days", "Date", "CreatedBeforeDate", "StorageClass"])?;
        check(self.noncurrent_version_expiration.as_slice(), "NoncurrentVersionExpiration", &["NoncurrentDays"])?;
        check(&self.noncurrent_version_transition, "NoncurrentVersionTransition", &["NoncurrentDays", "StorageClass"])?;
        let abort_elements = ["DaysAfterInitiation", "Date", "CreatedBeforeDate"];
        check(self.abort_upload.as_slice(), "the action that aborts multipart uploads", &abort_elements)
    }

    fn validate(&self) -> Result<()> {
        self.check_elements()?;
        self.filter.iter().try_for_each(Filter::validate)?;
        require(self.id.as_ref().is_none_or(|id| id.len() <= 255), "a rule's ID may have at most 255 bytes")?;
        ensure!(
            self.timings().next().is_some(),
            Code::InvalidArgument,
            "a lifecycle rule needs an action",
            Case::LifecycleActionMissing
        );
        let has_tags = self.filter.clone().is_some_and(|filter| !filter.flattened().tag.is_empty());
        require(!has_tags || self.abort_upload.is_none(), "a rule with tags cannot abort uploads")?;
        self.timings().try_for_each(Timing::validate)?;
        self.transitions().try_for_each(|timing| timing.class().map(drop))?;
        let removals = [&self.expiration, &self.noncurrent_version_expiration, &self.abort_upload];
        require(
            removals.into_iter().flatten().all(|timing| timing.day_count() != Some(0)),
            "the number of days of an expiration or an abort must be at least 1",
        )?;
        let current = || self.transition.iter().chain(&self.expiration);
        let is_mixed =
            current().any(|timing| timing.days.is_some()) && current().any(|timing| timing.fixed_date().is_some());
        ensure!(!is_mixed, Code::InvalidRequest, "a rule may not mix days and dates");
        let expiry = self.expiration.as_ref().and_then(|timing| timing.days);
        let expires_last = self.transition.iter().all(|timing| expiry.is_none() || timing.days < expiry);
        require(expires_last, "a rule's Expiration must be later than each of its transitions")
    }
}

impl Lifecycle {
    pub fn uses_access_time(&self) -> bool {
        self.rules.iter().flat_map(Rule::timings).any(|timing| Flag::is_on(timing.is_access_time))
    }

    /// Rejects dates that are not a midnight in UTC or in Beijing time. OSS and S3 need this check, whereas COS accepts
    /// any time of day.
    pub fn require_midnight_dates(self) -> Result<Self> {
        let is_midnight = |time: Time| time == time.next_midnight(8) || time == time.next_midnight(0);
        let dates = self.rules.iter().flat_map(Rule::timings).filter_map(Timing::fixed_date);
        require(
            dates.filter_map(Time::parse_iso).all(is_midnight),
            "a date must be a midnight, such as 2030-01-01T00:00:00Z",
        )?;
        Ok(self)
    }

    /// Validates the rules, and gives a random ID to each rule that has none.
    pub fn validate(&mut self) -> Result<()> {
        require(self.rules.len() <= 1000, "a bucket may have at most 1000 lifecycle rules")?;
        for rule in self.rules.iter_mut().filter(|rule| rule.id.as_ref().is_none_or(String::is_empty)) {
            rule.id = Some(hex::encode(crate::model::random::<16>()?));
        }
        require(all_unique(self.rules.iter().map(|rule| &rule.id)), "two rules have the same ID")?;
        self.rules.iter().try_for_each(Rule::validate)
    }
}
