//! The switchboard: which legs there are, and who talks and listens where.

use std::collections::HashMap;
use std::sync::Arc;

use slab::Slab;

use super::channel::Channels;
use super::copier::Copier;
use super::leg::{Due, Leg};
use super::schedule::{Schedule, Work};
use super::trunks::Trunks;
use crate::outbound::Egress;
use crate::time::Nanos;
use crate::transcode::Link;
use crate::{ChannelId, Class, Codec, Counters, LegId, LegSpec, Rank, Tone, Wire};

/// Legs and channels are named by their slots, which need no hashing.
pub(super) struct Board {
    pub(super) legs: Slab<Leg>,
    pub(super) channels: Channels,
    pub(super) schedule: Schedule,
    pub(super) copier: Copier,
    pub(super) trunks: Trunks,
    pub(super) transcoder: Option<Link>,
    pub(super) counters: Arc<Counters>,
    /// The leg that is being served, and so the one to close after a panic.
    pub(super) in_hand: Option<usize>,
    by_id: HashMap<LegId, usize>,
    bursts: u32,
}

impl Board {
    pub(super) fn new(counters: Arc<Counters>, copier: Copier) -> Self {
        Self {
            legs: Slab::new(),
            channels: Channels::default(),
            schedule: Schedule::default(),
            copier,
            trunks: Trunks::default(),
            transcoder: None,
            counters,
            in_hand: None,
            by_id: HashMap::new(),
            bursts: 0,
        }
    }

    pub(super) fn find(&self, id: LegId) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    pub(super) fn connect(&mut self, now: Nanos, id: LegId, spec: LegSpec) -> usize {
        let Some(slot) = self.find(id) else {
            // Left to double, the table would have nearly as much room unused as used.
            if self.legs.len() == self.legs.capacity() {
                self.legs.reserve_exact(self.legs.len() / 4 + 16);
            }
            let slot = self.legs.insert(Leg::new(now, id, spec));
            self.by_id.insert(id, slot);
            self.schedule.admit_leg(now, slot);
            return slot;
        };
        let leg = &mut self.legs[slot];
        let (old_seat, old_codec) = (leg.seat(slot), leg.spec.codec);
        leg.update(now, spec);
        if let Some(channel) = leg.playout.channel() {
            self.channels[channel].unseat(old_seat, old_codec);
            self.channels[channel].seat(now, leg.seat(slot), leg.spec.codec);
        }
        if let Some(channel) = leg.mouth.channel().filter(|_| leg.spec.codec != old_codec) {
            self.channels[channel].set_codec(leg.spec.codec);
        }
        self.plan(now, slot);
        slot
    }

    pub(super) fn close(&mut self, now: Nanos, slot: usize) -> Leg {
        if let Some(channel) = self.legs[slot].mouth.channel() {
            self.release(now, channel);
        }
        self.unseat(now, slot);
        self.schedule.forget_leg(slot);
        let leg = self.legs.remove(slot);
        self.by_id.remove(&leg.id);
        leg
    }

    pub(super) fn listen(&mut self, now: Nanos, slot: usize, channel: Option<ChannelId>) {
        let channel = channel.map(|id| self.channel(id));
        if channel == self.legs[slot].playout.channel() {
            return;
        }
        self.unseat(now, slot);
        let leg = &mut self.legs[slot];
        leg.playout.listen(now, channel, &self.channels);
        if let Some(channel) = channel {
            self.channels[channel].seat(now, leg.seat(slot), leg.spec.codec);
            self.channels[channel].transcode(now, &mut self.transcoder);
        }
        self.plan(now, slot);
    }

    /// Returns whether audio from before the grant went into the channel.
    pub(super) fn grant(
        &mut self,
        now: Nanos,
        (slot, channel): (usize, ChannelId),
        (rank, echo): (Rank, bool),
        since: Nanos,
    ) -> bool {
        let channel = self.channel(channel);
        let previous = self.legs[slot].mouth.channel();
        if previous == Some(channel) {
            self.channels[channel].burst.iter_mut().for_each(|burst| burst.echo = echo);
            self.rerank(channel, rank);
            return false;
        }
        previous.into_iter().for_each(|channel| self.release(now, channel));
        self.begin(now, channel, (self.legs[slot].id, self.legs[slot].spec.codec), (rank, echo));
        let spoke = self.legs[slot].mouth.grant(now, since, channel, &mut self.channels[channel]);
        self.channels[channel].transcode(now, &mut self.transcoder);
        self.trunks.stir(&mut self.channels[channel]);
        spoke
    }

    /// Starts a burst, in place of any that is in progress.
    pub(super) fn begin(
        &mut self,
        now: Nanos,
        channel: usize,
        talker: (LegId, Codec),
        (rank, echo): (Rank, bool),
    ) {
        self.release(now, channel);
        self.bursts = self.bursts.wrapping_add(1);
        self.channels[channel].begin(self.bursts, talker, rank, echo);
        self.schedule.sweep(channel, rank);
    }

    pub(super) fn rerank(&mut self, channel: usize, rank: Rank) {
        self.channels[channel].rerank(rank);
        self.schedule.sweep(channel, rank);
    }

    pub(super) fn release(&mut self, now: Nanos, channel: usize) {
        let Some(burst) = self.channels[channel].burst.take() else { return };
        self.copier.finish(&mut self.channels[channel].copies);
        if let (channel, Some(link)) = (&self.channels[channel], &mut self.transcoder) {
            channel.audience.finish((channel.id, &burst), link);
        }
        if self.channels[channel].player.take().is_some() {
            self.schedule.players.remove(channel);
        } else if let Some(talker) = self.find(burst.talker) {
            self.legs[talker].mouth.revoke(now);
        }
        // Phones are now owed their trailing silence.
        self.schedule.sweep(channel, burst.rank);
        self.channels.note_departure(now, channel);
    }

    pub(super) fn tone(&mut self, now: Nanos, slot: usize, tone: Tone) {
        if self.legs[slot].listener().tones {
            self.legs[slot].playout.queue(tone, &self.counters);
            self.plan(now, slot);
        }
    }

    /// The highest class on which a leg talks or listens.
    pub(super) fn class(&self, slot: usize) -> Class {
        let leg = &self.legs[slot];
        let channels = [leg.mouth.channel(), leg.playout.channel()].into_iter().flatten();
        let bursts = channels.filter_map(|channel| self.channels[channel].burst);
        bursts.map(|burst| burst.rank.class).max().unwrap_or_default()
    }

    /// Serves up to `visits` legs, highest rank first, with a packet each at most.
    pub(super) fn serve(
        &mut self,
        now: Nanos,
        visits: usize,
        out: &mut Egress,
        wire: &mut impl Wire,
    ) {
        self.schedule.wake(now);
        let mut left = visits;
        while left > 0 {
            match self.schedule.next_work() {
                None => break,
                Some(Work::Leg(slot)) => {
                    self.in_hand = Some(slot);
                    self.legs[slot].serve(now, (&self.channels, &self.counters), out, wire);
                    self.plan(now, slot);
                    left -= 1;
                }
                Some(Work::Sweep { channel, from }) => {
                    let seats = self.channels.get(channel).map_or(&[][..], |c| c.seats_from(from));
                    let (visited, rest) = seats.split_at(left.min(seats.len()));
                    let mut more = None;
                    for &(port, slot) in visited {
                        let (slot, leg) = (slot as usize, &mut self.legs[slot as usize]);
                        self.in_hand = Some(slot);
                        leg.serve(now, (&self.channels, &self.counters), out, wire);
                        match leg.due(now, &self.channels, &self.counters) {
                            Due::Now(rank) => more = more.max(Some(rank)),
                            Due::At(due, rank) => self.schedule.wait(slot, port, due, rank),
                            Due::Never => self.schedule.rest(slot),
                        }
                    }
                    self.schedule.swept(channel, rest.first().copied(), more);
                    left -= visited.len().max(1);
                }
            }
            self.in_hand = None;
        }
    }

    /// Books a leg's next packet, after anything that may have changed it.
    fn plan(&mut self, now: Nanos, slot: usize) {
        let leg = &mut self.legs[slot];
        match leg.due(now, &self.channels, &self.counters) {
            Due::Now(rank) => self.schedule.ready(slot, rank),
            Due::At(due, rank) => self.schedule.wait(slot, leg.spec.local.audio, due, rank),
            Due::Never => self.schedule.rest(slot),
        }
    }

    pub(super) fn channel(&mut self, id: ChannelId) -> usize {
        let slot = self.channels.find_or_create(id);
        self.schedule.admit_channel(slot);
        slot
    }

    fn unseat(&mut self, now: Nanos, slot: usize) {
        let leg = &self.legs[slot];
        if let Some(channel) = leg.playout.channel() {
            self.channels[channel].unseat(leg.seat(slot), leg.spec.codec);
            self.channels.note_departure(now, channel);
        }
    }
}
