//! What becomes of one received datagram, and of what comes back from the transcoder.

use std::net::SocketAddr;

use bytes::Bytes;

use super::board::Board;
use super::leg::{Leg, Payload};
use crate::codec::Law;
use crate::event::Events;
use crate::inbound::{Flow, Found, Routes, Sound};
use crate::ports::canonical;
use crate::rtcp::WallClock;
use crate::rtp::{self, Packet};
use crate::time::{Epoch, MS, Nanos};
use crate::transcode::{Job, Outcome, Task};
use crate::{Codec, Dropped, Event, Latch, LegId, Received, Shield, Style};

/// Twenty presses a second, which no finger reaches.
const KEY_COST: Nanos = 50 * MS;

/// Fifty packets a second. A client repeats a floor message a few times a second at most.
const FLOOR_COST: Nanos = 20 * MS;

enum Content<'a> {
    Audio(Packet<'a>, Codec),
    Key(Packet<'a>),
    /// RTP of a payload type that was not agreed, such as comfort noise.
    Unknown(Packet<'a>),
    Rtcp,
    Floor,
    /// What a phone sends to open its way through NAT.
    Stun,
}

/// The parts of the relay that a datagram can touch, at the moment of its arrival.
pub(super) struct Reception<'a> {
    pub(super) now: Nanos,
    pub(super) epoch: Epoch,
    pub(super) wall_clock: WallClock,
    pub(super) board: &'a mut Board,
    pub(super) routes: &'a mut Routes,
    pub(super) events: &'a mut Events,
}

impl Reception<'_> {
    pub(super) fn receive(&mut self, port: u16, from: SocketAddr, datagram: &[u8]) -> Received {
        let Some(found) = self.routes.find(self.now, port, from) else {
            return self.turn_away(port, from, datagram);
        };
        self.board.in_hand = Some(found.slot);
        let mut plain;
        let datagram = match self.board.legs[found.slot].shield(found.flow) {
            // Only what the key has vouched for may latch.
            Some(shield) => {
                plain = [0; Shield::BUFFER];
                match shield.open(datagram, &mut plain) {
                    Some(opened) => opened,
                    None if found.known && !rtp::is_stun(datagram) => {
                        return if shield.is_repeat(datagram) {
                            Received::Late
                        } else {
                            Received::Unauthentic
                        };
                    }
                    None => return self.turn_away(port, from, datagram),
                }
            }
            None => datagram,
        };
        let content = read(&self.board.legs[found.slot], found.flow, datagram);
        let (well_formed, ssrc) = match &content {
            Ok(Content::Audio(packet, _) | Content::Key(packet)) => (true, Some(packet.ssrc)),
            // On the audio port, RTCP may come from the device's RTCP port.
            Ok(Content::Rtcp) => (found.flow == Flow::Rtcp, rtp::rtcp_sender(datagram)),
            Ok(Content::Floor) => (rtp::is_rtcp(datagram), rtp::rtcp_sender(datagram)),
            Ok(Content::Stun) => (true, None),
            Ok(Content::Unknown(_)) | Err(_) => (false, None),
        };
        let latched = well_formed && self.latch(found, from, ssrc);
        if !found.known && !latched {
            return self.turn_away(port, from, datagram);
        }
        self.board.legs[found.slot].mouth.presence.hear(self.now, found.flow, ssrc);
        if let Ok(content) = &content {
            self.count(found.slot, content, datagram);
        }
        match content {
            Ok(Content::Audio(packet, codec)) => self.audio(found.slot, &packet, codec),
            Ok(Content::Key(packet)) => self.key(found.slot, &packet),
            Ok(Content::Floor) => self.floor(found.slot, datagram),
            Ok(Content::Rtcp) => Received::Rtcp,
            Ok(Content::Unknown(_)) => Received::UnknownPayload,
            Ok(Content::Stun) => Received::Stun,
            Err(outcome) => outcome,
        }
    }

    /// Notes what a datagram shows of the leg's network.
    fn count(&mut self, slot: usize, content: &Content, datagram: &[u8]) {
        let Leg { spec, mouth, .. } = &mut self.board.legs[slot];
        match content {
            Content::Audio(packet, codec) => {
                mouth.reports.count(self.now, packet, Some(codec.clock_rate()));
            }
            Content::Key(packet) | Content::Unknown(packet) => {
                mouth.reports.count(self.now, packet, None);
                mouth.timeline.pass_over();
            }
            Content::Rtcp => mouth.reports.read((self.now, self.wall_clock), spec.ssrc, datagram),
            Content::Floor | Content::Stun => {}
        }
    }

    fn turn_away(&mut self, port: u16, from: SocketAddr, datagram: &[u8]) -> Received {
        self.routes.turn_away(self.now, port, from);
        if rtp::is_stun(datagram) { Received::Stun } else { Received::UnknownSource }
    }

    /// A packet from the address in the SDP latches too: it shows that there is no NAT.
    fn latch(&mut self, found: Found, from: SocketAddr, ssrc: Option<u32>) -> bool {
        let Found { slot, flow, known } = found;
        let leg = &mut self.board.legs[slot];
        let Some(route) = leg.routes[flow as usize].as_mut() else { return false };
        let latches = match route.is_awaited() {
            true => known || !self.routes.is_stray(self.now, leg.id, route, from),
            false => !known && leg.mouth.presence.is_resumed_by(self.now, flow, ssrc),
        };
        if !latches {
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
            Err(Received::Late) => return self.straggler(slot, packet, codec),
            Err(outcome) => return outcome,
        };
        let tones = mouth.touch_tones.as_mut();
        let key =
            tones.and_then(|it| it.hear(packet.timestamp, Law::of(codec)?.samples(packet.payload)));
        let report_due = mouth.is_report_due(self.now);
        let (outcome, report) = if let Some(slot) = mouth.channel() {
            let channel = &mut self.board.channels[slot];
            channel.push(self.now, sound, packet.payload, false);
            channel.transcode(self.now, &mut self.board.transcoder);
            self.board.trunks.stir(channel);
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
            self.announce_voice(slot, since);
        } else if detect && codec.is_decodable() && !codec.is_g711() {
            self.measure(slot, sound, packet.payload);
        }
        if let Some(event) = report {
            self.report(event);
        }
        if let Some(key) = key {
            self.press(slot, key);
        }
        outcome
    }

    /// It is too late to forward, but a decoder may be waiting for it.
    fn straggler(&mut self, slot: usize, packet: &Packet, codec: Codec) -> Received {
        let mouth = &mut self.board.legs[slot].mouth;
        if let Some(channel) = mouth.channel().map(|channel| &self.board.channels[channel])
            && let (Some(burst), Some(link)) = (&channel.burst, &mut self.board.transcoder)
            && let Some(sound) = mouth.timeline.straggler(self.now, packet, codec)
        {
            channel.audience.feed_straggler((channel.id, burst), (sound, packet.payload), link);
        }
        Received::Late
    }

    /// Asks the transcoder how loud a packet is. A talker's goes at the rank of its burst.
    fn measure(&mut self, slot: usize, sound: Sound, payload: &[u8]) {
        let Board { legs, channels, transcoder: Some(link), .. } = self.board else { return };
        let burst = legs[slot].mouth.channel().and_then(|channel| channels[channel].burst);
        let rank = burst.map(|burst| burst.rank).unwrap_or_default();
        let sound = Sound { after_loss: false, ..sound };
        let job = Job { sound, rank, pre_roll: false, given: self.now };
        link.give(Task::Measure(legs[slot].id), job, payload);
    }

    /// Takes one thing that the transcoder has made. `None` if there is nothing.
    pub(super) fn collect(&mut self) -> Option<()> {
        let Board { channels, schedule, transcoder, counters, .. } = self.board;
        match transcoder.as_mut()?.take()? {
            (Outcome::Frame(channel, frame), payload) => {
                let slot = channels.find(channel);
                match slot.zip(slot.and_then(|slot| channels[slot].admit(frame, payload))) {
                    Some((slot, rank)) => schedule.sweep(slot, rank),
                    None => counters.count_dropped(Dropped::Cut, 1),
                }
            }
            (Outcome::Level(leg, sound, level), _) => self.hear_level(leg, sound, level),
        }
        Some(())
    }

    fn hear_level(&mut self, leg: LegId, sound: Sound, level: u32) {
        let Some(slot) = self.board.find(leg) else { return };
        let voice = &mut self.board.legs[slot].mouth.voice;
        if let Some(since) = voice.hear(sound.arrived, level, sound.length(), true).onset {
            self.announce_voice(slot, since);
        }
    }

    fn announce_voice(&mut self, slot: usize, since: Nanos) {
        self.board.schedule.hangovers.set(slot, self.now);
        let (leg, since) = (self.board.legs[slot].id, self.epoch.instant(since));
        self.report(Event::Voice { leg, since });
    }

    fn key(&mut self, slot: usize, packet: &Packet) -> Received {
        let key = self.board.legs[slot].mouth.keys.hear(self.now, packet);
        key.map_or(Received::Key, |key| self.press(slot, key))
    }

    fn press(&mut self, slot: usize, key: char) -> Received {
        let Leg { id, mouth, .. } = &mut self.board.legs[slot];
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
        _ if rtp::is_stun(datagram) => Ok(Content::Stun),
        Flow::Floor => Ok(Content::Floor),
        _ if rtp::is_rtcp(datagram) => Ok(Content::Rtcp),
        Flow::Rtcp => Err(Received::Malformed),
        Flow::Audio => {
            let packet = Packet::parse(datagram).ok_or(Received::Malformed)?;
            match (leg.payload(packet.payload_type), packet.payload.len()) {
                (None, _) => Ok(Content::Unknown(packet)),
                (Some(Payload::Audio(codec)), 1..) => Ok(Content::Audio(packet, codec)),
                (Some(Payload::TelephoneEvent), 4..) => Ok(Content::Key(packet)),
                (Some(_), _) => Err(Received::Malformed),
            }
        }
    }
}
