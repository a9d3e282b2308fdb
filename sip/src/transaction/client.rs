//! The two client machines (RFC 3261 17.1, RFC 6026 7.2), with CANCEL (9.1) and the ACK for a 2xx.

use std::time::{Duration, Instant};

use bytes::Bytes;

use super::detour::{self, Detour, Detours};
use super::event::Outbox;
use super::table::{Machine, Wait};
use super::timers::{self, Backoff, sooner, unless_reliable};
use super::{ClientId, Event, Failure, Received};
use crate::{Flow, Message, Method, Request, RequestBuilder, Response, Transport};

/// Phones that may answer one INVITE. Each costs an ACK and a BYE, and two at once is already rare.
const MAX_FORKS: usize = 8;

pub(super) struct Client<T> {
    pub(super) flow: Flow,
    /// None for a CANCEL of the layer's own, whose outcome is not reported.
    token: Option<T>,
    /// A proxy acknowledges no 2xx, and passes on every one (RFC 3261 16.7).
    forwarded: bool,
    detour: Option<Detour>,
    state: State,
}

enum State {
    /// An INVITE has had no response, so a CANCEL must be held back.
    Calling {
        invite: Bytes,
        timer_a: Option<Backoff>,
        timer_b: Instant,
        cancel: bool,
    },
    /// An INVITE has had a provisional response.
    Proceeding {
        invite: Bytes,
    },
    /// The same, and its CANCEL has gone.
    Cancelling {
        invite: Bytes,
        ends: Instant,
    },
    /// An INVITE has had a 2xx.
    Accepted {
        answers: Vec<Answer>,
        timer_m: Instant,
    },
    /// Trying and Proceeding, for any other request.
    Trying {
        request: Bytes,
        timer_e: Option<Backoff>,
        timer_f: Instant,
    },
    /// Repeats of the final response are absorbed, until Timer D or K.
    Completed {
        ack: Option<Bytes>,
        ends: Instant,
    },
    Terminated,
}

/// One dialog's 2xx, and the owner's ACK for it.
struct Answer {
    tag: Box<str>,
    ack: Option<(Flow, Bytes)>,
}

impl<T: Clone> Client<T> {
    pub(super) fn new(
        now: Instant,
        flow: Flow,
        method: Method,
        packet: Bytes,
        token: Option<T>,
    ) -> Self {
        let state = if method == Method::Invite {
            let (timer_a, timer_b) = (Backoff::timer_a(now, flow), now + timers::TIMER_B);
            State::Calling { invite: packet, timer_a, timer_b, cancel: false }
        } else {
            let (timer_e, timer_f) = (Backoff::timer_e(now, flow), now + timers::TIMER_F);
            State::Trying { request: packet, timer_e, timer_f }
        };
        Self { flow, token, forwarded: false, detour: None, state }
    }

    pub(super) fn on_detour(self, detour: Option<Detour>) -> Self {
        Self { detour, ..self }
    }

    pub(super) fn forwarded(self) -> Self {
        Self { forwarded: true, ..self }
    }

    /// Whether the final response is still to come.
    pub(super) fn is_pending(&self) -> bool {
        !matches!(self.state, State::Accepted { .. } | State::Completed { .. } | State::Terminated)
    }

    /// Whether a CANCEL was asked for too early, and still waits.
    pub(super) fn holds_cancel(&self) -> bool {
        matches!(self.state, State::Calling { cancel: true, .. })
    }

    pub(super) fn on_response(
        &mut self,
        now: Instant,
        id: ClientId,
        response: Response,
        out: &mut Outbox<T>,
    ) -> Received {
        let status = response.status();
        self.detour = None;
        match &mut self.state {
            State::Accepted { .. } | State::Completed { ack: Some(_), .. }
                if self.forwarded && status.is_success() =>
            {
                self.report(out, |token| Event::Forked { id, token, response });
                return Received::Handled;
            }
            State::Accepted { .. } if status.is_success() => {
                return self.on_2xx_again(id, response, out);
            }
            State::Completed { ack: Some(ack), .. } if status.code() >= 300 => {
                out.send(self.flow, ack.clone());
                return Received::Repeat;
            }
            // A forking proxy passes on a 2xx even after a refusal.
            State::Completed { ack: Some(_), .. } if status.is_success() => {
                return Received::Stray(Message::Response(response));
            }
            State::Accepted { .. } | State::Completed { .. } | State::Terminated => {
                return Received::Repeat;
            }
            State::Trying { timer_e, .. } if status.is_provisional() => {
                timer_e.iter_mut().for_each(Backoff::slow_down);
            }
            State::Trying { .. } => self.complete(now, timers::TIMER_K, None),
            State::Calling { invite, .. } if status.is_provisional() => {
                self.state = State::Proceeding { invite: invite.clone() };
            }
            _ if status.is_provisional() => {}
            _ if status.is_success() => {
                let answers = if self.forwarded { Vec::new() } else { vec![Answer::to(&response)] };
                self.state = State::Accepted { answers, timer_m: now + timers::TIMER_M };
            }
            State::Calling { invite, .. }
            | State::Proceeding { invite }
            | State::Cancelling { invite, .. } => {
                let ack = read_back(invite)
                    .map(|invite| RequestBuilder::follow_up(&invite, Method::Ack, response.to()));
                ack.iter().for_each(|ack| out.send(self.flow, ack.clone()));
                self.complete(now, timers::TIMER_D, ack);
            }
        }
        self.report(out, |token| Event::Response { id, token, response });
        Received::Handled
    }

    fn on_2xx_again(&mut self, id: ClientId, response: Response, out: &mut Outbox<T>) -> Received {
        let State::Accepted { answers, .. } = &mut self.state else { return Received::Repeat };
        if let Some(known) = answers.iter().find(|answer| answer.has_tag(response.to_tag())) {
            known.ack.iter().for_each(|(flow, ack)| out.send(*flow, ack.clone()));
            return Received::Repeat;
        }
        if answers.len() == MAX_FORKS {
            return Received::Stray(Message::Response(response));
        }
        answers.push(Answer::to(&response));
        self.report(out, |token| Event::Forked { id, token, response });
        Received::Handled
    }

    /// Keeps the ACK for the 2xx that had `tag`, in case that 2xx comes again.
    pub(super) fn keep_ack(&mut self, tag: Option<&str>, flow: Flow, ack: Bytes) {
        let State::Accepted { answers, .. } = &mut self.state else { return };
        // Within a dialog there is one answer, whatever the peer did to its own tag.
        let only = answers.len() == 1;
        if let Some(answer) = answers.iter_mut().find(|answer| only || answer.has_tag(tag)) {
            answer.ack = Some((flow, ack));
        }
    }

    /// Returns the INVITE if its CANCEL is to be sent now.
    pub(super) fn cancel(&mut self, now: Instant) -> Option<Request> {
        match &mut self.state {
            State::Calling { cancel, .. } => *cancel = true,
            State::Proceeding { invite } => {
                let (invite, request) = (invite.clone(), read_back(invite));
                self.state = State::Cancelling { invite, ends: now + timers::AFTER_CANCEL };
                return request;
            }
            _ => {}
        }
        None
    }

    pub(super) fn on_timer(
        &mut self,
        now: Instant,
        id: ClientId,
        detours: &mut Detours,
        out: &mut Outbox<T>,
    ) {
        if let Some(detour) = &mut self.detour {
            if !detours.extend(now, self.flow, detour) {
                self.fall_back(now, out);
            }
            return;
        }
        match &mut self.state {
            State::Calling { invite: packet, timer_a: Some(repeat), timer_b: ends, .. }
            | State::Trying { request: packet, timer_e: Some(repeat), timer_f: ends }
                if now < *ends =>
            {
                if repeat.fire(now) {
                    out.send(self.flow, packet.clone());
                }
            }
            _ => self.fail(id, Failure::Timeout, out),
        }
    }

    fn fall_back(&mut self, now: Instant, out: &mut Outbox<T>) {
        (self.flow.transport, self.detour) = (Transport::Udp, None);
        let (packet, timer, repeats) = match &mut self.state {
            State::Calling { invite, timer_a, .. } => {
                (invite, timer_a, Backoff::timer_a(now, self.flow))
            }
            State::Trying { request, timer_e, .. } => {
                (request, timer_e, Backoff::timer_e(now, self.flow))
            }
            _ => return,
        };
        (*packet, *timer) = (detour::carried_by(Transport::Udp, packet), repeats);
        out.send(self.flow, packet.clone());
    }

    pub(super) fn on_flow_closed(&mut self, id: ClientId, out: &mut Outbox<T>) {
        match &mut self.detour {
            Some(detour) => detour.abort(),
            None => self.fail(id, Failure::FlowClosed, out),
        }
    }

    /// Ends the transaction, and reports `cause` if a final response was still to come.
    fn fail(&mut self, id: ClientId, cause: Failure, out: &mut Outbox<T>) {
        if self.is_pending() {
            self.report(out, |token| Event::Failed { id, token, flow: self.flow, cause });
        }
        self.terminate();
    }

    pub(super) fn terminate(&mut self) {
        (self.state, self.detour) = (State::Terminated, None);
    }

    fn complete(&mut self, now: Instant, timer: Duration, ack: Option<Bytes>) {
        self.state = match unless_reliable(self.flow, timer) {
            Duration::ZERO => State::Terminated,
            lasts => State::Completed { ack, ends: now + lasts },
        };
    }

    fn report(&self, out: &mut Outbox<T>, event: impl FnOnce(T) -> Event<T>) {
        if let Some(token) = &self.token {
            out.report(event(token.clone()));
        }
    }
}

impl Answer {
    fn to(response: &Response) -> Self {
        Self { tag: response.to_tag().unwrap_or_default().into(), ack: None }
    }

    fn has_tag(&self, tag: Option<&str>) -> bool {
        self.tag.eq_ignore_ascii_case(tag.unwrap_or_default())
    }
}

/// Parsing our own INVITE when a CANCEL or ACK needs it is cheaper than keeping its pieces always.
fn read_back(invite: &Bytes) -> Option<Request> {
    match Message::parse(invite.clone()) {
        Ok(Message::Request(request)) => Some(request),
        _ => None,
    }
}

impl<T> Machine for Client<T> {
    fn wait(&self) -> Wait {
        if let Some(detour) = self.detour {
            return Wait::Active(detour.ends);
        }
        match &self.state {
            State::Calling { timer_a: repeat, timer_b: ends, .. }
            | State::Trying { timer_e: repeat, timer_f: ends, .. } => {
                Wait::Active(sooner(repeat.as_ref(), *ends))
            }
            State::Proceeding { .. } => Wait::Peer,
            State::Cancelling { ends, .. } => Wait::Active(*ends),
            State::Accepted { timer_m: ends, .. } | State::Completed { ends, .. } => {
                Wait::Completed(*ends)
            }
            State::Terminated => Wait::Terminated,
        }
    }
}
