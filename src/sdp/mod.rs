//! SDP offers and answers (RFC 8866, RFC 3264) for one audio stream and its floor control.
//!
//! [`Description`] is what the peer said, and [`Local`] writes what we say. Which codec to take
//! and which floor options to allow is for the caller to decide.

mod browser;
mod description;
mod direction;
mod format;
mod local;
mod normalise;
mod precondition;
mod sdes;
#[cfg(test)]
mod tests;

pub(crate) use browser::{BrowserAnswer, BrowserOffer, Fingerprint};
pub(crate) use description::Description;
pub(crate) use direction::Direction;
pub(crate) use format::Format;
pub(crate) use local::Local;
use precondition::Preconditions;
pub(crate) use sdes::{Crypto, Encryption};

/// Why a peer's SDP is of no use. No message quotes the peer, so each is safe to log or send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SdpError {
    #[error("the SDP is too long or has too many m= lines: offer fewer codecs and streams")]
    TooLarge,
    #[error("the SDP has an m= line that is not media, port, protocol and formats")]
    Malformed,
    #[error("the SDP has no RTP/AVP audio stream, or declines it with port 0")]
    NoAudio,
    #[error(
        "the SDP's SRTP has no key that can be used: choose SDES with AES_CM_128_HMAC_SHA1_80, and not DTLS or ZRTP"
    )]
    NoKey,
    #[error("an encrypted call cannot go on in the clear: hang up, and call again")]
    Downgrade,
    #[error("the SDP's audio has no speech codec: enable one, such as PCMU, on the phone")]
    NoCodec,
    #[error("the SDP has no c= line for a stream")]
    NoAddress,
    #[error("the SDP's c= line has a host name: set the phone to send its IP address")]
    HostName,
    #[error("the SDP's c= line has a multicast or broadcast address: only unicast is served")]
    NotUnicast,
    #[error("the SDP is not a WebRTC offer of Opus audio alone, with a SHA-256 fingerprint")]
    NotWebRtc,
}
