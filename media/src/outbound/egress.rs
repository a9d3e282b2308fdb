//! The last step of every packet: its bytes, its marking, and whether it may leave.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::budget::Budget;
use super::{Content, Sounds, Stream};
use crate::inbound::Route;
use crate::rtcp::Report;
use crate::time::Nanos;
use crate::{Class, Codec, Counters, Dropped, Dscp, LegSpec, Rank, Sent, Settings, TrunkSpec, rtp};

/// Converted frames to keep: more than one channel holds, so that listeners who lag share the
/// work of those who do not.
const CONVERSIONS: usize = 256;

/// A datagram to send.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Datagram<'a> {
    /// The port of ours that it leaves from.
    pub local_port: u16,
    /// Where it goes.
    pub to: SocketAddr,
    /// Its Differentiated Services code point.
    pub dscp: u8,
    /// The UDP payload.
    pub bytes: &'a [u8],
}

/// Where a [`Relay`](crate::Relay) puts its datagrams. Any `FnMut(Datagram<'_>)` will do.
pub trait Wire {
    /// Takes one datagram. It must not block.
    fn send(&mut self, datagram: Datagram<'_>);
}

impl<F: FnMut(Datagram<'_>)> Wire for F {
    fn send(&mut self, datagram: Datagram<'_>) {
        self(datagram);
    }
}

/// Our own ports. A packet sent to one would come back in as a leg's, and could loop for ever.
struct OwnPorts {
    addresses: Vec<IpAddr>,
    range: RangeInclusive<u16>,
    /// The uses of each port in the range. A phone on this host may have one that we do not use.
    uses: Vec<u32>,
}

impl OwnPorts {
    fn index(&self, port: u16) -> usize {
        usize::from(port.wrapping_sub(*self.range.start()))
    }

    fn contains(&self, to: SocketAddr) -> bool {
        let ip = to.ip();
        self.uses.get(self.index(to.port())).is_some_and(|uses| *uses > 0)
            && self
                .addresses
                .iter()
                .any(|own| *own == ip || (own.is_unspecified() && ip.is_loopback()))
    }
}

/// Speech in the other law or framing, converted when the first listener needs it.
struct Conversions(Vec<(Option<FrameId>, Vec<u8>)>);

/// A burst, and the number of a frame in its channel.
type FrameId = (u32, u64);

impl Conversions {
    fn get(&mut self, burst: u32, number: u64, codec: Codec, payload: &[u8]) -> &[u8] {
        // An odd factor scatters the bursts, and a burst's frames lie side by side.
        let index = (burst as usize).wrapping_mul(97).wrapping_add(number as usize) % CONVERSIONS;
        let (key, converted) = &mut self.0[index];
        if key.replace((burst, number)) != Some((burst, number)) {
            codec.convert(payload, converted);
        }
        converted
    }
}

pub(crate) struct Egress {
    counters: Arc<Counters>,
    dscp: Dscp,
    budget: Option<Budget>,
    own: OwnPorts,
    conversions: Conversions,
    datagram: Vec<u8>,
}

impl Egress {
    pub(crate) fn new(settings: &Settings, counters: Arc<Counters>) -> Self {
        // The tones are encoded now, and not by the first packet.
        Sounds::of(Codec::Pcmu);
        let conversion = |_| (None, Vec::with_capacity(rtp::MAX_PAYLOAD));
        Self {
            counters,
            dscp: settings.dscp,
            budget: settings.max_kbps.map(Budget::new),
            own: OwnPorts {
                addresses: settings
                    .addresses()
                    .chain(settings.aliases.clone())
                    .map(|ip| ip.to_canonical())
                    .collect(),
                range: settings.ports.clone(),
                uses: vec![0; settings.ports.len()],
            },
            conversions: Conversions((0..CONVERSIONS).map(conversion).collect()),
            datagram: Vec::with_capacity(rtp::HEADER + rtp::MAX_PAYLOAD),
        }
    }

    /// Counts a use of one of our ports, or with -1 its end.
    pub(crate) fn use_port(&mut self, port: u16, change: i32) {
        let index = self.own.index(port);
        if let Some(uses) = self.own.uses.get_mut(index) {
            *uses = uses.saturating_add_signed(change);
        }
    }

    /// Sends the packet that `stream` has just advanced to.
    pub(crate) fn rtp(
        &mut self,
        now: Nanos,
        (spec, route, stream): (&LegSpec, &Route, &mut Stream),
        (content, rank): (Content, Rank),
        wire: &mut impl Wire,
    ) {
        if !spec.may_send {
            return stream.mark();
        }
        let Some(to) = self.destination(route) else { return };
        let sounds = || Sounds::of(spec.codec);
        let payload = match content {
            Content::Tone(tone, frame) => sounds().map_or(&[][..], |it| it.tone(tone, frame)),
            Content::Silence => sounds().map_or(&[][..], |it| &it.silence),
            Content::Speech(speech) if speech.frame.sound.codec == spec.codec => speech.payload,
            Content::Speech(speech) => {
                let (burst, codec) = (speech.frame.burst, speech.frame.sound.codec);
                self.conversions.get(burst, speech.number, codec, speech.payload)
            }
        };
        if payload.is_empty() {
            return self.counters.count_dropped(Dropped::Codec, 1);
        }
        let ip_and_udp = if to.is_ipv4() { 20 + 8 } else { 40 + 8 };
        let tag = spec.keys.as_ref().map_or(0, |keys| keys.ours.suite.tag());
        let size = ip_and_udp + rtp::HEADER + payload.len() + tag;
        if self.budget.as_mut().is_some_and(|budget| !budget.spend(now, rank, size)) {
            return self.counters.count_dropped(Dropped::Bandwidth, 1);
        }
        stream.packet(spec.ssrc, spec.payload_type, payload).write(&mut self.datagram);
        self.counters.count_sent(rank.class.into());
        let mut datagram = self.addressed(route, to, rank.class, &self.datagram);
        if let (Content::Speech(speech), Class::Normal) = (content, rank.class) {
            datagram.dscp = speech.dscp.unwrap_or(datagram.dscp);
        }
        wire.send(datagram);
    }

    pub(crate) fn report(&mut self, route: &Route, report: &Report, wire: &mut impl Wire) {
        let Some(to) = self.destination(route) else { return };
        report.write(&mut self.datagram);
        self.counters.count_sent(Sent::Rtcp);
        wire.send(self.addressed(route, to, Class::Normal, &self.datagram));
    }

    pub(crate) fn floor(&self, route: &Route, class: Class, bytes: &[u8], wire: &mut impl Wire) {
        let Some(to) = self.destination(route) else { return };
        self.counters.count_sent(Sent::Floor);
        wire.send(self.addressed(route, to, class, bytes));
    }

    pub(crate) fn handshake(&self, route: &Route, bytes: &[u8], wire: &mut impl Wire) {
        let Some(to) = self.destination(route) else { return };
        self.counters.count_sent(Sent::Handshake);
        wire.send(self.addressed(route, to, Class::Normal, bytes));
    }

    pub(crate) fn trunk(&self, spec: &TrunkSpec, class: Class, bytes: &[u8], wire: &mut impl Wire) {
        self.counters.count_sent(Sent::Trunk);
        wire.send(Datagram {
            local_port: spec.port,
            to: spec.to,
            dscp: self.dscp.of(class),
            bytes,
        });
    }

    fn destination(&self, route: &Route) -> Option<SocketAddr> {
        let to = route.destination().filter(|to| !self.own.contains(*to));
        if to.is_none() {
            self.counters.count_dropped(Dropped::NoDestination, 1);
        }
        to
    }

    fn addressed<'a>(
        &self,
        route: &Route,
        to: SocketAddr,
        class: Class,
        bytes: &'a [u8],
    ) -> Datagram<'a> {
        Datagram { local_port: route.local_port, to, dscp: self.dscp.of(class), bytes }
    }
}
