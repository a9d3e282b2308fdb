//! Joins what call control says of a burst to the packets that the relay copied. It does no I/O.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use pressel_arbiter::Class;
use pressel_media::{Chunk, TakeId, Tapped};

use super::take::{Ending, Subject, end_of};
use crate::sdp::Format;

/// A longer burst goes on in another recording, since each is held in memory until it ends.
const MAX_SECONDS: u64 = 600;
/// Changes of codec that are followed in one burst. Each starts another file.
const MAX_CHANGES: u8 = 8;
/// The relay and call control each tell of a burst's end. The second is waited for this long.
const PATIENCE: Duration = Duration::from_secs(5);

/// What call control says of the bursts that it has the relay copy.
#[derive(Debug)]
pub(crate) enum Note {
    /// It must be on its way before the relay is told.
    Begin(TakeId, Box<Subject>),
    Raise(TakeId, Class),
    End(TakeId, Ending),
}

/// One step in a recording's life. Each that begins also ends.
#[derive(Clone)]
pub(super) enum Step {
    Begin(Box<Subject>),
    Raise(Class),
    Audio(Chunk),
    /// With its length in timestamp units.
    End(u64, Ending),
}

struct Open {
    subject: Subject,
    /// Where in the burst the present recording began, and how far the burst has been seen to get.
    origin: u64,
    reached: u64,
    changes_left: u8,
    /// What the relay and call control have said of its end, and when the wait for more runs out.
    length: Option<u64>,
    ending: Option<Ending>,
    deadline: Instant,
}

#[derive(Default)]
pub(super) struct Collector {
    open: BTreeMap<TakeId, Open>,
    /// The caller empties it.
    pub(super) steps: Vec<(TakeId, Step)>,
}

impl Collector {
    pub(super) fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether some burst is over, and has not yet been heard to its end.
    pub(super) fn is_ending(&self) -> bool {
        self.open.values().any(|open| open.ending.is_some())
    }

    pub(super) fn knows(&self, tapped: &Tapped) -> bool {
        let (Tapped::Audio(take, _) | Tapped::End { take, .. }) = tapped;
        self.open.contains_key(take)
    }

    pub(super) fn note(&mut self, now: Instant, note: Note) -> Option<()> {
        match note {
            Note::Begin(take, subject) => {
                self.steps.push((take, Step::Begin(subject.clone())));
                let (subject, deadline) = (*subject, now + Duration::from_secs(MAX_SECONDS));
                let open = Open {
                    subject,
                    origin: 0,
                    reached: 0,
                    changes_left: MAX_CHANGES,
                    length: None,
                    ending: None,
                    deadline,
                };
                self.open.insert(take, open);
            }
            Note::Raise(take, class) => {
                self.open.get_mut(&take)?.subject.class = class;
                self.steps.push((take, Step::Raise(class)));
            }
            Note::End(take, ending) => {
                let open = self.open.get_mut(&take)?;
                (open.ending, open.deadline) = (Some(ending), now + PATIENCE);
            }
        }
        Some(())
    }

    pub(super) fn hear(&mut self, now: Instant, tapped: Tapped) -> Option<()> {
        match tapped {
            Tapped::Audio(take, chunk) => self.audio(now, take, chunk)?,
            Tapped::End { take, length } => {
                let open = self.open.get_mut(&take)?;
                (open.length, open.deadline) = (Some(length), now + PATIENCE);
            }
        }
        Some(())
    }

    /// Ends the recordings whose bursts are over. Call it when the tap has been emptied.
    pub(super) fn settle(&mut self, now: Instant) {
        let over = |_: &TakeId, open: &mut Open| {
            (open.length.is_some() && open.ending.is_some()) || open.deadline <= now
        };
        let ended = self.open.extract_if(.., over).map(|(take, open)| (take, open.end("unknown")));
        self.steps.extend(ended);
    }

    pub(super) fn stop(&mut self) {
        let open = std::mem::take(&mut self.open).into_iter();
        self.steps.extend(open.map(|(take, mut open)| {
            open.length.get_or_insert(open.reached);
            (take, open.end("server-stopped"))
        }));
    }

    fn audio(&mut self, now: Instant, take: TakeId, mut chunk: Chunk) -> Option<()> {
        let open = self.open.get_mut(&take)?;
        if open.ending.is_none() {
            open.deadline = now + Duration::from_secs(MAX_SECONDS);
        }
        open.reached = end_of(&chunk);
        // A new offer starts a new take, but a phone may also move among the codecs in its answer.
        let mut format = None;
        if chunk.codec.family() != open.subject.format.codec().family() {
            open.changes_left = open.changes_left.checked_sub(1)?;
            format = Some(Format::known().into_iter().find(|it| it.codec() == chunk.codec)?);
        }
        let (length, longest) = (chunk.offset - open.origin, MAX_SECONDS * open.subject.rate());
        if length >= longest || format.is_some() {
            let at = open.time_of(chunk.offset);
            self.steps.push((take, Step::End(0, Ending { at, how: "continued", by: None })));
            (open.subject.start, open.origin) = (at, chunk.offset);
            format.into_iter().for_each(|format| open.subject.format = format);
            self.steps.push((take, Step::Begin(Box::new(open.subject.clone()))));
        }
        chunk.offset -= open.origin;
        self.steps.push((take, Step::Audio(chunk)));
        Some(())
    }
}

impl Open {
    fn time_of(&self, offset: u64) -> u64 {
        self.subject.start + (offset - self.origin) * 1000 / self.subject.rate()
    }

    /// If the relay's word was lost, its ring was full, and the rest of the burst was lost too.
    fn end(self, otherwise: &'static str) -> Step {
        let unexplained = || Ending { at: self.time_of(self.reached), how: otherwise, by: None };
        let ending = self.ending.clone().unwrap_or_else(unexplained);
        let rate = self.subject.rate();
        let by_clock = ending.at.saturating_sub(self.subject.start) * rate / 1000;
        let length = self.length.map_or(by_clock, |length| length - self.origin);
        Step::End(length.min(MAX_SECONDS * rate), ending)
    }
}
