//! Where a listener has got to in a channel, and which frames it passes over.

use crate::inbound::Sound;
use crate::relay::{Channel, Channels, Frame};
use crate::time::{MS, Nanos};
use crate::{ChannelId, Class, Codec, Counters, Dropped, LegId};

/// Voice that has waited this long for the relay is past any jitter buffer's patience.
const STALE: Nanos = 200 * MS;

/// The same for a listener who lags on purpose, and for emergencies, which are better late.
const STALE_IF_BEHIND: Nanos = 1200 * MS;

/// What decides whether a frame is for a leg.
#[derive(Clone, Copy)]
pub(crate) struct Listener {
    pub(crate) id: LegId,
    pub(crate) codec: Codec,
    /// Whether it gets tones and trailing silence.
    pub(crate) tones: bool,
}

/// A frame as it lies in a channel.
#[derive(Clone, Copy)]
pub(crate) struct Speech<'a> {
    pub(crate) number: u64,
    pub(crate) frame: &'a Frame,
    pub(crate) payload: &'a [u8],
    /// The channel's own marking.
    pub(crate) dscp: Option<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Frames are forwarded as they arrive.
    Live,
    /// Frames are waiting, and are sent in real time.
    Behind,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) slot: usize,
    /// A place that has been left does not keep its channel alive, so the slot may be reused.
    pub(super) id: ChannelId,
    pub(super) next: u64,
    /// The first frame that is not for this listener, once it has left the channel.
    pub(super) end: u64,
    /// Silence passed over since the last frame sent, in timestamp units.
    pub(super) skipped: u32,
}

impl Place {
    pub(super) fn new(slot: usize, channel: &Channel, next: u64) -> Self {
        Self { slot, id: channel.id, next, end: u64::MAX, skipped: 0 }
    }

    pub(super) fn channel<'a>(&self, channels: &'a Channels) -> Option<&'a Channel> {
        channels.get(self.slot).filter(|channel| channel.id == self.id)
    }

    /// Moves up to the next frame that the listener is to get.
    pub(super) fn seek<'a>(
        &mut self,
        now: Nanos,
        (listener, pace): (Listener, Pace),
        channels: &'a Channels,
        counters: &Counters,
    ) -> Option<Speech<'a>> {
        let channel = self.channel(channels)?;
        let first = channel.frames.first().min(self.end);
        if self.next < first {
            let reason = if self.next < channel.cut_at { Dropped::Cut } else { Dropped::Stale };
            counters.count_dropped(reason, first - self.next);
            self.next = first;
        }
        while self.next < self.end {
            let (frame, payload) = channel.frames.get(self.next)?;
            let behind = pace == Pace::Behind || frame.pre_roll;
            if is_for(listener, frame) {
                let reason = if frame.sound.codec.family() != listener.codec.family() {
                    Dropped::Codec
                } else if is_stale(now, frame, behind) {
                    Dropped::Stale
                } else if behind && self.skip_silence(channel, frame) {
                    Dropped::CatchUp
                } else {
                    return Some(Speech { number: self.next, frame, payload, dscp: channel.dscp });
                };
                counters.count_dropped(reason, 1);
            }
            self.next += 1;
        }
        None
    }

    /// The last silent frame before a sound is kept: it may hold the start of a word.
    fn skip_silence(&mut self, channel: &Channel, frame: &Frame) -> bool {
        if !frame.sound.silent {
            return false;
        }
        let mut later = (self.next + 1..).map_while(|number| channel.frames.get(number));
        let family = frame.sound.codec.family();
        let Some((following, _)) = later.find(|(it, _)| it.sound.codec.family() == family) else {
            return false;
        };
        let skip = following.sound.silent && following.burst == frame.burst;
        if skip {
            let length = following.sound.position.wrapping_sub(frame.sound.position);
            self.skipped = self.skipped.wrapping_add(length);
        }
        skip
    }
}

/// Not the listener's own speech, nor a frame of which it gets a version in its own codec.
fn is_for(listener: Listener, frame: &Frame) -> bool {
    let Sound { codec, transcoded, .. } = frame.sound;
    let own_family = codec.family() == listener.codec.family();
    (frame.talker != listener.id || frame.echo)
        && (own_family || !(transcoded || codec.reaches(listener.codec)))
}

fn is_stale(now: Nanos, frame: &Frame, behind: bool) -> bool {
    let patient = behind || frame.rank.class >= Class::Emergency;
    now - frame.sound.arrived > if patient { STALE_IF_BEHIND } else { STALE }
}
