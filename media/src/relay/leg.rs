//! One leg: its routes, what it is sent, and what it sends.

use std::net::SocketAddr;

use super::channel::{Channels, Seat};
use super::mouth::Mouth;
use crate::inbound::{Flow, Route};
use crate::outbound::{Content, Egress, Listener, Playout, Spacing, Stream};
use crate::rtcp::WallClock;
use crate::srtp::{Shield, Shielded};
use crate::time::{Nanos, SECOND};
use crate::{Bookmark, Codec, Counters, LegId, LegSpec, Quality, Rank, Style, Wire};

/// What a payload type means on a leg.
#[derive(Clone, Copy)]
pub(super) enum Payload {
    Audio(Codec),
    TelephoneEvent,
}

/// When a leg's next packet is due, and its rank.
pub(super) enum Due {
    Now(Rank),
    At(Nanos, Rank),
    Never,
}

pub(super) struct Leg {
    pub(super) id: LegId,
    pub(super) spec: LegSpec,
    /// By [`Flow`].
    pub(super) routes: [Option<Route>; 3],
    pub(super) playout: Playout,
    stream: Stream,
    shield: Option<Box<Shield>>,
    floor_shield: Option<Box<Shield>>,
    /// Kept apart, so that a fan-out does not drag it through the cache.
    pub(super) mouth: Box<Mouth>,
}

impl Leg {
    /// The leg has no routes yet.
    pub(super) fn new(now: Nanos, id: LegId, spec: LegSpec) -> Self {
        let first = Bookmark::first(spec.ssrc);
        let stream = Stream::new(now, first, spec.codec.clock_rate());
        let (routes, playout, mut mouth) = ([None; 3], Playout::new(), Box::<Mouth>::default());
        mouth.bookmark = Some(first);
        let mut leg =
            Self { id, spec, routes, playout, stream, shield: None, floor_shield: None, mouth };
        leg.take_keys();
        leg
    }

    pub(super) fn update(&mut self, now: Nanos, spec: LegSpec) {
        if spec.codec != self.spec.codec {
            self.stream.set_clock_rate(now, spec.codec.clock_rate());
            self.playout.interrupt();
            self.mouth.bookmark = None;
        }
        self.spec = spec;
        self.take_keys();
    }

    pub(super) fn resume(&mut self, now: Nanos, mark: Bookmark) {
        self.stream = Stream::new(now, mark, self.spec.codec.clock_rate());
        let shields = [&mut self.shield, &mut self.floor_shield].into_iter().flatten();
        shields.for_each(|shield| shield.resume(self.spec.ssrc, &mark));
        self.mouth.bookmark = Some(mark);
        self.mouth.has_leapt = true;
    }

    /// A new bookmark, if one is due.
    pub(super) fn bookmark(&self, now: Nanos) -> Option<Bookmark> {
        let (index, timestamp) = self.stream.position(now);
        let shields = [&self.shield, &self.floor_shield].into_iter().flatten();
        let reports = shields.map(|it| it.reports_sent()).max().unwrap_or(0);
        let mut mark = Bookmark { index, timestamp, reports, heard: None };
        self.shield.iter().for_each(|shield| shield.note_in(&mut mark));
        let has_landed = self.mouth.has_leapt && self.stream.packets > 0;
        (has_landed || self.mouth.bookmark.is_none_or(|last| mark.outdates(&last))).then_some(mark)
    }

    pub(super) fn note_bookmark(&mut self, mark: Bookmark) {
        self.mouth.bookmark = Some(mark);
        self.mouth.has_leapt &= self.stream.packets == 0;
    }

    fn take_keys(&mut self) {
        Shield::update(&mut self.shield, self.spec.keys.as_deref());
        Shield::update(&mut self.floor_shield, self.spec.floor_keys.as_deref());
    }

    /// What protects the packets of `flow`, if anything does.
    pub(super) fn shield(&mut self, flow: Flow) -> Option<&mut Shield> {
        if flow == Flow::Floor { &mut self.floor_shield } else { &mut self.shield }.as_deref_mut()
    }

    /// The routes that the spec calls for.
    pub(super) fn specified_routes(&self) -> [(Flow, Option<Route>); 3] {
        let LegSpec { local, remote, .. } = self.spec;
        let route = |(port, named)| Route::new(port, named, &remote);
        let next_port = remote.audio.port().checked_add(1).filter(|port| *port > 1);
        let next_port = next_port.filter(|_| !matches!(self.spec.style, Style::Browser { .. }));
        let rtcp = next_port.map(|port| SocketAddr::new(remote.audio.ip(), port));
        [
            (Flow::Audio, Some(route((local.audio, remote.audio)))),
            (Flow::Rtcp, local.audio.checked_add(1).zip(rtcp).map(route)),
            (Flow::Floor, local.floor.zip(remote.floor).map(route)),
        ]
    }

    pub(super) fn seat(&self, slot: usize) -> Seat {
        (self.spec.local.audio, slot as u32)
    }

    pub(super) fn listener(&self) -> Listener {
        let codec = self.spec.codec;
        let tones = codec.is_decodable() && matches!(self.spec.style, Style::Phone { .. });
        Listener { id: self.id, codec, tones }
    }

    pub(super) fn payload(&self, payload_type: u8) -> Option<Payload> {
        let spec = &self.spec;
        match payload_type {
            n if n == spec.payload_type => Some(Payload::Audio(spec.codec)),
            n if spec.event_payload_types.contains(&n) => Some(Payload::TelephoneEvent),
            n if let Some(other) = spec.other_payload_types.iter().find(|it| it.0 == n) => {
                Some(Payload::Audio(other.1))
            }
            // RFC 3551 §6.
            0 if spec.codec.is_g711() => Some(Payload::Audio(Codec::Pcmu)),
            8 if spec.codec.is_g711() => Some(Payload::Audio(Codec::Pcma)),
            _ => None,
        }
    }

    pub(super) fn due(&mut self, now: Nanos, channels: &Channels, counters: &Counters) -> Due {
        let listener = self.listener();
        let Some(next) = self.playout.next(now, listener, channels, counters) else {
            return Due::Never;
        };
        next.due.filter(|due| *due > now).map_or(Due::Now(next.rank), |due| Due::At(due, next.rank))
    }

    /// Sends the leg's next packet, if it is due.
    pub(super) fn serve(
        &mut self,
        now: Nanos,
        (channels, counters): (&Channels, &Counters),
        egress: &mut Egress,
        wire: &mut impl Wire,
    ) {
        let next = self.playout.next(now, self.listener(), channels, counters);
        if let Some(next) = next.filter(|next| next.due.is_none_or(|due| due <= now)) {
            let (spacing, samples) = self.playout.take(now, &next, self.spec.codec);
            self.stream.advance(now, spacing, samples);
            self.emit(now, (next.content, next.rank), egress, wire);
        }
    }

    /// Linphone hangs up after 30 s without media, and a NAT forgets an idle port.
    pub(super) fn keep_alive(
        &mut self,
        (now, clock): (Nanos, WallClock),
        egress: &mut Egress,
        wire: &mut impl Wire,
    ) {
        if let Some(route) = &self.routes[Flow::Rtcp as usize] {
            let report =
                self.mouth.reports.next(now, self.spec.ssrc, self.stream.report(now, clock));
            egress.report(route, &report, &mut Shielded(&mut self.shield, wire));
        }
        if self.listener().tones && self.playout.is_idle_since(now.saturating_sub(SECOND / 2)) {
            self.playout.interrupt();
            self.stream.advance(now, Spacing::Fresh, self.spec.codec.frame_length());
            self.emit(now, (Content::Silence, Rank::default()), egress, wire);
        }
    }

    pub(super) fn quality(&self) -> Quality {
        self.mouth.reports.quality(self.stream.packets, self.spec.codec.clock_rate())
    }

    fn emit(
        &mut self,
        now: Nanos,
        what: (Content, Rank),
        egress: &mut Egress,
        wire: &mut impl Wire,
    ) {
        if let Some(route) = &self.routes[Flow::Audio as usize] {
            let wire = &mut Shielded(&mut self.shield, wire);
            egress.rtp(now, (&self.spec, route, &mut self.stream), what, wire);
        }
    }
}
