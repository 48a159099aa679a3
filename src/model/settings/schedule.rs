//! What lifecycle rules make due.

use super::lifecycle::{Lifecycle, Rule, Timing};
use super::{Flag, Status, filter};
use crate::model::Time;
use crate::model::bucket::Vendor;
use crate::model::object::Object;
use crate::model::storage_class::StorageClass;
use crate::model::upload::Upload;

/// The next thing to do to one of a key's versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    /// Delete the key, as of this time.
    Expire(Time),
    Remove(usize),
    Move(usize, StorageClass),
}

impl Lifecycle {
    fn rules_for(&self, object: &Object) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| {
            rule.status == Status::Enabled && filter::selects(rule.prefix.as_deref(), rule.filter.as_ref(), object)
        })
    }

    /// When a current object expires, and by which rule.
    pub fn expiry(&self, object: &Object, vendor: Vendor) -> Option<(Time, String)> {
        let due = |rule: &Rule| Some((rule.expiration.as_ref()?.due(object.modified, vendor)?, rule.id.clone()?));
        self.rules_for(object).filter_map(due).min()
    }

    /// All that is due for a key's versions, newest first. An expiry can make more due, so ask again after one.
    pub fn due(&self, versions: &[Object], vendor: Vendor, now: Time) -> Vec<Due> {
        let due_at = |index: usize| {
            let version = &versions[index];
            // An old version's days count from when it was superseded.
            let start = versions[index.saturating_sub(1)].modified;
            let is_due = |timing: &&Timing| timing.due(start, vendor).is_some_and(|due| due <= now);
            let rules = || self.rules_for(version);
            let transitions: Vec<_> = match index {
                0 if version.is_delete_marker() => {
                    let clears = |timing: &Timing| Flag::is_on(timing.expired_object_delete_marker) || is_due(&timing);
                    return (versions.len() == 1 && rules().filter_map(|rule| rule.expiration.as_ref()).any(clears))
                        .then_some(Due::Remove(0));
                }
                0 if let Some((expiry, _)) = self.expiry(version, vendor).filter(|(expiry, _)| *expiry <= now) => {
                    return Some(Due::Expire(expiry));
                }
                0 => rules().flat_map(|rule| &rule.transition).collect(),
                _ if rules()
                    .filter_map(|rule| rule.noncurrent_version_expiration.as_ref())
                    .any(|timing| is_due(&timing)) =>
                {
                    return Some(Due::Remove(index));
                }
                _ => rules().flat_map(|rule| &rule.noncurrent_version_transition).collect(),
            };
            let class = transitions
                .into_iter()
                .filter(is_due)
                .filter_map(|timing| timing.class().ok())
                .max_by_key(|class| class.coldness())?;
            let moves = class.coldness() > version.attributes.class.coldness()
                && version.size >= vendor.smallest_transitioned()
                && !version.is_delete_marker();
            moves.then_some(Due::Move(index, class))
        };
        (0..versions.len()).filter_map(due_at).collect()
    }

    pub fn abandons(&self, upload: &Upload, vendor: Vendor, now: Time) -> bool {
        let as_object = Object { key: upload.key.clone(), attributes: upload.attributes.clone(), ..Object::default() };
        self.rules_for(&as_object)
            .filter_map(|rule| rule.abort_upload.as_ref()?.due(upload.initiated, vendor))
            .any(|due| due <= now)
    }
}
