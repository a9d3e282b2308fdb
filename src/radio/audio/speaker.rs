//! What a radio hears, written in real time: silence too, so that a file is as long as the run.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, bail};
use hound::{SampleFormat, WavSpec, WavWriter};

use super::mixer::Mixer;
use super::{is_standard, is_stream, sine};
use crate::radio::client::{FRAME, FRAME_TIME, Frame, SAMPLE_RATE, Target};

/// Ten seconds of frames wait for a slow disk. After that sound is lost, and the radio carries on.
const MAX_UNWRITTEN: usize = 500;
/// 200 ms wait for a player. More would only be delay.
const MAX_UNPLAYED: usize = 10;
/// The header is brought up to date each second, so that a radio that is killed leaves a good file.
const FLUSH_EVERY: usize = 50;
/// Three days, which is within the 4 GiB that a WAV header can describe.
const MAX_WAV_FRAMES: usize = 3 * 86_400 * 50;

pub(crate) struct Speaker {
    mixer: Mixer,
    next_tick: Instant,
    frames: SyncSender<Frame>,
    /// A stream's thread is not waited for, since its reader may never come.
    wav: Option<(PathBuf, JoinHandle<anyhow::Result<()>>)>,
}

impl Speaker {
    pub(in crate::radio) fn open(path: &Path) -> anyhow::Result<Self> {
        if !is_stream(path) {
            return Self::record(path);
        }
        let ((frames, sound), path) = (mpsc::sync_channel(MAX_UNPLAYED), path.to_owned());
        thread::spawn(move || stream(&path, &sound));
        Ok(Self { mixer: Mixer::default(), next_tick: Instant::now(), frames, wav: None })
    }

    /// A speaker that writes a WAV file.
    pub(crate) fn record(path: &Path) -> anyhow::Result<Self> {
        let spec = WavSpec {
            channels: 1,
            sample_rate: SAMPLE_RATE,
            bits_per_sample: 16,
            sample_format: SampleFormat::Int,
        };
        let file = WavWriter::create(path, spec)
            .with_context(|| format!("cannot write {}", path.display()))?;
        let (frames, sound) = mpsc::sync_channel(MAX_UNWRITTEN);
        let wav = Some((path.to_owned(), thread::spawn(move || write_wav(file, &sound))));
        Ok(Self { mixer: Mixer::default(), next_tick: Instant::now(), frames, wav })
    }

    pub(in crate::radio) fn play(&mut self, call: &Target, samples: &[i16]) {
        self.mixer.add(Some(call), samples);
    }

    /// Two notes, high and low.
    pub(in crate::radio) fn beep(&mut self) {
        let notes = [1000, 750].into_iter().flat_map(|hertz| sine(hertz, 0.2).take(10 * FRAME));
        self.mixer.add(None, &notes.collect::<Vec<_>>());
    }

    pub(in crate::radio) fn next_tick(&self) -> Instant {
        self.next_tick
    }

    pub(in crate::radio) fn tick(&mut self, now: Instant) {
        while self.next_tick <= now {
            self.next_tick += FRAME_TIME;
            let _ = self.frames.try_send(self.mixer.next_frame());
        }
    }

    pub(in crate::radio) fn close(mut self) -> anyhow::Result<()> {
        let Some((path, writer)) = self.wav else { return Ok(()) };
        while !self.mixer.is_silent() && self.frames.send(self.mixer.next_frame()).is_ok() {}
        drop(self.frames);
        let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}

fn write_wav(mut file: WavWriter<BufWriter<File>>, sound: &Receiver<Frame>) -> anyhow::Result<()> {
    for (count, frame) in sound.iter().enumerate() {
        if count == MAX_WAV_FRAMES {
            bail!("a WAV file holds only the first three days; use --speaker - for longer");
        }
        frame.into_iter().try_for_each(|sample| file.write_sample(sample))?;
        if count % FLUSH_EVERY == 0 {
            file.flush()?;
        }
    }
    Ok(file.finalize()?)
}

/// Opening a FIFO waits for its reader, and each reader that leaves may be followed by another.
fn stream(path: &Path, sound: &Receiver<Frame>) {
    if is_standard(path) {
        let _ = write_raw(io::stdout(), sound);
        return;
    }
    while let Ok(fifo) = OpenOptions::new().write(true).open(path)
        && write_raw(fifo, sound).is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
    }
}

fn write_raw(mut output: impl Write, sound: &Receiver<Frame>) -> io::Result<()> {
    sound.iter().try_for_each(|frame| {
        output.write_all(frame.map(i16::to_le_bytes).as_flattened())?;
        output.flush()
    })
}
