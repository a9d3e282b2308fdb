//! Copies of chosen bursts, handed to another thread through a ring that never makes the relay wait.

use bytes::Bytes;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::inbound::Sound;
use crate::{Codec, TakeId};

/// 20 ms of G.711: the payload that the ring has room for, on average, with each packet.
const USUAL_PAYLOAD: usize = 160;

/// Why audio is missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// The talker sent it, and it came too late, too fast or not at all.
    Network,
    /// It came, and there was no room for it.
    Overflow,
}

/// One packet of a take.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// From the start of the take, in timestamp units.
    pub offset: u64,
    /// Its length in the same units. An estimate, except for G.711.
    pub samples: u16,
    /// A G.711 talker may change between the two laws.
    pub codec: Codec,
    /// Why there is a hole before it, unless there is none or the talker merely paused.
    pub after: Option<Loss>,
    /// As the talker sent it.
    pub payload: Bytes,
}

/// What comes out of a [`Tap`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tapped {
    /// The next packet of a take.
    Audio(TakeId, Chunk),
    /// A take is over. This too is lost if the ring is full.
    End {
        /// The take.
        take: TakeId,
        /// In timestamp units. It reaches past the last chunk if packets after that overflowed.
        length: u64,
    },
}

/// The reading end. [`Command::Record`](crate::Command::Record) says what goes in.
pub struct Tap {
    heads: Consumer<(Tapped, usize)>,
    payloads: Consumer<u8>,
}

impl Tap {
    pub(crate) fn new(packets: usize) -> (Intake, Self) {
        let (heads, heads_out) = RingBuffer::new(packets);
        let (payloads, payloads_out) = RingBuffer::new(packets * USUAL_PAYLOAD);
        (Intake { heads, payloads }, Self { heads: heads_out, payloads: payloads_out })
    }

    /// The oldest thing not yet read. Nothing wakes the reader, which must come by itself.
    pub fn pop(&mut self) -> Option<Tapped> {
        let (mut tapped, length) = self.heads.pop().ok()?;
        if let Tapped::Audio(_, chunk) = &mut tapped {
            let stored = self.payloads.read_chunk(length).ok()?;
            chunk.payload = <[_; 2]>::from(stored.as_slices()).concat().into();
            stored.commit_all();
        }
        Some(tapped)
    }
}

/// The relay's end. A payload goes in before its head, so the reader never finds half a packet.
pub(crate) struct Intake {
    heads: Producer<(Tapped, usize)>,
    payloads: Producer<u8>,
}

impl Intake {
    fn push(&mut self, head: Tapped, payload: &[u8]) -> Option<()> {
        if self.heads.is_full() {
            return None;
        }
        self.payloads
            .write_chunk_uninit(payload.len())
            .ok()?
            .fill_from_iter(payload.iter().copied());
        self.heads.push((head, payload.len())).ok()
    }
}

/// A burst that is being copied.
pub(crate) struct Take {
    id: TakeId,
    /// The last packet, and its offset.
    last: Option<(Sound, u64)>,
    overflowed: bool,
}

impl Take {
    pub(crate) fn new(id: TakeId) -> Self {
        Self { id, last: None, overflowed: false }
    }

    pub(crate) fn copy(&mut self, sound: Sound, payload: &[u8], intake: &mut Intake) {
        let step = |last: Sound| u64::from(sound.position.wrapping_sub(last.position));
        let offset = self.last.map_or(0, |(last, offset)| offset + step(last));
        let after = match (self.overflowed, self.last.is_some() && sound.after_loss) {
            (true, _) => Some(Loss::Overflow),
            (false, lost) => lost.then_some(Loss::Network),
        };
        let Sound { samples, codec, .. } = sound;
        let chunk = Chunk { offset, samples, codec, after, payload: Bytes::new() };
        self.overflowed = intake.push(Tapped::Audio(self.id, chunk), payload).is_none();
        self.last = Some((sound, offset));
    }

    pub(crate) fn end(self, intake: &mut Intake) {
        let length = self.last.map_or(0, |(last, offset)| offset + u64::from(last.samples));
        intake.push(Tapped::End { take: self.id, length }, &[]);
    }
}
