//! Key presses from telephone-events (RFC 4733).

use crate::rtp::Packet;
use crate::time::{MS, Nanos, SECOND};

/// Presses to remember. A packet is not delayed past this many later ones.
const RECENT: usize = 4;

/// How long after its last packet a press may still get another. Load generators replay one
/// recording for each press, timestamps and all, so a press that has ended is soon forgotten.
const MEMORY_IF_ENDED: Nanos = 600 * MS;
const MEMORY_IF_HELD: Nanos = 10 * SECOND;

/// The packets of a held key come every 50 ms (§2.5.1.2). This allows for several being lost.
const MAX_SEGMENT_GAP: Nanos = 500 * MS;

/// A press, or one segment of a long one. All of its packets have the same timestamp.
#[derive(Clone, Copy)]
struct Press {
    ssrc: u32,
    timestamp: u32,
    code: u8,
    duration: u16,
    ended: bool,
    seen: Nanos,
}

impl Press {
    fn is_repeated_by(&self, new: &Self) -> bool {
        let memory = if self.ended { MEMORY_IF_ENDED } else { MEMORY_IF_HELD };
        (self.ssrc, self.code, self.timestamp) == (new.ssrc, new.code, new.timestamp)
            && new.seen - self.seen <= memory
    }

    /// §2.5.1.3: when the duration field is full, the timestamp moves on by that much. Some phones
    /// move it with every packet, but a new press cannot begin before the last has ended.
    fn is_continued_by(&self, new: &Self) -> bool {
        let advance = new.timestamp.wrapping_sub(self.timestamp);
        let overlaps = advance < self.duration.max(new.duration).into();
        let follows = advance == self.duration.into() || (0xf000..=0x1_0000).contains(&advance);
        (self.ssrc, self.code) == (new.ssrc, new.code)
            && new.seen - self.seen <= MAX_SEGMENT_GAP
            && (overlaps || (follows && !self.ended))
    }
}

/// Marker bits and sequence numbers cannot be relied on: Twinkle sets no marker, and Linphone
/// sends its three end packets under one sequence number.
#[derive(Default)]
pub(crate) struct Keys {
    recent: [Option<Press>; RECENT],
}

impl Keys {
    /// The key, if this is the first packet to tell of its press.
    pub(crate) fn hear(&mut self, now: Nanos, packet: &Packet) -> Option<char> {
        let &[code, flags, duration @ ..] = packet.payload.first_chunk::<4>()?;
        let key = *b"0123456789*#ABCD".get(usize::from(code))?;
        let new = Press {
            ssrc: packet.ssrc,
            timestamp: packet.timestamp,
            code,
            duration: u16::from_be_bytes(duration),
            ended: flags & 0x80 != 0,
            seen: now,
        };
        if let Some(known) = self.recent.iter_mut().flatten().find(|old| old.is_repeated_by(&new)) {
            known.duration = known.duration.max(new.duration);
            known.ended |= new.ended;
            known.seen = now;
            return None;
        }
        let continues =
            !packet.marker && self.recent[0].is_some_and(|last| last.is_continued_by(&new));
        self.recent.rotate_right(1);
        self.recent[0] = Some(new);
        (!continues).then_some(char::from(key))
    }
}
