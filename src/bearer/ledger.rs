//! What each leg should have and what the PCF has granted, and so which request comes next.
//!
//! A leg has one request under way at a time. Changes meanwhile come to one more request at most.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use pressel_arbiter::{Class, LegId, Rank};

use super::Bearer;
use crate::deadlines::Deadlines;

/// Requests under way for normal calls. Higher ones have as many again to themselves.
pub(super) const MAX_UNDER_WAY: usize = 32;
/// Legs that are kept track of, those that have ended included. Higher ones have as many again.
pub(super) const MAX_ENTRIES: usize = 32_768;
/// How often the closing of a bearer is tried: for about three minutes.
const MAX_CLOSINGS: u32 = 9;
/// Pauses between tries double from one second up to this.
const MAX_PAUSE: Duration = Duration::from_secs(60);

/// An application session that the PCF has, and what it was last granted for.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Session {
    pub(super) url: String,
    pub(super) bearer: Bearer,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Open(Bearer),
    Change(Session, Bearer),
    Close(Session),
}

impl Step {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Open(_) => "open",
            Self::Change(..) => "change",
            Self::Close(_) => "close",
        }
    }
}

#[derive(Debug)]
pub(super) enum Outcome {
    Opened(String),
    Done,
    /// The PCF no longer has the session.
    Gone,
    /// Asking the same again would do no good.
    Refused(String),
    Failed(String),
}

#[derive(Default)]
struct Entry {
    wanted: Option<Bearer>,
    held: Option<Session>,
    /// The PCF has asked for the session to be deleted.
    terminated: bool,
    /// What is not asked for again.
    refused: Option<Bearer>,
    /// A change has had no answer, so the PCF may have made it or not.
    in_doubt: bool,
    failures: u32,
    under_way: Option<Step>,
    /// Its place in the queue.
    queued: Option<Rank>,
}

impl Entry {
    fn step(&self) -> Option<Step> {
        // Open5GS does not notice every change of flows, so those take a new session.
        let fits = |held: &Session, wanted: &Bearer| held.bearer.streams == wanted.streams;
        match (&self.held, &self.wanted) {
            (Some(held), wanted)
                if self.terminated || !wanted.as_ref().is_some_and(|it| fits(held, it)) =>
            {
                Some(Step::Close(held.clone()))
            }
            (_, wanted) if *wanted == self.refused => None,
            (Some(held), Some(wanted)) if held.bearer != *wanted || self.in_doubt => {
                Some(Step::Change(held.clone(), wanted.clone()))
            }
            (None, Some(wanted)) => Some(Step::Open(wanted.clone())),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    entries: HashMap<LegId, Entry>,
    queue: BTreeSet<(Reverse<Rank>, LegId)>,
    retries: Deadlines<LegId>,
    under_way: usize,
    open: usize,
}

impl Ledger {
    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// How many sessions the PCF has.
    pub(super) fn open(&self) -> usize {
        self.open
    }

    pub(super) fn is_first_try(&self, leg: LegId) -> bool {
        self.entries.get(&leg).is_some_and(|entry| entry.failures == 0)
    }

    /// Returns whether there was room to note it.
    pub(super) fn want(&mut self, leg: LegId, bearer: Option<Bearer>) -> bool {
        let is_full = |it: &Bearer| self.entries.len() >= room(it.level.rank(), MAX_ENTRIES);
        if !self.entries.contains_key(&leg) && bearer.as_ref().is_some_and(is_full) {
            return false;
        }
        let entry = self.entries.entry(leg).or_default();
        (entry.wanted, entry.refused, entry.failures) = (bearer, None, 0);
        self.review(leg);
        true
    }

    pub(super) fn want_none(&mut self) {
        for leg in Vec::from_iter(self.entries.keys().copied()) {
            self.want(leg, None);
        }
    }

    /// The PCF has ended the session at `url`, whose name ends that URL.
    pub(super) fn terminated(&mut self, leg: LegId, url: &str) {
        let is_named = |held: &Session| held.url.rsplit('/').next() == url.rsplit('/').next();
        let entry = self.entries.get_mut(&leg);
        if let Some(entry) = entry.filter(|entry| entry.held.as_ref().is_some_and(is_named)) {
            tracing::warn!(leg = leg.0, "the PCF has ended a bearer; the call goes on");
            // Asking again at once could only go round in circles.
            (entry.terminated, entry.refused) = (true, entry.wanted.clone());
            self.review(leg);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.retries.next()
    }

    /// The next request to make, if there is room for it. Its end must be told to [`Self::finish`].
    pub(super) fn next_step(&mut self, now: Instant) -> Option<(LegId, Step)> {
        while let Some(leg) = self.retries.pop_due(now) {
            self.review(leg);
        }
        let &(Reverse(rank), leg) = self.queue.first()?;
        if self.under_way >= room(rank, MAX_UNDER_WAY) {
            return None;
        }
        self.queue.pop_first();
        let entry = self.entries.get_mut(&leg)?;
        let step = entry.step()?;
        (entry.queued, entry.under_way) = (None, Some(step.clone()));
        self.under_way += 1;
        Some((leg, step))
    }

    pub(super) fn finish(&mut self, now: Instant, leg: LegId, outcome: Outcome) {
        let Some(entry) = self.entries.get_mut(&leg) else { return };
        let Some(step) = entry.under_way.take() else { return };
        self.under_way -= 1;
        self.open -= usize::from(entry.held.is_some());
        let mut failures = 0;
        match (step, outcome) {
            (Step::Close(_), Outcome::Failed(_)) if entry.failures + 1 < MAX_CLOSINGS => {
                failures = entry.failures + 1;
            }
            (Step::Close(_), _) | (_, Outcome::Gone) => {
                (entry.held, entry.terminated, entry.in_doubt) = (None, false, false);
            }
            (Step::Open(bearer), Outcome::Opened(url)) => {
                entry.held = Some(Session { url, bearer })
            }
            (Step::Change(held, bearer), Outcome::Done) => {
                (entry.held, entry.in_doubt) = (Some(Session { bearer, ..held }), false);
            }
            (Step::Open(bearer) | Step::Change(_, bearer), Outcome::Failed(_)) => {
                entry.in_doubt = entry.held.is_some();
                // What is newly wanted does not wait out the pause of what it replaces.
                failures = if entry.wanted == Some(bearer) { entry.failures + 1 } else { 0 };
            }
            (Step::Open(bearer) | Step::Change(_, bearer), _) => entry.refused = Some(bearer),
        }
        self.open += usize::from(entry.held.is_some());
        entry.failures = failures;
        match failures.checked_sub(1) {
            Some(earlier) => {
                let pause = MAX_PAUSE.min(Duration::from_secs(1 << earlier.min(6)));
                self.retries.set(leg, Some(now + pause));
            }
            None => self.review(leg),
        }
    }

    /// Queues a leg that needs a request, and forgets one that is done with.
    fn review(&mut self, leg: LegId) {
        let Some(entry) = self.entries.get_mut(&leg).filter(|it| it.under_way.is_none()) else {
            return;
        };
        self.retries.set(leg, None);
        entry.queued.take().inspect(|&rank| _ = self.queue.remove(&(Reverse(rank), leg)));
        if entry.step().is_some() {
            let rank = entry.wanted.as_ref().map(|it| it.level.rank()).unwrap_or_default();
            entry.queued = Some(rank);
            self.queue.insert((Reverse(rank), leg));
        } else if entry.wanted.is_none() {
            self.entries.remove(&leg);
        }
    }
}

fn room(rank: Rank, for_normal: usize) -> usize {
    if rank.class == Class::Normal { for_normal } else { 2 * for_normal }
}
