//! What the relay and the transcoders say to each other, and the relay's end of their pipes.

use std::sync::Arc;

use crate::inbound::Sound;
use crate::pipe::{Inlet, Outlet};
use crate::relay::Frame;
use crate::time::Nanos;
use crate::{ChannelId, Class, Codec, Counters, Dropped, LegId, Rank, rtp};

/// One burst in one more codec.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rendition {
    pub(crate) channel: ChannelId,
    pub(crate) burst: u32,
    pub(crate) talker: LegId,
    pub(crate) echo: bool,
    pub(crate) codec: Codec,
}

/// What a stream of packets is decoded for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    Render(Rendition),
    /// The loudness of a voice-operated phone.
    Measure(LegId),
}

/// One packet of a task.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub(crate) sound: Sound,
    pub(crate) rank: Rank,
    pub(crate) pre_roll: bool,
    /// When the relay gave it.
    pub(crate) given: Nanos,
}

pub(super) enum Order {
    Packet(Task, Job),
    /// No more packets will come. This too may be lost.
    End(Task),
}

pub(crate) enum Outcome {
    Frame(ChannelId, Frame),
    Level(LegId, Sound, u32),
}

pub(crate) struct Link {
    /// To and from each transcoder.
    pub(super) pipes: Vec<(Inlet<Order>, Outlet<Outcome>)>,
    pub(super) counters: Arc<Counters>,
    /// The pipe that was last taken from.
    turn: usize,
    payload: Vec<u8>,
}

impl Link {
    pub(crate) fn new(counters: Arc<Counters>) -> Self {
        Self { pipes: Vec::new(), counters, turn: 0, payload: Vec::with_capacity(rtp::MAX_PAYLOAD) }
    }

    pub(crate) fn give(&mut self, task: Task, job: Job, payload: &[u8]) {
        let (at, order) = (self.pipe_for(task), Order::Packet(task, job));
        hand_over(&mut self.pipes[at].0, (order, payload), job.rank, &self.counters);
    }

    pub(crate) fn end(&mut self, task: Task) {
        let at = self.pipe_for(task);
        if !self.pipes[at].0.is_crowded() {
            self.pipes[at].0.push(Order::End(task), &[]);
        }
    }

    pub(crate) fn take(&mut self) -> Option<(Outcome, &[u8])> {
        let outcome = (0..self.pipes.len()).find_map(|_| {
            self.turn = (self.turn + 1) % self.pipes.len();
            self.pipes[self.turn].1.pop(&mut self.payload)
        });
        Some((outcome?, &self.payload))
    }

    pub(crate) fn has_outcomes(&self) -> bool {
        self.pipes.iter().any(|(_, outcomes)| !outcomes.is_empty())
    }

    pub(crate) fn with_orders(&self) -> impl Iterator<Item = usize> {
        (0..self.pipes.len()).filter(|&at| !self.pipes[at].0.is_empty())
    }

    /// A channel keeps to one transcoder, so that its bursts keep their order.
    fn pipe_for(&self, task: Task) -> usize {
        let (Task::Render(Rendition { channel: ChannelId(id), .. }) | Task::Measure(LegId(id))) =
            task;
        // Fibonacci hashing, since callers' numbers may all be alike in their low bits.
        (((id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) * self.pipes.len() as u64) >> 32) as usize
    }
}

/// Everyday traffic leaves a quarter of a pipe free, so that an emergency finds room.
pub(super) fn hand_over<T>(
    pipe: &mut Inlet<T>,
    (head, payload): (T, &[u8]),
    rank: Rank,
    counters: &Counters,
) {
    if (rank.class == Class::Normal && pipe.is_crowded()) || pipe.push(head, payload).is_none() {
        counters.count_dropped(Dropped::TranscoderBusy, 1);
    }
}
