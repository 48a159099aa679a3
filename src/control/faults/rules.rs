//! The list of fault rules, which finds the first rule that matches a request.

use std::hash::{BuildHasher, RandomState};

use quick_cache::unsync::Cache;

use super::rule::{Fault, Rule, Subject};
use crate::model::Operation;

/// The number of subjects that are remembered as matching no rule.
const MAX_UNMATCHED: usize = 4096;
/// A subject is remembered only if its bucket and key together have at most this many bytes.
const MAX_UNMATCHED_LENGTH: usize = 1100;
/// Up to this number of rules, testing each rule is as fast as remembering the result.
const FEW_RULES: usize = 8;

/// The operation, the bucket and the key of a [`Subject`].
type OwnedSubject = (Option<Operation>, Box<str>, Box<str>);

pub struct Rules {
    list: Vec<(Rule, Fault)>,
    /// The recent subjects that no rule has matched, by their hash. A rule that does not match a subject never matches
    /// it later, so only a new rule makes these entries wrong.
    unmatched: Cache<u64, OwnedSubject>,
    hasher: RandomState,
}

impl Default for Rules {
    fn default() -> Self {
        Self { list: Vec::new(), unmatched: Cache::new(MAX_UNMATCHED), hasher: RandomState::new() }
    }
}

impl Rules {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Rule> {
        self.list.iter().map(|(rule, _)| rule)
    }

    pub fn push(&mut self, rule: Rule, fault: Fault) {
        self.list.push((rule, fault));
        self.unmatched.clear();
    }

    /// Returns the fault of the oldest rule that matches and is not used up, and counts a hit for that rule.
    pub fn next_fault(&mut self, subject: Subject<'_>) -> Option<Fault> {
        let Subject { operation, bucket, key } = subject;
        let is_worth_remembering = self.list.len() > FEW_RULES && bucket.len() + key.len() <= MAX_UNMATCHED_LENGTH;
        let hash = is_worth_remembering.then(|| self.hasher.hash_one((bucket, key, operation.map(Operation::name))));
        let known = hash.and_then(|hash| self.unmatched.get(&hash));
        if known.is_some_and(|known| (known.0, &*known.1, &*known.2) == (operation, bucket, key)) {
            return None;
        }
        let fault = self.list.iter_mut().find_map(|(rule, fault)| rule.try_hit(subject).then(|| fault.clone()));
        if let Some(hash) = hash.filter(|_| fault.is_none()) {
            self.unmatched.insert(hash, (operation, bucket.into(), key.into()));
        }
        fault
    }
}
