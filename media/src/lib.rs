//! The RTP plane: shared ports, priority queues, fan-out and tones.
//!
//! This crate decides nothing. It knows no user, group or SIP dialog: it obeys [`Command`]s about
//! legs and channels, and reports what it hears as [`Event`]s. There are three layers:
//!
//! - [`Ports`] gives each leg its local ports. It lives with the signalling, so that SDP can be
//!   answered at once.
//! - [`Relay`] is all the packet logic. It owns no socket, thread or clock, so it also runs in
//!   simulations. Voice passes through it with no allocation and no lock.
//! - [`Plane`] runs a relay on a thread of its own, on real sockets.

mod command;
mod counters;
mod event;
mod g711;
mod inbound;
mod outbound;
mod plane;
mod ports;
mod relay;
mod ring;
mod rtp;
mod settings;
mod srtp;
mod tap;
mod time;

pub use command::{ChannelId, Class, ClipId, Codec, Command, LegId, LegSpec, Rank, Style, TakeId};
pub use counters::{Counters, Dropped, Received, Sent};
pub use event::{Event, Latch};
pub use outbound::{Datagram, Tone, Wire};
pub use plane::{Plane, StartError};
pub use ports::{Binder, Exhausted, LocalPorts, NoSockets, Ports, Remote};
pub use relay::Relay;
pub use settings::{Dscp, Settings};
pub use srtp::{Keys, MasterKey, Shield, Srtp, Suite};
pub use tap::{Chunk, Loss, Tap, Tapped};
