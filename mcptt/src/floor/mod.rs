//! Floor control packets (TS 24.380 clause 8): RTCP APP packets named `MCPT`.
//!
//! ```
//! use pressel_mcptt::floor::{self, Decoded, Indicator, Message, Packet};
//!
//! let release = Message::Release { track: None, indicator: Some(Indicator::NORMAL) };
//! let sent = Packet::new(0x2222_2222, release);
//!
//! for received in floor::decode(&sent.encode()) {
//!     assert_eq!(received, Ok(Decoded::Packet(sent.clone())));
//! }
//! ```

mod decode;
mod encode;
mod field;
mod message;

pub use decode::{DecodeError, Decoded, decode};
pub use field::{DenyCause, Indicator, QueuePosition, RevokeCause, Source, TrackInfo};
pub use message::{Message, Packet};

/// RTP version 2, in the top two bits of the first octet.
const VERSION: u8 = 0x80;
/// The RTCP packet type of APP (RFC 3550 6.7).
const APP: u8 = 204;
const NAME: [u8; 4] = *b"MCPT";
