//! Decoding and encoding, off the relay's packet path.
//!
//! ```text
//! relay ── pipe ──> put in order ──> conceal, decode ──> resample ──> encode ── pipe ──> relay
//! ```

mod backlog;
mod link;
mod recoder;

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Instant;

use self::backlog::Backlog;
pub(crate) use self::link::{Job, Link, Outcome, Rendition, Task};
use self::link::{Order, hand_over};
use self::recoder::Recoder;
use crate::pipe::{self, Inlet, Outlet};
use crate::relay::Frame;
use crate::time::{Epoch, MS, Nanos, SECOND};
use crate::{Class, Codec, Counters, Decoder, Dropped, LegId, Rank, codec};

/// More than one thread can keep up with. A session takes up to half a megabyte.
const MAX_SESSIONS: usize = 512;

/// Packets in each pipe: 160 ms of every session.
const PIPE: usize = 8 * MAX_SESSIONS;

/// A packet that has waited this long is dropped undecoded, so that a backlog clears at once.
const PATIENCE: Nanos = 150 * MS;

/// The same for an emergency, which is better late.
const PATIENCE_IF_URGENT: Nanos = SECOND;

/// A session that has had no packet for this long gives its memory back.
const IDLE: Nanos = 5 * SECOND;

/// Makes each burst again in its listeners' codecs, and measures the loudness of voice-operated
/// phones that the relay cannot. The highest rank is always served first.
///
/// It comes from [`Relay::transcoder`](crate::Relay::transcoder), and like the relay it owns no
/// thread or clock. When the relay has been given anything, and at
/// [`next_timeout`](Self::next_timeout), call [`work`](Self::work) until it returns false.
pub struct Transcoder {
    epoch: Epoch,
    orders: Outlet<Order>,
    outcomes: Inlet<Outcome>,
    /// So few that a search of them all costs far less than one frame does.
    sessions: Vec<Session>,
    counters: Arc<Counters>,
}

struct Session {
    task: Task,
    /// The latest to come. Its rank is the session's.
    latest: Job,
    backlog: Backlog,
    /// Made for the first packet, and again if the talker changes codec.
    tools: Option<(Codec, Tools)>,
}

enum Tools {
    Render(Rendition, Box<Recoder>),
    Measure(LegId, Decoder),
}

impl Transcoder {
    pub(crate) fn new(epoch: Epoch, link: &mut Link) -> Self {
        let ((give, orders), (outcomes, take)) = (pipe::new(PIPE), pipe::new(PIPE));
        link.pipes.push((give, take));
        Self { epoch, orders, outcomes, sessions: Vec::new(), counters: Arc::clone(&link.counters) }
    }

    /// Works on one packet, or closes one session. Returns false if nothing was due.
    pub fn work(&mut self, now: Instant) -> bool {
        let now = self.epoch.nanos(now);
        for _ in 0..PIPE {
            let mut payload = Vec::new();
            let Some(order) = self.orders.pop(&mut payload) else { break };
            self.accept(order, payload);
        }
        let due = self.sessions.iter().enumerate().filter(|(_, session)| session.due() <= now);
        let turn = |session: &Session| (session.precedence(), Reverse(session.due()));
        let Some((index, _)) = due.max_by_key(|(_, session)| turn(session)) else { return false };

        let Self { sessions, outcomes, counters, .. } = self;
        let rank = sessions[index].latest.rank;
        let mut emit =
            |outcome, payload: &[u8]| hand_over(outcomes, (outcome, payload), rank, counters);
        match sessions[index].backlog.pop() {
            None => sessions.swap_remove(index).close(counters, &mut emit),
            Some((job, _)) if is_stale(now, &job, rank) => {
                counters.count_dropped(Dropped::TranscoderBusy, 1);
            }
            Some((job, payload)) => sessions[index].process(job, &payload, counters, &mut emit),
        }
        true
    }

    /// When [`work`](Self::work) next has something to do, unless the relay gives it more.
    pub fn next_timeout(&self) -> Option<Instant> {
        self.sessions.iter().map(Session::due).min().map(|due| self.epoch.instant(due))
    }

    /// Whether it has made something that the relay has yet to collect.
    pub(crate) fn has_outcomes(&self) -> bool {
        !self.outcomes.is_empty()
    }

    fn accept(&mut self, order: Order, payload: Vec<u8>) {
        let (Order::Packet(task, _) | Order::End(task)) = order;
        let known = self.sessions.iter().position(|session| session.task == task);
        match order {
            Order::End(_) => known.into_iter().for_each(|it| self.sessions[it].backlog.end()),
            Order::Packet(_, job) => {
                let session = known.or_else(|| self.open(task, job));
                let kept = session.and_then(|index| {
                    self.sessions[index].latest = job;
                    self.sessions[index].backlog.insert(job, payload)
                });
                if kept.is_none() {
                    self.counters.count_dropped(Dropped::TranscoderBusy, 1);
                }
            }
        }
    }

    /// When there are too many, the lowest gives way to one above it.
    fn open(&mut self, task: Task, latest: Job) -> Option<usize> {
        let session = Session { task, latest, backlog: Backlog::default(), tools: None };
        if self.sessions.len() == MAX_SESSIONS {
            let ranked = self.sessions.iter().map(Session::precedence).zip(0..);
            let (_, lowest) = ranked.min().filter(|(it, _)| *it < session.precedence())?;
            self.sessions.swap_remove(lowest);
        }
        self.sessions.push(session);
        Some(self.sessions.len() - 1)
    }
}

impl Session {
    /// At one rank, speech comes before measuring.
    fn precedence(&self) -> (Rank, bool) {
        (self.latest.rank, matches!(self.task, Task::Render(_)))
    }

    fn due(&self) -> Nanos {
        self.backlog.due().unwrap_or(self.latest.given + IDLE)
    }

    fn process(
        &mut self,
        job: Job,
        payload: &[u8],
        counters: &Counters,
        emit: &mut impl FnMut(Outcome, &[u8]),
    ) {
        let from = job.sound.codec.family();
        self.tools.take_if(|(codec, _)| *codec != from);
        let new = || match self.task {
            Task::Render(it) => Tools::Render(it, Box::new(Recoder::new(job.sound, it.codec))),
            Task::Measure(leg) => Tools::Measure(leg, Decoder::new(from)),
        };
        match &mut self.tools.get_or_insert_with(|| (from, new())).1 {
            Tools::Render(rendition, recoder) => {
                recoder.push(job.sound, payload, counters);
                deliver((*rendition, job), recoder, emit);
            }
            Tools::Measure(leg, decoder) => match decoder.decode(job.sound.codec, payload) {
                Ok(samples) => emit(Outcome::Level(*leg, job.sound, codec::level(&samples)), &[]),
                Err(_) => counters.count_dropped(Dropped::CodecFault, 1),
            },
        }
    }

    fn close(self, counters: &Counters, emit: &mut impl FnMut(Outcome, &[u8])) {
        if let Some((_, Tools::Render(rendition, mut recoder))) = self.tools {
            recoder.flush(counters);
            deliver((rendition, self.latest), &mut recoder, emit);
        }
    }
}

fn deliver(
    (Rendition { channel, burst, talker, echo, .. }, Job { rank, pre_roll, .. }): (Rendition, Job),
    recoder: &mut Recoder,
    emit: &mut impl FnMut(Outcome, &[u8]),
) {
    for (sound, payload) in recoder.frames.drain(..) {
        let frame = Frame { sound, burst, talker, rank, echo, pre_roll };
        emit(Outcome::Frame(channel, frame), &payload);
    }
}

fn is_stale(now: Nanos, job: &Job, rank: Rank) -> bool {
    let urgent = rank.class >= Class::Emergency;
    now.saturating_sub(job.given) > if urgent { PATIENCE_IF_URGENT } else { PATIENCE }
}
