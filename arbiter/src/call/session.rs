//! A group's call in progress: its legs, and whether it wants more of them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::roll_call::RollCall;
use crate::post::Post;
use crate::status::Activity;
use crate::{Area, Departure, LegId, UserId};

/// The one leg that may talk in a broadcast or System Call.
pub(super) struct Announcer {
    pub(super) leg: LegId,
    pub(super) user: UserId,
    pub(super) priority: u8,
    pub(super) area: Option<Arc<Area>>,
    pace: Pace,
}

impl Announcer {
    pub(super) fn new(leg: LegId, user: UserId, priority: u8, area: Option<Arc<Area>>) -> Self {
        Self { leg, user, priority, area, pace: Pace::Busy }
    }

    /// Follows whether the announcer is `busy`. Returns whether the hang time has passed since.
    pub(super) fn has_finished(&mut self, busy: bool, now: Instant, hang_time: Duration) -> bool {
        self.pace = self.pace.next(busy, now, hang_time);
        self.pace == Pace::Resting
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// Someone is talking, or a condition stands.
    Busy,
    /// T4 runs out then.
    Hanging(Instant),
    Resting,
}

impl Pace {
    fn next(self, busy: bool, now: Instant, hang_time: Duration) -> Self {
        match self {
            _ if busy => Self::Busy,
            Self::Busy => Self::Hanging(now + hang_time),
            Self::Hanging(until) if until <= now => Self::Resting,
            pace => pace,
        }
    }

    fn deadline(self) -> Option<Instant> {
        if let Self::Hanging(until) = self { Some(until) } else { None }
    }
}

pub(super) struct Session {
    pub(super) caller: UserId,
    /// The caller's call priority.
    pub(super) priority: u8,
    pub(super) announcer: Option<Announcer>,
    pub(super) roll_call: Option<RollCall>,
    /// The leg that was last told that it is alone, while it still is.
    pub(super) told_alone: Option<LegId>,
    up: BTreeMap<LegId, UserId>,
    ringing: BTreeMap<LegId, UserId>,
    pace: Pace,
    /// Until then, a call that the server has reopened for a condition needs no leg.
    gathering: Option<Instant>,
    /// Until then, legs may be on their way from another node, or to one.
    pub(super) handover: Option<Instant>,
}

impl Session {
    /// A `quiet` call summons nobody until someone talks.
    pub(super) fn new(caller: UserId, priority: u8, quiet: bool) -> Self {
        Self {
            caller,
            priority,
            announcer: None,
            roll_call: None,
            told_alone: None,
            up: BTreeMap::new(),
            ringing: BTreeMap::new(),
            pace: if quiet { Pace::Resting } else { Pace::Busy },
            gathering: None,
            handover: None,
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

    /// `leg` is gone. A member who refuses the call on their last device will not acknowledge it.
    pub(super) fn depart(&mut self, leg: LegId, how: Departure, post: &mut Post) {
        let refuser = self.ringing.remove(&leg).filter(|&user| {
            matches!(how, Departure::Declined | Departure::Busy)
                && self.legs().all(|(_, other)| other != user)
        });
        self.up.remove(&leg);
        if let Some(roll_call) = &mut self.roll_call {
            roll_call.held.take_if(|_| roll_call.caller.0 == leg);
            refuser.into_iter().for_each(|user| roll_call.decline(user, post));
        }
    }

    pub(super) fn is_resting(&self) -> bool {
        self.pace == Pace::Resting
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
        let is_alone = self.up.len() + self.ringing.len() == 1 && self.handover.is_none();
        self.connected().next().filter(|_| is_alone)
    }

    /// Phones go on ringing for an `urgent` call whose caller has dropped out.
    pub(super) fn is_over(&self, urgent: bool) -> bool {
        let awaits_someone = !self.ringing.is_empty() || self.gathering.is_some();
        self.up.is_empty() && self.handover.is_none() && !(urgent && awaits_someone)
    }

    /// Follows whether the call is `busy`. Returns whether that has woken it from rest.
    pub(super) fn keep_pace(&mut self, busy: bool, now: Instant, hang_time: Duration) -> bool {
        let woken = busy && self.pace == Pace::Resting;
        self.pace = self.pace.next(busy, now, hang_time);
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
        let announcement = self.announcer.as_ref().and_then(|it| it.pace.deadline());
        let roll_call = self.roll_call.as_ref().map(RollCall::deadline);
        let times = [self.pace.deadline(), announcement, roll_call, self.gathering, self.handover];
        times.into_iter().flatten().min()
    }
}
