//! From a datagram to a frame: whose it is, and what it says.

mod keys;
mod routes;
mod timeline;
mod voice;

pub(crate) use keys::Keys;
pub(crate) use routes::{Flow, Route, Routes};
pub(crate) use timeline::{Placement, Timeline};
pub(crate) use voice::{Hangover, Voice};

use crate::Codec;
use crate::time::Nanos;

/// What is known of one packet's worth of audio.
#[derive(Clone, Copy)]
pub(crate) struct Sound {
    pub(crate) arrived: Nanos,
    pub(crate) codec: Codec,
    /// The talker's timestamp, with its jumps taken out.
    pub(crate) position: u32,
    /// The length in timestamp units. An estimate, except for G.711.
    pub(crate) samples: u16,
    /// Whether it lies in a pause, and would not be missed.
    pub(crate) silent: bool,
    /// Whether audio that the talker sent just before it is missing.
    pub(crate) after_loss: bool,
}
