//! The talkers: in each group two radios take turns at the floor, by the clock.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pressel_mcptt::floor::{self, Decoded, Message, Packet};

use super::Options;
use super::agent::Leg;
use super::network::{self, Arrival, Door, Network};
use super::report::Report;
use super::town::{TALKERS, Who};
use super::voice::{Mouth, Speech};
use crate::radio::client::FRAME_TIME;

/// From one talker's release to the next one's request.
const GAP: Duration = Duration::from_millis(50);

struct Talker {
    /// Our door and the server's port, for each stream.
    audio: (Door, SocketAddr),
    floor: (Door, SocketAddr),
    mouth: Mouth,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Floor {
    /// Between two turns.
    Free,
    /// An emergency has the floor, and the talker asks when that is over.
    Yielded,
    Asked(Instant),
    /// Its next packet is due then.
    Held(Instant),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Press,
    Speak,
    Release,
}

struct Group {
    talkers: Vec<Talker>,
    turn: usize,
    floor: Floor,
}

pub(super) struct Turns<'a> {
    options: &'a Options,
    groups: Vec<Group>,
    /// The group and talker that a floor packet is for, by our door and the server's port.
    owners: HashMap<(Door, u16), (usize, usize)>,
    agenda: BinaryHeap<Reverse<(Instant, usize, Step)>>,
    /// Whether an emergency stands on the first group.
    is_yielding: bool,
    epoch: Instant,
}

impl<'a> Turns<'a> {
    pub(super) fn new(options: &'a Options, legs: &HashMap<Who, Leg>, start: Instant) -> Self {
        let town = &options.town;
        let count = options.talking.unwrap_or(town.groups).min(town.groups);
        let (mut groups, mut owners, mut agenda) = (Vec::new(), HashMap::new(), BinaryHeap::new());
        for group in 0..count {
            let talker = |place: u32| {
                let who = Who::Radio(group * town.members + place);
                let ((audio, floor), leg) = (Network::doors(town, who), legs.get(&who)?);
                owners.insert((floor, leg.floor.port()), (group as usize, place as usize));
                let (audio, floor) = ((audio, leg.audio), (floor, leg.floor));
                Some(Talker { audio, floor, mouth: Mouth::default() })
            };
            let talkers = (0..TALKERS).filter_map(talker).collect();
            groups.push(Group { talkers, turn: 0, floor: Floor::Free });
            // Real groups neither change talkers together, nor send their packets together.
            let frames = (options.burst.as_millis() / FRAME_TIME.as_millis()) as u32;
            let offset = FRAME_TIME * (frames * group / count) + FRAME_TIME * group / count;
            agenda.push(Reverse((start + offset, group as usize, Step::Press)));
        }
        Self { options, groups, owners, agenda, is_yielding: false, epoch: start }
    }

    pub(super) fn next(&self) -> Option<Instant> {
        self.agenda.peek().map(|&Reverse((at, ..))| at)
    }

    pub(super) fn step(&mut self, network: &Network, speech: &Speech, report: &mut Report) {
        let Some(Reverse((due, number, step))) = self.agenda.pop() else { return };
        let (group, burst) = (&mut self.groups[number], self.options.burst);
        match step {
            Step::Press => {
                (group.turn, group.floor) =
                    ((group.turn + 1) % group.talkers.len(), Floor::Yielded);
                self.agenda.push(Reverse((due + burst - GAP, number, Step::Release)));
                self.agenda.push(Reverse((due + burst, number, Step::Press)));
                self.press(number, network, report);
            }
            Step::Speak if group.floor == Floor::Held(due) => {
                let Talker { audio: (door, to), mouth, .. } = &mut group.talkers[group.turn];
                network.send(*door, *to, &speech.packet((mouth, group.turn as u32 + 1), due, None));
                report.voice.expected += u64::from(self.options.town.members - 1);
                group.floor = Floor::Held(due + FRAME_TIME);
                self.agenda.push(Reverse((due + FRAME_TIME, number, Step::Speak)));
            }
            Step::Speak => {}
            Step::Release => group.release(Floor::Free, network),
        }
    }

    pub(super) fn hear(&mut self, arrival: &Arrival<'_>, network: &Network, report: &mut Report) {
        let Some(&(number, talker)) = self.owners.get(&(arrival.door, arrival.from_port)) else {
            return;
        };
        let group = &mut self.groups[number];
        for packet in floor::decode(arrival.bytes).flatten().filter(|_| talker == group.turn) {
            let Decoded::Packet(Packet { message, .. }) = packet else { continue };
            match (message, group.floor) {
                (Message::Granted { .. }, Floor::Asked(sent)) => {
                    report.floor.answer(sent, arrival.at);
                    group.floor = Floor::Held(arrival.at);
                    self.agenda.push(Reverse((arrival.at, number, Step::Speak)));
                }
                (Message::Deny { .. }, Floor::Asked(_)) => {
                    report.floor.refused += 1;
                    group.floor = Floor::Yielded;
                }
                (Message::Revoke { .. }, Floor::Held(_)) => {
                    return group.release(Floor::Yielded, network);
                }
                _ => {}
            }
        }
    }

    pub(super) fn hear_echo(&self, arrival: &Arrival<'_>, report: &mut Report) {
        let sent =
            arrival.bytes.first_chunk().map(|it| Duration::from_nanos(u64::from_be_bytes(*it)));
        if let Some(sent) = sent.and_then(|sent| self.epoch.checked_add(sent)) {
            report.echo.answer(sent, arrival.at);
        }
    }

    /// Follows whether an emergency stands on the first group.
    pub(super) fn mind(&mut self, emergency: bool, network: &Network, report: &mut Report) {
        if std::mem::replace(&mut self.is_yielding, emergency) && !self.groups.is_empty() {
            self.press(0, network, report);
        }
    }

    /// Everyone stops talking, for good.
    pub(super) fn finish(&mut self, network: &Network) {
        self.agenda.clear();
        let busy = self.groups.iter_mut().filter(|it| matches!(it.floor, Floor::Held(_)));
        busy.for_each(|group| group.release(Floor::Free, network));
    }

    fn press(&mut self, number: usize, network: &Network, report: &mut Report) {
        let group = &mut self.groups[number];
        if group.floor != Floor::Yielded || (number == 0 && self.is_yielding) {
            return;
        }
        // The echo is asked first for every other group, so that neither always has the head start.
        let echo = |report: &mut Report| {
            let Some(echo) = self.options.echo else { return };
            let sent = self.epoch.elapsed().as_nanos() as u64;
            network.send(network::ECHO, echo, &sent.to_be_bytes());
            report.echo.sent += 1;
        };
        number.is_multiple_of(2).then(|| echo(report));
        group.floor = Floor::Asked(Instant::now());
        let (priority, track, indicator, alias, location) = Default::default();
        group.say(Message::Request { priority, track, indicator, alias, location }, network);
        report.floor.sent += 1;
        (number % 2 == 1).then(|| echo(report));
    }
}

impl Group {
    fn release(&mut self, then: Floor, network: &Network) {
        if let Floor::Asked(_) | Floor::Held(_) = std::mem::replace(&mut self.floor, then) {
            self.say(Message::Release { track: None, indicator: None }, network);
        }
    }

    fn say(&self, message: Message, network: &Network) {
        let (door, to) = self.talkers[self.turn].floor;
        network.send(door, to, &Packet::new(self.turn as u32 + 1, message).encode());
    }
}
