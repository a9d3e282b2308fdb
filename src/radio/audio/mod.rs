//! Where a radio's speech comes from and goes to. All of it is 16-bit mono at 8 kHz.

mod microphone;
mod mixer;
mod speaker;

use std::f32::consts::TAU;
use std::path::Path;

pub(crate) use self::microphone::Microphone;
pub(crate) use self::speaker::Speaker;
use super::client::SAMPLE_RATE;

/// Whether `path` is a stream of raw samples rather than a WAV file: `-`, a FIFO or a device.
fn is_stream(path: &Path) -> bool {
    is_standard(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// Whether `path` stands for standard input or output.
pub(super) fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

fn sine(hertz: u32, level: f32) -> impl Iterator<Item = i16> {
    let phases = (0..SAMPLE_RATE)
        .cycle()
        .map(move |n| (n * hertz % SAMPLE_RATE) as f32 / SAMPLE_RATE as f32);
    phases.map(move |phase| ((phase * TAU).sin() * level * f32::from(i16::MAX)) as i16)
}
