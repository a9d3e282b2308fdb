//! G.711 and G.722, which code the waveform and have no concealment of their own.

use audio_codec::g722::{G722Decoder, G722Encoder};
use audio_codec::pcmu::PcmuEncoder;
use audio_codec::{Decoder, Encoder};

use super::Law;
use super::engine::Engine;
use crate::Codec;

/// The pitch periods of a voice, in milliseconds, as in G.711 appendix I.
const SHORTEST_PERIOD: usize = 5;
const LONGEST_PERIOD: usize = 15;

/// The milliseconds that are compared to find the period.
const WINDOW: usize = 20;

/// A repeated sound is as loud as it was for 10 ms, and has faded away after 60.
const FADE: std::ops::Range<usize> = 10..60;

pub(super) struct Waveform {
    g722: Option<(G722Decoder, G722Encoder)>,
    samples_per_ms: usize,
    /// The latest samples.
    history: Vec<i16>,
    /// How many have been made up since.
    concealed: usize,
}

impl Waveform {
    pub(super) fn new(codec: Codec) -> Self {
        let g722 = (codec == Codec::G722).then(|| (G722Decoder::new(), G722Encoder::new()));
        let samples_per_ms = codec.sample_rate() as usize / 1000;
        let history = vec![0; (WINDOW + LONGEST_PERIOD) * samples_per_ms];
        Self { g722, samples_per_ms, history, concealed: 0 }
    }

    /// The distance at which the latest sound is most like itself.
    fn period(&self) -> usize {
        let start = self.history.len() - WINDOW * self.samples_per_ms;
        let difference = |period: &usize| -> u32 {
            let pairs = self.history[start..].iter().zip(&self.history[start - period..]);
            pairs.map(|(now, then)| u32::from(now.abs_diff(*then))).sum()
        };
        (SHORTEST_PERIOD * self.samples_per_ms..=start).min_by_key(difference).unwrap_or(start)
    }
}

impl Engine for Waveform {
    fn decode(&mut self, codec: Codec, payload: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let start = out.len();
        match &mut self.g722 {
            Some((decoder, _)) => out.extend(decoder.decode(payload)),
            None => Law::of(codec)?.decode(payload, out),
        }
        self.history.extend(&out[start..]);
        self.history.drain(..out.len() - start);
        self.concealed = 0;
        Some(())
    }

    /// Repeats the last period of the voice's pitch.
    fn conceal(&mut self, samples: usize, _: &[u8], out: &mut Vec<i16>) -> Option<()> {
        let period = &self.history[self.history.len() - self.period()..];
        let (end, fade) = (FADE.end * self.samples_per_ms, FADE.len() * self.samples_per_ms);
        out.extend((self.concealed..self.concealed + samples).map(|n| {
            let gain = end.saturating_sub(n).min(fade) as f32 / fade as f32;
            (f32::from(period[n % period.len()]) * gain) as i16
        }));
        self.concealed += samples;
        Some(())
    }

    fn encode(&mut self, frame: &[i16]) -> Option<Vec<u8>> {
        Some(match &mut self.g722 {
            Some((_, encoder)) => encoder.encode(frame),
            None => PcmuEncoder::new().encode(frame),
        })
    }
}
