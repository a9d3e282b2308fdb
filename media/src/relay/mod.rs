//! The packet logic, with no socket and no clock.

mod agenda;
mod audience;
mod board;
mod channel;
mod clips;
mod copier;
mod leg;
mod lobby;
mod mouth;
mod player;
mod reception;
mod schedule;
mod trunks;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;

use self::board::Board;
pub(crate) use self::channel::{Channel, Channels, Frame};
use self::copier::Copier;
use self::lobby::Lobby;
use self::reception::Reception;
use crate::event::Events;
use crate::inbound::{Flow, Hangover, Route, Routes, Sign};
use crate::outbound::Egress;
use crate::ports::canonical;
use crate::rtcp::WallClock;
use crate::tap::{Intake, Tap};
use crate::time::{Epoch, Nanos};
use crate::transcode::{Link, Transcoder};
use crate::{
    ChannelId, Class, Codec, Command, Counters, Dropped, Event, LegId, LegSpec, Quality, Received,
    Settings, Shield, Style, Wire,
};

/// Packets in a slice. That many take about a quarter of a millisecond to send, which is the
/// longest that an emergency waits, and they spread the cost of a system call thin.
pub(crate) const SLICE: usize = 64;

/// Keep-alives and other timers handled with each slice, so that overload cannot starve them.
/// 20,000 legs need 5,000 a second, and a busy relay sends about 4,000 slices.
const CHORES: usize = 4;

/// Transcoded frames collected with each slice. Copying that many takes a tenth of its time.
const TRANSCODED: usize = 256;

/// A message to each of 20,000 legs, three times over.
const MAX_FLOOR_PACKETS: usize = 65_536;

/// Relays RTP between legs as it is told to.
///
/// Give it commands and datagrams. After each, and at [`next_timeout`](Self::next_timeout), call
/// [`send`](Self::send) until it returns false, and collect [events](Self::poll_event).
///
/// ```
/// # use std::time::Instant;
/// # use pressel_media::*;
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let now = Instant::now();
/// let settings = Settings::new("192.0.2.1".parse()?, 20000..=20999);
/// let mut ports = Ports::new(settings.ports.clone(), NoSockets)?;
/// let mut relay = Relay::new(now, &settings);
///
/// let (leg, audio) = (LegId(1), "192.0.2.7:4000".parse()?);
/// let remote = Remote { audio, floor: None, signalling_ip: audio.ip(), nat_port: None };
/// let style = Style::Phone { voice_detection: false };
/// let spec = LegSpec::new(ports.connect(leg, remote)?, remote, Codec::Pcmu, 0, 0x5eed, style);
/// relay.command(now, Command::Connect { leg, spec });
/// relay.command(now, Command::Tone { leg, tone: Tone::Granted });
///
/// let mut sent = Vec::new();
/// while relay.send(now, &mut |datagram: Datagram<'_>| sent.push(datagram.to)) {}
/// assert_eq!(sent, [audio]);
/// # Ok(())
/// # }
/// ```
pub struct Relay {
    epoch: Epoch,
    pub(crate) wall_clock: WallClock,
    /// The latest time that we have been told.
    now: Nanos,
    board: Board,
    routes: Routes,
    egress: Egress,
    events: Events,
    lobby: Lobby,
    floor_packets: VecDeque<(Route, Class, Bytes)>,
}

impl Relay {
    /// A relay with no legs.
    pub fn new(now: Instant, settings: &Settings) -> Self {
        // The tables are built now, and not by the first packet.
        let _ = [Codec::Pcmu, Codec::Pcma].map(crate::codec::Law::of);
        let counters = Arc::new(Counters::default());
        Self {
            epoch: Epoch(now),
            wall_clock: WallClock::default(),
            now: 0,
            egress: Egress::new(settings, Arc::clone(&counters)),
            board: Board::new(counters, Copier::new(settings)),
            routes: Routes::default(),
            events: Events::new(),
            lobby: Lobby::default(),
            floor_packets: VecDeque::new(),
        }
    }

    /// Obeys a command. Nothing is sent until [`send`](Self::send).
    pub fn command(&mut self, now: Instant, command: Command) {
        let now = self.tick(now);
        self.obey(now, command);
    }

    /// Takes a datagram that came to one of our ports.
    pub fn receive(&mut self, now: Instant, local_port: u16, from: SocketAddr, datagram: &[u8]) {
        let now = self.tick(now);
        if self.board.trunks.takes(local_port) {
            let outcome = trunks::receive(&mut self.board, now, datagram);
            return self.board.counters.count_received(outcome);
        }
        if self.lobby.takes(local_port, datagram) {
            let outcome = self.receive_handshake(now, (local_port, from), datagram);
            return self.board.counters.count_received(outcome);
        }
        let outcome = self.reception(now).receive(local_port, from, datagram);
        self.board.in_hand = None;
        self.board.counters.count_received(outcome);
    }

    /// Sends one slice of what is due: floor packets, then voice by rank. Returns whether more is
    /// due already.
    pub fn send(&mut self, now: Instant, wire: &mut impl Wire) -> bool {
        let now = self.tick(now);
        let mut reception = self.reception(now);
        let _ = (0..TRANSCODED).try_for_each(|_| reception.collect());
        let floor_packets = self.floor_packets.len().min(SLICE);
        for (route, class, bytes) in self.floor_packets.drain(..floor_packets) {
            self.egress.floor(&route, class, &bytes, wire);
        }
        trunks::send(&mut self.board, now, &self.egress, wire);
        self.board.serve(now, SLICE - floor_packets, &mut self.egress, wire);
        self.lobby.send(&self.egress, wire);
        for _ in 0..CHORES {
            self.do_chores(now, wire);
        }
        self.next_due().is_some_and(|due| due <= now)
    }

    /// When [`send`](Self::send) next has something to do. That may be already.
    pub fn next_timeout(&self) -> Option<Instant> {
        self.next_due().map(|due| self.epoch.instant(due.max(self.now)))
    }

    /// Call this when another method has panicked. The leg that was being served is closed, since it
    /// may well do so again.
    pub fn recover(&mut self, now: Instant) {
        self.board.counters.count_panic();
        let slot = self.board.in_hand.take();
        if let Some(leg) = slot.and_then(|slot| self.board.legs.get(slot)).map(|leg| leg.id) {
            self.events.push(Event::Failed { leg }, &self.board.counters);
            self.command(now, Command::Close { leg });
        }
    }

    /// The oldest event not yet collected.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    /// What has become of every packet.
    pub fn counters(&self) -> &Arc<Counters> {
        &self.board.counters
    }

    /// How a leg's network is doing, if the leg is connected.
    pub fn quality(&self, leg: LegId) -> Option<Quality> {
        Some(self.board.legs[self.board.find(leg)?].quality())
    }

    /// Opens the way for [`Command::Record`], with room for so many unread packets of G.711.
    pub fn tap(&mut self, packets: usize) -> Tap {
        let (intake, tap) = Tap::new(packets);
        self.fit(intake);
        tap
    }

    /// Opens the way for transcoding. Without it, a listener hears only talkers of its own
    /// [family](Codec::family), and only G.711 has voice detection. Each further transcoder takes
    /// a share of the channels, so ask for all of them before the first burst.
    pub fn transcoder(&mut self) -> Transcoder {
        let Board { transcoder: link, counters, .. } = &mut self.board;
        Transcoder::new(self.epoch, link.get_or_insert_with(|| Link::new(Arc::clone(counters))))
    }

    /// The numbers of the transcoders that have been given work which they have not yet seen.
    pub(crate) fn awaited_transcoders(&self) -> impl Iterator<Item = usize> {
        self.board.transcoder.iter().flat_map(Link::with_orders)
    }

    pub(crate) fn fit(&mut self, intake: Intake) {
        self.board.copier.intake = Some(intake);
    }

    /// Tells of a socket that has opened (1) or closed (-1), so that nothing is sent to it even
    /// while no leg uses it.
    pub(crate) fn use_port(&mut self, port: u16, change: i32) {
        self.egress.use_port(port, change);
    }

    /// Time never goes backwards in here, so an earlier moment can be subtracted from a later.
    fn tick(&mut self, now: Instant) -> Nanos {
        self.now = self.now.max(self.epoch.nanos(now));
        self.now
    }

    fn reception(&mut self, now: Nanos) -> Reception<'_> {
        let Self { epoch, wall_clock, board, routes, events, .. } = self;
        Reception { now, epoch: *epoch, wall_clock: *wall_clock, board, routes, events }
    }

    fn next_due(&self) -> Option<Nanos> {
        let transcoded = self.board.transcoder.as_ref().is_some_and(Link::has_outcomes);
        let others = self.lobby.is_due() || self.board.trunks.is_due();
        let waiting = (transcoded || !self.floor_packets.is_empty() || others).then_some(0);
        let timers =
            [waiting, self.board.schedule.next_timeout(), self.board.channels.next_expiry()];
        timers.into_iter().flatten().min()
    }

    /// Returns `None` if the command names a leg or channel that does not exist.
    fn obey(&mut self, now: Nanos, command: Command) -> Option<()> {
        let board = &mut self.board;
        match command {
            Command::Connect { leg, spec } => self.connect(now, leg, spec),
            Command::Resume { leg, mark, sources } => {
                let slot = board.find(leg)?;
                let leg = &mut board.legs[slot];
                leg.resume(now, mark);
                for (flow, source) in [Flow::Audio, Flow::Floor].into_iter().zip(sources) {
                    let route = leg.routes[flow as usize].as_mut().filter(|it| it.is_awaited());
                    if let Some((route, source)) = route.zip(source) {
                        self.routes.latch(slot, flow, route, source);
                    }
                }
            }
            Command::Close { leg } => {
                let slot = board.find(leg)?;
                for route in board.close(now, slot).routes.iter().flatten() {
                    self.routes.remove(now, slot, leg, route);
                    self.egress.use_port(route.local_port, -1);
                }
            }
            Command::Listen { leg, channel } => {
                board.listen(now, board.find(leg)?, channel);
                self.want(channel?);
            }
            Command::Grant { channel, leg, rank, since, echo } => {
                let slot = board.find(leg)?;
                if board.grant(now, (slot, channel), (rank, echo), self.epoch.nanos(since))
                    && board.legs[slot].mouth.is_report_due(now)
                {
                    let at = self.epoch.instant(now);
                    self.events.push(Event::Audio { leg, at }, &board.counters);
                }
            }
            Command::Rerank { channel, rank } => board.rerank(board.channels.find(channel)?, rank),
            Command::Mark { channel, dscp } => board.channels.mark(now, channel, dscp),
            Command::Release { channel } => board.release(now, board.channels.find(channel)?),
            Command::Cut { channel } => {
                let channel = board.channels.find(channel)?;
                board.channels[channel].cut();
                board.release(now, channel);
            }
            Command::Record { channel, take } => {
                let channel = board.channels.find(channel)?;
                board.copier.record(&mut board.channels[channel], take);
            }
            Command::Keep { channel, clip, precious } => {
                let slot = board.channels.find(channel)?;
                board.copier.keep(&mut board.channels[slot], clip, precious);
                self.want(channel);
            }
            Command::Forget { clip } => board.copier.clips.remove(clip),
            Command::Replay { channel, leg, clip, from, rank } => {
                player::start(board, now, (leg, channel), (clip, from.as_nanos() as Nanos), rank);
            }
            Command::Tone { leg, tone } => board.tone(now, board.find(leg)?, tone),
            Command::Trunk { relay, spec } => board.trunks.set(relay, spec.map(|it| *it)),
            Command::Import { channel, from, talker, rank } => {
                let wanted = trunks::import(board, now, (channel, from), (talker, rank))?;
                self.events.push(wanted, &board.counters);
            }
            Command::Export { channel, to, export } => {
                trunks::export(board, now, (channel, to), export)
            }
            Command::Welcome { port } => self.lobby.port = Some(port),
            Command::Handshake { to, bytes } => {
                let full = || board.counters.count_dropped(Dropped::FloorQueueFull, 1);
                self.lobby.queue(to, bytes).unwrap_or_else(full);
            }
            Command::Floor { leg, bytes } => {
                let slot = board.find(leg)?;
                let bytes = match board.legs[slot].shield(Flow::Floor) {
                    Some(it) => Bytes::copy_from_slice(it.seal(&bytes, &mut [0; Shield::BUFFER])?),
                    None => bytes,
                };
                self.queue_floor_packet(slot, bytes);
            }
        }
        Some(())
    }

    /// Asks for the burst in `channel`, if another relay has it.
    fn want(&mut self, channel: ChannelId) -> Option<()> {
        let Board { channels, counters, .. } = &mut self.board;
        let slot = channels.find(channel)?;
        trunks::want(&mut channels[slot]).map(|wanted| self.events.push(wanted, counters))
    }

    /// A route whose ends have not changed keeps its latch.
    fn connect(&mut self, now: Nanos, id: LegId, spec: LegSpec) {
        let slot = self.board.connect(now, id, spec);
        let leg = &mut self.board.legs[slot];
        let tones = leg.mouth.touch_tones.take();
        leg.mouth.touch_tones = leg.spec.keys_in_audio.then(|| tones.unwrap_or_default());
        for (flow, new) in leg.specified_routes() {
            let route = &mut leg.routes[flow as usize];
            if route.zip(new).is_some_and(|(old, new)| old.has_ends_of(&new)) {
                continue;
            }
            if flow == Flow::Audio {
                leg.mouth.presence.expect_audio(now);
            }
            let new = new.map(|new| route.map_or(new, |old| new.after(&old)));
            if let Some(old) = std::mem::replace(route, new) {
                self.routes.remove(now, slot, id, &old);
                self.egress.use_port(old.local_port, -1);
            }
            if let Some(new) = new {
                if leg.spec.style != (Style::Browser { speaks: false }) {
                    self.routes.insert(slot, flow, &new);
                }
                self.egress.use_port(new.local_port, 1);
            }
        }
    }

    fn receive_handshake(
        &mut self,
        now: Nanos,
        (port, from): (u16, SocketAddr),
        datagram: &[u8],
    ) -> Received {
        let leg = self.routes.find(now, port, from).map(|found| &mut self.board.legs[found.slot]);
        if !self.lobby.has_room(now, leg.map(|leg| &mut leg.mouth.floor_allowance)) {
            return Received::RateLimited;
        }
        let (from, bytes) = (canonical(from), Bytes::copy_from_slice(datagram));
        self.events.push(Event::Handshake { from, bytes }, &self.board.counters);
        Received::Handshake
    }

    fn queue_floor_packet(&mut self, slot: usize, bytes: Bytes) {
        let counters = &self.board.counters;
        match self.board.legs[slot].routes[Flow::Floor as usize] {
            None => counters.count_dropped(Dropped::NoDestination, 1),
            Some(_) if self.floor_packets.len() >= MAX_FLOOR_PACKETS => {
                counters.count_dropped(Dropped::FloorQueueFull, 1);
            }
            Some(route) => self.floor_packets.push_back((route, self.board.class(slot), bytes)),
        }
    }

    /// Handles one timer of each kind, if it is due.
    fn do_chores(&mut self, now: Nanos, wire: &mut impl Wire) {
        let Board { legs, channels, schedule, counters, in_hand, .. } = &mut self.board;
        if let Some(slot) = schedule.next_keep_alive(now) {
            *in_hand = Some(slot);
            legs[slot].keep_alive((now, self.wall_clock), &mut self.egress, wire);
            let (leg, port) = (legs[slot].id, legs[slot].spec.local.audio);
            let event = legs[slot].mouth.presence.report(now).map(|sign| match sign {
                Sign::Heard => Event::Heard { leg },
                Sign::Unheard => {
                    Event::Unheard { leg, stranger: self.routes.stranger_at(now, port) }
                }
            });
            event.into_iter().for_each(|event| self.events.push(event, counters));
            if let Some(mark) = legs[slot].bookmark(now).filter(|_| self.events.has_room()) {
                legs[slot].note_bookmark(mark);
                self.events
                    .push(Event::Bookmark { leg, mark, at: self.epoch.instant(now) }, counters);
            }
            *in_hand = None;
        }
        if let Some(slot) = schedule.hangovers.pop_until(now) {
            match legs[slot].mouth.voice.hangover(now) {
                Hangover::Until(at) => schedule.hangovers.set(slot, at),
                Hangover::Over => self.events.push(Event::Silence { leg: legs[slot].id }, counters),
            }
        }
        channels.expire(now);
        if let Some(event) = player::step(&mut self.board, now) {
            self.events.push(event, &self.board.counters);
        }
    }
}
