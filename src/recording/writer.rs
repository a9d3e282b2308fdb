//! The thread that writes recordings, so that nothing else ever waits for the disk.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use age::x25519::Recipient;

use super::health::Health;
use super::retention::Retention;
use super::shelf::Shelf;
use super::take::{Ending, Take};
use crate::config::Recording as Settings;

/// Bursts that wait for the disk. Their audio has a bound of its own, and the rest of each is
/// under a kilobyte.
const MAX_WAITING: usize = 32_768;
/// How often recordings are checked for their age when none is being written.
const IDLE: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_secs(1);

type Finished = Box<(Take, Ending)>;

/// Once this is dropped, the thread writes what is left, and ends.
pub(super) struct Writer {
    queue: SyncSender<Finished>,
    health: Arc<Health>,
}

impl Writer {
    /// The thread holds `running` until it ends.
    pub(super) fn start(
        shelf: Shelf,
        settings: &Settings,
        health: Arc<Health>,
        running: impl Send + 'static,
    ) -> io::Result<Self> {
        let (queue, waiting) = mpsc::sync_channel(MAX_WAITING);
        let disk = Disk {
            retention: Retention::new(shelf.clone(), settings),
            keys: settings.encrypt_to.iter().map(|key| key.0.clone()).collect(),
            health: health.clone(),
            shelf,
        };
        std::thread::Builder::new().name("recording-disk".into()).spawn(move || {
            disk.run(&waiting);
            drop(running);
        })?;
        Ok(Self { queue, health })
    }

    /// Never waits.
    pub(super) fn submit(&self, take: Take, ending: Ending) {
        take.gaps().iter().for_each(|gap| self.health.count_gap(gap.cause));
        if self.queue.try_send(Box::new((take, ending))).is_err() {
            self.health.lose_burst();
        }
    }
}

struct Disk {
    shelf: Shelf,
    keys: Vec<Recipient>,
    retention: Retention,
    health: Arc<Health>,
}

impl Disk {
    fn run(mut self, waiting: &Receiver<Finished>) {
        loop {
            let pause = if self.prune() { Duration::ZERO } else { IDLE };
            match waiting.recv_timeout(pause) {
                Ok(finished) => self.write(&finished.0, &finished.1),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    /// Keeps trying: a full disk can be cleared, and a burst cannot be said again.
    fn write(&mut self, take: &Take, ending: &Ending) {
        self.health.state().writing_since = Some(Instant::now());
        let bytes = loop {
            match self.shelf.put(take, ending, &self.keys) {
                Ok(bytes) => break bytes,
                Err(error) => self.health.fail_to_write(format!(
                    "cannot write to {}: {error}. Make room there, or change [recording] dir",
                    self.shelf.root.display()
                )),
            }
            self.prune();
            std::thread::sleep(RETRY);
        };
        self.retention.add(bytes);
        self.health.save();
        tracing::debug!(id = %take.subject.id(), "recording saved");
    }

    /// Returns whether there may be more to remove.
    fn prune(&mut self) -> bool {
        let removed = self.retention.prune(crate::clock::for_pruning());
        self.health.state().cannot_prune = removed.as_ref().err().map(|error| {
            let root = self.shelf.root.display();
            format!("cannot remove old recordings from {root}: {error}. Check its permissions")
        });
        removed.inspect(|&removed| self.health.count("removed", removed)).is_ok_and(|it| it > 0)
    }
}
