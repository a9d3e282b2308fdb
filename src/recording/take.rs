//! One burst in memory: what has been kept of it, and what is missing.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pressel_arbiter::{Class, Position};
use pressel_media::{Chunk, Loss};

use super::id::{Id, time_text};
use super::metadata::{Cause, Entry, Gap, Metadata, Particulars};
use crate::sdp::Format;

/// What a packet takes up besides its payload: its place in the list, and the allocator's share.
const PACKET_OVERHEAD: usize = size_of::<Chunk>() + 32;

/// What call control knows of a burst when it begins.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    pub(crate) talker: String,
    pub(crate) alias: Option<String>,
    pub(crate) organisation: Option<String>,
    pub(crate) group: String,
    pub(crate) closed: bool,
    pub(crate) regroup_of: Option<Vec<String>>,
    pub(crate) class: Class,
    pub(crate) location: Option<Position>,
    pub(crate) format: Format,
    /// Milliseconds since 1970.
    pub(crate) start: u64,
    /// Random, for the recording's ID.
    pub(crate) salt: u32,
    /// If not, it is held only among the recent bursts.
    pub(crate) is_recorded: bool,
}

impl Subject {
    /// Timestamp units in a second, held to the range that the relay holds them to.
    pub(super) fn rate(&self) -> u64 {
        self.format.clock_rate.clamp(1000, 192_000).into()
    }

    pub(super) fn id(&self) -> Id {
        Id { start: self.start, salt: self.salt }
    }
}

/// How a burst ended.
#[derive(Clone, Debug)]
pub(crate) struct Ending {
    /// Milliseconds since 1970.
    pub(crate) at: u64,
    pub(crate) how: &'static str,
    pub(crate) by: Option<String>,
}

/// The memory for audio that waits to go to one place.
#[derive(Clone)]
pub(super) struct Room {
    used: Arc<AtomicUsize>,
    bytes: usize,
}

impl Room {
    pub(super) fn new(bytes: usize) -> Self {
        Self { used: Arc::default(), bytes }
    }

    /// Whether a take of any class would find room for `chunk`.
    pub(super) fn fits(&self, chunk: &Chunk) -> bool {
        self.used.load(Relaxed) + chunk.payload.len() + PACKET_OVERHEAD <= self.limit(Class::Normal)
    }

    fn claim(&self, bytes: usize, class: Class) -> bool {
        let more = |used| Some(used + bytes).filter(|&used| used <= self.limit(class));
        self.used.fetch_update(Relaxed, Relaxed, more).is_ok()
    }

    /// Everyday traffic leaves a quarter free, so that an emergency is the last to have gaps.
    fn limit(&self, class: Class) -> usize {
        if class == Class::Normal { self.bytes / 4 * 3 } else { self.bytes }
    }
}

/// It gives its room back when it is dropped.
pub(super) struct Take {
    pub(super) subject: Subject,
    /// In order. Each says what is missing before it.
    pub(super) chunks: Vec<Chunk>,
    /// In timestamp units. Whatever lies past the last chunk has overflowed.
    pub(super) length: u64,
    room: Room,
    claimed: usize,
}

impl Take {
    pub(super) fn new(subject: Subject, room: Room) -> Self {
        Self { subject, chunks: Vec::new(), length: 0, room, claimed: 0 }
    }

    /// Returns whether there was room for it.
    pub(super) fn push(&mut self, mut chunk: Chunk) -> bool {
        if self.length > self.kept_until() {
            chunk.after = Some(Loss::Overflow);
        }
        self.length = end_of(&chunk);
        let bytes = chunk.payload.len() + PACKET_OVERHEAD;
        let kept = self.room.claim(bytes, self.subject.class);
        if kept {
            self.claimed += bytes;
            self.chunks.push(chunk);
        }
        kept
    }

    /// A copy for a reader. It shares the payloads, and claims no room of its own.
    pub(super) fn snapshot(&self) -> Self {
        let (subject, chunks) = (self.subject.clone(), self.chunks.clone());
        Self { subject, chunks, length: self.length, room: self.room.clone(), claimed: 0 }
    }

    pub(super) fn gaps(&self) -> Vec<Gap> {
        let ms = |units: u64| units * 1000 / self.subject.rate();
        let reached = [0].into_iter().chain(self.chunks.iter().map(end_of));
        let resumed = self.chunks.iter().map(|chunk| (chunk.offset, chunk.after));
        let holes = reached.zip(resumed.chain([(self.length, Some(Loss::Overflow))]));
        let gap = |(from, (to, loss))| {
            let cause = match loss? {
                Loss::Network => Cause::Network,
                Loss::Overflow => Cause::Overflow,
            };
            (to > from).then(|| Gap { at_ms: ms(from), length_ms: ms(to - from), cause })
        };
        holes.filter_map(gap).collect()
    }

    pub(super) fn entry(&self, ending: &Ending, encrypted: bool) -> Entry {
        Entry {
            id: self.subject.id(),
            group: self.subject.group.clone(),
            closed: self.subject.closed,
            regroup_of: self.subject.regroup_of.clone(),
            organisation: self.subject.organisation.clone(),
            talker: self.subject.talker.clone(),
            start: time_text(self.subject.start),
            end: time_text(ending.at),
            container: super::audio::container(&self.subject.format),
            encrypted,
        }
    }

    pub(super) fn metadata(&self, ending: &Ending, encrypted: bool) -> Metadata {
        let (entry, format) = (self.entry(ending, encrypted), &self.subject.format);
        let particulars = Particulars {
            alias: self.subject.alias.clone(),
            class: self.subject.class.name().into(),
            location: self.subject.location,
            codec: format!("{}/{}", format.name, format.clock_rate),
            ended: ending.how.into(),
            ended_by: ending.by.clone(),
            gaps: self.gaps(),
        };
        Metadata { entry, particulars: Some(particulars) }
    }

    fn kept_until(&self) -> u64 {
        self.chunks.last().map_or(0, end_of)
    }
}

impl Drop for Take {
    fn drop(&mut self) {
        self.room.used.fetch_sub(self.claimed, Relaxed);
    }
}

pub(super) fn end_of(chunk: &Chunk) -> u64 {
    chunk.offset + u64::from(chunk.samples)
}
