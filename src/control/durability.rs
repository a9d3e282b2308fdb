//! Holds back the acknowledgement of an emergency, peril or alert until the store has it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_arbiter::LegId;
use pressel_sip::{ResponseBuilder, ServerId};

use super::messenger::{Letter, Thread};

/// Past this, an acknowledgement goes out all the same: the user must not wait for a sick disk.
pub(crate) const PATIENCE: Duration = Duration::from_millis(250);

pub(super) enum Ack {
    Response(ServerId, Box<ResponseBuilder>),
    Letter(Box<Letter>),
    AlertTone(LegId),
}

struct Held {
    barrier: u64,
    until: Instant,
    ack: Ack,
}

#[derive(Default)]
pub(super) struct Durability {
    /// The last barrier given to the store, and the last that it has passed.
    asked: u64,
    passed: u64,
    /// The last barrier that was not passed in time.
    missed: u64,
    /// Bounded by what can be asked within [`PATIENCE`].
    held: VecDeque<Held>,
}

impl Durability {
    /// The number for a barrier behind the writes so far.
    pub(super) fn barrier(&mut self) -> u64 {
        self.asked += 1;
        self.asked
    }

    pub(super) fn last_barrier(&self) -> u64 {
        self.asked
    }

    pub(super) fn hold(&mut self, now: Instant, ack: Ack) {
        self.held.push_back(Held { barrier: self.asked, until: now + PATIENCE, ack });
    }

    pub(super) fn holds(&self, thread: &Thread) -> bool {
        self.held.iter().any(|held| matches!(&held.ack, Ack::Letter(it) if it.thread == *thread))
    }

    pub(super) fn committed(&mut self, barrier: u64) {
        self.passed = self.passed.max(barrier);
    }

    /// The next acknowledgement that may go.
    pub(super) fn release(&mut self, now: Instant) -> Option<Ack> {
        let held = self.held.pop_front_if(|it| it.barrier <= self.passed || it.until <= now)?;
        if held.barrier > self.passed.max(self.missed) {
            tracing::error!(
                "the disk took over {PATIENCE:?} to save an emergency, peril or alert; check the data folder"
            );
            self.missed = held.barrier;
        }
        Some(held.ack)
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.held.front().map(|held| held.until)
    }

    /// Since when the oldest acknowledgement has been held.
    pub(super) fn waits_since(&self) -> Option<Instant> {
        self.held.front().map(|held| held.until - PATIENCE)
    }

    pub(super) fn is_overdue(&self) -> bool {
        self.missed > self.passed
    }
}
