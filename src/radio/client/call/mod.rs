//! One call: its SIP dialog from INVITE to BYE, joined to its media.

mod changes;
mod dialling;
mod floor;
mod session;
mod standing;

use std::time::Instant;

use pressel_mcptt::{SessionType, Warning};
use pressel_sip::{
    ClientId, Dialog, Header, Method, Params, Request, Response, ServerId, Status, Tag,
};

use self::changes::Changes;
use self::dialling::{Dialling, Outcome};
pub(crate) use self::floor::Holder;
pub(crate) use self::session::Ports;
use self::session::Session;
use self::standing::Standing;
use super::agent::{ALLOW, Agent, Owner, Token};
use super::body::{Change, SDP_TYPE, group_of, info_of, name_of};
use super::{Asked, Condition, Dial, Ending, Kind, News, Refusal, Target, messages, monitoring};

pub(crate) struct Call {
    pub(super) target: Target,
    pub(super) session: Session,
    pub(super) role: Role,
    leg: Leg,
    standing: Standing,
    changes: Changes,
}

/// The radio's part in a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Member,
    /// Of a broadcast, which keeps everyone else from talking for as long as it lasts.
    Announcer,
    /// Of someone else's broadcast.
    Audience,
    /// Of a call through which someone listens to our surroundings.
    Overheard,
    /// Of a call that is no conversation, but one user listening to another.
    Monitor,
}

enum Leg {
    Dialling(Dialling),
    Ringing { id: ServerId, invite: Request, tag: Tag },
    Up(Dialog),
    Over,
}

impl Call {
    pub(super) fn dial(dial: Dial, ports: Ports, agent: &mut Agent) -> Self {
        let floor_control = !matches!(dial.kind, Kind::Private { floor_control: false, .. });
        let mut session = Session::new(ports, floor_control, agent);
        if dial.talk || !floor_control {
            session.floor.press_by_invite(agent.now);
        }
        agent.tell(Some(&dial.target), News::Calling);
        let target = dial.target.clone();
        let role = match dial.kind {
            Kind::Broadcast { .. } => Role::Announcer,
            Kind::Listen(_) => Role::Monitor,
            _ => Role::Member,
        };
        let leg = Leg::Dialling(Dialling::start(dial, &mut session, agent));
        Self {
            target,
            session,
            role,
            leg,
            standing: Standing::default(),
            changes: Changes::default(),
        }
    }

    /// An invitation is answered at once, unless it asks to be rung or cannot be used.
    pub(super) fn invited(
        id: ServerId,
        invite: Request,
        tag: Tag,
        ports: Ports,
        agent: &mut Agent,
    ) -> Self {
        let info = info_of(&invite);
        let from = || name_of(invite.from().uri().as_str());
        let target = group_of(&info).filter(|_| info.session_type != Some(SessionType::Private));
        let target = target.unwrap_or_else(|| {
            Target::User(info.calling_user.as_deref().map_or_else(from, name_of))
        });
        let mode = invite.header(Header::AnswerMode).map(|value| Params::split(value).0);
        let manual = mode.is_some_and(|mode| mode.eq_ignore_ascii_case("Manual"));
        let overheard = monitoring::overheard(&invite, &info, agent);
        let mut call = Self {
            target,
            session: Session::new(ports, true, agent),
            role: if info.broadcast == Some(true) { Role::Audience } else { Role::Member },
            leg: Leg::Ringing { id, invite: invite.clone(), tag },
            standing: Standing::default(),
            changes: Changes::default(),
        };
        if let Some(target) = overheard {
            (call.target, call.role) = (target, Role::Overheard);
            call.answer(agent);
            call.session.floor.press_by_invite(agent.now);
            call.session.floor.invite_answered(true, agent.now);
        } else if manual && Session::usable(&invite).is_some() {
            agent.respond(
                id,
                invite.reply(Status::RINGING).tag(tag).header(Header::Contact, agent.contact()),
            );
            agent.tell(Some(&call.target), News::Incoming);
            call.standing.read(&invite, &call.target, agent);
        } else {
            call.answer(agent);
        }
        call
    }

    pub(crate) fn target(&self) -> &Target {
        &self.target
    }

    pub(crate) fn condition(&self) -> Option<Condition> {
        self.standing.condition
    }

    pub(crate) fn holder(&self) -> Holder {
        self.session.floor.holder()
    }

    pub(crate) fn is_pressed(&self) -> bool {
        self.session.floor.is_pressed()
    }

    pub(crate) fn is_ringing(&self) -> bool {
        matches!(self.leg, Leg::Ringing { .. })
    }

    pub(super) fn is_duplex(&self) -> bool {
        self.session.floor.is_duplex()
    }

    pub(super) fn is_over(&self) -> bool {
        matches!(self.leg, Leg::Over)
    }

    /// Whether the server owes us a prompt answer.
    pub(super) fn is_asking(&self) -> bool {
        match &self.leg {
            Leg::Dialling(dialling) => !dialling.is_held_up(),
            _ => self.changes.unanswered().next().is_some(),
        }
    }

    /// Our tag in the dialog.
    pub(super) fn tag(&self) -> Option<Tag> {
        match &self.leg {
            Leg::Dialling(Dialling { tag, .. }) | Leg::Ringing { tag, .. } => Some(*tag),
            Leg::Up(dialog) => Some(dialog.id()),
            Leg::Over => None,
        }
    }

    pub(super) fn answer(&mut self, agent: &mut Agent) {
        let Leg::Ringing { id, ref invite, tag } = self.leg else { return };
        let invite = invite.clone();
        let Some(offer) = Session::usable(&invite) else {
            agent.respond(id, invite.reply(Status::NOT_ACCEPTABLE_HERE));
            return self.end(Ending::NoMedia, agent);
        };
        let sdp = self.session.answer(offer, agent);
        agent.respond(id, accepted(&invite, agent).tag(tag).body(SDP_TYPE, sdp));
        self.leg = Leg::Up(Dialog::uas(&invite, tag));
        let caller = info_of(&invite).calling_user.as_deref().map(name_of);
        agent.tell(
            Some(&self.target),
            News::Joined { caller, broadcast: self.role == Role::Audience },
        );
        self.standing.read(&invite, &self.target, agent);
    }

    pub(super) fn press(&mut self, urgency: Option<Condition>, now: Instant) {
        self.session.floor.set_urgency(urgency);
        match self.leg {
            Leg::Up(_) => self.session.floor.press(now),
            Leg::Dialling(_) => self.session.floor.press_by_invite(now),
            Leg::Ringing { .. } | Leg::Over => {}
        }
    }

    pub(super) fn release(&mut self, now: Instant) {
        self.session.floor.release(now);
    }

    /// Raises `condition`, and with it asks for the floor.
    pub(super) fn raise(&mut self, condition: Condition, agent: &mut Agent) {
        self.answer(agent);
        self.session.floor.set_urgency(Some(condition));
        self.session.floor.press_by_invite(agent.now);
        self.changes.ask(Change::Raise(condition));
    }

    pub(super) fn cancel(&mut self, condition: Condition) {
        self.session.floor.set_urgency(None);
        self.changes.ask(Change::Cancel(condition));
    }

    /// Leaves the call, whatever state it is in.
    pub(super) fn hang_up(&mut self, why: Ending, agent: &mut Agent) {
        match &mut self.leg {
            Leg::Dialling(dialling) => dialling.cancel(agent),
            Leg::Ringing { id, invite, .. } => {
                let warning = Warning::Declined.header_value(&agent.settings.domain);
                let declined = invite.reply(Status::TEMPORARILY_UNAVAILABLE);
                agent.respond(*id, declined.header(Header::Warning, warning));
            }
            Leg::Up(dialog) => _ = agent.send(Owner::Nobody, dialog.request(Method::Bye)),
            Leg::Over => return,
        }
        self.end(why, agent);
    }

    /// The caller has given up ringing.
    pub(super) fn on_cancel(&mut self, agent: &mut Agent) {
        if let Leg::Ringing { id, invite, .. } = &self.leg {
            agent.respond(*id, invite.reply(Status::REQUEST_TERMINATED));
            self.end(Ending::Ended, agent);
        }
    }

    fn end(&mut self, why: Ending, agent: &mut Agent) {
        self.close(News::Left { why }, agent);
        if why == Ending::HungUp {
            self.changes = Changes::default();
        }
    }

    fn close(&mut self, news: News, agent: &mut Agent) {
        self.leg = Leg::Over;
        agent.tell(Some(&self.target), news);
        // A group's condition outlives its call, so a cancel must still get there.
        for change in self.changes.unanswered().filter(|_| self.target.is_group()) {
            if let Change::Cancel(condition) = change {
                messages::cancel_condition(&self.target, condition, agent);
            }
        }
    }

    pub(super) fn awaits(&self, id: ClientId) -> bool {
        match &self.leg {
            Leg::Dialling(dialling) => dialling.invite == id,
            _ => self.changes.in_flight() == Some(id),
        }
    }

    /// Takes a response to the INVITE or re-INVITE that the call [awaits](Self::awaits).
    pub(super) fn on_response(
        &mut self,
        id: ClientId,
        sent: &Token,
        response: &Response,
        agent: &mut Agent,
    ) {
        let status = response.status();
        match &mut self.leg {
            Leg::Dialling(dialling) => {
                match dialling.on_response(sent, response, &mut self.session, agent) {
                    Outcome::Pending => {}
                    Outcome::Refused(why) => self.on_refusal(why, agent),
                    Outcome::Answered => {
                        let raised = dialling.dial.raise.map(Change::Raise);
                        let Some(dialog) = Dialog::uac(response) else {
                            return self.end(Ending::Lost, agent);
                        };
                        self.leg = Leg::Up(dialog);
                        // The server may have put an emergency on the user's dedicated group.
                        let group = group_of(&info_of(response)).filter(|_| self.target.is_group());
                        self.target = group.unwrap_or_else(|| self.target.clone());
                        let joined =
                            News::Joined { caller: None, broadcast: self.role == Role::Announcer };
                        agent.tell(Some(&self.target), joined);
                        self.on_success(id, raised, response, agent);
                    }
                }
            }
            Leg::Up(_) if status.is_success() => {
                let change = self.changes.finish();
                self.on_success(id, change, response, agent);
            }
            Leg::Up(dialog) if !status.is_provisional() => {
                if let Some(retry) = agent.answer_challenge(sent, response) {
                    // The retry has used the dialog's next CSeq.
                    let _ = dialog.request(Method::Invite);
                    self.changes.resent(retry);
                } else if status != Status::REQUEST_PENDING || !self.changes.back_off(agent) {
                    self.on_refusal(response.into(), agent);
                }
            }
            _ => {}
        }
    }

    fn on_success(
        &mut self,
        id: ClientId,
        change: Option<Change>,
        response: &Response,
        agent: &mut Agent,
    ) {
        let Leg::Up(dialog) = &mut self.leg else { return };
        dialog.refresh_target(response);
        agent.transactions.ack(id, agent.flow, dialog.ack(response.cseq()));
        let Some(answer) = Session::usable(response) else {
            return self.hang_up(Ending::NoMedia, agent);
        };
        self.session.answered(answer, agent.now);
        match change {
            Some(Change::Raise(condition)) => {
                self.standing.read(response, &self.target, agent);
                self.standing.raise(
                    condition,
                    Some(agent.settings.user.clone()),
                    &self.target,
                    agent,
                );
            }
            Some(Change::Cancel(condition)) => {
                agent.tell(Some(&self.target), News::CancelAccepted { condition });
                if !self.standing.read(response, &self.target, agent) {
                    self.standing.condition.take_if(|standing| *standing == condition);
                }
            }
            None => _ = self.standing.read(response, &self.target, agent),
        }
    }

    pub(super) fn on_refusal(&mut self, why: Refusal, agent: &mut Agent) {
        if let Leg::Dialling(dialling) = &self.leg {
            let request = dialling.dial.raise.map_or(Asked::Call, Asked::from);
            return self.close(News::Refused { request, why }, agent);
        }
        // RFC 3261 12.2.1.2.
        if matches!(why.status, None | Some(408 | 481)) {
            return self.hang_up(Ending::Lost, agent);
        }
        let request = match self.changes.finish() {
            Some(Change::Raise(condition)) => {
                if self.holder() != Holder::Us {
                    self.release(agent.now);
                }
                condition.into()
            }
            _ => Asked::Cancel,
        };
        agent.tell(Some(&self.target), News::Refused { request, why });
    }

    /// The highest condition that the user has raised and the server has yet to take.
    pub(super) fn unraised(&self) -> Option<Condition> {
        let raised = |change| if let Change::Raise(it) = change { Some(it) } else { None };
        self.changes.unanswered().filter_map(raised).max()
    }

    pub(super) fn has_dialog_of(&self, request: &Request) -> bool {
        matches!(&self.leg, Leg::Up(dialog) if dialog.matches(request))
    }

    /// Takes a request inside the dialog.
    pub(super) fn on_request(&mut self, id: ServerId, request: &Request, agent: &mut Agent) {
        let Leg::Up(dialog) = &mut self.leg else { return };
        if dialog.receive(request).is_err() {
            return agent.respond(id, request.reply(Status::SERVER_INTERNAL_ERROR));
        }
        let has_offer = request.part(SDP_TYPE).is_some();
        let negotiates =
            request.method() == Method::Invite || (request.method() == Method::Update && has_offer);
        let offer = Session::usable(request);
        let response = match request.method() {
            Method::Bye => {
                let mut reasons =
                    request.values(Header::Reason).map(|value| Params::split(value).0);
                let preempted = reasons.any(|it| it.eq_ignore_ascii_case("preemption"));
                agent.respond(id, request.reply(Status::OK));
                return self.end(if preempted { Ending::Preempted } else { Ending::Ended }, agent);
            }
            _ if negotiates && self.changes.in_flight().is_some() => {
                request.reply(Status::REQUEST_PENDING)
            }
            _ if negotiates && has_offer && offer.is_none() => {
                request.reply(Status::NOT_ACCEPTABLE_HERE)
            }
            _ if negotiates => {
                dialog.refresh_target(request);
                let sdp = match offer {
                    Some(offer) => self.session.answer(offer, agent),
                    None => self.session.offer(false),
                };
                accepted(request, agent).body(SDP_TYPE, sdp)
            }
            _ => accepted(request, agent),
        };
        if response.status().is_success() {
            self.standing.read(request, &self.target, agent);
        }
        agent.respond(id, response);
    }

    /// An ACK carries the answer when the re-INVITE had no offer.
    pub(super) fn on_ack(&mut self, ack: &Request, now: Instant) {
        Session::usable(ack).into_iter().for_each(|answer| self.session.answered(answer, now));
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.session.next_timeout().into_iter().chain(self.changes.next_timeout()).min()
    }

    /// Does whatever has become due. To be called after every input.
    pub(super) fn settle(&mut self, agent: &mut Agent) {
        let unraised = self.unraised();
        match &mut self.leg {
            Leg::Up(dialog) => {
                self.changes.send_next(dialog, &self.target, &mut self.session, agent)
            }
            // A call for help does not wait its turn behind the ordinary call that it was to upgrade.
            Leg::Dialling(dialling) if dialling.is_held_up() && unraised > dialling.dial.raise => {
                dialling.cancel(agent);
                self.changes = Changes::default();
                let dial = Dial { raise: unraised, ..dialling.dial.clone() };
                *dialling = Dialling::start(dial, &mut self.session, agent);
            }
            Leg::Over => return,
            _ => {}
        }
        self.session.settle(&self.target, agent);
        let is_quiet = self.session.floor.is_at_rest() && !self.is_asking();
        if self.role == Role::Announcer && is_quiet && self.condition().is_none() {
            self.hang_up(Ending::BroadcastOver, agent);
        }
    }
}

fn accepted(request: &Request, agent: &Agent) -> pressel_sip::ResponseBuilder {
    let ok = request.reply(Status::OK).header(Header::Contact, agent.contact());
    ok.header(Header::Accept, agent.accept()).header(Header::Allow, ALLOW)
}
