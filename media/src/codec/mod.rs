//! The codecs: what a payload says of itself, and the way between payloads and samples.
//!
//! This file, [`g711`] and [`amr`] only count and move bits, and are fit for the relay's packet
//! path. A [`Decoder`] or an [`Encoder`] is not.

mod amr;
#[cfg(feature = "amr-wb")]
mod amr_speech;
mod engine;
mod g711;
mod opus;
mod waveform;

pub use self::amr::Framing;
pub use self::engine::{CodecFault, Decoder, Encoder};
pub(crate) use self::g711::Law;

/// How a leg's audio is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// G.711 µ-law.
    Pcmu,
    /// G.711 A-law.
    Pcma,
    /// G.722 at 64 kbit/s.
    G722,
    /// Opus.
    Opus,
    /// AMR-WB. Only the `amr-wb` feature can decode it.
    AmrWb(Framing),
    /// Anything else. It is relayed untouched, to legs with an equal codec only.
    Other {
        /// Equal for two legs exactly when each can decode the other's payloads.
        key: u32,
        /// RTP timestamp units per second.
        clock_rate: u32,
    },
}

impl Codec {
    /// One of each [family](Self::family) that this build can decode and encode.
    pub(crate) const DECODABLE: &[Self] = &[
        Self::Pcmu,
        Self::G722,
        Self::Opus,
        #[cfg(feature = "amr-wb")]
        Self::AmrWb(Framing::OctetAligned),
    ];

    /// The codec that stands for this one and for any that differs from it only in how the same
    /// sound is written. The relay converts within a family as it sends.
    pub fn family(self) -> Self {
        match self {
            Self::Pcma => Self::Pcmu,
            Self::AmrWb(_) => Self::AmrWb(Framing::OctetAligned),
            other => other,
        }
    }

    /// Whether this build can decode and encode it.
    pub fn is_decodable(self) -> bool {
        self.index().is_some()
    }

    /// Whether a talker with this codec is heard by a listener with that one.
    pub fn reaches(self, listener: Self) -> bool {
        self.family() == listener.family() || (self.is_decodable() && listener.is_decodable())
    }

    /// The rate of the samples that a [`Decoder`] gives and an [`Encoder`] takes. Speech needs no
    /// more of Opus than the others have.
    pub fn sample_rate(self) -> u32 {
        if self.is_g711() { 8000 } else { 16_000 }
    }

    /// RTP timestamp units per second.
    pub fn clock_rate(self) -> u32 {
        match self {
            // G.722's is half its sample rate (RFC 3551 §4.5.2).
            Self::Pcmu | Self::Pcma | Self::G722 => 8000,
            Self::Opus => 48_000,
            Self::AmrWb(_) => 16_000,
            // The rate comes from SDP, so it is held to the range that audio codecs use.
            Self::Other { clock_rate, .. } => clock_rate.clamp(1000, 192_000),
        }
    }

    /// `payload` as `to` would have it, if that is another codec of the same family.
    pub fn recode(self, payload: &[u8], to: Self) -> Option<Vec<u8>> {
        let mut converted = Vec::new();
        if to != self && to.family() == self.family() {
            self.convert(payload, &mut converted);
        }
        Some(converted).filter(|converted| !converted.is_empty())
    }

    /// Writes `payload` for the other member of its family, or nothing if it is malformed.
    pub(crate) fn convert(self, payload: &[u8], out: &mut Vec<u8>) {
        out.clear();
        if let Some(law) = Law::of(self) {
            law.convert(payload, out);
        } else if let Self::AmrWb(framing) = self
            && let Some(payload) = amr::Payload::parse(payload, framing)
        {
            payload.write(framing.other(), out);
        }
    }

    /// How long `payload` plays, in timestamp units, if it says.
    pub(crate) fn length_of(self, payload: &[u8]) -> Option<u16> {
        match self {
            Self::Pcmu | Self::Pcma | Self::G722 => payload.len().try_into().ok(),
            Self::Opus => opus::length_of(payload),
            Self::AmrWb(framing) => amr::Payload::parse(payload, framing).map(|it| it.length()),
            Self::Other { .. } => None,
        }
    }

    /// The 20 ms that an [`Encoder`] makes at a time, in timestamp units.
    pub(crate) fn frame_length(self) -> u16 {
        (self.clock_rate() / 50) as u16
    }

    /// The same in samples.
    pub fn frame_samples(self) -> usize {
        self.sample_rate() as usize / 50
    }

    /// Where its family is in [`Self::DECODABLE`].
    pub(crate) fn index(self) -> Option<usize> {
        Self::DECODABLE.iter().position(|family| *family == self.family())
    }

    pub(crate) fn is_g711(self) -> bool {
        self.family() == Self::Pcmu
    }
}

/// The mean magnitude of the samples, out of 32,768.
pub(crate) fn level(samples: &[i16]) -> u32 {
    let sum: u64 = samples.iter().map(|sample| u64::from(sample.unsigned_abs())).sum();
    (sum / samples.len().max(1) as u64) as u32
}
