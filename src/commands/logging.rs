//! The server's log, on standard error. Nobody who logs waits for it, or wakes a thread for each line.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tracing::level_filters::LevelFilter;

/// After a quiet spell a line is written at once. Those that follow are gathered for this long.
const GATHERING: Duration = Duration::from_millis(100);
/// Bytes that wait for a slow terminal or pipe. Past that lines are dropped, and calls go on.
const MAX_BYTES: usize = 4 << 20;
/// How long a server that is stopping waits for the rest to be written.
const FAREWELL: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Lines {
    text: Vec<u8>,
    dropped: u64,
    stage: Stage,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    #[default]
    Writing,
    Asleep,
    Stopping,
    Stopped,
}

#[derive(Default)]
struct Log {
    lines: Mutex<Lines>,
    changed: Condvar,
}

/// Dropping it writes what is left.
pub(super) struct Logging(Arc<Log>);

impl Logging {
    pub(super) fn start(level: LevelFilter) -> io::Result<Self> {
        let this = Self::to(io::stderr())?;
        tracing_subscriber::fmt()
            .with_writer(this.0.clone())
            .with_max_level(level)
            .with_target(false)
            .with_ansi(io::stderr().is_terminal())
            .init();
        // The server goes on after a panic, so that must not wait for standard error either.
        std::panic::set_hook(Box::new(|panic| {
            let trace = Backtrace::capture();
            let trace = (trace.status() == BacktraceStatus::Captured).then(|| trace.to_string());
            tracing::error!(trace, "{}", panic.to_string().escape_debug());
        }));
        Ok(this)
    }

    fn to(out: impl Write + Send + 'static) -> io::Result<Self> {
        let log = Arc::new(Log::default());
        let theirs = log.clone();
        std::thread::Builder::new().name("log".into()).spawn(move || theirs.run(out))?;
        Ok(Self(log))
    }
}

impl Drop for Logging {
    fn drop(&mut self) {
        self.0.enter(Stage::Stopping);
        drop(self.0.wait_for(Stage::Stopped, FAREWELL));
    }
}

impl Log {
    fn run(&self, mut out: impl Write) {
        let mut lines = self.lock();
        loop {
            if lines.text.is_empty() && lines.stage == Stage::Writing {
                lines.stage = Stage::Asleep;
                let woken = self.changed.wait_while(lines, |it| it.stage == Stage::Asleep);
                lines = woken.unwrap_or_else(PoisonError::into_inner);
            }
            let is_last = lines.stage == Stage::Stopping;
            let (mut text, dropped) =
                (std::mem::take(&mut lines.text), std::mem::take(&mut lines.dropped));
            drop(lines);
            if dropped > 0 {
                _ = writeln!(text, "{dropped} lines were dropped: the log is not read fast enough");
            }
            _ = out.write_all(&text);
            if is_last {
                return self.enter(Stage::Stopped);
            }
            lines = self.wait_for(Stage::Stopping, GATHERING);
        }
    }

    fn enter(&self, stage: Stage) {
        self.lock().stage = stage;
        self.changed.notify_all();
    }

    fn wait_for(&self, stage: Stage, limit: Duration) -> MutexGuard<'_, Lines> {
        let waited = self.changed.wait_timeout_while(self.lock(), limit, |it| it.stage != stage);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    fn lock(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Each write is one whole line.
impl Write for &Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut lines = self.lock();
        if lines.text.len() < MAX_BYTES {
            lines.text.extend_from_slice(line);
        } else {
            lines.dropped += 1;
        }
        if lines.stage == Stage::Asleep {
            lines.stage = Stage::Writing;
            self.changed.notify_all();
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_log_that_nobody_reads_holds_nobody_up_and_then_says_what_it_dropped() {
        let (mut reader, writer) = io::pipe().unwrap();
        let (logging, line) = (Logging::to(writer).unwrap(), "x".repeat(1023) + "\n");
        let lines = 3 * MAX_BYTES / line.len();
        (0..lines).for_each(|_| (&*logging.0).write_all(line.as_bytes()).unwrap());

        logging.0.enter(Stage::Stopping);
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();

        let notes = text.lines().filter_map(|line| line.split_once(" lines were dropped"));
        let dropped: usize = notes.map(|(count, _)| count.parse::<usize>().unwrap()).sum();
        assert!(dropped > 0);
        assert_eq!(text.matches(&line).count() + dropped, lines);
    }
}
