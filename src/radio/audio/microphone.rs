//! What a radio says when it has the floor.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender, TryRecvError, TrySendError};
use std::thread;
use std::time::Instant;

use anyhow::{Context, ensure};
use hound::{SampleFormat, WavReader, WavSpec};

use super::{is_standard, is_stream, sine};
use crate::radio::client::{FRAME, FRAME_TIME, Frame, SAMPLE_RATE};

/// Frames that a live source may be ahead of the radio: 200 ms, a little over a sound card's period.
const MAX_AHEAD: usize = 10;
/// In hertz: from half of telephone quality to the highest that studios use.
const RATES: std::ops::RangeInclusive<u32> = 4000..=384_000;

pub(crate) enum Microphone {
    /// Each burst plays it from the start, and ends when it does.
    Recording {
        samples: Vec<i16>,
        played: usize,
    },
    /// Runs whether or not anyone listens, as a real one does.
    Live(Receiver<Frame>),
    Tone(Box<dyn Iterator<Item = i16> + Send>),
}

impl Microphone {
    pub(crate) fn tone() -> Self {
        Self::Tone(Box::new(sine(440, 0.1)))
    }

    pub(crate) fn recording(samples: Vec<i16>) -> Self {
        Self::Recording { samples, played: 0 }
    }

    pub(in crate::radio) fn open(path: &Path) -> anyhow::Result<Self> {
        if !is_stream(path) {
            let file = File::open(path)
                .with_context(|| format!("cannot open --mic {}", path.display()))?;
            return read_wav(io::BufReader::new(file)).map(Self::recording).with_context(|| {
                format!("--mic {} must be a WAV file of PCM or float samples", path.display())
            });
        }
        let (frames, live) = mpsc::sync_channel(MAX_AHEAD);
        let path = path.to_owned();
        // Opening a FIFO waits for its writer, and each writer that leaves may be followed by another.
        thread::spawn(move || match is_standard(&path) {
            true => _ = capture(io::stdin(), &frames),
            false => while File::open(&path).is_ok_and(|fifo| capture(fifo, &frames)) {},
        });
        Ok(Self::Live(live))
    }

    /// A burst starts.
    pub(in crate::radio) fn begin(&mut self) {
        match self {
            Self::Recording { played, .. } => *played = 0,
            Self::Live(frames) => frames.try_iter().take(MAX_AHEAD).for_each(drop),
            Self::Tone(_) => {}
        }
    }

    /// The next 20 ms, or `None` when there is no more to say.
    pub(in crate::radio) fn frame(&mut self) -> Option<Frame> {
        match self {
            Self::Recording { samples, played } => {
                let mut rest = samples.get(*played..).filter(|rest| !rest.is_empty())?.iter();
                *played += FRAME;
                Some(std::array::from_fn(|_| rest.next().copied().unwrap_or(0)))
            }
            Self::Live(frames) => match frames.try_recv() {
                Err(TryRecvError::Empty) => Some([0; FRAME]),
                received => received.ok(),
            },
            Self::Tone(tone) => Some(std::array::from_fn(|_| tone.next().unwrap_or(0))),
        }
    }
}

/// Reads `source` to its end, no faster than real time. Returns whether the radio is still there.
fn capture(mut source: impl Read, frames: &SyncSender<Frame>) -> bool {
    let (mut bytes, mut due) = ([0; 2 * FRAME], Instant::now());
    while source.read_exact(&mut bytes).is_ok() {
        let frame =
            std::array::from_fn(|at| i16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]));
        if let Err(TrySendError::Disconnected(_)) = frames.try_send(frame) {
            return false;
        }
        let now = Instant::now();
        let has_paused = now > due + FRAME_TIME * MAX_AHEAD as u32;
        due = if has_paused { now } else { due } + FRAME_TIME;
        thread::sleep(due.saturating_duration_since(now));
    }
    thread::sleep(FRAME_TIME);
    true
}

fn read_wav(file: impl Read) -> anyhow::Result<Vec<i16>> {
    let reader = WavReader::new(file)?;
    let WavSpec { channels, sample_rate, bits_per_sample, sample_format } = reader.spec();
    ensure!(RATES.contains(&sample_rate), "its rate of {sample_rate} Hz is not one for speech");
    let full_scale = 2_f32.powi(i32::from(bits_per_sample) - 1);
    let read: Box<dyn Iterator<Item = hound::Result<f32>>> = match sample_format {
        SampleFormat::Float => Box::new(reader.into_samples()),
        SampleFormat::Int => {
            Box::new(reader.into_samples().map(|it| it.map(|it: i32| it as f32 / full_scale)))
        }
    };
    // A recorder that was interrupted leaves a header which promises more than there is.
    let samples: Vec<f32> = read.map_while(Result::ok).collect();
    ensure!(!samples.is_empty(), "it holds no sound that can be read");
    let mono =
        samples.chunks(channels.into()).map(|all| all.iter().sum::<f32>() / f32::from(channels));
    let mut mono: Vec<i16> = mono.map(|level| (level * 32768.0) as i16).collect();
    // The resampler's filter is short, and would let a steep step down fold hiss into the speech.
    let mut rate = sample_rate;
    while rate != SAMPLE_RATE {
        let next = (rate / 2).max(SAMPLE_RATE);
        (mono, rate) = (audio_codec::resample(&mono, rate, next), next);
    }
    Ok(mono)
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;
    use std::io::Cursor;

    use super::*;

    fn half_a_second_of_1_khz(spec: WavSpec) -> Cursor<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut file, spec).unwrap();
        for n in 0..spec.sample_rate / 2 {
            let level = (n as f32 * 1000.0 / spec.sample_rate as f32 * TAU).sin() / 2.0;
            for _ in 0..spec.channels {
                match spec.sample_format {
                    SampleFormat::Float => writer.write_sample(level),
                    SampleFormat::Int => writer.write_sample(
                        (level * 2_f32.powi(i32::from(spec.bits_per_sample) - 1)) as i32,
                    ),
                }
                .unwrap();
            }
        }
        writer.finalize().unwrap();
        file.set_position(0);
        file
    }

    #[test]
    fn every_common_wav_keeps_its_length_pitch_and_loudness() {
        use SampleFormat::{Float, Int};
        for (sample_rate, bits_per_sample, sample_format, channels) in [
            (8000, 8, Int, 1),
            (11025, 16, Int, 1),
            (44100, 16, Int, 2),
            (48000, 24, Int, 6),
            (96000, 32, Float, 2),
        ] {
            let spec = WavSpec { channels, sample_rate, bits_per_sample, sample_format };
            let samples = read_wav(half_a_second_of_1_khz(spec)).unwrap();
            let cycles =
                samples.windows(2).filter(|pair| pair[0] < 1000 && pair[1] >= 1000).count();
            let peak = *samples.iter().max().unwrap();
            assert!(samples.len().abs_diff(4000) <= 8, "{spec:?}: {} samples", samples.len());
            assert!(cycles.abs_diff(500) <= 4, "{spec:?}: {cycles} cycles");
            assert!((15_000..18_000).contains(&peak), "{spec:?}: peak {peak}");
        }
    }

    #[test]
    fn a_recording_ends_and_starts_again_with_the_next_burst() {
        let mut microphone = Microphone::recording(vec![7; FRAME + 1]);
        assert_eq!(std::iter::from_fn(|| microphone.frame()).count(), 2);
        microphone.begin();
        assert_eq!(microphone.frame(), Some([7; FRAME]));
    }
}
