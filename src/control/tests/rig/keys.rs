//! A device's side of SDES, for the audio of one call.

use base64::prelude::{BASE64_STANDARD, Engine};
use pressel_media::{Keys, MasterKey, Shield, Suite};

use super::Sip;

const LINE: &str = "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:";

#[derive(Default)]
pub(super) struct Keyring {
    /// Every byte of the device's key. With none, it has no SRTP.
    pub(super) ours: Option<u8>,
    shield: Option<Box<Shield>>,
}

impl Keyring {
    /// The profile and the attributes for its SDP.
    pub(super) fn describe(&self) -> (&'static str, String) {
        let line = |byte| format!("{LINE}{}\r\n", BASE64_STANDARD.encode([byte; 30]));
        self.ours.map_or(("RTP/AVP", String::new()), |byte| ("RTP/SAVP", line(byte)))
    }

    pub(super) fn learn(&mut self, message: &Sip) {
        let key = |bytes| MasterKey { suite: Suite::AesCm128Sha1_80, bytes };
        let theirs = BASE64_STANDARD.decode(message.sdp(LINE)).unwrap().try_into().ok();
        let keys = self
            .ours
            .zip(theirs)
            .map(|(ours, theirs)| Keys { ours: key([ours; 30]), theirs: key(theirs) });
        Shield::update(&mut self.shield, keys.as_ref());
    }

    pub(super) fn seal(&mut self, packet: Vec<u8>) -> Vec<u8> {
        let Some(shield) = &mut self.shield else { return packet };
        shield.seal(&packet, &mut [0; Shield::BUFFER]).unwrap().into()
    }

    /// Fails the test if the packet should have been protected, and is not.
    pub(super) fn open(&mut self, packet: &[u8]) -> Vec<u8> {
        let Some(shield) = &mut self.shield else { return packet.into() };
        shield.open(packet, &mut [0; Shield::BUFFER]).expect("SRTP under the server's key").into()
    }
}
