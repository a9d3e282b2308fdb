//! The tones that tell a plain phone what a radio would show.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use crate::time::{MS, Nanos};
use crate::{Class, Codec, Encoder, Framing, Rank};

/// Tones and silence are sent in frames of 20 ms.
pub(super) const FRAME_TIME: Nanos = 20 * MS;

/// -12 dBFS: a little above speech.
const AMPLITUDE: f32 = 8000.0;

/// Each note fades in and out over 5 ms, so that it does not click.
const FADE_MS: usize = 5;

/// A short signal in a phone's own stream. None lasts over 240 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tone {
    /// Speak now: a rising chirp of 100 ms.
    Granted,
    /// Wait for your turn: two even beeps.
    Queued,
    /// You may not speak: one low buzz.
    Denied,
    /// You have lost the floor: two falling notes.
    CutOff,
    /// An emergency has begun: a fast, high warble.
    Emergency,
    /// An imminent peril has begun: three high pips.
    Peril,
    /// An alert has been raised: a short pip and a long one, highest of all.
    Alert,
    /// The condition is cancelled: a rising major chord.
    AllClear,
    /// The call is ended for a higher one: four falling notes.
    Preempted,
    /// A call waits for you to acknowledge it: a note, and a higher one like a question.
    Acknowledge,
}

impl Tone {
    const ALL: [Self; 10] = [
        Self::Granted,
        Self::Queued,
        Self::Denied,
        Self::CutOff,
        Self::Emergency,
        Self::Peril,
        Self::Alert,
        Self::AllClear,
        Self::Preempted,
        Self::Acknowledge,
    ];

    /// Hertz and milliseconds. Zero hertz is a rest.
    fn notes(self) -> &'static [(u16, usize)] {
        match self {
            Self::Granted => &[(900, 40), (1200, 60)],
            Self::Queued => &[(700, 60), (0, 80), (700, 60)],
            Self::Denied => &[(350, 240)],
            Self::CutOff => &[(1000, 60), (450, 140)],
            Self::Emergency => {
                &[(1800, 40), (1350, 40), (1800, 40), (1350, 40), (1800, 40), (1350, 40)]
            }
            Self::Peril => &[(1550, 50), (0, 45), (1550, 50), (0, 45), (1550, 50)],
            Self::Alert => &[(2200, 40), (0, 40), (2200, 160)],
            Self::AllClear => &[(523, 70), (659, 70), (784, 100)],
            Self::Acknowledge => &[(1450, 60), (0, 40), (2000, 100)],
            Self::Preempted => &[(1100, 60), (850, 60), (600, 60), (400, 60)],
        }
    }

    pub(super) fn length(self) -> Nanos {
        self.notes().iter().map(|(_, ms)| *ms as Nanos * MS).sum()
    }

    pub(super) fn frames(self) -> u8 {
        (self.length() / FRAME_TIME) as u8
    }

    /// A tone leads the class that it announces.
    pub(super) fn rank(self) -> Rank {
        match self {
            Self::Emergency | Self::Alert => Rank { class: Class::Emergency, priority: 0 },
            Self::Peril => Rank { class: Class::ImminentPeril, priority: 0 },
            _ => Rank { class: Class::Normal, priority: u8::MAX },
        }
    }

    fn samples(self, rate: u32) -> Vec<i16> {
        let per_ms = rate as usize / 1000;
        let note = |&(hertz, ms): &(u16, usize)| {
            let length = ms * per_ms;
            (0..length).map(move |n| {
                let edge = (n.min(length - 1 - n) as f32 / (FADE_MS * per_ms) as f32).min(1.0);
                let envelope = (1.0 - (PI * edge).cos()) / 2.0;
                (AMPLITUDE * envelope * (TAU * f32::from(hertz) * n as f32 / rate as f32).sin())
                    as i16
            })
        };
        self.notes().iter().flat_map(note).collect()
    }
}

/// Every tone, and silence, ready to send in one codec.
pub(super) struct Sounds {
    codec: Codec,
    tones: [Vec<Vec<u8>>; Tone::ALL.len()],
    pub(super) silence: Vec<u8>,
}

static SOUNDS: LazyLock<Vec<Sounds>> = LazyLock::new(|| {
    let others = [Codec::Pcma, Codec::AmrWb(Framing::BandwidthEfficient)];
    let codecs = Codec::DECODABLE.iter().copied().chain(others);
    codecs.filter(|codec| codec.is_decodable()).map(Sounds::new).collect()
});

impl Sounds {
    /// The first call encodes them all.
    pub(super) fn of(codec: Codec) -> Option<&'static Self> {
        SOUNDS.iter().find(|sounds| sounds.codec == codec)
    }

    fn new(codec: Codec) -> Self {
        let encode = |samples: Vec<i16>| -> Vec<Vec<u8>> {
            let mut encoder = Encoder::new(codec);
            let frames = samples.chunks(codec.frame_samples());
            frames.filter_map(|frame| encoder.encode(frame).ok()).collect()
        };
        // An encoder takes a moment to settle.
        let silence = encode(vec![0; 10 * codec.frame_samples()]).pop().unwrap_or_default();
        let tones = Tone::ALL.map(|tone| encode(tone.samples(codec.sample_rate())));
        Self { codec, tones, silence }
    }

    pub(super) fn tone(&self, tone: Tone, frame: u8) -> &[u8] {
        self.tones[tone as usize].get(usize::from(frame)).unwrap_or(&self.silence)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_are_short_whole_frames_that_start_and_end_at_rest() {
        for (index, tone) in Tone::ALL.into_iter().enumerate() {
            let samples = tone.samples(8000);
            assert_eq!(tone as usize, index);
            assert!(tone.length() <= 240 * MS, "{tone:?}");
            assert_eq!(samples.len(), usize::from(tone.frames()) * 160, "{tone:?}");
            let mut edges = samples[..3].iter().chain(&samples[samples.len() - 3..]);
            assert!(edges.all(|sample| sample.abs() < 100), "{tone:?} clicks");
        }
    }

    #[test]
    fn no_two_tones_share_a_pitch() {
        for (index, a) in Tone::ALL.into_iter().enumerate() {
            for b in &Tone::ALL[..index] {
                let in_b = |hertz| b.notes().iter().any(|note| note.0 == hertz);
                assert!(a.notes().iter().all(|note| note.0 == 0 || !in_b(note.0)), "{a:?}, {b:?}");
            }
        }
    }
}
