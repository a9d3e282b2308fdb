//! One call's media: its ports, what SDP has agreed, and the floor and speech that flow there.

use std::borrow::Cow;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pressel_mcptt::FloorParams;
use pressel_mcptt::floor::{self, Decoded, Message, Packet};
use pressel_media::Shield;
use pressel_sip::Envelope;

use super::floor::{Holder, Output, Participant};
use crate::radio::client::agent::Agent;
use crate::radio::client::body::SDP_TYPE;
use crate::radio::client::{Frame, News, Target, Transmit};
use crate::radio::stream::{Receiver, Sender};
use crate::sdp::{Description, Direction, Encryption, Format, Local};

/// RFC 6263 7.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// The first may be lost, or overtake our SDP, so the pauses start at this and grow threefold.
const FIRST_KEEP_ALIVE: Duration = Duration::from_millis(40);
/// Floor packets that overtake the SDP answer: an Idle or Taken and a grant, and their repeats.
const MAX_EARLY: usize = 8;
/// Packets of speech after which no Floor Taken is coming: the talker is the one already known, whom
/// the server had held back for a higher call.
const MAX_UNNAMED: u8 = 10;

/// The local ports of one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ports {
    pub(crate) audio: u16,
    pub(crate) floor: u16,
}

pub(in crate::radio::client) struct Session {
    pub(in crate::radio::client) ports: Ports,
    pub(super) floor: Participant,
    local: Local,
    last_sent: String,
    peer: Peer,
    /// Between the next keep-alive and the one after.
    pause: Duration,
    sender: Sender,
    receiver: Receiver,
    heard: Heard,
    /// For audio, and for floor control.
    shields: [Option<Box<Shield>>; 2],
}

enum Peer {
    Unknown { early: Vec<(SocketAddr, Vec<u8>)> },
    Known { sdp: Box<Description>, keep_alive: Instant },
}

/// Speech and Floor Taken come on different ports, in either order. The user is told when both have.
#[derive(Default)]
struct Heard {
    /// Of a burst that the user has not been told of.
    packets: Option<u8>,
    talker_named: bool,
}

impl Session {
    pub(super) fn new(ports: Ports, floor_control: bool, agent: &mut Agent) -> Self {
        let local = Local {
            address: agent.flow.local.ip(),
            session_id: agent.random().into(),
            version: 0,
            audio_port: ports.audio,
            formats: vec![Format::pcmu(), Format::pcma()],
            events: Vec::new(),
            direction: Direction::SendRecv,
            floor: floor_control.then_some((ports.floor, FloorParams::default())),
            encryption: match agent.flow.transport.is_secure() {
                true => Encryption::offering(&mut agent.ids),
                false => Encryption::default(),
            },
        };
        Self {
            ports,
            floor: Participant::new(),
            local,
            last_sent: String::new(),
            peer: Peer::Unknown { early: Vec::new() },
            pause: FIRST_KEEP_ALIVE,
            sender: Sender::new(agent.now, [(); 3].map(|()| agent.random())),
            receiver: Receiver::default(),
            heard: Heard::default(),
            shields: [None, None],
        }
    }

    /// The SDP in `message`, if it has a codec that we have.
    pub(super) fn usable(message: &Envelope) -> Option<Description> {
        let mut sdp = Description::parse(message.part(SDP_TYPE)?).ok()?;
        sdp.audio.formats.retain(Format::is_g711);
        (!sdp.audio.formats.is_empty()).then_some(sdp)
    }

    pub(super) fn offer(&mut self, implicit_request: bool) -> String {
        let params = FloorParams { queueing: true, implicit_request, ..FloorParams::default() };
        let last = self.peer().cloned();
        self.write(params, |local| {
            last.as_ref().map_or_else(|| local.offer(), |it| local.reoffer(it))
        })
    }

    pub(super) fn answer(&mut self, offer: Description, agent: &mut Agent) -> String {
        self.local.encryption.answer(&offer, &mut agent.ids);
        let offered = offer.floor.map(|floor| floor.params).unwrap_or_default();
        let FloorParams { queueing, priority, .. } = offered;
        // One codec, so that both ends send the same.
        self.local.formats = offer.audio.formats.iter().take(1).cloned().collect();
        let params = FloorParams { queueing, priority, ..FloorParams::default() };
        let answer = self.write(params, |local| local.answer(&offer));
        self.agree(offer, agent.now);
        answer
    }

    /// The version goes up only when the text changes (RFC 3264 8).
    fn write(&mut self, params: FloorParams, write: impl Fn(&Local) -> String) -> String {
        self.local.floor = self.local.floor.map(|(port, _)| (port, params));
        if write(&self.local) != self.last_sent {
            self.local.version += 1;
            self.last_sent = write(&self.local);
        }
        self.last_sent.clone()
    }

    /// Takes the answer to an offer of ours.
    pub(super) fn answered(&mut self, answer: Description, now: Instant) {
        let params = answer.floor.map(|floor| floor.params).unwrap_or_default();
        self.sender.ssrc = params.ssrc.unwrap_or(self.sender.ssrc);
        // With keys that cannot be used, nothing is sent.
        _ = self.local.encryption.take_answer(&answer);
        self.agree(answer, now);
        self.floor.invite_answered(params.implicit_request, now);
    }

    fn agree(&mut self, sdp: Description, now: Instant) {
        if sdp.floor.is_none() && !self.floor.is_duplex() {
            self.local.floor = None;
            self.floor.go_duplex(now);
        }
        self.pause = FIRST_KEEP_ALIVE;
        let Encryption { audio, floor } = self.local.encryption;
        for (shield, keying) in self.shields.iter_mut().zip([audio, floor]) {
            Shield::update(shield, keying.keys().as_ref());
        }
        let before =
            std::mem::replace(&mut self.peer, Peer::Known { sdp: sdp.into(), keep_alive: now });
        if let Peer::Unknown { early } = before {
            early.into_iter().for_each(|(from, datagram)| self.receive_floor(from, &datagram, now));
        }
    }

    fn peer(&self) -> Option<&Description> {
        if let Peer::Known { sdp, .. } = &self.peer { Some(sdp) } else { None }
    }

    pub(in crate::radio::client) fn receive(
        &mut self,
        (port, from): (u16, SocketAddr),
        datagram: &[u8],
        call: &Target,
        agent: &mut Agent,
    ) {
        if port == self.ports.audio {
            return self.receive_audio(from, datagram, call, agent);
        }
        self.receive_floor(from, datagram, agent.now);
    }

    fn receive_floor(&mut self, from: SocketAddr, datagram: &[u8], now: Instant) {
        match &mut self.peer {
            Peer::Unknown { early } if early.len() < MAX_EARLY => {
                return early.push((from, datagram.into()));
            }
            Peer::Known { sdp, .. } if sdp.floor.is_some_and(|floor| floor.address == from) => {}
            _ => return,
        }
        let Some(datagram) = self.open(self.ports.floor, datagram) else { return };
        for decoded in floor::decode(&datagram) {
            let Ok(Decoded::Packet(packet)) = decoded else { continue };
            if let Message::Granted { audio_ssrc: Some(ssrc), .. } = packet.message {
                self.sender.ssrc = ssrc;
            }
            self.floor.receive(packet, now);
        }
    }

    /// What a datagram that came to `port` says, unless it is forged.
    fn open<'a>(&mut self, port: u16, datagram: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        match &mut self.shields[usize::from(port == self.ports.floor)] {
            Some(shield) => Some(shield.open(datagram, &mut [0; Shield::BUFFER])?.to_vec().into()),
            None => Some(datagram.into()),
        }
    }

    /// Sends RTP or RTCP, and never in the clear on a stream for which we have given a key.
    fn send(&mut self, port: u16, to: SocketAddr, packet: Bytes, agent: &mut Agent) {
        let (Encryption { audio, floor }, at) =
            (self.local.encryption, usize::from(port == self.ports.floor));
        let packet = match &mut self.shields[at] {
            Some(shield) => {
                shield.seal(&packet, &mut [0; Shield::BUFFER]).map(Bytes::copy_from_slice)
            }
            None => [audio, floor][at].ours.is_none().then_some(packet),
        };
        packet.into_iter().for_each(|packet| send(port, to, packet, agent));
    }

    fn receive_audio(
        &mut self,
        from: SocketAddr,
        datagram: &[u8],
        call: &Target,
        agent: &mut Agent,
    ) {
        let Some(datagram) = self.open(self.ports.audio, datagram) else { return };
        let Peer::Known { sdp, .. } = &self.peer else { return };
        if sdp.audio.address != from {
            return;
        }
        let Some(speech) = self.receiver.unpack(&sdp.audio.formats, &datagram, agent.now) else {
            return;
        };
        self.heard.packets = self.heard.packets.or(speech.starts_burst.then_some(0)).map(|n| n + 1);
        let is_named = self.heard.talker_named || self.floor.is_duplex();
        if self.heard.packets.is_some_and(|packets| is_named || packets == MAX_UNNAMED) {
            self.heard = Heard::default();
            let talker = match self.floor.holder() {
                Holder::Other(talker) => talker,
                _ => (!call.is_group()).then(|| call.name().to_owned()),
            };
            agent.tell(Some(call), News::Hearing { talker });
        }
        agent.tell(Some(call), News::Audio(speech.samples));
    }

    pub(in crate::radio::client) fn frame_due(&self) -> Option<Instant> {
        self.sender.due()
    }

    pub(in crate::radio::client) fn speak(&mut self, frame: &Frame, agent: &mut Agent) {
        let Peer::Known { sdp, .. } = &self.peer else { return };
        let audio = &sdp.audio;
        let packet = audio.formats.first().and_then(|it| self.sender.pack(it, frame, agent.now));
        if let Some(packet) = packet.filter(|_| audio.direction.can_receive()) {
            self.send(self.ports.audio, audio.address, packet, agent);
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        let Peer::Known { keep_alive, .. } = self.peer else { return None };
        self.floor.next_timeout().into_iter().chain([keep_alive]).min()
    }

    /// Runs the timers, and passes on what the floor participant has to send and to say.
    pub(super) fn settle(&mut self, call: &Target, agent: &mut Agent) {
        self.keep_alive(agent);
        self.floor.handle_timeout(agent.now);
        let server = self.peer().and_then(|sdp| sdp.floor);
        while let Some(output) = self.floor.outputs.pop_front() {
            match (output, server) {
                (Output::Send(message), Some(server)) => {
                    let ssrc = server.params.floor_ssrc.unwrap_or(self.sender.ssrc);
                    let wants_ack = matches!(message, Message::Release { .. });
                    let packet = Packet { ssrc, wants_ack, message }.encode();
                    self.send(self.ports.floor, server.address, packet.into(), agent);
                }
                (Output::Send(_), None) => {}
                (Output::Tell(news), _) => {
                    if matches!(news, News::Taken { .. } | News::Idle) {
                        self.heard.talker_named = news != News::Idle;
                    }
                    agent.tell(Some(call), news);
                }
            }
        }
        self.sender.set_talking(self.floor.may_talk(), agent.now);
    }

    /// A listener sends nothing else, and a server cannot reach it through NAT until it does.
    fn keep_alive(&mut self, agent: &mut Agent) {
        const STUN_BINDING_INDICATION: [u8; 8] = [0, 0x11, 0, 0, 0x21, 0x12, 0xa4, 0x42];
        const EMPTY_RECEIVER_REPORT: [u8; 4] = [0x80, 201, 0, 1];
        let Peer::Known { sdp, keep_alive } = &mut self.peer else { return };
        if agent.now < *keep_alive {
            return;
        }
        *keep_alive = agent.now + self.pause;
        self.pause = KEEP_ALIVE.min(self.pause * 3);
        let stun = STUN_BINDING_INDICATION.into_iter().chain(agent.ids.seed().into_iter().take(12));
        send(self.ports.audio, sdp.audio.address, stun.collect(), agent);
        if let Some(floor) = sdp.floor {
            let report = EMPTY_RECEIVER_REPORT.into_iter().chain(self.sender.ssrc.to_be_bytes());
            self.send(self.ports.floor, floor.address, report.collect(), agent);
        }
    }
}

/// The unspecified address is a peer's way to say that it takes nothing (RFC 3264 8.4).
fn send(port: u16, to: SocketAddr, packet: Bytes, agent: &mut Agent) {
    if !to.ip().is_unspecified() {
        agent.transmits.push_back(Transmit::Media { port, to, packet });
    }
}
