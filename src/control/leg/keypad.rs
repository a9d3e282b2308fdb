//! Turns a plain phone's key presses into what they mean.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_arbiter::Condition;

use crate::config::Keys;

/// The keys of one sequence come no further apart than this.
const KEY_GAP: Duration = Duration::from_secs(5);
/// A phone that sends each key both ways sends the two within this.
const ECHO_GAP: Duration = Duration::from_millis(1000);
/// The same, for a phone that is known to do so. It covers an INFO that is lost three times.
const KNOWN_ECHO_GAP: Duration = Duration::from_secs(4);
/// The longest sequence that the config allows.
const MAX_KEYS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Talk,
    Release,
    Raise(Condition),
    Alert,
    Cancel,
    Replay,
}

/// How a key reached us.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Carrier {
    /// As an event, or as tones.
    Rtp,
    /// Some phones send it only once the key is let go, having been `held` so long.
    Info { held: Duration },
}

#[derive(Default)]
pub(crate) struct Keypad {
    /// The keys since the last sequence or pause, and when the last came.
    typed: Option<(String, Instant)>,
    /// Recent presses that have come only one way so far.
    unechoed: VecDeque<(char, Carrier, Instant)>,
    sends_both_ways: bool,
}

impl Keypad {
    /// Stray keys before a sequence do not spoil it: someone in danger may fumble.
    pub(crate) fn press(
        &mut self,
        key: char,
        carrier: Carrier,
        now: Instant,
        keys: &Keys,
    ) -> Option<Action> {
        if self.is_echo(key, carrier, now) {
            return None;
        }
        let recent = self.typed.take().filter(|&(_, last)| now <= last + KEY_GAP);
        let mut typed = recent.map(|(typed, _)| typed).unwrap_or_default();
        if typed.len() == MAX_KEYS {
            typed.remove(0);
        }
        typed.push(key);
        let meanings = [
            (&keys.talk, Action::Talk),
            (&keys.release, Action::Release),
            (&keys.emergency, Action::Raise(Condition::Emergency)),
            (&keys.imminent_peril, Action::Raise(Condition::ImminentPeril)),
            (&keys.alert, Action::Alert),
            (&keys.cancel, Action::Cancel),
            // Last, since its key may be part of another sequence, as 1 is of 91.
            (&keys.replay, Action::Replay),
        ];
        let action =
            meanings.into_iter().find(|(code, _)| typed.ends_with(*code)).map(|(_, action)| action);
        self.typed = matches!(action, None | Some(Action::Replay)).then_some((typed, now));
        action
    }

    fn is_echo(&mut self, key: char, carrier: Carrier, now: Instant) -> bool {
        let gap = if self.sends_both_ways { KNOWN_ECHO_GAP } else { ECHO_GAP };
        let first = self.unechoed.iter().position(|&(other, by, at)| match (by, carrier) {
            (Carrier::Rtp, Carrier::Info { held }) => other == key && now <= at + held + gap,
            (Carrier::Info { .. }, Carrier::Rtp) => other == key && now <= at + ECHO_GAP,
            _ => false,
        });
        if let Some(first) = first {
            self.unechoed.remove(first);
            self.sends_both_ways = true;
            return true;
        }
        if self.unechoed.len() == MAX_KEYS {
            self.unechoed.pop_front();
        }
        self.unechoed.push_back((key, carrier, now));
        false
    }
}
