//! The arithmetic of RFC 3711 §4: AES in counter mode, and HMAC-SHA1.

use aes::Aes128Enc;
use aes::cipher::{InnerIvInit, KeyInit, StreamCipher};
use ctr::{Ctr128BE, CtrCore};
use hmac::{Hmac, Mac};
use sha1::Sha1;

use super::MasterKey;

/// The labels of the first session key of each kind (§4.3.2). Authentication and salt follow.
pub(super) const RTP: u8 = 0;
pub(super) const RTCP: u8 = 3;

/// The session keys for RTP, or for RTCP.
pub(super) struct Cipher {
    aes: Aes128Enc,
    /// In the top 112 bits.
    salt: u128,
    mac: Hmac<Sha1>,
}

impl Cipher {
    pub(super) fn new(master: &MasterKey, label: u8) -> Self {
        let (key, salt) = master.bytes.split_at(16);
        let (aes, salt) = (Aes128Enc::new(key.into()), widened(salt));
        let derive = |label: u8, key: &mut [u8]| apply(&aes, salt ^ (u128::from(label) << 64), key);
        // HMAC pads its key with zeros to the block size in any case (RFC 2104 §2).
        let (mut key, mut secret, mut salt) = ([0; 16], [0; 64], [0; 14]);
        derive(label, &mut key);
        derive(label + 1, &mut secret[..20]);
        derive(label + 2, &mut salt);
        let mac = <Hmac<Sha1> as Mac>::new(&secret.into());
        Self { aes: Aes128Enc::new(&key.into()), salt: widened(&salt), mac }
    }

    /// Encrypts or decrypts the payload of the source's packet with this index (§4.1.1).
    pub(super) fn transform(&self, ssrc: u32, index: u64, payload: &mut [u8]) {
        apply(&self.aes, self.salt ^ (u128::from(ssrc) << 64) ^ (u128::from(index) << 16), payload);
    }

    /// Fills `tag` with the start of the signature of `packet` and its `suffix` (§4.2).
    pub(super) fn sign(&self, packet: &[u8], suffix: &[u8], tag: &mut [u8]) {
        let whole = self.mac.clone().chain_update(packet).chain_update(suffix).finalize();
        tag.copy_from_slice(&whole.into_bytes()[..tag.len()]);
    }

    /// Takes the same time wherever the tag is wrong.
    pub(super) fn verify(&self, packet: &[u8], suffix: &[u8], tag: &[u8]) -> bool {
        let mac = self.mac.clone().chain_update(packet).chain_update(suffix);
        mac.verify_truncated_left(tag).is_ok()
    }
}

fn apply(aes: &Aes128Enc, counter: u128, data: &mut [u8]) {
    let core = CtrCore::inner_iv_init(aes, &counter.to_be_bytes().into());
    Ctr128BE::from_core(core).apply_keystream(data);
}

fn widened(salt: &[u8]) -> u128 {
    salt.iter().fold(0, |wide, &byte| wide << 8 | u128::from(byte)) << 16
}
