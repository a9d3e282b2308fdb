//! What a leg gets next, and when: a tone, speech or trailing silence.
//!
//! Nothing is mixed and nothing is copied. Speech stays in its channel, and a leg that has a tone
//! to hear first simply falls behind.

use super::place::{Listener, Pace, Place, Speech};
use super::tone::FRAME_TIME;
use super::{Spacing, Tone};
use crate::relay::{Channels, Frame};
use crate::time::{MS, Nanos, to_nanos};
use crate::{Codec, Counters, Dropped, Rank};

/// More tones than this in a row would tell the user nothing.
const MAX_TONES: usize = 3;

/// A tone waits rather than put a listener further behind than this. A channel keeps 800 ms.
const MAX_LAG: Nanos = 720 * MS;

/// 200 ms. baresip holds back the last 100 ms of a burst until more packets come.
const TRAILING_FRAMES: u8 = 10;

/// A listener who is behind gets no longer pause than this where the talker sent nothing.
const MAX_PAUSE: Nanos = 100 * MS;

/// Paced packets keep to their rhythm unless one is this late.
const MAX_SLIP: Nanos = 60 * MS;

#[derive(Clone, Copy)]
pub(crate) enum Content<'a> {
    Speech(Speech<'a>),
    /// A tone, and which of its frames.
    Tone(Tone, u8),
    Silence,
}

/// A leg's next packet.
#[derive(Clone, Copy)]
pub(crate) struct Next<'a> {
    /// `None` is at once.
    pub(crate) due: Option<Nanos>,
    pub(crate) rank: Rank,
    pub(crate) content: Content<'a>,
}

/// What the last packet belonged to.
#[derive(Clone, Copy)]
enum Playing {
    Speech { burst: u32, position: u32 },
    Tone { tone: Tone, sent: u8 },
    Silence { left: u8 },
}

pub(crate) struct Playout {
    /// In the channel that the leg listens to.
    place: Option<Place>,
    /// In the channel before, while the end of a released burst remains to be heard.
    tail: Option<Place>,
    /// The burst last left and the frame reached, so that coming back repeats nothing.
    left: Option<(u32, u64)>,
    tones: Vec<Tone>,
    playing: Playing,
    pace: Pace,
    /// Of the last packet: its rank, and the times at which it starts and ends.
    rank: Rank,
    start: Nanos,
    end: Nanos,
}

impl Playout {
    pub(crate) fn new() -> Self {
        Self {
            place: None,
            tail: None,
            left: None,
            tones: Vec::new(),
            playing: Playing::Silence { left: 0 },
            pace: Pace::Live,
            rank: Rank::default(),
            start: 0,
            end: 0,
        }
    }

    /// The slot of the channel that the leg listens to.
    pub(crate) fn channel(&self) -> Option<usize> {
        self.place.map(|place| place.slot)
    }

    pub(crate) fn listen(&mut self, now: Nanos, slot: Option<usize>, channels: &Channels) {
        let left = self.left;
        if let Some(old) = self.place.take()
            && let Some(channel) = old.channel(channels)
        {
            self.left = channel.burst.map(|burst| (burst.id, old.next));
            let end = channel.burst.map_or(channel.frames.head(), |burst| burst.first);
            if self.tail.is_none() && old.next.max(channel.frames.first()) < end {
                self.tail = Some(Place { end, ..old });
            }
        }
        if self.tail.is_none() && matches!(self.playing, Playing::Speech { .. }) {
            self.playing = Playing::Silence { left: TRAILING_FRAMES };
            self.pace = Pace::Live;
        }
        let Some((slot, channel)) = slot.and_then(|slot| Some((slot, channels.get(slot)?))) else {
            return;
        };
        let reached = left.filter(|(id, _)| channel.burst.is_some_and(|burst| burst.id == *id));
        let next = channel.entry(now).max(reached.map_or(0, |(_, next)| next));
        if next < channel.frames.head() {
            self.pace = Pace::Behind;
        }
        self.place = Some(Place::new(slot, channel, next));
    }

    /// Queues a tone. When too many wait, the oldest of the lowest rank gives way.
    pub(crate) fn queue(&mut self, tone: Tone, counters: &Counters) {
        self.tones.retain(|waiting| *waiting != tone);
        self.tones.push(tone);
        if self.tones.len() > MAX_TONES {
            let least = (0..self.tones.len()).min_by_key(|&index| self.tones[index].rank());
            self.tones.remove(least.unwrap_or(0));
            counters.count_dropped(Dropped::ToneQueueFull, 1);
        }
    }

    /// Whether the last packet ended no later than `moment`.
    pub(crate) fn is_idle_since(&self, moment: Nanos) -> bool {
        self.end <= moment
    }

    /// Notes a packet sent outside the playout, after which speech must start afresh.
    pub(crate) fn interrupt(&mut self) {
        self.playing = Playing::Silence { left: 0 };
    }

    pub(crate) fn next<'a>(
        &mut self,
        now: Nanos,
        listener: Listener,
        channels: &'a Channels,
        counters: &Counters,
    ) -> Option<Next<'a>> {
        let speech = self.seek(now, listener, channels, counters);
        if listener.tones
            && let Some(tone) = self.next_tone(now, speech.map(|speech| speech.frame))
        {
            return Some(tone);
        }
        if let Some(speech) = speech {
            let (due, rank) = (self.speech_due(speech.frame), speech.frame.rank);
            return Some(Next { due, rank, content: Content::Speech(speech) });
        }
        if !matches!(self.playing, Playing::Tone { .. }) {
            self.pace = Pace::Live;
        }
        let trails = match self.playing {
            Playing::Speech { burst, .. } => !self.is_open(burst, channels),
            Playing::Tone { .. } => true,
            Playing::Silence { left } => left > 0,
        };
        let silence = Next { due: Some(self.end), rank: self.rank, content: Content::Silence };
        (trails && listener.tones).then_some(silence)
    }

    /// Moves past the packet that [`Self::next`] gave. Returns its spacing and its length.
    pub(crate) fn take(&mut self, now: Nanos, next: &Next, codec: Codec) -> (Spacing, u16) {
        self.start = next.due.filter(|due| now.saturating_sub(*due) < MAX_SLIP).unwrap_or(now);
        self.end = self.start + FRAME_TIME;
        self.rank = next.rank;
        match next.content {
            Content::Speech(speech) => self.take_speech(speech.frame),
            Content::Tone(tone, frame) => {
                if frame == 0 {
                    self.tones.retain(|waiting| *waiting != tone);
                }
                self.playing = Playing::Tone { tone, sent: frame + 1 };
                self.pace = Pace::Behind;
                (if frame == 0 { Spacing::Fresh } else { Spacing::Adjoining }, codec.frame_length())
            }
            Content::Silence => {
                let left = match self.playing {
                    Playing::Silence { left } => left,
                    _ => TRAILING_FRAMES,
                };
                self.playing = Playing::Silence { left: left.saturating_sub(1) };
                (Spacing::Adjoining, codec.frame_length())
            }
        }
    }

    fn take_speech(&mut self, frame: &Frame) -> (Spacing, u16) {
        let sound = frame.sound;
        let spacing = self.step(frame).map_or(Spacing::Fresh, Spacing::Step);
        if let Some(place) = self.tail.as_mut().or(self.place.as_mut()) {
            place.next += 1;
            place.skipped = 0;
        }
        if frame.pre_roll {
            self.pace = Pace::Behind;
        }
        self.playing = Playing::Speech { burst: frame.burst, position: sound.position };
        self.end = self.start + sound.length();
        (spacing, sound.samples)
    }

    /// The next frame of speech. If it leaves a tail standing, the frame is the tail's.
    fn seek<'a>(
        &mut self,
        now: Nanos,
        listener: Listener,
        channels: &'a Channels,
        counters: &Counters,
    ) -> Option<Speech<'a>> {
        let seek = |place: &mut Option<Place>| {
            place.as_mut()?.seek(now, (listener, self.pace), channels, counters)
        };
        let (current, tail) = (seek(&mut self.place), seek(&mut self.tail));
        let class = |speech: Speech| speech.frame.rank.class;
        if tail.is_some_and(|tail| current.is_none_or(|current| class(current) <= class(tail))) {
            return tail;
        }
        self.tail = None;
        current
    }

    fn next_tone(&self, now: Nanos, waiting: Option<&Frame>) -> Option<Next<'static>> {
        let (tone, frame, due) = match self.playing {
            Playing::Tone { tone, sent } if sent < tone.frames() => (tone, sent, Some(self.end)),
            playing => {
                let tone = *self.tones.first()?;
                if waiting.is_some_and(|frame| now - frame.sound.arrived + tone.length() > MAX_LAG)
                {
                    return None;
                }
                (tone, 0, (!matches!(playing, Playing::Silence { .. })).then_some(self.end))
            }
        };
        // Speech that waits for a tone lends it its rank.
        let rank = tone.rank().max(waiting.map(|frame| frame.rank).unwrap_or_default());
        Some(Next { due, rank, content: Content::Tone(tone, frame) })
    }

    fn speech_due(&self, frame: &Frame) -> Option<Nanos> {
        // Transcoded pre-roll comes a frame at a time, so the listener may seem to have caught up.
        let trickling = frame.pre_roll && self.step(frame).is_some();
        match (self.playing, if trickling { Pace::Behind } else { self.pace }) {
            (Playing::Tone { .. }, _) => Some(self.end),
            (Playing::Silence { .. }, _) | (_, Pace::Live) => None,
            (Playing::Speech { .. }, Pace::Behind) => match self.step(frame) {
                Some(step) => {
                    let spaced = self.start + to_nanos(step, frame.sound.codec.clock_rate());
                    Some(spaced.min(self.end + MAX_PAUSE))
                }
                None => (frame.rank.class <= self.rank.class).then_some(self.end),
            },
        }
    }

    /// How far after the last packet the frame lies, if it carries on the same burst.
    fn step(&self, frame: &Frame) -> Option<u32> {
        let Playing::Speech { burst, position } = self.playing else { return None };
        let skipped = self.tail.as_ref().or(self.place.as_ref())?.skipped;
        let step = frame.sound.position.wrapping_sub(position).wrapping_sub(skipped);
        (burst == frame.burst).then_some(step)
    }

    fn is_open(&self, burst: u32, channels: &Channels) -> bool {
        let channel = self.place.as_ref().and_then(|place| place.channel(channels));
        channel.and_then(|channel| channel.burst).is_some_and(|open| open.id == burst)
    }
}
