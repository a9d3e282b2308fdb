//! One stream's packets on their way to a decoder, in the order in which they were spoken.

use std::collections::VecDeque;

use super::Job;
use crate::time::{MS, Nanos};

/// How long the packet after a hole waits for the hole to be filled. No other packet waits.
const REORDERING: Nanos = 30 * MS;

/// A second at the shortest packet time.
const MAX_PACKETS: usize = 100;

#[derive(Default)]
pub(super) struct Backlog {
    packets: VecDeque<(Job, Vec<u8>)>,
    /// The position at which the last packet taken ends.
    reached: Option<u32>,
    ended: bool,
}

impl Backlog {
    /// `None` if there is no room. A duplicate is ignored, as is a packet whose turn has passed.
    pub(super) fn insert(&mut self, job: Job, payload: Vec<u8>) -> Option<()> {
        let after = |position: u32| job.sound.position.wrapping_sub(position) as i32;
        let at = self.packets.partition_point(|(other, _)| after(other.sound.position) > 0);
        let repeat = self.packets.get(at).is_some_and(|(it, _)| after(it.sound.position) == 0);
        if repeat || self.reached.is_some_and(|reached| after(reached) < 0) {
            return Some(());
        }
        (self.packets.len() < MAX_PACKETS).then(|| self.packets.insert(at, (job, payload)))
    }

    pub(super) fn end(&mut self) {
        self.ended = true;
    }

    /// When to [`pop`](Self::pop). A stream that has ended is due even with nothing left.
    pub(super) fn due(&self) -> Option<Nanos> {
        let Some((job, _)) = self.packets.front() else { return self.ended.then_some(0) };
        let hole = job.sound.after_loss && self.reached.is_some_and(|it| it != job.sound.position);
        Some(if hole && !self.ended { job.given + REORDERING } else { job.given })
    }

    pub(super) fn pop(&mut self) -> Option<(Job, Vec<u8>)> {
        let (job, payload) = self.packets.pop_front()?;
        self.reached = Some(job.sound.position.wrapping_add(job.sound.samples.into()));
        Some((job, payload))
    }
}
