//! What the phones play in place of a microphone: made-up speech that is easy to recognise.
//!
//! A word is one note. Each speaker has three pitches of their own, above all the server's tones:
//! one for the first word of a sentence, one for the last, and one for those between.

use std::f32::consts::TAU;
use std::path::Path;

pub(crate) const WORD_MS: usize = 200;
const GAP_MS: usize = 60;
/// -15 dBFS.
const AMPLITUDE: f32 = 6000.0;
/// Longer than any test: baresip hangs up at the end of its file, and linphonec starts it again.
const RECORDING_MS: usize = 120_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Speaker {
    Alice,
    Bob,
    Carol,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Word {
    First,
    Middle,
    Last,
}

impl Speaker {
    pub(super) const ALL: [Self; 3] = [Self::Alice, Self::Bob, Self::Carol];

    /// In hertz.
    pub(crate) fn pitch(self, word: Word) -> f32 {
        f32::from(2400 + 300 * self as u16 + 100 * word as u16)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Recording {
    Silence,
    /// Talk from the start of the call to its end, with or without the floor.
    Chatter(Speaker),
    /// A pause, five words, and silence.
    Sentence(Speaker),
}

impl Recording {
    pub(crate) fn write(self, path: &Path, rate: u32) {
        let per_ms = rate as usize / 1000;
        let rest = |ms: usize| vec![0; ms * per_ms * 2];
        let say = |speaker: Speaker, word| {
            let step = TAU * speaker.pitch(word) / rate as f32;
            let note = (0..WORD_MS * per_ms).map(|n| (AMPLITUDE * (step * n as f32).sin()) as i16);
            note.flat_map(i16::to_le_bytes).chain(rest(GAP_MS)).collect::<Vec<u8>>()
        };
        let sound = match self {
            Self::Silence => Vec::new(),
            Self::Chatter(speaker) => {
                say(speaker, Word::Middle).repeat(RECORDING_MS / (WORD_MS + GAP_MS))
            }
            Self::Sentence(speaker) => {
                let words = [Word::First, Word::Middle, Word::Middle, Word::Middle, Word::Last];
                [rest(1500), words.map(|word| say(speaker, word)).concat()].concat()
            }
        };
        let mut samples = rest(RECORDING_MS);
        samples[..sound.len()].copy_from_slice(&sound);
        std::fs::write(path, [wav_header(rate, samples.len() as u32), samples].concat()).unwrap();
    }
}

/// For 16-bit mono. A sample at a time through a WAV library takes seconds in a debug build.
fn wav_header(rate: u32, bytes: u32) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: rate,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut header = spec.into_header_for_infinite_file();
    let length = header.len();
    header[4..8].copy_from_slice(&(bytes + length as u32 - 8).to_le_bytes());
    header[length - 4..].copy_from_slice(&bytes.to_le_bytes());
    header
}
