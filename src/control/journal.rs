//! The journal, which records and logs storage requests, and the routes `/_localcos/requests` and `/_localcos/report`.
//! A record may include cautions, which are warnings that the real cloud might treat the request differently.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use axum::extract::State;
use axum::response::Response;
use http::Uri;
use parking_lot::Mutex;
use serde_json::Value;

use super::filters::bucket_matches;
use super::json::{ApiError, Json, json_list};
use super::record::{Arrival, RequestRecord, truncate_text};
use super::run_summary::RunSummary;
use crate::api::Outcome;
use crate::dialect::{AddressingStyle, Caution};
use crate::model::text::OneLine;
use crate::model::{Code, Operation, wildcard};

const MAX_ENTRIES: usize = 10_000;
/// The limit on the sum of the records' sizes. Ordinary requests reach `MAX_ENTRIES` long before this limit.
const MAX_SIZE: usize = 32 << 20;

struct Recent {
    entries: VecDeque<Arc<RequestRecord>>,
    /// The sum of the entries' sizes.
    size: usize,
    /// Whether old entries were dropped to make room, since the journal was last cleared.
    has_dropped_entries: bool,
    /// When the journal was last cleared. A request that began earlier belongs to an earlier test, and is not listed.
    cleared: Instant,
}

pub struct Journal {
    recent: Mutex<Recent>,
    verbosity: Verbosity,
    /// The files in the `--seed` folder whose names are not in composed Unicode (NFC). Each entry is the bucket and the
    /// NFC form of the file's key. `unicode_hint` uses the entries.
    composed_seed_keys: Mutex<HashSet<(String, String)>>,
    /// The counts for the summary that `localcos run` prints. Requests are counted only if `is_quiet` is set. Clearing
    /// the journal does not reset the counts.
    pub run_summary: Mutex<RunSummary>,
}

/// The settings that decide which requests are logged.
#[derive(Clone, Copy)]
pub struct Verbosity {
    pub logs_every_request: bool,
    /// Whether the server runs for one command or test run, with which the log shares a terminal. If so, failures that
    /// programs expect (see `is_expected_failure`) are counted but not logged.
    pub is_quiet: bool,
}

impl Journal {
    pub fn new(verbosity: Verbosity) -> Self {
        Self {
            recent: Mutex::new(Recent {
                entries: VecDeque::new(),
                size: 0,
                has_dropped_entries: false,
                cleared: Instant::now(),
            }),
            verbosity,
            composed_seed_keys: Mutex::default(),
            run_summary: Mutex::default(),
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.verbosity.is_quiet
    }

    pub fn set_composed_seed_keys(&self, keys: HashSet<(String, String)>) {
        *self.composed_seed_keys.lock() = keys;
    }

    /// Returns a hint if the requested key does not exist, but a file in the `--seed` folder has the same key in
    /// another Unicode form.
    fn unicode_hint(&self, Outcome { request, reply, .. }: &Outcome) -> Option<&'static str> {
        let (bucket, key) = (&request.target.bucket, &request.target.key);
        let is_near_miss = reply.error.as_ref()?.code == Code::NoSuchKey
            && !key.is_ascii()
            && self.composed_seed_keys.lock().contains(&(bucket.to_string(), key.clone()));
        is_near_miss.then_some(
            "the seed's file looks the same, but its name is in decomposed Unicode (NFD), which makes it a different key",
        )
    }

    pub(super) fn has_dropped_entries(&self) -> bool {
        self.recent.lock().has_dropped_entries
    }

    pub fn clear(&self) {
        let mut recent = self.recent.lock();
        recent.entries.clear();
        recent.size = 0;
        recent.has_dropped_entries = false;
        recent.cleared = Instant::now();
    }

    /// Returns the records that pass the filters in the query of `uri`, oldest first. `option` is offered each
    /// parameter first, and returns whether the parameter is one of the route's own options.
    pub(super) fn select(
        &self,
        uri: &Uri,
        mut option: impl FnMut(&str, &str) -> Result<bool, ApiError>,
    ) -> Result<Vec<Arc<RequestRecord>>, ApiError> {
        let parse =
            |name: &str, value: String| if option(name, &value)? { Ok(None) } else { filter(name, value).map(Some) };
        let (filters, limit) = super::filters::parse(uri, parse)?;
        let is_wanted = |entry: &&Arc<RequestRecord>| filters.iter().flatten().all(|passes| passes(entry));
        let mut newest: Vec<_> =
            self.recent.lock().entries.iter().rev().filter(is_wanted).take(limit).cloned().collect();
        newest.reverse();
        Ok(newest)
    }

    /// Counts, logs and stores a request. Returns the request's record, in which the caller counts the bytes of the
    /// response's body.
    pub fn record(&self, outcome: &Outcome, arrival: Arrival<'_>) -> Arc<RequestRecord> {
        let start = arrival.start;
        let record = Arc::new(RequestRecord::new(outcome, arrival, self.unicode_hint(outcome)));
        if is_for_favicon(outcome) {
            return record;
        }
        if self.verbosity.is_quiet {
            self.run_summary.lock().count_request(outcome.request.is_for_storage, record.error);
        }
        for Caution { kind, reason } in &outcome.reply.cautions {
            if self.run_summary.lock().count_caution(kind) == 1 {
                let request = format!("{} {}/{}", record.operation, record.bucket(), record.key());
                tracing::info!(
                    "caution, shown once for its kind: {}: {}",
                    OneLine(&request),
                    OneLine(&truncate_text(reason))
                );
            }
        }
        let is_expected = self.verbosity.is_quiet && outcome.interruption.is_none() && is_expected_failure(outcome);
        if (record.reason.is_some() && !is_expected) || self.verbosity.logs_every_request {
            record.log();
        }
        let size = record.size();
        let mut recent = self.recent.lock();
        if start >= recent.cleared {
            recent.size += size;
            let mut oldest = None;
            while recent.entries.len() >= MAX_ENTRIES || recent.size > MAX_SIZE {
                oldest = recent.entries.pop_front();
                let Some(oldest) = &oldest else { break };
                recent.size -= oldest.size();
                recent.has_dropped_entries = true;
            }
            recent.entries.push_back(record.clone());
            // The lock is released before the oldest record is freed.
            drop((recent, oldest));
        }
        record
    }
}

/// Returns whether a browser asked in vain for a tab's icon, which it does by itself whenever it opens a URL.
fn is_for_favicon(Outcome { request, caller, reply, interruption }: &Outcome) -> bool {
    reply.error.is_some()
        && interruption.is_none()
        && caller.is_anonymous()
        && request.head.method == http::Method::GET
        && request.head.uri.path_and_query().is_some_and(|path| path == "/favicon.ico")
        && (request.target.style == AddressingStyle::Path || request.head.is_from_browser())
}

/// Returns whether a correct program can cause this failure, by asking for something that does not exist or by
/// abandoning a transfer.
fn is_expected_failure(outcome: &Outcome) -> bool {
    match outcome.reply.error.as_ref().map(|error| error.code) {
        // A missing bucket is expected only for `HeadBucket`. In any other operation, the bucket was never created or
        // is named wrongly, and the logged reason says which.
        Some(Code::NoSuchBucket) => matches!(outcome.request.operation, Ok(Operation::HeadBucket)),
        Some(Code::IncompleteBody) => true,
        _ => outcome.reply.status == http::StatusCode::NOT_FOUND,
    }
}

type Filter = Box<dyn Fn(&RequestRecord) -> bool>;

fn filter(name: &str, wanted: String) -> Result<Filter, ApiError> {
    Ok(match name {
        "operation" => {
            let wanted = Operation::named(&wanted).map_or(wanted, |operation| operation.name().into_owned());
            Box::new(move |entry| wildcard::matches_ignoring_case(&wanted, &entry.operation))
        }
        "bucket" => Box::new(move |entry| bucket_matches(&wanted, entry.bucket())),
        "key" => Box::new(move |entry| wildcard::matches(&wanted, entry.key())),
        "status" if !wanted.is_empty() && wanted.bytes().all(|byte| byte.is_ascii_digit() || byte == b'*') => {
            Box::new(move |entry| entry.status.is_some_and(|status| wildcard::matches(&wanted, &status.to_string())))
        }
        "status" => return Err(ApiError::bad("status: expected a status such as 403, or a pattern such as 4*")),
        "error" => Box::new(move |entry| entry.error.is_some_and(|code| wildcard::matches(&wanted, code))),
        "caution" => Box::new(move |entry| entry.caution.as_ref().is_some_and(|text| wildcard::matches(&wanted, text))),
        "dialect" => Box::new(move |entry| <&str>::from(entry.dialect) == wanted),
        "caller" => Box::new(move |entry| wildcard::matches(&wanted, &entry.caller)),
        "request_id" => Box::new(move |entry| *entry.request_id == wanted.replace(' ', "+")),
        _ => {
            return Err(ApiError::bad(format_args!(
                "{name}: the filters are operation, bucket, key, status, error, caution, dialect, caller, request_id and limit"
            )));
        }
    })
}

pub async fn list(State(journal): State<Arc<Journal>>, uri: Uri) -> Result<Response, ApiError> {
    let mut has_detail = false;
    let records = journal.select(&uri, |name, value| {
        if name == "detail" {
            has_detail = value.parse().map_err(|_| ApiError::bad("detail: expected true or false"))?;
        }
        Ok(name == "detail")
    })?;
    Ok(json_list(records, if has_detail { |record| record.to_detailed_json() } else { |record| record.to_json() }))
}

/// Returns a line for each request that was refused, hit by a fault or served with a caution. Equal lines are merged.
pub async fn report(State(journal): State<Arc<Journal>>) -> Json<Vec<String>> {
    let records = journal.recent.lock().entries.clone();
    let lines: Vec<_> = records.iter().flat_map(|record| record.report_lines()).collect();
    let mut counts = HashMap::<_, usize>::new();
    for line in &lines {
        *counts.entry(line).or_default() += 1;
    }
    let at_first_occurrence = |line: &String| match counts.remove(line)? {
        1 => Some(line.clone()),
        count => Some(format!("{line} ({count} times)")),
    };
    Json(lines.iter().filter_map(at_first_occurrence).collect())
}

pub async fn clear(State(journal): State<Arc<Journal>>) -> Json<Vec<Value>> {
    journal.clear();
    Json(Vec::new())
}
