//! The list of fault rules, which finds the first rule that matches a request.

use std::hash::{BuildHasher, RandomState};

use quick_cache::unsync::Cache;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::rule::{Fault, Rule, Subject};
use crate::model::Operation;

/// The number of subjects that are remembered as matching no rule.
const MAX_UNMATCHED: usize = 4096;
/// A subject is remembered only if its bucket and key together have at most this many bytes.
const MAX_UNMATCHED_LENGTH: usize = 1100;
/// Up to this number of rules, testing each rule is as fast as remembering the result.
const FEW_RULES: usize = 8;

/// The fields of a [`Subject`].
type OwnedSubject = (Option<Operation>, Box<str>, Box<str>, Option<u32>);

/// The fault for one request.
pub struct Injection {
    pub fault: Fault,
    /// This token is cancelled when the fault's rule is removed, which ends a delay, a stall or a slow body.
    pub released: CancellationToken,
}

struct Entry {
    rule: Rule,
    fault: Fault,
    release_on_drop: DropGuard,
}

pub struct Rules {
    list: Vec<Entry>,
    /// The recent subjects that no rule has matched, by their hash. A rule that does not match a subject never matches
    /// it later, so only a new rule makes these entries wrong.
    unmatched: Cache<u64, OwnedSubject>,
    hasher: RandomState,
    /// Ids are never reused, so that a late call from one test cannot remove a rule of the next test.
    last_id: u64,
}

impl Default for Rules {
    fn default() -> Self {
        Self { list: Vec::new(), unmatched: Cache::new(MAX_UNMATCHED), hasher: RandomState::new(), last_id: 0 }
    }
}

impl Rules {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Rule> {
        self.list.iter().map(|entry| &entry.rule)
    }

    /// Adds a rule, and returns it with its id.
    pub fn push(&mut self, mut rule: Rule, fault: Fault) -> Rule {
        self.last_id += 1;
        (rule.id, rule.warning) = (self.last_id, warning_for(&rule, &self.list));
        self.list.push(Entry { rule: rule.clone(), fault, release_on_drop: CancellationToken::new().drop_guard() });
        self.unmatched.clear();
        rule
    }

    /// Removes a rule. Returns false if there is no rule with that id.
    pub fn remove(&mut self, id: u64) -> bool {
        let Some(removed) = self.iter().position(|rule| rule.id == id) else { return false };
        self.list.remove(removed);
        // The removed rule may have been the reason why a later rule could never match.
        for index in removed..self.list.len() {
            if self.list[index].rule.warning.is_some() {
                self.list[index].rule.warning = warning_for(&self.list[index].rule, &self.list[..index]);
            }
        }
        true
    }

    pub fn clear(&mut self) {
        self.list.clear();
    }

    /// Returns the fault of the oldest rule that matches `subject` and does not skip it.
    pub fn next_fault(&mut self, subject: Subject<'_>) -> Option<Injection> {
        let Subject { operation, bucket, key, part_number } = subject;
        let is_worth_remembering = self.list.len() > FEW_RULES && bucket.len() + key.len() <= MAX_UNMATCHED_LENGTH;
        let hash = is_worth_remembering
            .then(|| self.hasher.hash_one((bucket, key, operation.map(Operation::name), part_number)));
        let known = hash.and_then(|hash| self.unmatched.get(&hash));
        if known.is_some_and(|known| (known.0, &*known.1, &*known.2, known.3) == (operation, bucket, key, part_number))
        {
            return None;
        }
        let mut has_matched = false;
        for Entry { rule, fault, release_on_drop } in self.list.iter_mut().filter(|entry| entry.rule.matches(subject)) {
            has_matched = true;
            if rule.count_match() {
                return Some(Injection { fault: fault.clone(), released: release_on_drop.token().clone() });
            }
        }
        if let Some(hash) = hash.filter(|_| !has_matched) {
            self.unmatched.insert(hash, (operation, bucket.into(), key.into(), part_number));
        }
        None
    }
}

fn warning_for(rule: &Rule, earlier: &[Entry]) -> Option<String> {
    let cause = rule.why_it_never_matches(earlier.iter().map(|entry| &entry.rule))?;
    Some(format!("this rule can never match: {cause}"))
}
