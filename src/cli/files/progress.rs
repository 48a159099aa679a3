//! Shows the progress of one transfer on standard error, if that is a terminal.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);
/// Each line is padded to this width, so that it covers the previous line.
const WIDTH: usize = 40;

/// The line is erased when this value is dropped.
pub struct Progress {
    is_visible: bool,
    total: Option<u64>,
    done: u64,
    last_shown: Option<Instant>,
}

impl Progress {
    pub fn new(total: Option<u64>) -> Self {
        Self { is_visible: io::stderr().is_terminal(), total, done: 0, last_shown: None }
    }

    pub fn hidden() -> Self {
        Self { is_visible: false, total: None, done: 0, last_shown: None }
    }

    pub fn add(&mut self, bytes: usize) {
        self.done += bytes as u64;
        if self.is_visible && self.last_shown.is_none_or(|shown| shown.elapsed() >= INTERVAL) {
            self.last_shown = Some(Instant::now());
            show(&describe(self.done, self.total));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.last_shown.is_some() {
            show("");
        }
    }
}

fn show(line: &str) {
    io::stderr().write_all(format!("{line:WIDTH$}\r").as_bytes()).ok();
}

fn describe(done: u64, total: Option<u64>) -> String {
    let mebibytes = |bytes: u64| format!("{}.{} MiB", bytes >> 20, (bytes % (1 << 20) * 10) >> 20);
    match total.filter(|&total| total >= done.max(1)) {
        Some(total) => format!("{} of {} ({}%)", mebibytes(done), mebibytes(total), done * 100 / total),
        None => mebibytes(done),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn total_is_shown_unless_it_is_unknown_or_the_file_has_outgrown_it() {
        assert_eq!(describe(3 << 19, Some(6 << 20)), "1.5 MiB of 6.0 MiB (25%)");
        for total in [None, Some(0), Some(1)] {
            assert_eq!(describe(3 << 19, total), "1.5 MiB");
        }
    }
}
