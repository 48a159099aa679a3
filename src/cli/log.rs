//! The log's way to standard error. Each line is written at once, except in a flood, such as a sync tool's 404s.

use std::io::{self, Write};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// A flood is so many lines, each within [`FLOOD_GAP`] of the last.
const FLOOD_LINES: usize = 100;
const FLOOD_GAP: Duration = Duration::from_millis(1);
const FLUSH_DELAY: Duration = Duration::from_millis(1);
/// Linux's `PIPE_BUF`. Under `run`, the command's output could land in the middle of a longer write.
const MAX_WRITE: usize = 4096;

static LOG: LazyLock<Log<io::Stderr>> = LazyLock::new(|| Log::new(io::stderr()));

struct Log<W>(Arc<Mutex<Buffer<W>>>);

struct Buffer<W> {
    output: W,
    lines: Vec<u8>,
    last_line: Option<Instant>,
    streak: usize,
}

/// Writes the waiting lines when it is dropped, as it is if the runtime stops before their time.
struct Flush<W: Write>(Arc<Mutex<Buffer<W>>>);

pub fn start() {
    tracing_subscriber::fmt().with_writer(|| &*LOG).with_target(false).log_internal_errors(false).init();
}

/// Comes before any other write to standard error, which would overtake the waiting lines.
pub fn flush() {
    LOG.0.lock().flush();
}

impl<W> Log<W> {
    fn new(output: W) -> Self {
        Self(Arc::new(Mutex::new(Buffer { output, lines: Vec::new(), last_line: None, streak: 0 })))
    }
}

impl<W: Write> Buffer<W> {
    /// Counts a line, and gives whether it is part of a flood.
    fn count_line(&mut self) -> bool {
        let now = Instant::now();
        let is_close = self.last_line.replace(now).is_some_and(|last| now - last < FLOOD_GAP);
        self.streak = if is_close { self.streak.saturating_add(1) } else { 0 };
        self.streak >= FLOOD_LINES
    }

    fn flush(&mut self) {
        // Serving goes on if nobody reads standard error.
        self.output.write_all(&self.lines).ok();
        self.lines.clear();
    }
}

impl<W: Write> Drop for Flush<W> {
    fn drop(&mut self) {
        self.0.lock().flush();
    }
}

impl<W: Write + Send + 'static> Write for &Log<W> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut buffer = self.0.lock();
        if buffer.lines.len() + line.len() > MAX_WRITE {
            buffer.flush();
        }
        let is_first = buffer.lines.is_empty();
        buffer.lines.extend_from_slice(line);
        // Outside a task there may be no runtime, or the line may be the last before an exit.
        if !buffer.count_line() || tokio::task::try_id().is_none() {
            buffer.flush();
        } else if is_first {
            drop(buffer);
            let flush = Flush(self.0.clone());
            tokio::spawn(async {
                tokio::time::sleep(FLUSH_DELAY).await;
                drop(flush);
            });
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.lock().flush();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use tokio::runtime::{Builder, Runtime};

    use super::*;

    #[derive(Default)]
    struct Writes(Vec<Vec<u8>>);

    impl Write for Writes {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.push(bytes.to_vec());
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    fn lines(count: usize) -> Vec<String> {
        (0..count).map(|number| format!("line {number}\n")).collect()
    }

    /// The runtime stands still afterwards.
    fn log_in_a_task(count: usize) -> (Log<Writes>, Runtime) {
        let (log, runtime) =
            (Log::new(Writes::default()), Builder::new_current_thread().enable_time().build().unwrap());
        let task = runtime.spawn(async move {
            for line in lines(count) {
                (&log).write_all(line.as_bytes()).unwrap();
            }
            log
        });
        (runtime.block_on(task).unwrap(), runtime)
    }

    fn assert_written_in_batches(log: &Log<Writes>, count: usize) {
        let writes = &log.0.lock().output.0;
        assert!(writes.concat() == lines(count).concat().as_bytes());
        assert!(writes.len() < count / 2, "{} writes", writes.len());
        assert!(writes.iter().all(|write| write.len() <= MAX_WRITE && write.ends_with(b"\n")));
    }

    #[test]
    fn few_lines_are_written_at_once() {
        let (log, _runtime) = log_in_a_task(FLOOD_LINES);
        assert_eq!(log.0.lock().output.0.len(), FLOOD_LINES);
    }

    #[test]
    fn last_lines_of_a_flood_need_no_later_one_to_come_out() {
        let (log, runtime) = log_in_a_task(20_000);
        while runtime.metrics().num_alive_tasks() > 0 {
            runtime.block_on(async { tokio::time::sleep(FLUSH_DELAY).await });
        }
        assert_written_in_batches(&log, 20_000);
    }

    #[test]
    fn last_lines_of_a_flood_come_out_when_the_runtime_stops() {
        let (log, runtime) = log_in_a_task(20_000);
        drop(runtime);
        assert_written_in_batches(&log, 20_000);
    }
}
