//! The latest bursts of every group, recorded or not, held in memory for the console's log to play.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pressel_media::TakeId;

use super::collector::Step;
use super::id::Id;
use super::metadata::Entry;
use super::take::{Ending, Room, Take};
use super::{Query, audio};

/// Bounds what bursts take up besides their audio: under a kilobyte each.
const MAX_BURSTS: usize = 8192;

#[derive(Clone)]
pub(crate) struct Recent(Arc<Mutex<Bursts>>);

struct Bursts {
    /// Oldest first, with those that are still going on.
    takes: BTreeMap<Id, Take>,
    open: HashMap<TakeId, Id>,
    room: Room,
}

impl Recent {
    pub(super) fn new(bytes: usize) -> Self {
        let (takes, open) = Default::default();
        Self(Arc::new(Mutex::new(Bursts { takes, open, room: Room::new(bytes) })))
    }

    /// The oldest bursts make room for the newest.
    pub(super) fn follow(&self, take: TakeId, step: Step) -> Option<()> {
        let Bursts { takes, open, room } = &mut *self.bursts();
        match step {
            Step::Begin(subject) => {
                open.insert(take, subject.id());
                takes.insert(subject.id(), Take::new(*subject, room.clone()));
                if takes.len() > MAX_BURSTS {
                    takes.pop_first();
                }
            }
            Step::Audio(chunk) => {
                while !room.fits(&chunk) && takes.pop_first().is_some() {}
                takes.get_mut(open.get(&take)?)?.push(chunk);
            }
            Step::Raise(_) => {}
            Step::End(..) => _ = open.remove(&take),
        }
        Some(())
    }

    /// Newest first.
    pub(crate) fn list(&self, query: &Query) -> Vec<Entry> {
        let first = Id::first_at(query.since.unwrap_or(0));
        let end = Id::first_at(query.until.unwrap_or(u64::MAX)).max(first);
        let bursts = self.bursts();
        let wanted = bursts.takes.range(first..end).rev().map(|(_, take)| {
            let ending = Ending { at: take.subject.start, how: "unknown", by: None };
            take.entry(&ending, false)
        });
        wanted.filter(|entry| query.names(entry)).take(query.limit).collect()
    }

    /// As a recording of it would be, as far as it has got. There is none if nothing was said.
    pub(crate) fn audio(&self, entry: &Entry) -> io::Result<Option<Vec<u8>>> {
        // Decoding takes too long to keep the recording thread waiting.
        let take = self.bursts().takes.get(&entry.id).map(Take::snapshot);
        take.filter(|it| it.length > 0).map(|it| audio::encode(&it, entry.container)).transpose()
    }

    fn bursts(&self) -> MutexGuard<'_, Bursts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
