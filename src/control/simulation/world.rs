//! The server, its devices, and the network and the clock between them.

use std::collections::{BTreeMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use bytes::Bytes;
use fastrand::Rng;
use pressel_arbiter::DeviceId;
use pressel_media::{ChannelId, Command, Event, Ports};
use pressel_sip::{Flow, Transport};

use super::checks::{self, Promises};
use super::device::{CANCELS, Device};
use super::disk::{Disk, Rows};
use super::town::{Town, USERS};
use super::wiring::{Sockets, Wiring};
use crate::control::console::protocol::Report;
use crate::control::{Control, Crowd, Epoch, Saved, Setup};
use crate::directory::Directory;
use crate::store::{Source, Write};

const SERVER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 5060);
/// More steps than any scenario has, unless something never ends.
const MAX_STEPS: u64 = 100_000;

/// A fault that the checks must find. Each is a server that does one thing wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Plant {
    TalkersAreNotCutOff,
    EarsAreCrossed,
    BarriersAreNotWaitedFor,
    TimersStopForATalker,
    RowsAreNotDeleted,
}

/// In a hundred packets, and the longest delay in milliseconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Weather {
    pub(super) lost: u8,
    pub(super) repeated: u8,
    pub(super) delay: u64,
    /// How many of them come in a crowd, and so are sorted by rank.
    pub(super) crowded: u8,
}

#[derive(Clone)]
pub(super) enum Parcel {
    ToServer(usize, Bytes),
    ToDevice(usize, Bytes),
    /// Made by `event` for the leg whose device takes audio there, if there is one by then.
    Media(SocketAddr, fn(pressel_media::LegId, Instant, char) -> Event, char),
    FromRelay(Event),
}

pub(super) struct World<'a> {
    pub(super) town: &'a Town,
    pub(super) random: Rng,
    pub(super) now: Instant,
    pub(super) step: u64,
    pub(super) weather: Weather,
    pub(super) control: Control,
    pub(super) disk: Disk,
    pub(super) wiring: Wiring,
    pub(super) sockets: Sockets,
    pub(super) devices: Vec<Device>,
    /// Each with its user. That of `USERS[n]` is at 10.1.n.x.
    pub(super) consoles: Vec<(DeviceId, &'static str)>,
    pub(super) promises: Promises,
    /// Until then, what comes to the server is lost.
    down_until: Option<Instant>,
    connected: HashSet<usize>,
    /// By when they arrive, and then by when they were sent.
    in_flight: BTreeMap<(Instant, u64), Parcel>,
    parcels: u64,
    start: Instant,
    sent: DefaultHasher,
    plant: Option<Plant>,
    is_told: bool,
}

impl<'a> World<'a> {
    pub(super) fn new(town: &'a Town, seed: u64, plant: Option<Plant>, is_told: bool) -> Self {
        let (mut random, now, sockets) = (Rng::with_seed(seed), Instant::now(), Sockets::default());
        let control = boot(town, &town.rows, (now, now), (&sockets, secret(&mut random)));
        Self {
            town,
            random,
            now,
            step: 0,
            weather: Weather::default(),
            control,
            disk: Disk::new(town.rows.clone()),
            wiring: Wiring::default(),
            sockets,
            devices: Vec::new(),
            consoles: Vec::new(),
            promises: Promises::default(),
            down_until: None,
            connected: HashSet::new(),
            in_flight: BTreeMap::new(),
            parcels: 0,
            start: now,
            sent: DefaultHasher::new(),
            plant,
            is_told,
        }
    }

    pub(super) fn digest(&self) -> u64 {
        self.sent.finish()
    }

    /// Prints what is happening, if one scenario is being played alone.
    pub(super) fn tell(&self, what: std::fmt::Arguments<'_>) {
        if self.is_told {
            println!("{:>9.3} {what}", (self.now - self.start).as_secs_f64());
        }
    }

    /// The device with number `n` is at 10.0.0.n.
    pub(super) fn add_device(
        &mut self,
        user: &'static str,
        is_radio: bool,
        transport: Transport,
    ) -> usize {
        let (at, seed) = (self.devices.len(), secret(&mut self.random));
        let flow = Flow { transport, local: ([10, 0, 0, at as u8], 5060).into(), remote: SERVER };
        self.devices.push(Device::new(user, is_radio, flow, seed));
        at
    }

    pub(super) fn user_at(&self, address: SocketAddr) -> &'static str {
        match address.ip() {
            IpAddr::V4(ip) if let [10, 1, user, _] = ip.octets() => USERS[usize::from(user)],
            _ => self.devices[number(address)].user,
        }
    }

    pub(super) fn is_up(&self) -> bool {
        self.down_until.is_none()
    }

    /// Kills the server. Another starts after `pause`.
    pub(super) fn crash(&mut self, pause: Duration) {
        self.disk.crash();
        self.down_until = Some(self.now + pause);
        (self.wiring, self.consoles) = Default::default();
        self.in_flight.retain(|_, parcel| !matches!(parcel, Parcel::FromRelay(_)));
        for at in 0..self.devices.len() {
            self.disconnect(at);
        }
    }

    /// What was on its way along the device's connection is lost with it.
    pub(super) fn disconnect(&mut self, at: usize) {
        if self.connected.remove(&at) {
            let is_on_it = |it: &Parcel| matches!(it, Parcel::ToServer(n, _) | Parcel::ToDevice(n, _) if *n == at);
            self.in_flight.retain(|_, parcel| !is_on_it(parcel));
            let flow = self.devices[at].flow;
            self.devices[at].transactions.flow_closed(flow);
            self.devices[at].follow_up(self.now);
            if self.is_up() {
                self.control.connection_closed(self.now, self.flow_to(at));
            }
        }
    }

    pub(super) fn post(&mut self, parcel: Parcel) {
        let (weather, random) = (self.weather, &mut self.random);
        let is_reliable = match parcel {
            Parcel::ToServer(at, _) | Parcel::ToDevice(at, _) => {
                self.devices[at].flow.transport.is_reliable()
            }
            Parcel::FromRelay(_) => true,
            Parcel::Media(..) => false,
        };
        let copies = match is_reliable {
            true => 1,
            false => {
                u8::from(random.u8(..100) >= weather.lost)
                    + u8::from(random.u8(..100) < weather.repeated)
            }
        };
        for _ in 0..copies {
            let delay = if is_reliable { weather.delay / 4 } else { random.u64(..=weather.delay) };
            self.parcels += 1;
            self.in_flight
                .insert((self.now + Duration::from_millis(delay), self.parcels), parcel.clone());
        }
    }

    /// Lets `span` pass.
    pub(super) fn run(&mut self, span: Duration) {
        let end = self.now + span;
        self.run_until(end);
        self.now = end;
    }

    /// Takes every step that is due by `end`. Returns whether any is left.
    pub(super) fn run_until(&mut self, end: Instant) -> bool {
        loop {
            self.finish_step();
            let is_stuck =
                self.plant == Some(Plant::TimersStopForATalker) && !self.wiring.talkers.is_empty();
            let server = self.control.timeouts().map(|(due, _)| due).filter(|_| !is_stuck);
            let server = self.down_until.or(server);
            let work = (self.is_up() && self.control.has_work())
                .then(|| self.now + Duration::from_millis(1));
            let awake = self.devices.iter().enumerate().filter(|(_, it)| !it.is_gone);
            let device =
                awake.filter_map(|(at, it)| Some((it.transactions.next_timeout()?, at))).min();
            let parcel = self.in_flight.first_key_value().map(|((at, _), _)| *at);
            let times = [parcel, self.disk.commit_at, server, device.map(|it| it.0), work];
            let Some((at, kind)) =
                times.into_iter().zip(0..).filter_map(|(at, kind)| Some((at?, kind))).min()
            else {
                return false;
            };
            if at > end {
                return true;
            }
            self.now = self.now.max(at);
            match (kind, device) {
                (0, _) => {
                    self.in_flight.pop_first().into_iter().for_each(|(_, it)| self.deliver(it))
                }
                (1, _) => self.commit(),
                (2, _) if self.down_until.take().is_some() => self.restart(),
                (2, _) => self.control.handle_timeout(self.now),
                (3, Some((_, at))) => {
                    self.devices[at].transactions.handle_timeout(self.now);
                    self.devices[at].follow_up(self.now);
                }
                _ => {
                    self.control.catch_up(self.now);
                    self.control.serve_waiting(self.now);
                }
            }
        }
    }

    pub(super) fn commit(&mut self) {
        self.disk.commit().inspect(|&barrier| self.control.committed(self.now, barrier));
    }

    fn restart(&mut self) {
        self.tell(format_args!("the server is back"));
        self.sockets = Sockets::default();
        let own = (&self.sockets, secret(&mut self.random));
        self.control = boot(self.town, &self.disk.rows, (self.start, self.now), own);
    }

    fn deliver(&mut self, parcel: Parcel) {
        match parcel {
            Parcel::ToDevice(at, _) if self.devices[at].is_gone => {}
            Parcel::ToDevice(at, packet) => self.devices[at].receive(self.now, packet),
            Parcel::ToServer(at, _) if !self.is_up() => self.disconnect(at),
            Parcel::ToServer(at, packet) => {
                self.tell(format_args!("from {at}: {}", summary(&packet)));
                if memchr::memmem::find(&packet, CANCELS.as_bytes()).is_some() {
                    self.promises.note_cancel(self.devices[at].user, self.step);
                }
                let flow = self.flow_to(at);
                match self.control.has_work() || self.random.u8(..100) < self.weather.crowded {
                    true => self.control.sort(self.now, (flow, packet), Crowd::Busy),
                    false => self.control.receive(self.now, flow, packet),
                }
                self.promises.is_waiting = self.control.has_work();
            }
            Parcel::Media(from, event, key) => {
                let Some(leg) = self.wiring.leg_at(from) else { return };
                if key == '0' {
                    self.promises.note_cancel(self.user_at(from), self.step);
                }
                self.control.media_event(self.now, event(leg, self.now, key));
            }
            Parcel::FromRelay(event) => self.control.media_event(self.now, event),
        }
    }

    /// Carries out all that has been asked for, and checks what must always hold.
    pub(super) fn finish_step(&mut self) {
        self.step += 1;
        assert!(self.step < MAX_STEPS, "something never ends");
        while self.is_up() && self.carry_out() {}
        for at in 0..self.devices.len() {
            while let Some((flow, packet)) = self.devices[at].transactions.poll_transmit() {
                self.connected.extend(flow.transport.is_reliable().then_some(at));
                self.post(Parcel::ToServer(at, packet));
            }
        }
        checks::always(self);
    }

    /// Returns whether call control has been told anything in turn.
    pub(super) fn carry_out(&mut self) -> bool {
        let effects = std::mem::take(self.control.effects());
        effects.media.into_iter().for_each(|command| self.obey(command));
        for (device, report) in effects.consoles {
            self.consoles.retain(|it| it.0 != device || !matches!(report, Report::Closed { .. }));
        }
        let mut is_stirred = false;
        for write in effects.store {
            match (write, self.plant) {
                (Write::Event(it), _) => self.tell(format_args!(
                    "  {:?} {} {:?} on {:?}, leg {:?}: {}",
                    it.user, it.verdict, it.detail, it.call, it.leg, it.rule
                )),
                (Write::Row(("dialogs", _), None), Some(Plant::RowsAreNotDeleted)) => {}
                (Write::Barrier(number), Some(Plant::BarriersAreNotWaitedFor)) => {
                    self.control.committed(self.now, number);
                    is_stirred = true;
                }
                (write, _) => self.disk.submit(
                    self.now,
                    write,
                    Duration::from_millis(self.weather.delay.min(200)),
                ),
            }
        }
        for (flow, packet) in effects.sip {
            let at = number(flow.remote);
            self.tell(format_args!("to {at}: {}", summary(&packet)));
            packet.hash(&mut self.sent);
            if flow.transport.is_reliable() && !self.connected.contains(&at) {
                let is_request = !packet.starts_with(b"SIP/");
                if !is_request || flow.transport != Transport::Tcp || self.devices[at].is_gone {
                    self.control.connection_closed(self.now, flow);
                    is_stirred = true;
                    continue;
                }
                self.connected.insert(at);
            }
            self.post(Parcel::ToDevice(at, packet));
        }
        is_stirred
    }

    fn obey(&mut self, command: Command) {
        let command = match (command, self.plant) {
            (Command::Cut { .. }, Some(Plant::TalkersAreNotCutOff)) => return,
            (Command::Listen { leg, channel }, Some(Plant::EarsAreCrossed)) => {
                Command::Listen { leg, channel: channel.map(|it| ChannelId(it.0 ^ 8)) }
            }
            (command, _) => command,
        };
        if let Command::Replay { leg, clip, .. } = command {
            self.post(Parcel::FromRelay(Event::Replayed { leg, clip, played: true }));
        }
        self.wiring.obey(&command);
    }

    fn flow_to(&self, at: usize) -> Flow {
        let flow = self.devices[at].flow;
        Flow { local: SERVER, remote: flow.local, ..flow }
    }
}

fn boot(
    town: &Town,
    rows: &Rows,
    (start, now): (Instant, Instant),
    (sockets, seed): (&Sockets, [u8; 32]),
) -> Control {
    let mut saved = Saved::load(rows).unwrap();
    let entries = (rows.all().unwrap(), rows.all().unwrap());
    let mut directory = Directory::new("ptt.test", entries, saved.parties()).unwrap();
    saved.restore_regroups(&mut directory, &mut Vec::new());
    let epoch =
        Epoch { instant: now, since_1970: Duration::from_secs(1_800_000_000) + (now - start) };
    let ports = Ports::new(20_000..=20_199, sockets.clone()).unwrap();
    Control::new(
        Setup {
            config: town.config.clone(),
            directory,
            ports,
            metrics: Default::default(),
            epoch,
            seed,
        },
        saved,
    )
}

fn secret(random: &mut Rng) -> [u8; 32] {
    std::array::from_fn(|_| random.u8(..))
}

fn number(device: SocketAddr) -> usize {
    let IpAddr::V4(ip) = device.ip() else { unreachable!("the town has only IPv4") };
    ip.octets()[3].into()
}

/// Its first line, Call-ID and CSeq.
fn summary(packet: &[u8]) -> impl std::fmt::Display {
    std::fmt::from_fn(move |f| {
        let text = String::from_utf8_lossy(packet);
        let wanted = |(at, line): &(usize, &str)| {
            *at == 0 || line.starts_with("Call-ID") || line.starts_with("CSeq")
        };
        text.lines().enumerate().filter(wanted).try_for_each(|(_, line)| write!(f, "{line} | "))
    })
}
