//! The count of requests by cause of failure, and of cautions by kind, with which `run` ends.

use std::collections::BTreeMap;
use std::fmt;

const MAX_CAUSES: usize = 6;

#[derive(Default)]
pub struct Tally {
    requests: u64,
    failures: BTreeMap<&'static str, u64>,
    other_hosts: u64,
    cautions: BTreeMap<&'static str, u64>,
}

impl Tally {
    /// Gives how many of this kind there have been.
    pub fn count_caution(&mut self, kind: &'static str) -> u64 {
        let count = self.cautions.entry(kind).or_default();
        *count += 1;
        *count
    }

    pub fn count(&mut self, is_for_storage: bool, error: Option<&'static str>) {
        if !is_for_storage {
            self.other_hosts += 1;
            return;
        }
        self.requests += 1;
        if let Some(code) = error {
            *self.failures.entry(code).or_default() += 1;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.requests {
            0 => write!(out, "no request reached the storage API; if the command used storage, it went elsewhere")?,
            1 => write!(out, "1 request")?,
            requests => write!(out, "{requests} requests")?,
        }
        let mut causes: Vec<_> = self.failures.iter().map(|(code, count)| (*code, *count)).collect();
        causes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        if causes.len() > MAX_CAUSES {
            let rest = causes.drain(MAX_CAUSES - 1..).map(|(_, count)| count).sum();
            causes.push(("other", rest));
        }
        for (index, (code, count)) in causes.into_iter().enumerate() {
            write!(out, "{}{count} {code}", if index == 0 { ": " } else { ", " })?;
        }
        if self.other_hosts > 0 {
            write!(out, "; {} to other hosts failed", self.other_hosts)?;
        }
        for (index, (kind, count)) in self.cautions.iter().enumerate() {
            write!(out, "{}{count} {kind}", if index == 0 { "; cautions: " } else { ", " })?;
        }
        Ok(())
    }
}
