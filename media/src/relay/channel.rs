//! A channel: its burst, its bounded queue of frames, and its listeners.

use std::collections::HashMap;
use std::ops::{Index, IndexMut};

use slab::Slab;

use super::agenda::Agenda;
use super::audience::Audience;
use super::copier::Copies;
use super::player::Player;
use super::trunks::Trade;
use crate::inbound::Sound;
use crate::ring::Ring;
use crate::time::{MS, Nanos};
use crate::transcode::Link;
use crate::{ChannelId, Codec, LegId, Rank};

/// 800 ms of G.711 at any packet time from 10 ms: pre-roll, and a late start or two tones. A
/// private call has a channel for each leg, so this must leave a leg within its 16 KiB.
const MAX_FRAMES: usize = 80;
const MAX_BYTES: u16 = 6400;

/// The same 800 ms of each codec that it is transcoded into, in frames of 20 ms.
const TRANSCODED_FRAMES: usize = 40;

/// A phone that answers by itself has done so by then.
const LATE_START: Nanos = 500 * MS;

/// A channel outlives its last leg by this much, for those who left it while they lagged.
const LINGER: Nanos = 1200 * MS;

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) sound: Sound,
    pub(crate) burst: u32,
    pub(crate) talker: LegId,
    pub(crate) rank: Rank,
    pub(crate) echo: bool,
    /// It arrived before the grant, so it enters the channel in a clump.
    pub(crate) pre_roll: bool,
}

/// A grant in force.
#[derive(Clone, Copy)]
pub(crate) struct Burst {
    pub(crate) id: u32,
    /// The number of its first frame.
    pub(crate) first: u64,
    pub(super) talker: LegId,
    pub(super) rank: Rank,
    pub(super) echo: bool,
    pub(super) codec: Codec,
    /// When its first frame entered the channel.
    started: Option<Nanos>,
}

/// A listener's local port and slot. In this order a fan-out makes the fewest system calls.
pub(super) type Seat = (u16, u32);

pub(crate) struct Channel {
    pub(crate) id: ChannelId,
    pub(crate) burst: Option<Burst>,
    pub(crate) frames: Ring<Frame>,
    /// Frames before this one were cut.
    pub(crate) cut_at: u64,
    /// For its normal speech, in place of the class's.
    pub(crate) dscp: Option<u8>,
    pub(super) copies: Copies,
    /// What speaks in place of a leg.
    pub(super) player: Option<Box<Player>>,
    pub(super) trade: Option<Box<Trade>>,
    pub(super) audience: Audience,
    /// The burst last begun.
    latest: Option<u32>,
    /// Sorted.
    seats: Vec<Seat>,
}

impl Channel {
    /// The frame at which a new listener starts.
    pub(crate) fn entry(&self, now: Nanos) -> u64 {
        let young = |burst: &Burst| burst.started.is_some_and(|at| now - at <= LATE_START);
        let first = self.burst.filter(young).map(|burst| burst.first.max(self.frames.first()));
        first.unwrap_or(self.frames.head())
    }

    pub(super) fn begin(
        &mut self,
        id: u32,
        (talker, codec): (LegId, Codec),
        rank: Rank,
        echo: bool,
    ) {
        let newest = self.frames.head().checked_sub(1).and_then(|it| self.frames.get(it));
        if newest.is_some_and(|(newest, _)| newest.rank.class < rank.class) {
            self.cut();
        }
        let first = self.frames.head();
        self.burst = Some(Burst { id, first, talker, rank, echo, codec, started: None });
        self.latest = Some(id);
        self.make_room();
    }

    /// Sets aside what the burst needs for its listeners' codecs, so that its packets allocate
    /// nothing. A channel on which nobody has spoken needs no memory for frames.
    fn make_room(&mut self) {
        let Some(burst) = self.burst else { return };
        let more = self.audience.wants(burst.codec).count();
        self.frames.widen(MAX_FRAMES + more * TRANSCODED_FRAMES, MAX_BYTES * (1 + more as u16));
    }

    pub(super) fn set_codec(&mut self, codec: Codec) {
        if let Some(burst) = self.burst.as_mut().filter(|burst| burst.codec != codec) {
            burst.codec = codec;
            self.make_room();
        }
    }

    pub(super) fn push(&mut self, now: Nanos, sound: Sound, payload: &[u8], pre_roll: bool) {
        let Some(burst) = &mut self.burst else { return };
        burst.started.get_or_insert(now);
        burst.codec = sound.codec;
        let Burst { id, talker, rank, echo, .. } = *burst;
        self.admit(Frame { sound, burst: id, talker, rank, echo, pre_roll }, payload);
    }

    /// Returns the rank at which the frame is to be sent, unless its burst has been cut or overtaken.
    pub(super) fn admit(&mut self, mut frame: Frame, payload: &[u8]) -> Option<Rank> {
        frame.rank = self.burst.filter(|it| it.id == frame.burst).map_or(frame.rank, |it| it.rank);
        self.audience.admits(&frame).then(|| self.frames.push(frame, payload))?;
        Some(frame.rank)
    }

    /// Has the speech so far made again for the listeners of other codecs.
    pub(super) fn transcode(&mut self, now: Nanos, link: &mut Option<Link>) {
        if let (Some(burst), Some(link)) = (&self.burst, link) {
            self.audience.feed(now, (self.id, burst), &self.frames, link);
        }
    }

    /// The talker's own frames of the burst in progress, as far as they are still kept.
    pub(super) fn spoken(&self) -> impl Iterator<Item = (Sound, &[u8])> {
        let own = |it: &Frame| Some(it.burst) == self.burst.map(|it| it.id) && !it.sound.transcoded;
        self.frames.iter().filter(move |(it, _)| own(it)).map(|(it, payload)| (it.sound, payload))
    }

    pub(super) fn rerank(&mut self, rank: Rank) {
        let Some(burst) = &mut self.burst else { return };
        burst.rank = rank;
        for frame in self.frames.frames_mut().filter(|frame| frame.burst == burst.id) {
            frame.rank = rank;
        }
    }

    pub(super) fn cut(&mut self) {
        self.frames.clear();
        self.cut_at = self.frames.head();
        self.latest.into_iter().for_each(|burst| self.audience.cut(burst));
    }

    pub(super) fn seat(&mut self, now: Nanos, seat: Seat, codec: Codec) {
        if let Err(at) = self.seats.binary_search(&seat) {
            self.seats.insert(at, seat);
            self.audience.join(codec, self.entry(now));
            self.make_room();
        }
    }

    pub(super) fn unseat(&mut self, seat: Seat, codec: Codec) {
        if let Ok(at) = self.seats.binary_search(&seat) {
            self.seats.remove(at);
            self.audience.leave(codec);
        }
    }

    pub(super) fn seats_from(&self, first: Seat) -> &[Seat] {
        &self.seats[self.seats.partition_point(|seat| *seat < first)..]
    }

    pub(super) fn has_listeners(&self) -> bool {
        !self.seats.is_empty()
    }

    fn is_vacant(&self) -> bool {
        self.burst.is_none() && self.seats.is_empty()
    }
}

/// Every channel, by slot. They come into being when named, and go when nobody uses them.
#[derive(Default)]
pub(crate) struct Channels {
    slots: Slab<Channel>,
    by_id: HashMap<ChannelId, usize>,
    vacant: Agenda<Nanos>,
}

impl Channels {
    pub(crate) fn get(&self, slot: usize) -> Option<&Channel> {
        self.slots.get(slot)
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn find(&self, id: ChannelId) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    pub(super) fn find_or_create(&mut self, id: ChannelId) -> usize {
        let slot = *self.by_id.entry(id).or_insert_with(|| {
            let (frames, copies, seats) = (Ring::default(), Copies::default(), Vec::new());
            self.slots.insert(Channel {
                id,
                burst: None,
                frames,
                cut_at: 0,
                dscp: None,
                copies,
                player: None,
                trade: None,
                audience: Audience::default(),
                latest: None,
                seats,
            })
        });
        self.vacant.admit(slot);
        slot
    }

    pub(super) fn mark(&mut self, now: Nanos, id: ChannelId, dscp: Option<u8>) {
        let slot = self.find_or_create(id);
        self.slots[slot].dscp = dscp;
        self.note_departure(now, slot);
    }

    /// To be called when a leg has stopped talking or listening on the channel.
    pub(super) fn note_departure(&mut self, now: Nanos, slot: usize) {
        if self.slots[slot].is_vacant() {
            self.vacant.set(slot, now + LINGER);
        }
    }

    pub(super) fn next_expiry(&self) -> Option<Nanos> {
        self.vacant.first().map(|(at, _)| at)
    }

    /// Frees one channel whose time is up, if it is still vacant.
    pub(super) fn expire(&mut self, now: Nanos) {
        if let Some(slot) = self.vacant.pop_until(now)
            && self.slots[slot].is_vacant()
        {
            self.by_id.remove(&self.slots.remove(slot).id);
        }
    }
}

impl Index<usize> for Channels {
    type Output = Channel;

    fn index(&self, slot: usize) -> &Channel {
        &self.slots[slot]
    }
}

impl IndexMut<usize> for Channels {
    fn index_mut(&mut self, slot: usize) -> &mut Channel {
        &mut self.slots[slot]
    }
}
