//! The thread that writes to the store, so that nothing else ever waits for the disk.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::records::Event;
use super::{Log, Rows, Store, Write, journal, log, write_rows};
use crate::clock;
use crate::config::Events as Retention;

/// Writes that nobody is waiting for are gathered for this long, to spare the disk.
const GATHERING: Duration = Duration::from_millis(250);
/// How often the log is pruned when nothing is being written.
const IDLE: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_secs(1);
/// Events in one commit, and the rows that start one: few enough that an emergency behind it waits
/// for a millisecond or two.
const MAX_BATCH: usize = 256;
/// Events that wait for a slow disk: about 40 MiB. Rows need no bound, as each replaces the last.
const MAX_WAITING: usize = 100_000;

#[derive(Default)]
struct Backlog {
    rows: Rows,
    events: VecDeque<Arc<Event>>,
    barrier: Option<u64>,
    stopping: bool,
    /// Why the last commit failed, if it did.
    fault: Option<String>,
}

impl Backlog {
    fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.events.is_empty() && self.barrier.is_none()
    }

    fn is_pressing(&self) -> bool {
        self.barrier.is_some()
            || self.stopping
            || self.events.len().max(self.rows.len()) >= MAX_BATCH
    }
}

#[derive(Default)]
struct Shared {
    backlog: Mutex<Backlog>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(
        &self,
        limit: Duration,
        ready: impl Fn(&Backlog) -> bool,
    ) -> MutexGuard<'_, Backlog> {
        let waited = self.changed.wait_timeout_while(self.lock(), limit, |backlog| !ready(backlog));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

/// Dropping it writes whatever is left, and ends the thread.
pub(crate) struct Writer {
    shared: Arc<Shared>,
    store: Store,
    log: Log,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    /// `passed` is called with the number of each barrier once the rows before it are on the disk.
    pub(crate) fn start(
        (store, log): (Store, Log),
        retention: Retention,
        passed: impl Fn(u64) + Send + 'static,
    ) -> std::io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let theirs = (store.clone(), shared.clone());
        let run = move || while write_once(&theirs.0, &theirs.1, retention, &passed) {};
        Ok(Self {
            shared,
            store,
            log,
            thread: Some(std::thread::Builder::new().name("store".into()).spawn(run)?),
        })
    }

    /// Never waits for the disk. Returns how many events had to be dropped.
    pub(crate) fn submit(&self, writes: impl Iterator<Item = Write>) -> u64 {
        let mut backlog = self.shared.lock();
        let (was_empty, was_pressing, mut dropped) = (backlog.is_empty(), backlog.is_pressing(), 0);
        for write in writes {
            match write {
                Write::Row(place, value) => _ = backlog.rows.insert(place, value),
                Write::Event(event) => match self.log.add(*event) {
                    _ if backlog.events.len() >= MAX_WAITING => dropped += 1,
                    event => backlog.events.push_back(event),
                },
                Write::Barrier(number) => backlog.barrier = Some(number),
            }
        }
        if was_empty || backlog.is_pressing() != was_pressing {
            self.shared.changed.notify_one();
        }
        dropped
    }

    /// What is wrong with the store, if anything.
    pub(crate) fn fault(&self) -> Option<String> {
        let died = self.thread.as_ref().is_some_and(JoinHandle::is_finished);
        died.then(|| "its thread has failed, as it may over a damaged file. Restore a backup, and restart the server".into())
            .or_else(|| self.store.0.fault.get().map(|(fault, _)| fault.clone()))
            .or_else(|| self.shared.lock().fault.clone())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.lock().stopping = true;
        self.shared.changed.notify_one();
        self.thread.take().map(JoinHandle::join);
    }
}

/// Makes one commit. Returns whether to go on.
fn write_once(store: &Store, shared: &Shared, retention: Retention, passed: &impl Fn(u64)) -> bool {
    drop(shared.wait_until(IDLE, |backlog| backlog.stopping || !backlog.is_empty()));
    let mut backlog = shared.wait_until(GATHERING, Backlog::is_pressing);
    let (rows, barrier) = (std::mem::take(&mut backlog.rows), backlog.barrier.take());
    let count = backlog.events.len().min(MAX_BATCH);
    let batch: Vec<_> = backlog.events.drain(..count).collect();
    drop(backlog);

    let now = clock::for_pruning();
    let committed = store.transact(|transaction| {
        write_rows(transaction, journal::entries(&rows))?;
        log::append(transaction, &batch, retention, now)
    });
    let mut backlog = shared.lock();
    let Err(error) = committed else {
        if backlog.fault.take().is_some() {
            tracing::info!("the store is being written to again");
        }
        barrier.into_iter().for_each(passed);
        return !(backlog.stopping && backlog.is_empty());
    };

    // What follows the first failure says only that there was one.
    backlog.fault.get_or_insert_with(|| {
        tracing::error!("cannot write to the store, so a restart would lose recent state: {error}");
        error.to_string()
    });
    for (place, value) in rows {
        backlog.rows.entry(place).or_insert(value);
    }
    batch.into_iter().rev().for_each(|event| backlog.events.push_front(event));
    backlog.barrier = backlog.barrier.or(barrier);
    drop(backlog);
    let goes_on = !shared.wait_until(RETRY, |backlog| backlog.stopping).stopping;
    store.reopen();
    goes_on
}
