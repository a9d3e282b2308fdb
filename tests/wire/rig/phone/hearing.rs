//! Tells who and what can be heard in the WAV file that a phone is recording.

use std::f32::consts::TAU;
use std::path::Path;

use super::voice::{Speaker, Word};

/// Bytes. It cannot be read: linphonec leaves it blank until the call ends.
const WAV_HEADER: usize = 44;
/// The recording is looked at through windows twice as long as this.
const STEP_MS: usize = 10;
/// The mean square below which a window is silent: -41 dBFS.
const QUIET: f32 = 300.0 * 300.0;
/// The share of a window's energy that one pitch must have. Two voices at once have half each.
const PURE: f32 = 0.7;
/// Anything shorter is the edge between two notes.
const MIN_NOTE_MS: usize = 20;
/// Anything shorter is a phone covering for a late packet.
const MIN_GARBLE_MS: usize = 150;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sound {
    Voice(Speaker),
    GrantedTone,
    QueuedTone,
    DeniedTone,
    CutOffTone,
    EmergencyTone,
    PerilTone,
    AlertTone,
    AllClearTone,
    PreemptedTone,
    /// Loud, and none of the others: voices mixed, or audio in the wrong codec.
    Garble,
}

/// In hertz, as docs/softphones.md gives them.
const TONES: [(Sound, &[u16]); 9] = [
    (Sound::GrantedTone, &[900, 1200]),
    (Sound::QueuedTone, &[700]),
    (Sound::DeniedTone, &[350]),
    (Sound::CutOffTone, &[1000, 450]),
    (Sound::EmergencyTone, &[1800, 1350]),
    (Sound::PerilTone, &[1550]),
    (Sound::AlertTone, &[2200]),
    (Sound::AllClearTone, &[523, 659, 784]),
    (Sound::PreemptedTone, &[1100, 850, 600, 400]),
];

/// A sound, and which word it is if it is a voice.
type Note = (Sound, Option<Word>);

/// What a recording holds so far.
#[derive(Clone, Default)]
pub(crate) struct Heard {
    /// One for each step. `None` is silence.
    windows: Vec<Option<Note>>,
}

impl Heard {
    /// All of a finished file.
    pub(crate) fn in_file(path: &Path) -> Self {
        let mut heard = Self::default();
        heard.catch_up(path, hound::WavReader::open(path).unwrap().spec().sample_rate);
        heard
    }

    /// Takes in what has been added since the last time to a file of 16-bit mono.
    pub(super) fn catch_up(&mut self, path: &Path, rate: u32) {
        let file = std::fs::read(path).unwrap_or_default();
        let samples = file.get(WAV_HEADER..).unwrap_or_default();
        let step = rate as usize / 1000 * STEP_MS * 2;
        while let Some(window) =
            samples.get(self.windows.len() * step..).and_then(|rest| rest.get(..2 * step))
        {
            let sample = |bytes: &[u8; 2]| f32::from(i16::from_le_bytes(*bytes));
            let window: Vec<f32> = window.as_chunks().0.iter().map(sample).collect();
            self.windows.push(recognise(&window, rate as f32));
        }
    }

    pub(crate) fn length_ms(&self) -> usize {
        self.windows.len() * STEP_MS
    }

    /// Everything in order, with pauses and repeats left out.
    pub(crate) fn sounds(&self) -> Vec<Sound> {
        let mut sounds: Vec<Sound> = self.notes().map(|((sound, _), _)| sound).collect();
        sounds.dedup();
        sounds
    }

    /// The same without the tones.
    pub(crate) fn voices(&self) -> Vec<Sound> {
        let mut voices = self.sounds();
        voices.retain(|sound| matches!(sound, Sound::Voice(_) | Sound::Garble));
        voices.dedup();
        voices
    }

    /// For how many milliseconds `speaker` said `word`, to within 10.
    pub(crate) fn length_of(&self, speaker: Speaker, word: Word) -> usize {
        let said = self.notes().filter(|(note, _)| *note == (Sound::Voice(speaker), Some(word)));
        said.map(|(_, ms)| ms + STEP_MS).sum()
    }

    fn notes(&self) -> impl Iterator<Item = (Note, usize)> {
        self.windows.chunk_by(PartialEq::eq).filter_map(|run| {
            let (note, ms) = (run[0]?, run.len() * STEP_MS);
            let least = if note.0 == Sound::Garble { MIN_GARBLE_MS } else { MIN_NOTE_MS };
            (ms >= least).then_some((note, ms))
        })
    }
}

fn recognise(window: &[f32], rate: f32) -> Option<Note> {
    let (energy, length) = (window.iter().map(|it| it * it).sum::<f32>(), window.len() as f32);
    if energy / length < QUIET {
        return None;
    }
    let words = Speaker::ALL.into_iter().flat_map(|speaker| {
        [Word::First, Word::Middle, Word::Last]
            .map(|word| ((Sound::Voice(speaker), Some(word)), speaker.pitch(word)))
    });
    let tones = TONES.into_iter().flat_map(|(tone, pitches)| {
        pitches.iter().map(move |&pitch| ((tone, None), f32::from(pitch)))
    });
    let share = |pitch: f32| 2.0 * power(window, TAU * pitch / rate) / length / energy;
    let shares = words.chain(tones).map(|(note, pitch)| (note, share(pitch)));
    let best = shares.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, share)| *share > PURE);
    Some(best.map_or((Sound::Garble, None), |(note, _)| note))
}

/// Goertzel's algorithm: the squared magnitude at `angle` radians a sample.
fn power(window: &[f32], angle: f32) -> f32 {
    let (factor, mut last, mut before) = (2.0 * angle.cos(), 0.0, 0.0);
    for sample in window {
        (last, before) = (sample + factor * last - before, last);
    }
    last * last + before * before - factor * last * before
}
