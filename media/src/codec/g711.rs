//! G.711 by table: samples, loudness, and conversion between the two laws.

use std::sync::LazyLock;

use audio_codec::pcma::{PcmaDecoder, PcmaEncoder};
use audio_codec::pcmu::{PcmuDecoder, PcmuEncoder};
use audio_codec::{Decoder, Encoder};

use crate::Codec;

/// One of the two companding laws.
pub(crate) struct Law {
    samples: [i16; 256],
    magnitude: [u16; 256],
    to_other_law: [u8; 256],
}

static MU: LazyLock<Law> = LazyLock::new(|| Law::new(PcmuDecoder::new(), PcmaEncoder::new()));
static A: LazyLock<Law> = LazyLock::new(|| Law::new(PcmaDecoder::new(), PcmuEncoder::new()));

impl Law {
    fn new(mut decoder: impl Decoder, mut other: impl Encoder) -> Self {
        let codes: [u8; 256] = std::array::from_fn(|code| code as u8);
        let (mut samples, mut to_other_law) = ([0; 256], [0; 256]);
        decoder.decode_into(&codes, &mut samples).expect("G.711 has one sample to a byte");
        other.encode_into(&samples, &mut to_other_law).expect("G.711 has one byte to a sample");
        Self { samples, magnitude: samples.map(i16::unsigned_abs), to_other_law }
    }

    pub(crate) fn of(codec: Codec) -> Option<&'static Self> {
        match codec {
            Codec::Pcmu => Some(&MU),
            Codec::Pcma => Some(&A),
            _ => None,
        }
    }

    /// The mean magnitude of the samples, out of 32,768.
    pub(crate) fn level(&self, payload: &[u8]) -> u32 {
        let magnitudes = payload.iter().map(|&code| u32::from(self.magnitude[usize::from(code)]));
        magnitudes.sum::<u32>() / payload.len().max(1) as u32
    }

    pub(crate) fn samples(&self, payload: &[u8]) -> impl Iterator<Item = i16> {
        payload.iter().map(|&code| self.samples[usize::from(code)])
    }

    pub(super) fn decode(&self, payload: &[u8], out: &mut Vec<i16>) {
        out.extend(self.samples(payload));
    }

    pub(super) fn convert(&self, payload: &[u8], out: &mut Vec<u8>) {
        out.extend(payload.iter().map(|&code| self.to_other_law[usize::from(code)]));
    }
}
