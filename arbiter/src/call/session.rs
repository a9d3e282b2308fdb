//! A group's call in progress: its legs, and whether it wants more of them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::status::Activity;
use crate::{Area, LegId, UserId};

/// The one leg that may talk in a broadcast or System Call.
pub(super) struct Announcer {
    pub(super) leg: LegId,
    pub(super) user: UserId,
    pub(super) priority: u8,
    pub(super) area: Option<Arc<Area>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// Someone is talking, or a condition stands.
    Busy,
    /// T4 runs out then.
    Hanging(Instant),
    Resting,
}

pub(super) struct Session {
    pub(super) caller: UserId,
    /// The caller's call priority.
    pub(super) priority: u8,
    pub(super) announcer: Option<Announcer>,
    /// The leg that was last told that it is alone, while it still is.
    pub(super) told_alone: Option<LegId>,
    up: BTreeMap<LegId, UserId>,
    ringing: BTreeMap<LegId, UserId>,
    pace: Pace,
    /// Until then, a call that the server has reopened for a condition needs no leg.
    gathering: Option<Instant>,
}

impl Session {
    /// A `quiet` call summons nobody until someone talks.
    pub(super) fn new(caller: UserId, priority: u8, quiet: bool) -> Self {
        Self {
            caller,
            priority,
            announcer: None,
            told_alone: None,
            up: BTreeMap::new(),
            ringing: BTreeMap::new(),
            pace: if quiet { Pace::Resting } else { Pace::Busy },
            gathering: None,
        }
    }

    /// A call that nobody has dialled, which waits `until` then for members to be reached.
    pub(super) fn reopened(initiator: UserId, until: Instant) -> Self {
        Self { gathering: Some(until), ..Self::new(initiator, 0, false) }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        self.gathering.take_if(|until| *until <= now);
    }

    pub(super) fn add(&mut self, leg: LegId, user: UserId, connected: bool) {
        if connected { &mut self.up } else { &mut self.ringing }.insert(leg, user);
    }

    pub(super) fn answered(&mut self, leg: LegId) {
        self.up.extend(self.ringing.remove_entry(&leg));
    }

    pub(super) fn remove(&mut self, leg: LegId) {
        self.up.remove(&leg);
        self.ringing.remove(&leg);
    }

    pub(super) fn is_up(&self, leg: LegId) -> bool {
        self.up.contains_key(&leg)
    }

    pub(super) fn connected(&self) -> impl Iterator<Item = (LegId, UserId)> {
        self.up.iter().map(|(&leg, &user)| (leg, user))
    }

    pub(super) fn legs(&self) -> impl Iterator<Item = (LegId, UserId)> {
        self.connected().chain(self.ringing.iter().map(|(&leg, &user)| (leg, user)))
    }

    /// The call's only leg, if it has just one and that is connected.
    pub(super) fn only_leg(&self) -> Option<(LegId, UserId)> {
        self.connected().next().filter(|_| self.up.len() + self.ringing.len() == 1)
    }

    /// Phones go on ringing for an `urgent` call whose caller has dropped out.
    pub(super) fn is_over(&self, urgent: bool) -> bool {
        let awaits_someone = !self.ringing.is_empty() || self.gathering.is_some();
        self.up.is_empty() && !(urgent && awaits_someone)
    }

    /// Follows whether the call is `busy`. Returns whether that has woken it from rest.
    pub(super) fn keep_pace(&mut self, busy: bool, now: Instant, hang_time: Duration) -> bool {
        let woken = busy && self.pace == Pace::Resting;
        self.pace = match self.pace {
            _ if busy => Pace::Busy,
            Pace::Busy => Pace::Hanging(now + hang_time),
            Pace::Hanging(until) if until <= now => Pace::Resting,
            pace => pace,
        };
        woken
    }

    pub(super) fn activity(&self, summons: Option<u64>) -> Activity {
        match self.pace {
            Pace::Resting => Activity::Resting,
            _ => summons.map_or(Activity::Open, Activity::Summoning),
        }
    }

    /// Restarts the hang time, waking the call if it rests.
    pub(super) fn stir(&mut self) {
        self.pace = Pace::Busy;
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        let hang = match self.pace {
            Pace::Hanging(until) => Some(until),
            Pace::Busy | Pace::Resting => None,
        };
        hang.into_iter().chain(self.gathering).min()
    }
}
