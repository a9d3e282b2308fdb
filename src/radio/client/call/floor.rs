//! The floor participant (TS 24.380 6.2.4).

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_mcptt::Location;
use pressel_mcptt::floor::{
    DenyCause, Indicator, Message, Packet, QueuePosition, RevokeCause, Source,
};

use crate::radio::client::body::name_of;
use crate::radio::client::{Condition, News};

/// T100, T101 and T104: between the sends of a Release, a Request and a Queue Position Request.
const REPEAT: Duration = Duration::from_millis(500);
/// C100, C101 and C104, which count the first send.
const MAX_SENDS: u8 = 3;
/// How often a queued radio checks that the server still has it queued.
const QUEUE_CHECK: Duration = Duration::from_secs(5);
/// How far back a sequence number is taken for a late packet rather than a new count.
const MAX_REORDERING: u16 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// U: has no permission.
    Listening,
    /// The request rides on an INVITE that has no answer yet.
    Implied,
    /// U: pending Request.
    Requesting(Repeat),
    /// U: queued.
    Queued(Option<u8>, Repeat),
    /// U: has permission.
    Talking,
    /// U: pending Release.
    Releasing(Repeat),
    /// The call has no floor control, so the user alone decides.
    Duplex { open: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Repeat {
    due: Instant,
    sends: u8,
}

impl Repeat {
    fn unsent(due: Instant) -> Self {
        Self { due, sends: 0 }
    }
}

/// Who has the floor, as far as the user is concerned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Holder {
    Nobody,
    Us,
    /// The name may be withheld.
    Other(Option<String>),
}

#[derive(Debug, PartialEq)]
pub(super) enum Output {
    Send(Message),
    Tell(News),
}

pub(super) struct Participant {
    state: State,
    /// `None` until the server has said.
    holder: Option<Holder>,
    sequence: Option<u16>,
    /// The class of our own requests.
    urgency: Option<Condition>,
    /// To be drained after each call, which adds at most three.
    pub(super) outputs: VecDeque<Output>,
}

impl Participant {
    pub(super) fn new() -> Self {
        let outputs = VecDeque::new();
        Self { state: State::Listening, holder: None, sequence: None, urgency: None, outputs }
    }

    pub(super) fn holder(&self) -> Holder {
        if self.may_talk() { Holder::Us } else { self.holder.clone().unwrap_or(Holder::Nobody) }
    }

    pub(super) fn may_talk(&self) -> bool {
        matches!(self.state, State::Talking | State::Duplex { open: true })
    }

    /// Whether the user holds the talk switch down.
    pub(super) fn is_pressed(&self) -> bool {
        self.may_talk()
            || matches!(self.state, State::Implied | State::Requesting(_) | State::Queued(..))
    }

    /// Whether the server has said that nobody has the floor, and the user does not want it.
    pub(super) fn is_at_rest(&self) -> bool {
        self.holder == Some(Holder::Nobody) && !self.is_pressed()
    }

    pub(super) fn is_duplex(&self) -> bool {
        matches!(self.state, State::Duplex { .. })
    }

    pub(super) fn set_urgency(&mut self, urgency: Option<Condition>) {
        self.urgency = urgency;
    }

    /// The SDP has no floor control.
    pub(super) fn go_duplex(&mut self, now: Instant) {
        let pressed = self.is_pressed();
        self.state = State::Duplex { open: false };
        if pressed {
            self.press(now);
        }
    }

    pub(super) fn press(&mut self, now: Instant) {
        match self.state {
            State::Listening | State::Releasing(_) => {
                self.enter(State::Requesting(Repeat::unsent(now)), now)
            }
            State::Duplex { open: false } => {
                self.change(State::Duplex { open: true }, News::Granted)
            }
            _ => {}
        }
    }

    /// Leaves the request to an INVITE. [`Self::invite_answered`] or [`Self::release`] follows.
    pub(super) fn press_by_invite(&mut self, now: Instant) {
        match self.state {
            State::Talking | State::Duplex { .. } => self.press(now),
            _ => self.state = State::Implied,
        }
    }

    /// If the server did not say that it has `taken` the request, it is sent now.
    pub(super) fn invite_answered(&mut self, taken: bool, now: Instant) {
        if self.state == State::Implied {
            let due = if taken { now + REPEAT } else { now };
            self.enter(State::Requesting(Repeat::unsent(due)), now);
        }
    }

    pub(super) fn release(&mut self, now: Instant) {
        if self.is_duplex() && self.may_talk() {
            self.change(State::Duplex { open: false }, News::Released);
        } else if self.is_pressed() {
            self.give_up(News::Released, now);
        }
    }

    pub(super) fn receive(&mut self, packet: Packet, now: Instant) {
        self.outputs.extend(packet.ack(Source::Participant).map(Output::Send));
        match (packet.message, self.state) {
            (_, State::Duplex { .. }) => {}
            (Message::Taken { talker, sequence, location, .. }, _) => {
                self.announce(
                    Holder::Other(talker.as_deref().map(name_of)),
                    location,
                    sequence,
                    now,
                );
            }
            (Message::Idle { sequence, .. }, _) => {
                self.announce(Holder::Nobody, None, sequence, now)
            }
            (
                Message::Granted { .. },
                State::Implied | State::Requesting(_) | State::Queued(..),
            ) => {
                self.holder = None;
                self.change(State::Talking, News::Granted);
            }
            // The microphone opens only when the user has asked.
            (Message::Granted { .. } | Message::Revoke { .. }, State::Listening) => {
                self.enter(State::Releasing(Repeat::unsent(now)), now);
            }
            (Message::Revoke { cause, phrase, .. }, State::Talking) => {
                self.give_up(News::Revoked { cause, phrase }, now);
            }
            (
                Message::Deny { cause, phrase, .. },
                State::Implied | State::Requesting(_) | State::Queued(..),
            ) => self.change(State::Listening, News::Denied { cause, phrase }),
            (Message::Ack { .. }, State::Releasing(_)) => self.state = State::Listening,
            (Message::QueuePositionInfo { position, .. }, _) => self.queue(position, now),
            _ => {}
        }
    }

    fn announce(
        &mut self,
        holder: Holder,
        position: Option<Location>,
        sequence: u16,
        now: Instant,
    ) {
        let behind = self.sequence.map_or(0, |last| last.wrapping_sub(sequence));
        if (1..=MAX_REORDERING).contains(&behind) {
            return;
        }
        let is_repeat = self.sequence.replace(sequence) == Some(sequence);
        match self.state {
            // It was first said before our grant.
            State::Talking if is_repeat => return,
            State::Talking => {
                let idle = holder == Holder::Nobody;
                let cause = if idle { RevokeCause::Other } else { RevokeCause::Preempted };
                self.change(State::Listening, News::Revoked { cause, phrase: None });
            }
            State::Releasing(_) => self.state = State::Listening,
            // The floor is never idle while anyone is queued.
            State::Queued(position, _) if holder == Holder::Nobody => {
                self.enter(State::Queued(position, Repeat::unsent(now)), now);
            }
            _ => {}
        }
        if self.holder.replace(holder.clone()).as_ref() != Some(&holder) {
            self.outputs.push_back(Output::Tell(match holder {
                Holder::Other(talker) => News::Taken { talker, position },
                Holder::Nobody | Holder::Us => News::Idle,
            }));
        }
    }

    fn queue(&mut self, position: QueuePosition, now: Instant) {
        let place = if let QueuePosition::Place(place) = position { Some(place) } else { None };
        let queued = State::Queued(place, Repeat::unsent(now + QUEUE_CHECK));
        match (position, self.state) {
            (QueuePosition::NotQueued, State::Queued(..)) => {
                let phrase = Some("no longer queued".to_owned());
                self.change(State::Listening, News::Denied { cause: DenyCause::Other, phrase });
            }
            (QueuePosition::NotQueued, _) => {}
            (_, State::Queued(known, _)) if known == place => self.state = queued,
            (_, State::Implied | State::Requesting(_) | State::Queued(..)) => {
                self.change(queued, News::Queued { position: place });
            }
            (_, State::Listening) => self.enter(State::Releasing(Repeat::unsent(now)), now),
            _ => {}
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        match self.state {
            State::Requesting(it) | State::Queued(_, it) | State::Releasing(it) => Some(it.due),
            _ => None,
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        let indicator = Some(match self.urgency {
            Some(Condition::Emergency) => Indicator::EMERGENCY,
            Some(Condition::ImminentPeril) => Indicator::IMMINENT_PERIL,
            None => Indicator::NORMAL,
        });
        let (repeat, message) = match &mut self.state {
            State::Requesting(repeat) => (
                repeat,
                Message::Request {
                    priority: None,
                    track: None,
                    indicator,
                    alias: None,
                    location: None,
                },
            ),
            State::Queued(_, repeat) => (repeat, Message::QueuePositionRequest { track: None }),
            State::Releasing(repeat) => (repeat, Message::Release { track: None, indicator }),
            _ => return,
        };
        if now < repeat.due {
            return;
        }
        if repeat.sends < MAX_SENDS {
            *repeat = Repeat { due: now + REPEAT, sends: repeat.sends + 1 };
            self.outputs.push_back(Output::Send(message));
        } else if self.is_pressed() {
            self.give_up(News::FloorTimeout, now);
        } else {
            self.state = State::Listening;
        }
    }

    fn give_up(&mut self, news: News, now: Instant) {
        self.outputs.push_back(Output::Tell(news));
        self.enter(State::Releasing(Repeat::unsent(now)), now);
    }

    fn change(&mut self, state: State, news: News) {
        self.state = state;
        self.outputs.push_back(Output::Tell(news));
    }

    /// Sends the state's message at once if it is due.
    fn enter(&mut self, state: State, now: Instant) {
        self.state = state;
        self.handle_timeout(now);
    }
}
