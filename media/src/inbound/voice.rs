//! Voice detection by loudness. Levels are mean magnitudes, out of 32,768.

use crate::time::{MS, Nanos, SECOND};

/// Speech is this many times the noise: about 10 dB.
const SPEECH_OVER_NOISE: f32 = 3.0;

/// The noise is taken to lie between these, so that speech starts between -43 and -21 dBFS.
const MIN_NOISE: f32 = 80.0;
const MAX_NOISE: f32 = 1000.0;

/// Nothing louder than this, -38 dBFS, is ever skipped as silence.
const MAX_SILENCE: f32 = 400.0;

/// Time constants of the noise estimate. It rises slowly under a loud sound, and the gaps between
/// words pull it back, so only a sound without gaps comes to count as noise.
const NOISE_FALL: Nanos = 100 * MS;
const NOISE_RISE: Nanos = SECOND;
const NOISE_RISE_WHILE_LOUD: Nanos = 4 * SECOND;

/// Longer than a click.
const ONSET: Nanos = 40 * MS;

/// Covers a soft consonant before the first loud frame.
const LEAD_IN: Nanos = 80 * MS;

/// Longer than a pause for breath.
const HANGOVER: Nanos = 800 * MS;

/// Shorter gaps are part of a word.
const MIN_PAUSE: Nanos = 100 * MS;

#[derive(Clone, Copy)]
enum State {
    Quiet,
    Rising { first: Nanos, loud_for: Nanos },
    Speaking { last_loud: Nanos },
}

/// What a frame turned out to be.
pub(crate) struct Verdict {
    /// It lies in a pause.
    pub(crate) silent: bool,
    /// It confirms speech, which began no earlier than this.
    pub(crate) onset: Option<Nanos>,
}

pub(crate) enum Hangover {
    Until(Nanos),
    Over,
}

pub(crate) struct Voice {
    noise: f32,
    silent_for: Nanos,
    state: State,
}

impl Default for Voice {
    fn default() -> Self {
        Self { noise: MIN_NOISE, silent_for: MIN_PAUSE, state: State::Quiet }
    }
}

impl Voice {
    pub(crate) fn hear(&mut self, now: Nanos, level: u32, length: Nanos, detect: bool) -> Verdict {
        let level = level as f32;
        let loud = level > self.noise * SPEECH_OVER_NOISE;
        let quiet = level < (self.noise * 1.5).min(MAX_SILENCE);
        self.silent_for = if quiet { self.silent_for + length } else { 0 };
        self.follow_noise(level, loud, length);
        let onset = if detect { self.detect(now, loud, length) } else { None };
        Verdict { silent: self.silent_for > MIN_PAUSE, onset }
    }

    /// Ends the speech if its time is up. This goes by the clock, since some phones stop sending.
    pub(crate) fn hangover(&mut self, now: Nanos) -> Hangover {
        match self.state {
            State::Speaking { last_loud } if now < last_loud + HANGOVER => {
                Hangover::Until(last_loud + HANGOVER)
            }
            _ => {
                self.state = State::Quiet;
                Hangover::Over
            }
        }
    }

    fn follow_noise(&mut self, level: f32, loud: bool, length: Nanos) {
        let share = |constant: Nanos| (length as f32 / constant as f32).min(1.0);
        let change = if loud {
            self.noise * share(NOISE_RISE_WHILE_LOUD)
        } else {
            (level - self.noise) * share(if level < self.noise { NOISE_FALL } else { NOISE_RISE })
        };
        self.noise = (self.noise + change).clamp(MIN_NOISE, MAX_NOISE);
    }

    fn detect(&mut self, now: Nanos, loud: bool, length: Nanos) -> Option<Nanos> {
        let (first, loud_for) = match (self.state, loud) {
            (State::Speaking { .. }, false) => return None,
            (State::Speaking { .. }, true) => {
                self.state = State::Speaking { last_loud: now };
                return None;
            }
            (_, false) => {
                self.state = State::Quiet;
                return None;
            }
            (State::Rising { first, loud_for }, true) if now.saturating_sub(first) < HANGOVER => {
                (first, loud_for + length)
            }
            (_, true) => (now, length),
        };
        if loud_for < ONSET {
            self.state = State::Rising { first, loud_for };
            return None;
        }
        self.state = State::Speaking { last_loud: now };
        Some(first.saturating_sub(LEAD_IN))
    }
}
