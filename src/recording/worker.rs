//! The thread that empties the relay's ring, and feeds the outside recorder. It never touches the disk.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pressel_media::{TakeId, Tap};
use tokio::sync::mpsc;

use super::collector::{Collector, Note, Step};
use super::health::Health;
use super::recent::Recent;
use super::siprec::Link;
use super::take::{Room, Take};
use super::writer::Writer;

/// How often the ring is emptied for an outside recorder, or a burst that is ending: once for each packet.
const TICK: Duration = Duration::from_millis(20);
/// The same while bursts only go on. The ring holds this much of 3,000 talkers.
const SLOW_TICK: Duration = Duration::from_millis(200);

/// How long a server that is stopping goes on with its deliveries.
const FAREWELL: Duration = Duration::from_secs(2);

pub(super) struct Worker {
    pub(super) notes: mpsc::Receiver<Note>,
    pub(super) tap: Tap,
    pub(super) collector: Collector,
    pub(super) takes: HashMap<TakeId, Take>,
    pub(super) room: Room,
    pub(super) recent: Recent,
    pub(super) writer: Writer,
    pub(super) link: Option<Link>,
    pub(super) health: Arc<Health>,
}

impl Worker {
    /// Runs until no more notes can come.
    pub(super) async fn run(mut self) {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
        loop {
            let idle = self.collector.is_idle() && self.link.as_ref().is_none_or(Link::is_idle);
            tokio::select! {
                note = self.notes.recv() => match note {
                    Some(note) => {
                        if self.link.is_none() && matches!(note, Note::End(..)) && !self.collector.is_ending() {
                            ticks.reset();
                        }
                        self.collector.note(Instant::now(), note);
                    }
                    None => break,
                },
                _ = ticks.tick(), if !idle => {
                    self.collect();
                    self.pass_on();
                    self.link.iter_mut().for_each(Link::tick);
                    if self.link.is_none() && !self.collector.is_ending() {
                        ticks.reset_after(SLOW_TICK);
                    }
                }
                Some(()) = async { self.link.as_mut()?.receive().await; Some(()) } => {}
            }
            self.pass_on();
        }
        self.collect();
        self.collector.stop();
        self.pass_on();

        let (Some(mut link), until) = (self.link, Instant::now() + FAREWELL) else { return };
        while !link.is_idle() && Instant::now() < until {
            tokio::select! {
                _ = ticks.tick() => link.tick(),
                () = link.receive() => {}
            }
        }
        link.abandon();
    }

    fn collect(&mut self) {
        let now = Instant::now();
        for tapped in std::iter::from_fn(|| self.tap.pop()).take(super::TAP_PACKETS) {
            while !self.collector.knows(&tapped)
                && let Ok(note) = self.notes.try_recv()
            {
                self.collector.note(now, note);
            }
            self.collector.hear(now, tapped);
        }
        self.collector.settle(now);
    }

    fn pass_on(&mut self) {
        for (id, step) in std::mem::take(&mut self.collector.steps) {
            self.recent.follow(id, step.clone());
            let is_recorded = match &step {
                Step::Begin(subject) => subject.is_recorded,
                _ => self.takes.contains_key(&id),
            };
            if is_recorded {
                self.link.iter_mut().for_each(|link| link.follow(id, step.clone()));
                self.file(id, step);
            }
        }
    }

    fn file(&mut self, id: TakeId, step: Step) -> Option<()> {
        match step {
            Step::Begin(subject) => {
                self.takes.insert(id, Take::new(*subject, self.room.clone()));
            }
            Step::Raise(class) => self.takes.get_mut(&id)?.subject.class = class,
            Step::Audio(chunk) => {
                if !self.takes.get_mut(&id)?.push(chunk) {
                    self.health.overflow();
                }
            }
            Step::End(length, ending) => {
                let mut take = self.takes.remove(&id)?;
                take.length = take.length.max(length);
                // Someone who takes the floor and sends nothing leaves only an event in the log.
                if take.length > 0 {
                    self.writer.submit(take, ending);
                }
            }
        }
        Some(())
    }
}
