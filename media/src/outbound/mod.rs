//! From a channel's frames to each listener's stream.

mod budget;
mod egress;
mod place;
mod playout;
mod stream;
mod tone;

pub(crate) use egress::Egress;
pub use egress::{Datagram, Wire};
pub(crate) use place::Listener;
pub(crate) use playout::{Content, Playout};
pub(crate) use stream::{Spacing, Stream};
use tone::Sounds;
pub use tone::Tone;
