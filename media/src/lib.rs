//! The RTP plane: shared ports, priority queues, fan-out, codecs and tones.
//!
//! This crate decides nothing. It knows no user, group or SIP dialog: it obeys [`Command`]s about
//! legs and channels, and reports what it hears as [`Event`]s. There are four parts:
//!
//! - [`Ports`] gives each leg its local ports. It lives with the signalling, so that SDP can be
//!   answered at once.
//! - [`Relay`] is all the packet logic. It owns no socket, thread or clock, so it also runs in
//!   simulations. Voice passes through it with no allocation and no lock.
//! - [`Transcoder`] does the work that needs a codec, which the relay never waits for.
//! - [`Plane`] runs those on real sockets, and on as many threads as it is given.

mod bookmark;
mod codec;
mod command;
mod counters;
mod event;
mod inbound;
mod outbound;
mod pipe;
mod plane;
mod ports;
mod relay;
mod ring;
mod rtcp;
mod rtp;
mod settings;
mod srtp;
mod tap;
mod time;
mod transcode;
mod trunk;

pub use bookmark::Bookmark;
pub use codec::{Codec, CodecFault, Decoder, Encoder, Framing};
pub use command::{ChannelId, Class, ClipId, Command, LegId, LegSpec, Rank, Style, TakeId};
pub use counters::{Counters, Dropped, Received, Sent};
pub use event::{Event, Latch};
pub use outbound::{Datagram, Tone, Wire};
pub use plane::{Plane, StartError, local_addresses};
pub use ports::{Binder, Exhausted, LocalPorts, NoSockets, Ports, Remote};
pub use relay::Relay;
pub use rtcp::{Path, Quality};
pub use settings::{Dscp, Settings};
pub use srtp::{Keys, MasterKey, Shield, Srtp, Suite};
pub use tap::{Chunk, Loss, Tap, Tapped};
pub use transcode::Transcoder;
pub use trunk::{Export, Label, RelayId, TrunkSpec};
