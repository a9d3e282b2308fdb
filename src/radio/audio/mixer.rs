//! Evens out the arrival of each call's speech, and adds the calls together.

use std::collections::VecDeque;

use crate::radio::client::{FRAME, Frame, Target};

/// Frames of output for which a burst is held back, so that a packet this late leaves no gap.
const LEAD: u8 = 3;
/// Two seconds: more than a server plays at once of what was said before a grant.
const MAX_QUEUED: usize = 100 * FRAME;

/// It has a voice for each call that is being heard, and one for the radio's own sounds.
#[derive(Default)]
pub(super) struct Mixer {
    voices: Vec<Voice>,
}

struct Voice {
    call: Option<Target>,
    samples: VecDeque<i16>,
    wait: u8,
}

impl Mixer {
    pub(super) fn add(&mut self, call: Option<&Target>, samples: &[i16]) {
        match self.voices.iter_mut().find(|voice| voice.call.as_ref() == call) {
            Some(voice) if voice.samples.len() < MAX_QUEUED => voice.samples.extend(samples),
            Some(_) => {}
            None => self.voices.push(Voice {
                call: call.cloned(),
                samples: samples.to_vec().into(),
                wait: LEAD,
            }),
        }
    }

    pub(super) fn is_silent(&self) -> bool {
        self.voices.is_empty()
    }

    pub(super) fn next_frame(&mut self) -> Frame {
        let mut frame: Frame = [0; FRAME];
        self.voices.retain(|voice| !voice.samples.is_empty());
        for voice in &mut self.voices {
            if voice.wait > 0 {
                voice.wait -= 1;
                continue;
            }
            for sum in &mut frame {
                *sum = sum.saturating_add(voice.samples.pop_front().unwrap_or(0));
            }
        }
        frame
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_calls_are_heard_together_and_a_loud_sum_does_not_wrap() {
        let mut mixer = Mixer::default();
        let [fire, ems] = ["fire", "ems"].map(|name| Target::Group(name.into()));
        mixer.add(Some(&fire), &[100; FRAME]);
        mixer.add(Some(&ems), &[20; FRAME]);
        mixer.add(Some(&fire), &[30_000; FRAME]);
        mixer.add(Some(&ems), &[30_000; FRAME]);

        let levels = [(); 6].map(|()| mixer.next_frame()[0]);
        assert_eq!(levels, [0, 0, 0, 120, i16::MAX, 0]);
        assert!(mixer.is_silent());
    }
}
