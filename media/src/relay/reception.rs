//! What becomes of one received datagram.

use std::net::SocketAddr;

use bytes::Bytes;

use super::board::Board;
use super::leg::{Leg, Payload};
use crate::event::Events;
use crate::inbound::{Flow, Routes};
use crate::ports::canonical;
use crate::rtp::{self, Packet};
use crate::time::{Epoch, MS, Nanos};
use crate::{Codec, Event, Latch, Received, Shield, Style};

/// Twenty presses a second, which no finger reaches.
const KEY_COST: Nanos = 50 * MS;

/// Fifty packets a second. A client repeats a floor message a few times a second at most.
const FLOOR_COST: Nanos = 20 * MS;

enum Content<'a> {
    Audio(Packet<'a>, Codec),
    Key(Packet<'a>),
    Rtcp,
    Floor,
}

/// The parts of the relay that a datagram can touch, at the moment of its arrival.
pub(super) struct Reception<'a> {
    pub(super) now: Nanos,
    pub(super) epoch: Epoch,
    pub(super) board: &'a mut Board,
    pub(super) routes: &'a mut Routes,
    pub(super) events: &'a mut Events,
}

impl Reception<'_> {
    pub(super) fn receive(&mut self, port: u16, from: SocketAddr, datagram: &[u8]) -> Received {
        if rtp::is_stun(datagram) {
            return Received::Stun;
        }
        let Some(found) = self.routes.find(self.now, port, from) else {
            return Received::UnknownSource;
        };
        let mut plain;
        let datagram = match self.board.legs[found.slot].shield(found.flow) {
            // Only what the key has vouched for may latch.
            Some(shield) => {
                plain = [0; Shield::BUFFER];
                match shield.open(datagram, &mut plain) {
                    Some(opened) => opened,
                    None if found.known => return Received::Unauthentic,
                    None => return Received::UnknownSource,
                }
            }
            None => datagram,
        };
        let content = read(&self.board.legs[found.slot], found.flow, datagram);
        let well_formed = match content {
            Ok(Content::Audio(..) | Content::Key(_)) => true,
            // On the audio port, RTCP may come from the device's RTCP port.
            Ok(Content::Rtcp) => found.flow == Flow::Rtcp,
            Ok(Content::Floor) => rtp::is_rtcp(datagram),
            Err(_) => false,
        };
        let latched = well_formed && self.latch(found.slot, found.flow, from, found.known);
        if !found.known && !latched {
            return Received::UnknownSource;
        }
        if matches!(content, Ok(Content::Key(_)) | Err(Received::UnknownPayload)) {
            self.board.legs[found.slot].mouth.timeline.pass_over();
        }
        match content {
            Ok(Content::Audio(packet, codec)) => self.audio(found.slot, &packet, codec),
            Ok(Content::Key(packet)) => self.key(found.slot, &packet),
            Ok(Content::Floor) => self.floor(found.slot, datagram),
            Ok(Content::Rtcp) => Received::Rtcp,
            Err(outcome) => outcome,
        }
    }

    /// A packet from the address in the SDP latches too: it shows that there is no NAT.
    fn latch(&mut self, slot: usize, flow: Flow, from: SocketAddr, named: bool) -> bool {
        let leg = &mut self.board.legs[slot];
        let Some(route) = leg.routes[flow as usize].as_mut().filter(|route| route.is_awaited())
        else {
            return false;
        };
        if !named && self.routes.is_stray(self.now, leg.id, route, from) {
            return false;
        }
        self.routes.latch(slot, flow, route, from);
        if flow != Flow::Rtcp {
            let (local_port, named, source) = (route.local_port, route.named, canonical(from));
            let latch = Latch { leg: leg.id, local_port, named, source };
            self.report(Event::Latched(latch));
        }
        true
    }

    fn audio(&mut self, slot: usize, packet: &Packet, codec: Codec) -> Received {
        let Leg { id: leg, spec, mouth, .. } = &mut self.board.legs[slot];
        let (leg, style) = (*leg, spec.style);
        let detect = style == Style::Phone { voice_detection: true };
        let (sound, onset) = match mouth.hear(self.now, packet, codec, detect) {
            Ok(heard) => heard,
            Err(outcome) => return outcome,
        };
        let report_due = mouth.is_report_due(self.now);
        let (outcome, report) = if let Some(slot) = mouth.channel() {
            let channel = &mut self.board.channels[slot];
            channel.push(self.now, sound, packet.payload, false);
            self.board.copier.copy(&mut channel.copies, sound, packet.payload);
            self.board.schedule.sweep(slot, channel.burst.map(|b| b.rank).unwrap_or_default());
            let at = || self.epoch.instant(self.now);
            (Received::Relayed, report_due.then(|| Event::Audio { leg, at: at() }))
        } else {
            mouth.keep(sound, packet.payload);
            let complain = report_due && style == Style::Radio;
            (Received::NoGrant, complain.then_some(Event::Unpermitted { leg }))
        };
        if let Some(since) = onset {
            self.board.schedule.hangovers.set(slot, self.now);
            self.report(Event::Voice { leg, since: self.epoch.instant(since) });
        }
        if let Some(event) = report {
            self.report(event);
        }
        outcome
    }

    fn key(&mut self, slot: usize, packet: &Packet) -> Received {
        let Leg { id, mouth, .. } = &mut self.board.legs[slot];
        let Some(key) = mouth.keys.hear(self.now, packet) else { return Received::Key };
        if !mouth.key_allowance.spend(self.now, KEY_COST) {
            return Received::RateLimited;
        }
        let event = Event::Key { leg: *id, key, at: self.epoch.instant(self.now) };
        self.report(event);
        Received::Key
    }

    fn floor(&mut self, slot: usize, datagram: &[u8]) -> Received {
        let Leg { id, mouth, .. } = &mut self.board.legs[slot];
        if !mouth.floor_allowance.spend(self.now, FLOOR_COST) {
            return Received::RateLimited;
        }
        let event = Event::Floor { leg: *id, bytes: Bytes::copy_from_slice(datagram) };
        self.report(event);
        Received::Floor
    }

    fn report(&mut self, event: Event) {
        self.events.push(event, &self.board.counters);
    }
}

fn read<'a>(leg: &Leg, flow: Flow, datagram: &'a [u8]) -> Result<Content<'a>, Received> {
    if datagram.is_empty() || datagram.len() > rtp::MAX_DATAGRAM {
        return Err(Received::Malformed);
    }
    match flow {
        Flow::Floor => Ok(Content::Floor),
        _ if rtp::is_rtcp(datagram) => Ok(Content::Rtcp),
        Flow::Rtcp => Err(Received::Malformed),
        Flow::Audio => {
            let packet = Packet::parse(datagram).ok_or(Received::Malformed)?;
            match (leg.payload(packet.payload_type), packet.payload.len()) {
                (None, _) => Err(Received::UnknownPayload),
                (Some(Payload::Audio(codec)), 1..) => Ok(Content::Audio(packet, codec)),
                (Some(Payload::TelephoneEvent), 4..) => Ok(Content::Key(packet)),
                (Some(_), _) => Err(Received::Malformed),
            }
        }
    }
}
