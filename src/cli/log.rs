//! The log's way to standard error. A thread of its own writes it, so the server goes on if nobody reads it.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// Lines beyond this many waiting bytes are dropped and counted.
const MAX_WAITING_BYTES: usize = 1 << 20;
/// A line is usually out before its request is answered. Its author waits this long for that, and once only.
const LINE_PATIENCE: Duration = Duration::from_millis(50);
/// At exit, the waiting lines are given up once a write has taken this long.
const EXIT_PATIENCE: Duration = Duration::from_secs(1);
/// Nobody waits for the lines of a flood, which is so many lines, each within [`FLOOD_GAP`] of the last.
const FLOOD_LINES: usize = 100;
const FLOOD_GAP: Duration = Duration::from_millis(1);
/// Linux's `PIPE_BUF`. Under `run`, the command's output could land in the middle of a longer write.
const MAX_WRITE: usize = 4096;

static LOG: LazyLock<Arc<Log>> = LazyLock::new(|| Log::start(io::stderr()));

#[derive(Default)]
struct Log {
    queue: Mutex<Queue>,
    added: Condvar,
    written: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Each batch holds whole lines, and is written at once.
    batches: VecDeque<Vec<u8>>,
    /// The bytes of the batches, and of the one that is being written.
    bytes: usize,
    dropped_lines: usize,
    /// Whether a line has had to wait too long since the queue was last empty.
    is_stalled: bool,
    last_line: Option<Instant>,
    streak: usize,
}

pub fn start() {
    tracing_subscriber::fmt().with_writer(|| &**LOG).with_target(false).log_internal_errors(false).init();
}

/// Writes a line of localcos's own, after the lines of the log.
pub fn say(line: impl std::fmt::Display) {
    LOG.add(format!("localcos: {line}\n").as_bytes());
}

/// Waits for the last lines, as long as somebody reads them.
pub fn finish() {
    if let Some(log) = LazyLock::get(&LOG) {
        log.wait_until_written(EXIT_PATIENCE);
    }
}

impl Log {
    fn start(output: impl Write + Send + 'static) -> Arc<Self> {
        let log = Arc::<Self>::default();
        let writer = log.clone();
        // Without the thread, lines are dropped as if nobody read them.
        drop(std::thread::Builder::new().name("log".into()).spawn(move || writer.write_to(output)));
        log
    }

    fn add(&self, line: &[u8]) {
        let mut queue = self.queue.lock();
        // Once a line is dropped, all are until the queue is empty, so that the gap is in one place.
        if queue.dropped_lines > 0 || queue.bytes > MAX_WAITING_BYTES {
            queue.dropped_lines += 1;
            return;
        }
        queue.push(line);
        self.added.notify_one();
        if !queue.count_towards_flood() && !queue.is_stalled {
            let waited = self.written.wait_while_for(&mut queue, |queue| queue.bytes > 0, LINE_PATIENCE);
            queue.is_stalled = waited.timed_out() && queue.bytes > 0;
        }
    }

    /// Gives up when one write takes longer than `patience`.
    fn wait_until_written(&self, patience: Duration) {
        let mut queue = self.queue.lock();
        while queue.bytes > 0 && !self.written.wait_for(&mut queue, patience).timed_out() {}
    }

    fn write_to(&self, mut output: impl Write) {
        loop {
            let mut queue = self.queue.lock();
            self.added.wait_while(&mut queue, |queue| queue.batches.is_empty());
            let (batch, is_flood) = (queue.batches.pop_front().unwrap_or_default(), queue.streak >= FLOOD_LINES);
            drop(queue);
            write_whole(&mut output, &batch);
            let is_idle = self.note_written(batch.len());
            // The pause lets the next lines of a flood gather into one write.
            if is_flood && is_idle {
                std::thread::sleep(FLOOD_GAP);
            }
        }
    }

    /// Returns whether no full batch is waiting.
    fn note_written(&self, length: usize) -> bool {
        let mut queue = self.queue.lock();
        queue.bytes -= length;
        if queue.bytes == 0 {
            queue.is_stalled = false;
            if let count @ 1.. = std::mem::take(&mut queue.dropped_lines) {
                queue.push(
                    format!("localcos: {count} log lines were dropped, because standard error was not read in time\n")
                        .as_bytes(),
                );
            }
        }
        self.written.notify_all();
        queue.batches.len() <= 1
    }
}

/// Another process that shares the pipe may have made it non-blocking. After any other error there is nobody to tell.
fn write_whole(output: &mut impl Write, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        match output.write(bytes) {
            Ok(length @ 1..) => bytes = &bytes[length..],
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                std::thread::sleep(Duration::from_millis(10));
            }
            Ok(0) | Err(_) => return,
        }
    }
}

impl Queue {
    fn push(&mut self, line: &[u8]) {
        match self.batches.back_mut().filter(|batch| batch.len() + line.len() <= MAX_WRITE) {
            Some(batch) => batch.extend_from_slice(line),
            None => self.batches.push_back(line.to_vec()),
        }
        self.bytes += line.len();
    }

    /// Counts a line, and returns whether it is part of a flood.
    fn count_towards_flood(&mut self) -> bool {
        let now = Instant::now();
        let is_close = self.last_line.replace(now).is_some_and(|last| now - last < FLOOD_GAP);
        self.streak = if is_close { self.streak.saturating_add(1) } else { 0 };
        self.streak >= FLOOD_LINES
    }
}

impl Write for &Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.add(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Records each write. A test holds the lock to stand for a reader that does not read.
    #[derive(Clone, Default)]
    struct Writes(Arc<Mutex<Vec<String>>>);

    impl Write for Writes {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().push(String::from_utf8(bytes.to_vec()).unwrap());
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    fn log_while_unread(lines: &[String]) -> Vec<String> {
        let writes = Writes::default();
        let (log, unread) = (Log::start(writes.clone()), writes.0.lock());
        for line in lines {
            log.add(line.as_bytes());
        }
        drop(unread);
        log.wait_until_written(Duration::from_secs(30));
        writes.0.lock().clone()
    }

    fn lines(count: usize) -> Vec<String> {
        (0..count).map(|number| format!("line {number}\n")).collect()
    }

    #[test]
    fn waiting_lines_come_out_in_order_and_in_whole_batches() {
        let writes = log_while_unread(&lines(20_000));
        assert!(writes.concat() == lines(20_000).concat());
        assert!(writes.len() < 100, "{} writes", writes.len());
        assert!(writes.iter().all(|write| write.len() <= MAX_WRITE && write.ends_with('\n')));
    }

    #[test]
    fn dropped_lines_are_counted() {
        let written = log_while_unread(&lines(200_000)).concat();
        let (kept, notice) = written.split_once("localcos: ").unwrap();
        assert!(lines(200_000).concat().starts_with(kept));
        assert!(notice.starts_with(&format!("{} log lines were dropped", 200_000 - kept.lines().count())), "{notice}");
    }
}
