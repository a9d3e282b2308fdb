//! Bursts that go to other relays of a cluster, and come from them.
//!
//! A relay asks for a burst only once it has a use for it, and is then sent one copy, whatever the
//! number of its listeners. That copy starts where a new listener would.

use std::collections::{HashMap, VecDeque};

use super::board::Board;
use super::channel::Channel;
use crate::outbound::Egress;
use crate::time::Nanos;
use crate::trunk::{MAX_PACKET, Parcel, Trunk};
use crate::{
    ChannelId, Class, Codec, Event, Export, Label, LegId, Rank, Received, RelayId, TrunkSpec, Wire,
};

/// Channels served beside each slice of voice.
const CHANNELS: usize = 16;

/// What a channel has to do with other relays.
#[derive(Default)]
pub(super) struct Trade {
    import: Option<Import>,
    exports: Vec<Outlet>,
    /// Whether it is in line to be served.
    is_due: bool,
}

struct Import {
    from: RelayId,
    burst: u32,
    is_asked_for: bool,
    /// The count of the last packet. An earlier one is late, or a replay.
    count: u64,
}

struct Outlet {
    to: RelayId,
    export: Export,
    /// The number of the frame that it gets next.
    next: u64,
    /// Frames before this one go in a clump.
    live: u64,
}

#[derive(Default)]
pub(super) struct Trunks {
    trunks: HashMap<RelayId, Trunk>,
    port: Option<u16>,
    /// The channels with frames to send, urgent ones and normal ones. Each is there at most once.
    due: [VecDeque<ChannelId>; 2],
}

impl Trunks {
    pub(super) fn set(&mut self, relay: RelayId, spec: Option<TrunkSpec>) {
        self.port = spec.as_ref().map(|spec| spec.port).or(self.port);
        self.trunks.remove(&relay);
        self.trunks.extend(spec.and_then(Trunk::new).map(|trunk| (relay, trunk)));
    }

    pub(super) fn takes(&self, port: u16) -> bool {
        self.port == Some(port)
    }

    pub(super) fn is_due(&self) -> bool {
        self.due.iter().any(|line| !line.is_empty())
    }

    /// To be called when a local talker's frames have gone into `channel`.
    pub(super) fn stir(&mut self, channel: &mut Channel) {
        let Some(trade) = channel.trade.as_mut().filter(|it| !it.exports.is_empty()) else {
            return;
        };
        if !std::mem::replace(&mut trade.is_due, true) {
            let is_normal = channel.burst.is_none_or(|burst| burst.rank.class == Class::Normal);
            self.due[usize::from(is_normal)].push_back(channel.id);
        }
    }
}

pub(super) fn import(
    board: &mut Board,
    now: Nanos,
    (channel, from): (ChannelId, RelayId),
    (talker, rank): (LegId, Rank),
) -> Option<Event> {
    let slot = board.channel(channel);
    board.begin(now, slot, (talker, Codec::Pcmu), (rank, false));
    let channel = &mut board.channels[slot];
    let import = Import { from, burst: channel.burst?.id, is_asked_for: false, count: 0 };
    channel.trade.get_or_insert_default().import = Some(import);
    channel.has_listeners().then(|| want(channel))?
}

/// There is a use for the burst in `channel`. Returns the request for it, if one is needed.
pub(super) fn want(channel: &mut Channel) -> Option<Event> {
    let burst = channel.burst?.id;
    let import = channel.trade.as_mut()?.import.as_mut().filter(|it| it.burst == burst)?;
    let is_first = !std::mem::replace(&mut import.is_asked_for, true);
    is_first.then_some(Event::Wanted { label: Label { channel: channel.id, burst } })
}

pub(super) fn export(
    board: &mut Board,
    now: Nanos,
    (id, to): (ChannelId, RelayId),
    export: Option<Export>,
) {
    let slot = board.channel(id);
    let channel = &mut board.channels[slot];
    let (next, live) = (channel.entry(now), channel.frames.head());
    let exports = &mut channel.trade.get_or_insert_default().exports;
    exports.retain(|outlet| outlet.to != to);
    exports.extend(export.map(|export| Outlet { to, export, next, live }));
    // So that a packet allocates nothing.
    board.trunks.due.iter_mut().for_each(|line| line.reserve(board.channels.len()));
    board.trunks.stir(&mut board.channels[slot]);
    board.channels.note_departure(now, slot);
}

pub(super) fn send(board: &mut Board, now: Nanos, egress: &Egress, wire: &mut impl Wire) {
    let Board { trunks: Trunks { trunks, due, .. }, channels, .. } = board;
    for _ in 0..CHANNELS {
        let Some(id) = due.iter_mut().find_map(VecDeque::pop_front) else { return };
        let Some(slot) = channels.find(id) else { continue };
        let Channel { trade: Some(trade), frames, .. } = &mut channels[slot] else { continue };
        trade.is_due = false;
        for Outlet { to, export, next, live } in &mut trade.exports {
            let numbers = std::mem::replace(next, frames.head()).max(frames.first())..frames.head();
            let Some(trunk) = trunks.get_mut(to) else { continue };
            for (number, (frame, payload)) in numbers.filter_map(|it| Some((it, frames.get(it)?))) {
                if frame.talker != export.talker || frame.sound.transcoded {
                    continue;
                }
                let pre_roll = frame.pre_roll || number < *live;
                let parcel = Parcel { label: export.label, sound: frame.sound, pre_roll, payload };
                if let Some(bytes) = trunk.seal(now, parcel, &mut [0; MAX_PACKET]) {
                    egress.trunk(&trunk.spec, frame.rank.class, bytes, wire);
                }
            }
        }
    }
}

pub(super) fn receive(board: &mut Board, now: Nanos, datagram: &[u8]) -> Received {
    let Some((from, trunk)) =
        Trunk::sender(datagram).and_then(|it| board.trunks.trunks.get_key_value(&it))
    else {
        return Received::UnknownSource;
    };
    let (from, mut buffer) = (*from, [0; MAX_PACKET]);
    match trunk.open(now, datagram, &mut buffer) {
        Some(opened) => admit(board, now, from, opened).unwrap_or(Received::Late),
        None => Received::Unauthentic,
    }
}

fn admit(
    board: &mut Board,
    now: Nanos,
    from: RelayId,
    (count, Parcel { label, sound, pre_roll, payload }): (u64, Parcel<'_>),
) -> Option<Received> {
    let slot = board.channels.find(label.channel)?;
    let channel = &mut board.channels[slot];
    let burst = channel.burst.filter(|burst| burst.id == label.burst)?;
    let import = channel.trade.as_mut()?.import.as_mut();
    import.filter(|it| (it.from, it.burst) == (from, burst.id) && it.count < count)?.count = count;
    channel.set_codec(sound.codec);
    channel.push(now, sound, payload, pre_roll);
    channel.transcode(now, &mut board.transcoder);
    board.copier.copy(&mut channel.copies, sound, payload);
    board.schedule.sweep(slot, burst.rank);
    Some(Received::Trunk)
}
