//! The two server machines (RFC 3261 17.2, RFC 6026 7.1), and the repeating of a 2xx (13.3.1.4).

use std::collections::BTreeMap;
use std::mem;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::event::Outbox;
use super::key::{AckKey, Keys};
use super::table::{Machine, Wait};
use super::timers::{self, Backoff, sooner, unless_reliable};
use super::{Event, Incoming, Received, ServerId};
use crate::{Flow, Ids, Method, Request, ResponseBuilder, Status, Tag};

/// What all server transactions share.
pub(super) struct Shared {
    pub(super) keys: Keys,
    pub(super) ids: Ids,
    /// At most one entry for each transaction in [`State::Accepted`].
    pub(super) awaiting_ack: BTreeMap<AckKey, ServerId>,
}

pub(super) struct Server<T> {
    /// Where responses go.
    flow: Flow,
    /// The To tag that our responses added.
    tag: Option<Tag>,
    /// When the state's own timer runs out.
    ends: Instant,
    state: State<T>,
}

enum State<T> {
    /// Trying and Proceeding. Boxed, because most of the table is past this state.
    Proceeding(Box<Pending<T>>),
    /// A 2xx to INVITE awaits its ACK, until Timer L.
    Accepted {
        token: T,
        response: Bytes,
        repeat: Backoff,
        key: AckKey,
    },
    /// The final response to any other request. It is [retired](Server::retire) at once.
    Answered(Bytes),
    /// A refusal of INVITE awaits its ACK, until Timer H.
    Completed {
        response: Bytes,
        timer_g: Option<Backoff>,
    },
    /// The ACK has come. Repeats are absorbed until Timer I or L.
    Confirmed,
    /// Another's 2xx to INVITE was passed on. Repeating it and taking its ACK are theirs to do, so
    /// only repeats of the INVITE are absorbed, until Timer L.
    Relayed,
    Terminated,
}

struct Pending<T> {
    token: T,
    request: Request,
    source: SocketAddr,
    provisional: Provisional,
    cancelled: bool,
}

enum Provisional {
    None,
    TryingDue(Instant),
    Sent(Bytes),
}

impl<T: Clone> Server<T> {
    pub(super) fn new(now: Instant, incoming: &Incoming, token: T) -> Self {
        let (request, source) = (incoming.request.clone(), incoming.flow.remote);
        let (provisional, patience) = match request.method() {
            Method::Invite => {
                (Provisional::TryingDue(now + timers::BEFORE_TRYING), timers::TIMER_C)
            }
            _ => (Provisional::None, timers::TIMER_F),
        };
        let flow = incoming.flow.for_reply(&request.via());
        let pending = Pending { token, request, source, provisional, cancelled: false };
        Self { flow, tag: None, ends: now + patience, state: State::Proceeding(Box::new(pending)) }
    }

    pub(super) fn request(&self) -> Option<&Request> {
        match &self.state {
            State::Proceeding(pending) => Some(&pending.request),
            _ => None,
        }
    }

    pub(super) fn respond(
        &mut self,
        now: Instant,
        id: ServerId,
        mut response: ResponseBuilder,
        shared: &mut Shared,
        out: &mut Outbox<T>,
    ) {
        let State::Proceeding(pending) = &mut self.state else { return };
        response.share_tag(&mut self.tag, || shared.ids.tag());
        let (status, response) = (response.status(), response.build(pending.source));
        if pending.request.method() == Method::Invite && status.is_success() {
            out.send(self.flow, response.clone());
            let key = shared.keys.ack(&pending.request, self.tag.as_ref());
            shared.awaiting_ack.insert(key, id);
            let (token, repeat) = (pending.token.clone(), Backoff::for_2xx(now));
            self.enter(now, timers::TIMER_L, State::Accepted { token, response, repeat, key });
        } else {
            self.send(now, status, response, out);
        }
    }

    /// Sends any response but a 2xx of our own to INVITE.
    pub(super) fn send(
        &mut self,
        now: Instant,
        status: Status,
        response: Bytes,
        out: &mut Outbox<T>,
    ) {
        let State::Proceeding(pending) = &mut self.state else { return };
        out.send(self.flow, response.clone());

        let invite = pending.request.method() == Method::Invite;
        if status.is_provisional() {
            pending.provisional = Provisional::Sent(response);
            if invite {
                self.ends = now + timers::TIMER_C;
            }
        } else if !invite {
            let timer_j = unless_reliable(self.flow, timers::TIMER_J);
            self.enter(now, timer_j, State::Answered(response));
        } else if status.is_success() {
            self.enter(now, timers::TIMER_L, State::Relayed);
        } else {
            let timer_g = Backoff::timer_g(now, self.flow);
            self.enter(now, timers::TIMER_H, State::Completed { response, timer_g });
        }
    }

    /// If all that is left is to answer repeats until Timer J, ends and returns what that takes.
    pub(super) fn retire(&mut self) -> Option<(Instant, Flow, Bytes)> {
        let State::Answered(response) = &mut self.state else { return None };
        let response = mem::take(response);
        self.state = State::Terminated;
        Some((self.ends, self.flow, response))
    }

    /// The request came again.
    pub(super) fn on_repeat(&mut self, out: &mut Outbox<T>) {
        match &mut self.state {
            State::Proceeding(pending) => pending.send_provisional(self.flow, out),
            State::Completed { response, .. } => out.send(self.flow, response.clone()),
            _ => {}
        }
    }

    /// An ACK with the INVITE's branch, which is how a refusal is acknowledged.
    pub(super) fn on_ack_in_transaction(&mut self, now: Instant) -> Option<Received> {
        match self.state {
            State::Completed { .. } => {
                self.enter(now, unless_reliable(self.flow, timers::TIMER_I), State::Confirmed);
                Some(Received::Handled)
            }
            State::Confirmed => Some(Received::Repeat),
            _ => None,
        }
    }

    /// An ACK with the tags of our 2xx.
    pub(super) fn on_ack_in_dialog(&mut self, id: ServerId, request: Request, out: &mut Outbox<T>) {
        if let State::Accepted { token, .. } = &self.state {
            out.report(Event::Ack { id, token: token.clone(), request });
            self.state = State::Confirmed;
        }
    }

    /// Returns the 200 for the CANCEL, which has the tag of the INVITE's responses (RFC 3261 9.2).
    pub(super) fn on_cancel(
        &mut self,
        id: ServerId,
        cancel: &Request,
        ids: &mut Ids,
        out: &mut Outbox<T>,
    ) -> ResponseBuilder {
        let mut ok = cancel.reply(Status::OK);
        // Anyone who knows the branch can send a CANCEL, so a live dialog's tag is not given away.
        if let State::Proceeding(pending) = &mut self.state {
            ok.share_tag(&mut self.tag, || ids.tag());
            if !mem::replace(&mut pending.cancelled, true) {
                let (token, request) = (pending.token.clone(), cancel.clone());
                out.report(Event::Cancelled { id, token, request });
            }
        }
        ok
    }

    pub(super) fn on_timer(
        &mut self,
        now: Instant,
        id: ServerId,
        shared: &mut Shared,
        out: &mut Outbox<T>,
    ) {
        if self.ends <= now {
            return self.expire(now, id, shared, out);
        }
        match &mut self.state {
            State::Proceeding(pending) => pending.send_provisional(self.flow, out),
            State::Accepted { response, repeat, .. }
            | State::Completed { response, timer_g: Some(repeat) } => {
                if repeat.fire(now) {
                    out.send(self.flow, response.clone());
                }
            }
            State::Completed { .. }
            | State::Answered(_)
            | State::Confirmed
            | State::Relayed
            | State::Terminated => {}
        }
    }

    fn expire(&mut self, now: Instant, id: ServerId, shared: &mut Shared, out: &mut Outbox<T>) {
        match &self.state {
            State::Proceeding(pending) => {
                out.report(Event::Unanswered { id, token: pending.token.clone() });
                if pending.request.method() == Method::Invite {
                    let timeout = pending.request.reply(Status::REQUEST_TIMEOUT);
                    return self.respond(now, id, timeout, shared, out);
                }
            }
            // A second INVITE with the same CSeq takes over the wait, as one ACK serves both.
            State::Accepted { token, key, .. } if shared.awaiting_ack.get(key) == Some(&id) => {
                shared.awaiting_ack.remove(key);
                out.report(Event::NoAck { id, token: token.clone() });
            }
            _ => {}
        }
        self.state = State::Terminated;
    }

    fn enter(&mut self, now: Instant, lasts: Duration, state: State<T>) {
        self.ends = now + lasts;
        self.state = if lasts.is_zero() { State::Terminated } else { state };
    }
}

impl<T> Pending<T> {
    fn send_provisional(&mut self, flow: Flow, out: &mut Outbox<T>) {
        if let Provisional::TryingDue(_) = self.provisional {
            self.provisional =
                Provisional::Sent(self.request.reply(Status::TRYING).build(self.source));
        }
        if let Provisional::Sent(response) = &self.provisional {
            out.send(flow, response.clone());
        }
    }
}

impl<T> Machine for Server<T> {
    fn wait(&self) -> Wait {
        match &self.state {
            State::Proceeding(pending) => match pending.provisional {
                Provisional::TryingDue(due) => Wait::Active(due),
                Provisional::None | Provisional::Sent(_) => Wait::Active(self.ends),
            },
            State::Accepted { repeat, .. } => Wait::Active(sooner(Some(repeat), self.ends)),
            State::Completed { timer_g, .. } => {
                Wait::Completed(sooner(timer_g.as_ref(), self.ends))
            }
            State::Answered(_) | State::Confirmed | State::Relayed => Wait::Completed(self.ends),
            State::Terminated => Wait::Terminated,
        }
    }
}
