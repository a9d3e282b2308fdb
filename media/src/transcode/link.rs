//! What the relay and the transcoder say to each other, and the relay's end of their two pipes.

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
    orders: Inlet<Order>,
    outcomes: Outlet<Outcome>,
    payload: Vec<u8>,
    counters: Arc<Counters>,
}

impl Link {
    pub(super) fn new(
        orders: Inlet<Order>,
        outcomes: Outlet<Outcome>,
        counters: Arc<Counters>,
    ) -> Self {
        Self { orders, outcomes, payload: Vec::with_capacity(rtp::MAX_PAYLOAD), counters }
    }

    pub(crate) fn give(&mut self, task: Task, job: Job, payload: &[u8]) {
        hand_over(&mut self.orders, (Order::Packet(task, job), payload), job.rank, &self.counters);
    }

    pub(crate) fn end(&mut self, task: Task) {
        if !self.orders.is_crowded() {
            self.orders.push(Order::End(task), &[]);
        }
    }

    pub(crate) fn take(&mut self) -> Option<(Outcome, &[u8])> {
        Some((self.outcomes.pop(&mut self.payload)?, &self.payload))
    }

    pub(crate) fn has_outcomes(&self) -> bool {
        !self.outcomes.is_empty()
    }

    pub(crate) fn has_orders(&self) -> bool {
        !self.orders.is_empty()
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
