//! SRTP (RFC 3711) for one direction of one stream, however its key was agreed.

use std::fmt;

use bytes::BytesMut;
use rtc_srtp::context::Context;
use rtc_srtp::option::srtp_replay_protection;
use rtc_srtp::protection_profile::ProtectionProfile;

/// The least that RFC 3711 §3.3.2 allows, and over a second of speech.
const REPLAY_WINDOW: usize = 64;

/// A cipher and the length of its authentication tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suite {
    /// AES-128 in counter mode, with 80 bits of HMAC-SHA1. Every implementation has it.
    AesCm128Sha1_80,
    /// The same with 32 bits.
    AesCm128Sha1_32,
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

/// Protects what is sent under one key, or opens what is received under it. Each packet allocates.
pub struct Srtp(Context);

impl Srtp {
    /// A stream of which no packet has passed yet.
    pub fn new(key: &MasterKey) -> Self {
        let profile = match key.suite {
            Suite::AesCm128Sha1_80 => ProtectionProfile::Aes128CmHmacSha1_80,
            Suite::AesCm128Sha1_32 => ProtectionProfile::Aes128CmHmacSha1_32,
        };
        let provider = rtc_srtp::crypto::default_provider().expect("ring is built in");
        let (key, salt) = key.bytes.split_at(16);
        let window = Some(srtp_replay_protection(REPLAY_WINDOW));
        let context = Context::new(key, salt, profile, window, None, provider.crypto());
        Self(context.expect("both suites take a key and a salt of these lengths"))
    }

    /// `None` if `packet` is not RTP.
    pub fn protect(&mut self, packet: &[u8]) -> Option<BytesMut> {
        self.0.encrypt_rtp(packet).ok()
    }

    /// `None` if `packet` is forged, damaged or a repeat.
    pub fn unprotect(&mut self, packet: &[u8]) -> Option<BytesMut> {
        self.0.decrypt_rtp(packet).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packet_opens_once_and_only_if_it_is_whole() {
        let packet = [&[0x80, 0, 0, 1, 0, 0, 0, 160, 0, 0, 0, 7][..], &[0x55; 160]].concat();
        for (suite, tag) in [(Suite::AesCm128Sha1_80, 10), (Suite::AesCm128Sha1_32, 4)] {
            let key = MasterKey { suite, bytes: [9; 30] };
            let (sent, mut receiver) = (Srtp::new(&key).protect(&packet).unwrap(), Srtp::new(&key));
            assert!(sent.len() == packet.len() + tag && sent[12..172] != packet[12..]);

            assert!((0..sent.len()).all(|length| receiver.unprotect(&sent[..length]).is_none()));
            assert_eq!(receiver.unprotect(&sent).unwrap(), packet);
            assert_eq!(receiver.unprotect(&sent), None);
        }
    }
}
