//! Key presses from their tones in the audio (ITU-T Q.23), for phones that send them no other way.

use std::f32::consts::TAU;
use std::sync::LazyLock;

const ROWS: [f32; 4] = [697.0, 770.0, 852.0, 941.0];
const COLUMNS: [f32; 4] = [1209.0, 1336.0, 1477.0, 1633.0];
const KEYS: [&[u8; 4]; 4] = [b"123A", b"456B", b"789C", b"*0#D"];

/// Samples that are judged together. At this length each row falls near a null of the next.
const BLOCK: usize = 102;
/// Blocks that must agree, 38 ms: longer than speech holds two pitches, or a lost packet disturbs.
const STEADY: u8 = 3;
/// The energy in a block of the faintest tone, whose amplitude is a hundredth of full scale.
const FAINTEST: f32 = 328.0 * 328.0 * BLOCK as f32 / 2.0;
/// The share of a block's energy that the two tones must have. It allows for 1.5% of mistuning.
const PURITY: f32 = 0.7;
/// 8 dB: the most by which the two may differ, and the least by which each must beat the others.
const MARGIN: f32 = 6.3;
/// In samples. A phone that sends nothing for longer has paused, and has not just lost packets.
const PAUSE: u32 = 480;

/// Goertzel's, for the rows and then the columns.
static COEFFICIENTS: LazyLock<[[f32; 4]; 2]> =
    LazyLock::new(|| [ROWS, COLUMNS].map(|it| it.map(|hertz| 2.0 * (TAU * hertz / 8000.0).cos())));

pub(crate) struct TouchTones {
    block: [i16; BLOCK],
    filled: usize,
    /// The timestamp that follows the last packet.
    expected: u32,
    /// What the latest blocks have held, and how many in a row.
    run: (Option<char>, u8),
    down: Option<char>,
}

impl Default for TouchTones {
    fn default() -> Self {
        Self { block: [0; BLOCK], filled: 0, expected: 0, run: (None, 0), down: None }
    }
}

impl TouchTones {
    /// The key that goes down in a packet of 8 kHz audio.
    pub(crate) fn hear(
        &mut self,
        timestamp: u32,
        audio: impl Iterator<Item = i16>,
    ) -> Option<char> {
        if timestamp.wrapping_sub(self.expected).cast_signed().unsigned_abs() > PAUSE {
            *self = Self::default();
        }
        self.expected = timestamp;
        let mut pressed = None;
        for sample in audio {
            self.block[self.filled] = sample;
            (self.filled, self.expected) =
                ((self.filled + 1) % BLOCK, self.expected.wrapping_add(1));
            if self.filled == 0 {
                pressed = self.judge().or(pressed);
            }
        }
        pressed
    }

    fn judge(&mut self) -> Option<char> {
        let key = key_in(&self.block.map(f32::from));
        self.run = (key, if self.run.0 == key { self.run.1.saturating_add(1) } else { 1 });
        if self.run.1 != STEADY || self.down == key {
            return None;
        }
        self.down = key;
        key
    }
}

fn key_in(block: &[f32; BLOCK]) -> Option<char> {
    let total: f32 = block.iter().map(|sample| sample * sample).sum();
    if total < 2.0 * FAINTEST {
        return None;
    }
    let [rows, columns] = COEFFICIENTS.map(|group| group.map(|it| energy_at(it, block)));
    let ((row, low), (column, high)) = (outstanding(rows)?, outstanding(columns)?);
    let (weaker, stronger) = (low.min(high), low.max(high));
    (weaker >= FAINTEST && weaker * MARGIN >= stronger && low + high >= PURITY * total)
        .then(|| char::from(KEYS[row][column]))
}

fn energy_at(coefficient: f32, block: &[f32; BLOCK]) -> f32 {
    let step = |(last, before): (f32, f32), sample| (sample + coefficient * last - before, last);
    let (last, before) = block.iter().fold((0.0, 0.0), step);
    (last * last + before * before - coefficient * last * before) * 2.0 / BLOCK as f32
}

/// The one of `energies` that is well above all the others.
fn outstanding(energies: [f32; 4]) -> Option<(usize, f32)> {
    let (at, peak) = energies.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let rivals = energies.iter().filter(|&&energy| energy * MARGIN > peak).count();
    (rivals == 1).then_some((at, peak))
}
