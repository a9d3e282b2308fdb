//! Whose turn it is: by class, then by priority, then in rotation.

use std::cmp::Reverse;

use super::agenda::Agenda;
use super::channel::Seat;
use crate::Rank;
use crate::time::{MS, Nanos};

/// Paced packets leave on these ticks, so that many legs share one wake-up and one system call.
/// It divides every packet time.
const TICK: Nanos = 5 * MS;

/// Keep-alives are due at least every 5 s. This leaves a second to spare.
const KEEP_ALIVE: Nanos = 4000 * MS;

/// Legs are spread over ticks this far apart, which keeps an idle relay mostly asleep.
const KEEP_ALIVE_TICK: Nanos = 100 * MS;

/// Rank, and then the order of asking.
type Turn = (Reverse<Rank>, u64);

pub(super) enum Work {
    /// Visit a channel's listeners, starting at this seat.
    Sweep { channel: usize, from: Seat },
    /// Serve one leg that goes at its own pace.
    Leg(usize),
}

/// One pass over a channel's listeners, which may take many slices.
#[derive(Clone, Copy, Default)]
struct Sweep {
    from: Seat,
    /// The rank of another pass, if there has been news since this one began.
    again: Option<Rank>,
}

#[derive(Default)]
pub(super) struct Schedule {
    turns: u64,
    channels: Agenda<Turn>,
    sweeps: Vec<Sweep>,
    legs: Agenda<Turn>,
    /// Legs whose next packet is not yet due, by tick and local port.
    timers: Agenda<(Nanos, u16, Rank)>,
    keep_alives: Agenda<Nanos>,
    pub(super) hangovers: Agenda<Nanos>,
    /// Channels into which a clip is playing, by when its next frame is due.
    pub(super) players: Agenda<Nanos>,
}

impl Schedule {
    pub(super) fn admit_channel(&mut self, slot: usize) {
        self.channels.admit(slot);
        if slot >= self.sweeps.len() {
            self.sweeps.resize(slot + 1, Sweep::default());
        }
    }

    pub(super) fn admit_leg(&mut self, now: Nanos, slot: usize) {
        self.legs.admit(slot);
        self.timers.admit(slot);
        self.hangovers.admit(slot);
        self.keep_alives.admit(slot);
        // Legs that connect together have neighbouring slots, and so share a port and a tick.
        let offset = (slot as Nanos / 16 * KEEP_ALIVE_TICK) % KEEP_ALIVE;
        self.keep_alives.set(slot, (now + KEEP_ALIVE - offset).next_multiple_of(KEEP_ALIVE_TICK));
    }

    pub(super) fn forget_leg(&mut self, slot: usize) {
        self.rest(slot);
        self.hangovers.remove(slot);
        self.keep_alives.remove(slot);
    }

    /// Asks for every listener of a channel to be visited.
    pub(super) fn sweep(&mut self, channel: usize, rank: Rank) {
        let Some((Reverse(queued), turn)) = self.channels.get(channel) else {
            self.sweeps[channel] = Sweep::default();
            let turn = self.turn(rank);
            return self.channels.set(channel, turn);
        };
        let sweep = &mut self.sweeps[channel];
        if sweep.from != Seat::default() {
            sweep.again = sweep.again.max(Some(rank));
        }
        if rank > queued {
            self.channels.set(channel, (Reverse(rank), turn));
        }
    }

    /// Ends a channel's turn. `resume` is the seat not yet visited, and `more` the rank of what
    /// the visited listeners have yet to get.
    pub(super) fn swept(&mut self, channel: usize, resume: Option<Seat>, more: Option<Rank>) {
        let sweep = &mut self.sweeps[channel];
        sweep.again = sweep.again.max(more);
        sweep.from = resume.unwrap_or_default();
        let rank = match resume {
            Some(_) => self.channels.get(channel).map(|(Reverse(rank), _)| rank),
            None => sweep.again.take(),
        };
        match rank.map(|rank| self.turn(rank)) {
            Some(turn) => self.channels.set(channel, turn),
            None => self.channels.remove(channel),
        }
    }

    /// Asks for a leg to be served as soon as its rank allows.
    pub(super) fn ready(&mut self, leg: usize, rank: Rank) {
        self.timers.remove(leg);
        let turn = self.turn(rank);
        self.legs.set(leg, turn);
    }

    pub(super) fn wait(&mut self, leg: usize, port: u16, due: Nanos, rank: Rank) {
        self.legs.remove(leg);
        let key = (due.next_multiple_of(TICK), port, rank);
        if self.timers.get(leg) != Some(key) {
            self.timers.set(leg, key);
        }
    }

    pub(super) fn rest(&mut self, leg: usize) {
        self.legs.remove(leg);
        self.timers.remove(leg);
    }

    /// Readies every leg whose tick has come: all of them, since any may be the highest in rank.
    pub(super) fn wake(&mut self, now: Nanos) {
        while let Some(((_, _, rank), leg)) = self.timers.first().filter(|(key, _)| key.0 <= now) {
            self.ready(leg, rank);
        }
    }

    pub(super) fn next_work(&self) -> Option<Work> {
        let leg = self.legs.first();
        match self.channels.first() {
            Some((turn, channel)) if leg.is_none_or(|(other, _)| turn < other) => {
                Some(Work::Sweep { channel, from: self.sweeps[channel].from })
            }
            _ => leg.map(|(_, leg)| Work::Leg(leg)),
        }
    }

    /// A leg that is due a keep-alive. Its next one is booked.
    pub(super) fn next_keep_alive(&mut self, now: Nanos) -> Option<usize> {
        let (due, leg) = self.keep_alives.first().filter(|(due, _)| *due <= now)?;
        self.keep_alives.set(leg, due + ((now - due) / KEEP_ALIVE + 1) * KEEP_ALIVE);
        Some(leg)
    }

    pub(super) fn next_timeout(&self) -> Option<Nanos> {
        let work = self.next_work().map(|_| 0);
        let timer = self.timers.first().map(|((due, ..), _)| due);
        let chores = [self.keep_alives.first(), self.hangovers.first(), self.players.first()];
        chores.into_iter().flatten().map(|(due, _)| due).chain(timer).chain(work).min()
    }

    fn turn(&mut self, rank: Rank) -> Turn {
        self.turns += 1;
        (Reverse(rank), self.turns)
    }
}
