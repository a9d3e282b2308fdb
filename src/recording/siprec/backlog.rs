//! The bursts that the recorder has yet to confirm, and the account of those that it never will.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_media::TakeId;

use super::metadata::Missed;
use crate::recording::collector::Step;
use crate::recording::health::Health;
use crate::recording::take::{Ending, Room, Take};

/// Their audio has a bound of its own. Each is looked at fifty times a second.
const MAX_BURSTS: usize = 8192;
const MAX_BACK_OFF: Duration = Duration::from_secs(16);

pub(super) struct Burst {
    pub(super) take: Take,
    /// With when it is given up.
    pub(super) ending: Option<(Ending, Instant)>,
    /// When it may next be sent. With none, it is being sent.
    pub(super) due: Option<Instant>,
    back_off: Duration,
}

pub(super) struct Backlog {
    /// By order of arrival.
    pub(super) bursts: BTreeMap<u64, Burst>,
    /// What the recorder has not been told that it lacks.
    pub(super) missed: Option<Missed>,
    open: HashMap<TakeId, u64>,
    count: u64,
    room: Room,
    retry_time: Duration,
    health: Arc<Health>,
}

impl Backlog {
    pub(super) fn new(room: Room, retry_time: Duration, health: Arc<Health>) -> Self {
        let (bursts, open) = (BTreeMap::new(), HashMap::new());
        Self { bursts, missed: None, open, count: 0, room, retry_time, health }
    }

    pub(super) fn follow(&mut self, now: Instant, id: TakeId, step: Step) -> Option<()> {
        match step {
            Step::Begin(subject) => {
                let (take, back_off) =
                    (Take::new(*subject, self.room.clone()), Duration::from_secs(1));
                self.count += 1;
                self.open.insert(id, self.count);
                self.bursts
                    .insert(self.count, Burst { take, ending: None, due: Some(now), back_off });
            }
            Step::Raise(class) => {
                self.bursts.get_mut(self.open.get(&id)?)?.take.subject.class = class
            }
            Step::Audio(chunk) => {
                if !self.bursts.get_mut(self.open.get(&id)?)?.take.push(chunk) {
                    self.health.overflow();
                }
            }
            Step::End(length, ending) => {
                let (number, full) = (self.open.remove(&id)?, self.bursts.len() > MAX_BURSTS);
                let Burst { take, ending: end, due, .. } = self.bursts.get_mut(&number)?;
                take.length = take.length.max(length);
                *end = Some((ending, now + self.retry_time));
                if take.length == 0 {
                    self.bursts.remove(&number);
                } else if take.chunks.is_empty() || (full && due.is_some()) {
                    self.give_up(number);
                }
            }
        }
        Some(())
    }

    /// Takes out the burst to send next: the most urgent, and among equals the oldest.
    pub(super) fn next(&mut self, now: Instant) -> Option<u64> {
        let ready = |burst: &Burst| {
            burst.due.is_some_and(|due| due <= now) && !burst.take.chunks.is_empty()
        };
        let ready = self.bursts.iter_mut().filter(|(_, burst)| ready(burst));
        let (&number, burst) =
            ready.min_by_key(|(_, it)| std::cmp::Reverse(it.take.subject.class))?;
        burst.due = None;
        Some(number)
    }

    pub(super) fn retry(&mut self, now: Instant, number: u64) {
        if let Some(burst) = self.bursts.get_mut(&number) {
            burst.due = Some(now + burst.back_off);
            burst.back_off = (burst.back_off * 2).min(MAX_BACK_OFF);
        }
    }

    pub(super) fn expire(&mut self, now: Instant) {
        let late = |it: &Burst| it.due.is_some() && it.ending.as_ref().is_some_and(|it| it.1 < now);
        let late: Vec<u64> = self.bursts.iter().filter(|it| late(it.1)).map(|it| *it.0).collect();
        late.into_iter().for_each(|number| self.give_up(number));
    }

    pub(super) fn give_up(&mut self, number: u64) {
        let Some(Burst { take, ending, .. }) = self.bursts.remove(&number) else { return };
        let from = take.subject.start;
        Missed { bursts: 1, from, to: ending.map_or(from, |(ending, _)| ending.at) }
            .add_to(&mut self.missed);
        self.health.miss();
        tracing::error!(id = %take.subject.id(), "the outside recorder will not get this recording");
    }
}
