//! Decides which lifecycle actions are due for an object or an upload. The rules are defined in `lifecycle.rs`, which
//! follows COS's "PUT Bucket lifecycle" page.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::lifecycle::{Lifecycle, Rule, Timing};
use super::{Flag, Status, filter};
use crate::model::storage_class::TieringEntry;
use crate::model::{Bucket, Kind, Object, StorageClass, Time, Upload, Vendor};

/// The lifecycle action that is due for a version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Deletes the key's current object. The value is the time at which the object expired.
    Expire(Time),
    /// Removes the version permanently.
    Remove,
    /// Moves the version to this storage class. The entry is set if the class is intelligent tiering.
    Move(StorageClass, Option<TieringEntry>),
}

/// The position of a version among the versions of its key.
#[derive(Clone, Copy, Debug)]
pub enum VersionState {
    Newest {
        is_alone: bool,
    },
    /// A noncurrent version. The value is the time at which a newer version replaced it. A rule's `NoncurrentDays` are
    /// counted from that time.
    Superseded(Time),
}

/// What the lifecycle rules will do with a current object. The forecast does not depend on the clock.
#[derive(Clone, Default)]
pub struct Forecast {
    /// The time at which the object expires, and the ID of the rule that expires it.
    pub expiry: Option<(Time, Arc<str>)>,
    /// The time at which the first transition is due that skips the object, because the object is too small.
    pub skipped_transition: Option<Time>,
}

/// A bucket's lifecycle rules, indexed so that an object is tested only against the rules that could select it.
pub struct Schedule {
    rules: Vec<Rule>,
    vendor: Vendor,
    /// The indexes of the rules that require a tag, by the tag's key and value.
    by_tag: HashMap<String, HashMap<String, Vec<usize>>>,
    /// The indexes of all other rules, by prefix.
    by_prefix: HashMap<String, Vec<usize>>,
    prefix_lengths: BTreeSet<usize>,
}

impl Rule {
    fn selects(&self, object: &Object) -> bool {
        self.status == Status::Enabled && filter::selects(self.prefix.as_deref(), self.filter.as_ref(), object)
    }

    fn expiry(&self, object: &Object, vendor: Vendor) -> Option<Time> {
        self.expiration.as_ref()?.due(object.modified, vendor)
    }
}

fn is_subject_to_lifecycle(object: &Object, vendor: Vendor) -> bool {
    object.kind != Kind::Appendable || !vendor.exempts_appendable_objects()
}

impl Lifecycle {
    fn forecast(&self, object: &Object, vendor: Vendor) -> Forecast {
        let mut forecast = Forecast::default();
        for rule in self.rules.iter().filter(|rule| rule.selects(object)) {
            if let Some(expiry) = rule.expiry(object, vendor).zip(rule.id.as_deref())
                && is_subject_to_lifecycle(object, vendor)
                && forecast.expiry.as_ref().is_none_or(|(time, id)| expiry < (*time, id))
            {
                forecast.expiry = Some((expiry.0, expiry.1.into()));
            }
            let is_skipped = |timing: &&Timing| {
                object.size < vendor.min_transition_size()
                    && timing.class().is_ok_and(|class| class.coldness() > object.attributes.class.coldness())
            };
            let times =
                rule.transition.iter().filter(is_skipped).filter_map(|timing| timing.due(object.modified, vendor));
            forecast.skipped_transition = times.chain(forecast.skipped_transition).min();
        }
        forecast
    }
}

impl Bucket {
    pub fn lifecycle_forecast(&self, object: &Object) -> Forecast {
        self.settings.lifecycle.as_ref().map(|lifecycle| lifecycle.forecast(object, self.vendor)).unwrap_or_default()
    }
}

impl Schedule {
    pub fn new(Lifecycle { rules }: Lifecycle, vendor: Vendor) -> Self {
        let (mut by_tag, mut by_prefix) = (HashMap::<_, HashMap<_, Vec<_>>>::new(), HashMap::<_, Vec<_>>::new());
        for (index, rule) in rules.iter().enumerate() {
            // Each rule is indexed only by its first tag, or else by its prefix. One condition is enough, because
            // `rules_for` checks all of a rule's conditions later.
            let filter = rule.filter.clone().unwrap_or_default().flattened();
            let entry = match filter.tag.into_iter().next() {
                Some(tag) => by_tag.entry(tag.key).or_default().entry(tag.value),
                None => by_prefix.entry(filter.prefix.max(rule.prefix.clone()).unwrap_or_default()),
            };
            entry.or_default().push(index);
        }
        Self { prefix_lengths: by_prefix.keys().map(String::len).collect(), rules, vendor, by_tag, by_prefix }
    }

    fn rules_for(&self, object: &Object) -> Vec<&Rule> {
        let prefixes = self.prefix_lengths.range(..=object.key.len()).filter_map(|length| object.key.get(..*length));
        let by_prefix = prefixes.filter_map(|prefix| self.by_prefix.get(prefix));
        let by_tag = object.attributes.tags.iter().filter_map(|tag| self.by_tag.get(&tag.key)?.get(&tag.value));
        by_prefix
            .chain(by_tag)
            .flatten()
            .map(|index| &self.rules[*index])
            .filter(|rule| rule.selects(object) && is_subject_to_lifecycle(object, self.vendor))
            .collect()
    }

    pub fn due(&self, version: &Object, state: VersionState, now: Time) -> Option<Action> {
        let start = if let VersionState::Superseded(time) = state { time } else { version.modified };
        let is_due = |timing: &Timing| timing.due(start, self.vendor).is_some_and(|due| due <= now);
        let rules = self.rules_for(version);
        let transitions: Vec<_> = match state {
            VersionState::Newest { is_alone } if version.is_delete_marker() => {
                let clears = |timing: &Timing| Flag::is_on(timing.expired_object_delete_marker) || is_due(timing);
                let is_cleared = is_alone && rules.iter().filter_map(|rule| rule.expiration.as_ref()).any(clears);
                return is_cleared.then_some(Action::Remove);
            }
            VersionState::Newest { .. } => {
                match rules.iter().filter_map(|rule| rule.expiry(version, self.vendor)).min() {
                    Some(expiry) if expiry <= now => return Some(Action::Expire(expiry)),
                    _ => rules.iter().flat_map(|rule| &rule.transition).collect(),
                }
            }
            VersionState::Superseded(_) => {
                if rules.iter().filter_map(|rule| rule.noncurrent_version_expiration.as_ref()).any(is_due) {
                    return Some(Action::Remove);
                }
                rules.iter().flat_map(|rule| &rule.noncurrent_version_transition).collect()
            }
        };
        let step = |timing: &Timing| Some((timing.class().ok()?, timing.due(start, self.vendor)?));
        let steps: Vec<_> = transitions.into_iter().filter_map(step).filter(|(_, due)| *due <= now).collect();
        let &(class, time) = steps.iter().max_by_key(|(class, due)| (class.coldness(), Reverse(*due)))?;
        let moves = class.coldness() > version.attributes.class.coldness()
            && version.size >= self.vendor.min_transition_size()
            && !version.is_delete_marker();
        // An earlier step counts even if a jump of the clock has skipped it.
        let earlier = steps.iter().filter(|(_, due)| *due < time).map(|(class, _)| *class);
        let is_infrequent = earlier.chain([version.attributes.class]).any(StorageClass::is_infrequent_access);
        moves.then_some(Action::Move(class, class.is_tiered().then_some(TieringEntry { time, is_infrequent })))
    }

    /// Returns whether a rule requires the multipart upload to be aborted by `now`.
    pub fn should_abort(&self, upload: &Upload, now: Time) -> bool {
        let as_object = Object { key: upload.key.clone(), attributes: upload.attributes.clone(), ..Object::default() };
        let due = |rule: &Rule| rule.abort_upload.as_ref()?.due(upload.initiated, self.vendor);
        self.rules_for(&as_object).into_iter().filter_map(due).any(|due| due <= now)
    }
}
