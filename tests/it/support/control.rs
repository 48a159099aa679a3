//! The control API under `/_localcos/`.

use std::sync::atomic::Ordering;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::data::unix_time;
use super::{Request, SECRET_KEY, Server};

impl Server {
    /// A request for a control route, with the root account's bearer token.
    pub fn control(&self, method: &str, route: &str) -> Request {
        self.request(method, &format!("_localcos/{route}"))
            .host(&self.address.to_string())
            .anonymous()
            .header("Authorization", &format!("Bearer {SECRET_KEY}"))
    }

    /// What a control route shows.
    #[track_caller]
    pub fn show(&self, route: &str) -> Value {
        serde_json::from_slice(&self.control("GET", route).ok().body).unwrap()
    }

    /// The journal's entries that pass `filters`.
    #[track_caller]
    pub fn journal(&self, filters: &[(&str, &str)]) -> Vec<Value> {
        let request = filters.iter().fold(self.control("GET", "requests"), |r, (name, value)| r.query(name, value));
        serde_json::from_slice(&request.ok().body).unwrap()
    }

    #[track_caller]
    pub fn add_fault(&self, rule: &Value) {
        self.control("POST", "faults").body(rule.to_string()).ok();
    }

    #[track_caller]
    pub fn reset(&self) {
        self.control("POST", "reset").ok();
        self.clock_offset.store(0, Ordering::Relaxed);
    }

    /// Moves the clock on by, say, `31d`. Signatures are then on real time.
    #[track_caller]
    pub fn advance_clock(&self, by: &str) {
        let body = json!({ "advance": by });
        self.control("POST", "clock").body(body.to_string()).ok();
        self.clock_offset.store(0, Ordering::Relaxed);
    }

    #[track_caller]
    pub fn return_to_real_time(&self) {
        self.control("DELETE", "clock").ok();
        self.clock_offset.store(0, Ordering::Relaxed);
    }

    /// Sets the clock to an HTTP date, for signatures too. Later requests are signed to match.
    #[track_caller]
    pub fn set_clock(&self, date: &str) {
        let time = Timestamp::from_second(unix_time(date)).unwrap();
        let body = json!({ "set": time.to_string(), "signatures": true });
        self.control("POST", "clock").body(body.to_string()).ok();
        let offset = time.as_second() - Timestamp::now().as_second();
        self.clock_offset.store(offset, Ordering::Relaxed);
    }

    /// The Unix time that the server checks signatures against.
    pub fn now(&self) -> i64 {
        Timestamp::now().as_second() + self.clock_offset.load(Ordering::Relaxed)
    }
}
