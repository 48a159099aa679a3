//! The log's way to standard error. Each line is written at once, except in a flood, such as a sync tool's 404s.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// A flood is so many lines, each within [`MAX_DELAY`] of the last.
const FLOOD_LINES: usize = 100;
const MAX_DELAY: Duration = Duration::from_millis(1);
/// Linux's `PIPE_BUF`. Under `run`, the command's output could land in the middle of a longer write.
const MAX_WRITE: usize = 4096;

static PENDING: Mutex<Pending> = Mutex::new(Pending { lines: Vec::new(), last_line: None, streak: 0 });

struct Pending {
    lines: Vec<u8>,
    last_line: Option<Instant>,
    streak: usize,
}

/// Writes what is pending when it is dropped.
pub struct Flush;

struct Log;

pub fn start() -> Flush {
    tracing_subscriber::fmt().with_writer(|| Log).with_target(false).log_internal_errors(false).init();
    Flush
}

impl Pending {
    /// Counts a line, and gives whether it is part of a flood.
    fn count_line(&mut self) -> bool {
        let now = Instant::now();
        let is_close = self.last_line.replace(now).is_some_and(|last| now - last < MAX_DELAY);
        self.streak = if is_close { self.streak.saturating_add(1) } else { 0 };
        self.streak >= FLOOD_LINES
    }

    fn write(&mut self) {
        // Serving goes on if nobody reads standard error.
        io::stderr().write_all(&self.lines).ok();
        self.lines.clear();
    }
}

impl Drop for Flush {
    fn drop(&mut self) {
        PENDING.lock().write();
    }
}

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut pending = PENDING.lock();
        if pending.lines.len() + line.len() > MAX_WRITE {
            pending.write();
        }
        let is_first = pending.lines.is_empty();
        pending.lines.extend_from_slice(line);
        // Outside a task there may be no runtime, or the line may be the last before an exit.
        if !pending.count_line() || tokio::task::try_id().is_none() {
            pending.write();
        } else if is_first {
            drop(pending);
            tokio::spawn(async {
                tokio::time::sleep(MAX_DELAY).await;
                drop(Flush);
            });
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        PENDING.lock().write();
        Ok(())
    }
}
