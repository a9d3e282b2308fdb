//! Recording: a file for each burst, with its metadata beside it.
//!
//! ```text
//! call control ── notes ──┐
//!                         ├─> worker thread ── whole bursts ──> writer thread ──> disk
//! relay ───────── ring ───┘         ├───────── SIPREC ─────────> outside recorder
//!                                   └─ every group's, recorded or not ─> recent bursts, in memory
//! ```
//!
//! Each hand-over is bounded and never waits. What finds no room is recorded as a gap.

mod audio;
mod catalogue;
mod collector;
mod health;
mod id;
mod metadata;
mod recent;
mod retention;
mod shelf;
pub(crate) mod siprec;
mod take;
#[cfg(test)]
mod tests;
mod worker;
mod writer;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_media::Tap;
use prometheus_client::registry::Registry;
use tokio::sync::mpsc;

pub(crate) use self::catalogue::{Catalogue, Query};
pub(crate) use self::collector::Note;
use self::health::Health;
pub(crate) use self::id::Id;
pub(crate) use self::metadata::{Entry, Metadata};
pub(crate) use self::recent::Recent;
use self::shelf::Shelf;
use self::take::Room;
pub(crate) use self::take::{Ending, Subject};
use self::worker::Worker;
use self::writer::Writer;
use crate::config::Config;

/// The ring's size: over a second of 500 talkers, in 7 MiB that are untouched until they are used.
pub(crate) const TAP_PACKETS: usize = 32_768;
/// Notes on their way. A burst makes two or three.
const MAX_NOTES: usize = 16_384;
/// How long a server that is stopping waits for the last recordings to be written.
const FAREWELL: Duration = Duration::from_secs(10);

/// Dropping it ends the recordings in progress, and writes them.
pub(crate) struct Recorder {
    notes: mpsc::Sender<Note>,
    health: Arc<Health>,
    catalogue: Catalogue,
    recent: Recent,
    /// Dropped after `notes`, whose closing is what ends the threads.
    _threads: Threads,
}

impl Recorder {
    pub(crate) fn start(config: &Config, tap: Tap) -> anyhow::Result<Self> {
        let (settings, health) = (&config.recording, Arc::new(Health::default()));
        let shelf = Shelf { root: config.server.data_dir.join(&settings.dir) };
        let (running, threads) = std::sync::mpsc::channel();
        let (notes, inbox) = mpsc::channel(MAX_NOTES);
        let room = || Room::new(settings.buffer_mb.0.try_into().unwrap_or(usize::MAX));
        let link = |recorder| siprec::Link::new(config, recorder, room(), health.clone());
        let recent = Recent::new(match config.replay.seconds {
            0 => 0,
            _ => config.replay.recent_mb.0.try_into().unwrap_or(usize::MAX),
        });
        let worker = Worker {
            link: settings.siprec.as_ref().map(link).transpose()?,
            notes: inbox,
            tap,
            collector: Default::default(),
            takes: Default::default(),
            room: room(),
            recent: recent.clone(),
            writer: Writer::start(shelf.clone(), settings, health.clone(), running.clone())?,
            health: health.clone(),
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        std::thread::Builder::new().name("recording".into()).spawn(move || {
            runtime.block_on(worker.run());
            drop(running);
        })?;
        Ok(Self { notes, health, catalogue: Catalogue(shelf), recent, _threads: Threads(threads) })
    }

    /// Never waits.
    pub(crate) fn submit(&self, note: Note) {
        let begins = matches!(&note, Note::Begin(_, subject) if subject.is_recorded);
        if self.notes.try_send(note).is_err() && begins {
            self.health.lose_burst();
        }
    }

    pub(crate) fn catalogue(&self) -> Catalogue {
        self.catalogue.clone()
    }

    pub(crate) fn recent(&self) -> Recent {
        self.recent.clone()
    }

    pub(crate) fn register(&self, registry: &mut Registry) {
        self.health.register(registry);
    }

    /// Why recordings are not being kept as they should be, if they are not.
    pub(crate) fn fault(&self) -> Option<String> {
        let dead = || "its thread has failed. Start the server again".into();
        self.notes.is_closed().then(dead).or_else(|| self.health.fault(Instant::now()))
    }
}

/// Each thread holds a sender. Joining them instead could wait for ever on a dead disk.
struct Threads(std::sync::mpsc::Receiver<Infallible>);

impl Drop for Threads {
    fn drop(&mut self) {
        if self.0.recv_timeout(FAREWELL) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
            tracing::error!("stopping with recordings that the disk has not taken");
        }
    }
}
