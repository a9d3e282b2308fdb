//! A relay with no sockets, on a virtual clock. What it sends is read back with webrtc-rs.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;
use std::time::{Duration, Instant};

use pressel_media::*;
use rtc_rtp::{Header, Packet};
use rtc_shared::marshal::{Marshal, Unmarshal};

pub(crate) const FIRE: ChannelId = ChannelId(1);
pub(crate) const POLICE: ChannelId = ChannelId(2);
pub(crate) const NORMAL: Rank = Rank { class: Class::Normal, priority: 10 };
pub(crate) const EMERGENCY: Rank = Rank { class: Class::Emergency, priority: 0 };
pub(crate) const PHONE: Style = Style::Phone { voice_detection: false };
pub(crate) const SILENCE: [u8; 160] = [0xff; 160];
pub(crate) const EVENTS: u8 = 101;

const LOUD: u8 = 0x20;

/// A loud frame of µ-law that says who spoke it, and which of their frames it is.
pub(crate) fn word(talker: LegId, number: u8) -> Vec<u8> {
    [&[talker.0 as u8, number][..], &[LOUD; 158]].concat()
}

pub(crate) fn words(talker: LegId, numbers: Range<u8>) -> Vec<(LegId, u8)> {
    numbers.map(|number| (talker, number)).collect()
}

pub(crate) fn rtp(
    payload_type: u8,
    sequence_number: u16,
    timestamp: u32,
    payload: &[u8],
) -> Packet {
    let header = Header {
        version: 2,
        payload_type,
        sequence_number,
        timestamp,
        ssrc: 7,
        ..Header::default()
    };
    Packet { header, payload: payload.to_vec().into() }
}

pub(crate) fn settings() -> Settings {
    Settings::new([192, 0, 2, 1].into(), 20000..=20999)
}

/// A device with an address to itself, and no NAT.
pub(crate) fn direct(leg: LegId) -> Remote {
    let ip = IpAddr::from([10, 1, (leg.0 >> 8) as u8, leg.0 as u8]);
    Remote {
        audio: (ip, 4000).into(),
        floor: Some((ip, 4010).into()),
        signalling_ip: ip,
        nat_port: None,
    }
}

pub(crate) struct Out {
    /// Milliseconds from the start.
    pub(crate) at: u64,
    pub(crate) to: SocketAddr,
    pub(crate) local_port: u16,
    pub(crate) dscp: u8,
    pub(crate) bytes: Vec<u8>,
}

/// An RTP packet as a listener got it.
pub(crate) struct Heard {
    pub(crate) at: u64,
    pub(crate) header: Header,
    pub(crate) payload: Vec<u8>,
}

impl Heard {
    pub(crate) fn word(&self) -> Option<(LegId, u8)> {
        let [talker, number, rest @ ..] = &self.payload[..] else { return None };
        rest.iter().all(|byte| *byte == LOUD).then_some((LegId((*talker).into()), *number))
    }

    pub(crate) fn is_silence(&self) -> bool {
        self.payload == SILENCE
    }

    pub(crate) fn is_tone(&self) -> bool {
        self.word().is_none() && !self.is_silence()
    }
}

pub(crate) struct Scene {
    pub(crate) relay: Relay,
    pub(crate) transcoder: Transcoder,
    /// Whether the transcoder gets no time.
    pub(crate) stalled: bool,
    pub(crate) ports: Ports,
    pub(crate) now: Instant,
    pub(crate) specs: HashMap<LegId, LegSpec>,
    pub(crate) sent: Vec<Out>,
    pub(crate) events: Vec<Event>,
    /// Those of whether a leg is heard from.
    pub(crate) signs: Vec<Event>,
    start: Instant,
    sequences: HashMap<LegId, u16>,
}

impl Scene {
    pub(crate) fn new() -> Self {
        Self::with(&settings())
    }

    pub(crate) fn with(settings: &Settings) -> Self {
        let now = Instant::now();
        let mut relay = Relay::new(now, settings);
        Self {
            transcoder: relay.transcoder(),
            stalled: false,
            relay,
            ports: Ports::new(settings.ports.clone(), NoSockets).unwrap(),
            now,
            specs: HashMap::new(),
            sent: Vec::new(),
            events: Vec::new(),
            signs: Vec::new(),
            start: now,
            sequences: HashMap::new(),
        }
    }

    /// Legs on µ-law that all listen to [`FIRE`].
    pub(crate) fn group<const N: usize>(style: Style) -> (Self, [LegId; N]) {
        let mut net = Self::new();
        let legs = [(); N].map(|()| net.join(style, FIRE));
        (net, legs)
    }

    pub(crate) fn next_leg(&self) -> LegId {
        LegId(self.specs.len() as u64 + 1)
    }

    pub(crate) fn join(&mut self, style: Style, channel: ChannelId) -> LegId {
        self.join_from(direct(self.next_leg()), style, channel)
    }

    pub(crate) fn join_from(&mut self, remote: Remote, style: Style, channel: ChannelId) -> LegId {
        let leg = self.next_leg();
        let local = self.ports.connect(leg, remote).unwrap();
        let mut spec = LegSpec::new(local, remote, Codec::Pcmu, 0, 1000 + leg.0 as u32, style);
        spec.event_payload_types = vec![EVENTS, 120];
        self.specs.insert(leg, spec);
        self.update(leg, |_| {});
        self.listen(leg, channel);
        leg
    }

    pub(crate) fn update(&mut self, leg: LegId, change: impl FnOnce(&mut LegSpec)) {
        change(self.specs.get_mut(&leg).unwrap());
        self.command(Command::Connect { leg, spec: self.specs[&leg].clone() });
    }

    pub(crate) fn set_codec(&mut self, leg: LegId, codec: Codec) {
        self.update(leg, |spec| (spec.codec, spec.payload_type) = (codec, 96));
    }

    pub(crate) fn close(&mut self, leg: LegId) {
        self.command(Command::Close { leg });
        self.ports.release(leg);
    }

    pub(crate) fn command(&mut self, command: Command) {
        self.relay.command(self.now, command);
    }

    pub(crate) fn listen(&mut self, leg: LegId, channel: ChannelId) {
        self.command(Command::Listen { leg, channel: Some(channel) });
    }

    pub(crate) fn grant(&mut self, leg: LegId, channel: ChannelId, rank: Rank) {
        self.command(Command::Grant { channel, leg, rank, since: self.now, echo: false });
    }

    pub(crate) fn tone(&mut self, leg: LegId, tone: Tone) {
        self.command(Command::Tone { leg, tone });
    }

    pub(crate) fn ms(&self) -> u64 {
        (self.now - self.start).as_millis() as u64
    }

    pub(crate) fn deliver(&mut self, leg: LegId, packet: &Packet) {
        self.deliver_from(leg, self.specs[&leg].remote.audio, &packet.marshal().unwrap());
    }

    pub(crate) fn deliver_from(&mut self, leg: LegId, from: SocketAddr, bytes: &[u8]) {
        self.relay.receive(self.now, self.specs[&leg].local.audio, from, bytes);
    }

    /// The leg's next packet of audio, stamped by the clock.
    pub(crate) fn packet(&mut self, leg: LegId, payload: &[u8]) -> Packet {
        let timestamp = self.ms() as u32 * 8 + leg.0 as u32 * 1_000_003;
        let sequence = self.sequences.entry(leg).or_insert(65_530);
        *sequence = sequence.wrapping_add(1);
        rtp(self.specs[&leg].payload_type, *sequence, timestamp, payload)
    }

    pub(crate) fn utter(&mut self, leg: LegId, payload: &[u8]) {
        let packet = self.packet(leg, payload);
        self.deliver(leg, &packet);
    }

    /// Sends these words, 20 ms apart.
    pub(crate) fn say(&mut self, leg: LegId, numbers: Range<u8>) {
        numbers.for_each(|number| self.play(leg, &word(leg, number), 1));
    }

    pub(crate) fn play(&mut self, leg: LegId, payload: &[u8], frames: usize) {
        for _ in 0..frames {
            self.utter(leg, payload);
            self.wait(payload.len() as u64 / 8);
        }
    }

    /// Sends one slice, and returns whether more is due.
    pub(crate) fn slice(&mut self) -> bool {
        let at = self.ms();
        let more = self.relay.send(self.now, &mut |datagram: Datagram<'_>| {
            let Datagram { to, local_port, dscp, bytes, .. } = datagram;
            self.sent.push(Out { at, to, local_port, dscp, bytes: bytes.to_vec() });
        });
        while let Some(event) = self.relay.poll_event() {
            match event {
                Event::Latched(latch) => self.ports.latched(latch),
                Event::Heard { .. } | Event::Unheard { .. } => self.signs.push(event),
                event => self.events.push(event),
            }
        }
        more
    }

    pub(crate) fn wait(&mut self, ms: u64) {
        let end = self.now + Duration::from_millis(ms);
        loop {
            while self.slice() {}
            if !self.stalled && self.transcoder.work(self.now) {
                continue;
            }
            let transcoder = self.transcoder.next_timeout().filter(|_| !self.stalled);
            let next = self.relay.next_timeout().into_iter().chain(transcoder).min();
            let Some(next) = next.filter(|next| *next < end) else { break };
            assert!(next > self.now, "the relay has work that it does not do");
            self.now = next;
        }
        self.now = end;
    }

    pub(crate) fn heard(&self, leg: LegId) -> Vec<Heard> {
        self.heard_at(self.specs[&leg].remote.audio)
    }

    /// Also checks that it is one unbroken stream.
    pub(crate) fn heard_at(&self, address: SocketAddr) -> Vec<Heard> {
        let read = |out: &Out| {
            let packet = Packet::unmarshal(&mut &out.bytes[..]).unwrap();
            Heard { at: out.at, header: packet.header, payload: packet.payload.to_vec() }
        };
        let heard: Vec<_> = self.sent.iter().filter(|out| out.to == address).map(read).collect();
        for [a, b] in heard.array_windows() {
            assert_eq!(a.header.ssrc, b.header.ssrc);
            assert_eq!(a.header.sequence_number.wrapping_add(1), b.header.sequence_number);
            assert!(step(a, b) > 0, "the timestamp went backwards at {} ms", b.at);
        }
        heard
    }

    pub(crate) fn words_heard(&self, leg: LegId) -> Vec<(LegId, u8)> {
        self.heard(leg).iter().filter_map(Heard::word).collect()
    }

    /// When the listener got that word.
    pub(crate) fn time_of(&self, listener: LegId, word: (LegId, u8)) -> u64 {
        self.heard(listener).iter().find(|heard| heard.word() == Some(word)).unwrap().at
    }

    pub(crate) fn received(&self, outcome: Received) -> u64 {
        self.relay.counters().received(outcome)
    }

    pub(crate) fn dropped(&self, reason: Dropped) -> u64 {
        self.relay.counters().dropped(reason)
    }
}

/// How far the timestamp moves from one packet to another.
pub(crate) fn step(from: &Heard, to: &Heard) -> i32 {
    to.header.timestamp.wrapping_sub(from.header.timestamp) as i32
}

pub(crate) fn steps(heard: &[Heard]) -> Vec<i32> {
    heard.array_windows().map(|[a, b]| step(a, b)).collect()
}
