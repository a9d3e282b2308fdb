//! SRTP and SRTCP (RFC 3711), however the keys were agreed.
//!
//! The packet format is written here, on library ciphers, because the relay may not allocate for
//! each packet as the SRTP crates do.

mod cipher;
mod shield;
#[cfg(test)]
mod tests;
mod window;

use std::fmt;

use bytes::BytesMut;

use self::cipher::Cipher;
pub(crate) use self::shield::Shielded;
pub use self::shield::{Keys, Shield};
use self::window::Windows;
use crate::rtp::HEADER;

/// The bytes at the start of RTCP that stay in the clear.
const RTCP_HEADER: usize = 8;
/// The same in both suites (RFC 4568 §6.2).
const RTCP_TAG: usize = 10;
/// The flag in SRTCP's index that says that the packet is encrypted.
const ENCRYPTED: u32 = 1 << 31;
/// The most that protection adds: SRTCP's index and tag.
const MAX_TRAILER: usize = 4 + RTCP_TAG;

/// A cipher and the length of its authentication tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suite {
    /// AES-128 in counter mode, with 80 bits of HMAC-SHA1. Every implementation has it.
    AesCm128Sha1_80,
    /// The same with 32 bits.
    AesCm128Sha1_32,
}

impl Suite {
    /// The bytes that it adds to an RTP packet.
    pub(crate) fn tag(self) -> usize {
        match self {
            Self::AesCm128Sha1_80 => 10,
            Self::AesCm128Sha1_32 => 4,
        }
    }
}

/// A master key, for one sender to use in one session.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct MasterKey {
    /// What it is for.
    pub suite: Suite,
    /// The key's 16 bytes, and then the salt's 14.
    pub bytes: [u8; 30],
}

impl fmt::Debug for MasterKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MasterKey({:?}, ..)", self.suite)
    }
}

/// Protects the RTP and RTCP that is sent under one key, or opens what is received under it.
pub struct Srtp {
    suite: Suite,
    rtp: (Cipher, Windows),
    rtcp: (Cipher, Windows),
    /// One count serves all our sources: each needs only that its own never repeats.
    reports_sent: u32,
}

impl Srtp {
    /// A stream of which no packet has passed yet.
    pub fn new(key: &MasterKey) -> Self {
        let half = |label| (Cipher::new(key, label), Windows::default());
        Self { suite: key.suite, rtp: half(cipher::RTP), rtcp: half(cipher::RTCP), reports_sent: 0 }
    }

    /// `None` if `packet` is neither RTP nor RTCP, or if its sequence number has been used.
    pub fn protect(&mut self, packet: &[u8]) -> Option<BytesMut> {
        self.seal(packet, &mut vec![0; packet.len() + MAX_TRAILER]).map(Into::into)
    }

    /// `None` if `packet` is forged, damaged or a repeat.
    pub fn unprotect(&mut self, packet: &[u8]) -> Option<BytesMut> {
        let mut buffer = BytesMut::zeroed(packet.len());
        let length = self.open_after(None, packet, &mut buffer)?;
        Some(buffer.split_to(length))
    }

    fn seal<'a>(&mut self, packet: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        let trailer = if is_rtcp(packet) { MAX_TRAILER } else { self.suite.tag() };
        let sealed = buffer.get_mut(..packet.len() + trailer)?;
        let (body, trailer) = sealed.split_at_mut(packet.len());
        body.copy_from_slice(packet);
        if is_rtcp(packet) {
            let (cipher, ssrc) = (&self.rtcp.0, word(packet, 4)?);
            self.reports_sent = Some(self.reports_sent + 1).filter(|&it| it < ENCRYPTED)?;
            cipher.transform(ssrc, self.reports_sent.into(), &mut body[RTCP_HEADER..]);
            let (index, tag) = trailer.split_at_mut(4);
            index.copy_from_slice(&(ENCRYPTED | self.reports_sent).to_be_bytes());
            cipher.sign(body, index, tag);
        } else {
            let ((cipher, windows), (ssrc, sequence, header)) = (&mut self.rtp, head(packet)?);
            let index = windows.index(ssrc, sequence).unwrap_or(sequence.into());
            windows.is_fresh(ssrc, index).then(|| windows.note(ssrc, index))?;
            cipher.transform(ssrc, index, &mut body[header..]);
            cipher.sign(body, &wraps(index), trailer);
        }
        Some(sealed)
    }

    /// Puts the plain packet in `buffer`, and returns its length. `earlier` had the key before.
    fn open_after(
        &mut self,
        earlier: Option<&Self>,
        packet: &[u8],
        buffer: &mut [u8],
    ) -> Option<usize> {
        let trailer = if is_rtcp(packet) { MAX_TRAILER } else { self.suite.tag() };
        let (body, trailer) = packet.split_at(packet.len().checked_sub(trailer)?);
        let plain = buffer.get_mut(..body.len())?;
        plain.copy_from_slice(body);
        if is_rtcp(packet) {
            let ((cipher, windows), ssrc, flagged) =
                (&mut self.rtcp, word(body, 4)?, word(trailer, 0)?);
            let (index, (suffix, tag)) = (u64::from(flagged & !ENCRYPTED), trailer.split_at(4));
            let is_sound = windows.is_fresh(ssrc, index) && cipher.verify(body, suffix, tag);
            is_sound.then(|| windows.note(ssrc, index))?;
            if flagged & ENCRYPTED != 0 {
                cipher.transform(ssrc, index, &mut plain[RTCP_HEADER..]);
            }
        } else {
            let ((cipher, windows), (ssrc, sequence, header)) = (&mut self.rtp, head(body)?);
            // A source's first packets may have been lost as its sequence wrapped, and phones
            // disagree on whether a new key starts the count of wraps anew.
            let carried_on = earlier.and_then(|earlier| earlier.rtp.1.index(ssrc, sequence));
            let guesses = match windows.index(ssrc, sequence) {
                Some(index) => [Some(index), None, None],
                None => [Some(sequence.into()), Some(1 << 16 | u64::from(sequence)), carried_on],
            };
            let index = guesses.into_iter().flatten().find(|&index| {
                windows.is_fresh(ssrc, index) && cipher.verify(body, &wraps(index), trailer)
            })?;
            windows.note(ssrc, index);
            cipher.transform(ssrc, index, &mut plain[header..]);
        }
        Some(body.len())
    }
}

/// RFC 5761 §4.
fn is_rtcp(packet: &[u8]) -> bool {
    matches!(packet, [_, 192..=223, ..])
}

/// An RTP packet's source and sequence number, and the length of all that is before its payload.
fn head(packet: &[u8]) -> Option<(u32, u16, usize)> {
    let (first, ssrc) = (word(packet, 0)?, word(packet, 8)?);
    let mut length = HEADER + 4 * usize::from(packet[0] & 0x0f);
    if packet[0] & 0x10 != 0 {
        length += 4 + 4 * usize::from(word(packet, length)? as u16);
    }
    (length <= packet.len()).then_some((ssrc, first as u16, length))
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The rollover counter, which is signed but not sent.
fn wraps(index: u64) -> [u8; 4] {
    ((index >> 16) as u32).to_be_bytes()
}
