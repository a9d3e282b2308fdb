//! Voices made from nothing: a hummed run of vowels, with a pitch and a pace of its own.

use std::collections::HashSet;
use std::f32::consts::{PI, TAU};

use audio_codec::{CodecType, create_decoder, create_encoder};

use crate::radio::client::{FRAME, SAMPLE_RATE};

const RATE: f32 = SAMPLE_RATE as f32;
/// The first two formants, in hertz, of ah, oh, eh, oo and ee.
const VOWELS: [[f32; 2]; 5] =
    [[730., 1090.], [570., 840.], [530., 1840.], [300., 870.], [270., 2290.]];
/// Semitones above the voice's pitch, from the pentatonic scale, in which no two notes clash.
const TUNE: [f32; 7] = [0., 4., 2., 7., 4., 0., 2.];
/// In hertz: the top of the telephone band.
const HIGHEST: f32 = 3400.0;

pub(crate) struct Voice {
    /// In hertz.
    pitch: f32,
    /// In seconds.
    syllable: f32,
}

impl Voice {
    pub(super) const LOW_AND_CALM: Self = Self { pitch: 110.0, syllable: 0.32 };
    pub(super) const HIGH_AND_URGENT: Self = Self { pitch: 262.0, syllable: 0.18 };

    /// A different one for each `number`.
    pub(crate) fn of_extra(number: usize) -> Self {
        let (pitch, pace) = ((number * 7 % 10) as f32, (number * 3 % 5) as f32);
        Self { pitch: 105.0 + 15.0 * pitch, syllable: 0.28 - 0.025 * pace }
    }

    pub(crate) fn say(&self, syllables: usize) -> Vec<i16> {
        let notes = TUNE.iter().cycle().zip(VOWELS.iter().cycle()).take(syllables);
        notes.flat_map(|(semitones, vowel)| self.syllable(*semitones, *vowel)).collect()
    }

    fn syllable(&self, semitones: f32, formants: [f32; 2]) -> impl Iterator<Item = i16> + use<> {
        let pitch = self.pitch * (semitones / 12.0).exp2();
        let harmonics = (1_u8..).map(f32::from).take_while(|n| n * pitch < HIGHEST);
        let resonance =
            |hertz: f32| formants.map(|at| 1.0 / (1.0 + ((hertz - at) / 120.0).powi(2)));
        let levels: Vec<_> =
            harmonics.map(|n| (n, (0.3 + resonance(n * pitch).iter().sum::<f32>()) / n)).collect();
        let gain = 14_000.0 / levels.iter().map(|(_, level)| level).sum::<f32>();
        let length = self.syllable;
        (0..(length * RATE) as usize).map(move |sample| {
            let time = sample as f32 / RATE;
            // The pitch falls a little through each syllable, as it does in speech.
            let phase = TAU * pitch * time * (1.0 - 0.02 * time / length);
            let wave: f32 = levels.iter().map(|(n, level)| level * (n * phase).sin()).sum();
            (wave * gain * (PI * time / length).sin().powf(0.8)) as i16
        })
    }
}

/// Each packet's worth of `speech` as a listener gets it, by which its talker can be told.
pub(super) fn packets(speech: &[i16]) -> HashSet<Vec<i16>> {
    let coded = create_encoder(CodecType::PCMU).encode(speech);
    create_decoder(CodecType::PCMU).decode(&coded).chunks_exact(FRAME).map(Vec::from).collect()
}
