//! From a datagram to a frame: whose it is, and what it says.

mod keys;
mod presence;
mod routes;
mod timeline;
mod touch_tones;
mod voice;

pub(crate) use keys::Keys;
pub(crate) use presence::{Presence, Sign};
pub(crate) use routes::{Flow, Found, Route, Routes};
pub(crate) use timeline::Timeline;
pub(crate) use touch_tones::TouchTones;
pub(crate) use voice::{Hangover, Voice};

use crate::Codec;
use crate::time::{Nanos, to_nanos};

/// What is known of one packet's worth of audio.
#[derive(Clone, Copy)]
pub(crate) struct Sound {
    pub(crate) arrived: Nanos,
    pub(crate) codec: Codec,
    /// The talker's timestamp, with its jumps taken out.
    pub(crate) position: u32,
    /// The length in timestamp units. An estimate where the payload does not say.
    pub(crate) samples: u16,
    /// Whether it lies in a pause, and would not be missed.
    pub(crate) silent: bool,
    /// Whether audio that the talker sent just before it is missing.
    pub(crate) after_loss: bool,
    /// Whether the transcoder made it.
    pub(crate) transcoded: bool,
}

impl Sound {
    fn new(arrived: Nanos, codec: Codec, position: u32, samples: u16) -> Self {
        let (silent, after_loss, transcoded) = (false, false, false);
        Self { arrived, codec, position, samples, silent, after_loss, transcoded }
    }

    pub(crate) fn length(&self) -> Nanos {
        to_nanos(self.samples.into(), self.codec.clock_rate())
    }
}
