//! Bursts kept in memory, to be played again.

use std::collections::{BTreeSet, HashMap};

use crate::inbound::Sound;
use crate::time::{MS, Nanos, to_nanos};
use crate::{ClipId, Settings};

/// A second of G.711 at the shortest packet time.
const FRAMES_PER_SECOND: usize = 100;
const BYTES_PER_SECOND: usize = 8000;

/// Where the talker sent nothing for longer than this, a replay does not wait as long.
const MAX_STEP: Nanos = 500 * MS;

pub(super) struct Clip {
    /// Each with the end of its payload.
    frames: Vec<(Sound, usize)>,
    bytes: Vec<u8>,
    precious: bool,
}

impl Clip {
    /// A burst that outlasts the clip's memory loses its end.
    pub(super) fn push(&mut self, sound: Sound, payload: &[u8]) {
        let spare = self.bytes.capacity() - self.bytes.len();
        if self.frames.len() < self.frames.capacity() && payload.len() <= spare {
            self.bytes.extend_from_slice(payload);
            self.frames.push((sound, self.bytes.len()));
        }
    }

    /// A frame, and the time from its start to that of the next.
    pub(super) fn get(&self, index: usize) -> Option<(Sound, &[u8], Nanos)> {
        let &(sound, end) = self.frames.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.frames[before].1);
        let to_next = |(next, _): &(Sound, _)| next.position.wrapping_sub(sound.position);
        let step = self.frames.get(index + 1).map_or(sound.samples.into(), to_next);
        let step = to_nanos(step, sound.codec.clock_rate()).min(MAX_STEP);
        Some((sound, &self.bytes[start..end], step))
    }

    /// How many frames play within `span`.
    pub(super) fn frames_in(&self, span: Nanos) -> usize {
        let mut end = 0;
        let within = |(_, _, step): &(_, _, Nanos)| {
            end += step;
            end <= span
        };
        (0..).map_while(|index| self.get(index)).take_while(within).count()
    }

    fn size(&self) -> usize {
        size_of::<Self>()
            + self.frames.capacity() * size_of::<(Sound, usize)>()
            + self.bytes.capacity()
    }
}

pub(super) struct Clips {
    clips: HashMap<ClipId, Clip>,
    /// The first is the first to give way.
    order: BTreeSet<(bool, ClipId)>,
    seconds: usize,
    /// Bytes that no clip has.
    free: usize,
}

impl Clips {
    pub(super) fn new(settings: &Settings) -> Self {
        let (seconds, free) = (settings.replay_seconds.into(), settings.replay_bytes);
        Self { clips: HashMap::new(), order: BTreeSet::new(), seconds, free }
    }

    pub(super) fn get(&self, id: ClipId) -> Option<&Clip> {
        self.clips.get(&id)
    }

    pub(super) fn get_mut(&mut self, id: ClipId) -> Option<&mut Clip> {
        self.clips.get_mut(&id)
    }

    /// Sets aside all that the clip can need, so that its packets allocate nothing.
    pub(super) fn open(&mut self, id: ClipId, precious: bool) -> Option<&mut Clip> {
        self.remove(id);
        let frames = Vec::with_capacity(self.seconds * FRAMES_PER_SECOND);
        let clip =
            Clip { frames, bytes: Vec::with_capacity(self.seconds * BYTES_PER_SECOND), precious };
        while self.free < clip.size() {
            let &(_, oldest) = self.order.first().filter(|(other, _)| *other <= precious)?;
            self.remove(oldest);
        }
        self.free -= clip.size();
        self.order.insert((precious, id));
        Some(self.clips.entry(id).or_insert(clip))
    }

    pub(super) fn treasure(&mut self, id: ClipId, precious: bool) {
        if let Some(clip) = self.clips.get_mut(&id) {
            self.order.remove(&(std::mem::replace(&mut clip.precious, precious), id));
            self.order.insert((precious, id));
        }
    }

    /// Gives back what the burst did not use.
    pub(super) fn close(&mut self, id: ClipId) {
        if let Some(clip) = self.clips.get_mut(&id) {
            let reserved = clip.size();
            clip.frames.shrink_to_fit();
            clip.bytes.shrink_to_fit();
            self.free += reserved - clip.size();
        }
    }

    pub(super) fn remove(&mut self, id: ClipId) {
        if let Some(clip) = self.clips.remove(&id) {
            self.order.remove(&(clip.precious, id));
            self.free += clip.size();
        }
    }
}
