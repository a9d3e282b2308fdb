//! Copies of chosen bursts, handed to another thread through a ring that never makes the relay wait.

use bytes::Bytes;

use crate::inbound::Sound;
use crate::pipe::{self, Inlet, Outlet};
use crate::{Codec, TakeId};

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
    /// Its length in the same units. An estimate for [`Codec::Other`].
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
pub struct Tap(Outlet<Tapped>);

/// The relay's end.
pub(crate) type Intake = Inlet<Tapped>;

impl Tap {
    pub(crate) fn new(packets: usize) -> (Intake, Self) {
        let (intake, outlet) = pipe::new(packets);
        (intake, Self(outlet))
    }

    /// The oldest thing not yet read. Nothing wakes the reader, which must come by itself.
    pub fn pop(&mut self) -> Option<Tapped> {
        let mut payload = Vec::new();
        let mut tapped = self.0.pop(&mut payload)?;
        if let Tapped::Audio(_, chunk) = &mut tapped {
            chunk.payload = payload.into();
        }
        Some(tapped)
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
