//! G.711 by table: loudness, and conversion between the two laws.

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

static MU: LazyLock<Law> = LazyLock::new(|| Law::new(PcmuDecoder::new(), Codec::Pcma));
static A: LazyLock<Law> = LazyLock::new(|| Law::new(PcmaDecoder::new(), Codec::Pcmu));

impl Law {
    fn new(mut decoder: impl Decoder, other: Codec) -> Self {
        let codes: [u8; 256] = std::array::from_fn(|code| code as u8);
        let mut samples = [0; 256];
        decoder.decode_into(&codes, &mut samples).expect("G.711 has one sample to a byte");
        let to_other_law = encode(other, &samples);
        Self { samples, magnitude: samples.map(i16::unsigned_abs), to_other_law }
    }

    pub(crate) fn of(codec: Codec) -> Option<&'static Self> {
        match codec {
            Codec::Pcmu => Some(&MU),
            Codec::Pcma => Some(&A),
            Codec::Other { .. } => None,
        }
    }

    /// The mean magnitude of the samples, out of 32,768.
    pub(crate) fn level(&self, payload: &[u8]) -> u32 {
        let magnitudes = payload.iter().map(|&code| u32::from(self.magnitude[usize::from(code)]));
        magnitudes.sum::<u32>() / payload.len().max(1) as u32
    }

    pub(crate) fn convert(&self, payload: &[u8], out: &mut Vec<u8>) {
        out.clear();
        out.extend(payload.iter().map(|&code| self.to_other_law[usize::from(code)]));
    }
}

impl Codec {
    /// The samples in `payload`, at 8 kHz, if this is G.711.
    pub fn decode(self, payload: &[u8]) -> Option<impl Iterator<Item = i16>> {
        let law = Law::of(self)?;
        Some(payload.iter().map(|&code| law.samples[usize::from(code)]))
    }

    /// `payload` in the other law of G.711, if `to` is that.
    pub fn recode(self, payload: &[u8], to: Self) -> Option<Vec<u8>> {
        let mut converted = Vec::new();
        Law::of(self).filter(|_| to.is_g711() && to != self)?.convert(payload, &mut converted);
        Some(converted)
    }
}

/// Encodes in A-law for [`Codec::Pcma`], and otherwise in µ-law.
pub(crate) fn encode<const N: usize>(codec: Codec, samples: &[i16; N]) -> [u8; N] {
    let mut codes = [0; N];
    match codec {
        Codec::Pcma => PcmaEncoder::new().encode_into(samples, &mut codes),
        _ => PcmuEncoder::new().encode_into(samples, &mut codes),
    }
    .expect("G.711 has one byte to a sample");
    codes
}
