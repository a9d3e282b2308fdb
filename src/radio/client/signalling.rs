//! Hands each SIP request and response to the part of the radio that it concerns.

use bytes::Bytes;
use pressel_sip::{
    ClientId, Dialog, Event, Header, Incoming, Message, Method, Received, Request, Response,
    ResponseBuilder, ServerId, Status, Tag,
};

use super::agent::{ALLOW, Agent, Owner, Token};
use super::body::{condition_of, info_of};
use super::calls::Calls;
use super::emergency::Raised;
use super::groups::Groups;
use super::registration::Registration;
use super::{Call, Ending, News, Refusal, messages, monitoring, reports};

/// The option tags that a request may require.
const SUPPORTED: [&str; 2] = ["answermode", "resource-priority"];

pub(super) struct Signalling<'a> {
    pub(super) agent: &'a mut Agent,
    pub(super) registration: &'a mut Registration,
    pub(super) calls: &'a mut Calls,
    pub(super) raised: &'a mut Raised,
    pub(super) groups: &'a mut Groups,
}

impl Signalling<'_> {
    pub(super) fn receive(&mut self, packet: Bytes) {
        let Ok(message) = Message::parse(packet) else { return };
        let Agent { transactions, now, flow, .. } = self.agent;
        if let Received::New(incoming) = transactions.receive(*now, *flow, message) {
            self.on_request(&incoming);
        }
    }

    fn on_request(&mut self, incoming: &Incoming) {
        let (request, agent) = (&incoming.request, &mut *self.agent);
        let tag = request.dialog_id().unwrap_or_else(|| agent.ids.tag());
        let Ok(id) = agent.transactions.accept(agent.now, incoming, Owner::Call(tag).into()) else {
            return agent.transactions.refuse(incoming, request.reply(Status::SERVICE_UNAVAILABLE));
        };
        let unsupported: Vec<_> = request.unsupported(&SUPPORTED).collect();
        let call = self.calls.list.iter_mut().find(|call| call.has_dialog_of(request));
        if request.method() == Method::Message
            || (request.method() == Method::Info && call.is_some())
        {
            monitoring::read(request, agent);
        }
        let response = match (request.method(), call) {
            _ if !unsupported.is_empty() => request
                .reply(Status::BAD_EXTENSION)
                .header(Header::Unsupported, unsupported.join(", ")),
            (Method::Notify, _) if self.groups.awaits(request) => {
                agent.respond(id, request.reply(Status::OK));
                return self.groups.on_notify(request, agent);
            }
            (_, None) if request.to_tag().is_some() => request.reply(Status::DOES_NOT_EXIST),
            (Method::Options, _) => capabilities(request, agent, Status::OK),
            (Method::Message, _) if messages::read(request, agent) => request.reply(Status::OK),
            (Method::Message, _) => capabilities(request, agent, Status::UNSUPPORTED_MEDIA_TYPE),
            (Method::Invite, None) => return self.on_invite(id, request, tag),
            (Method::Invite | Method::Update | Method::Info | Method::Bye, call) => match call {
                Some(call) => return call.on_request(id, request, agent),
                None => request.reply(Status::DOES_NOT_EXIST),
            },
            _ => capabilities(request, agent, Status::METHOD_NOT_ALLOWED),
        };
        agent.respond(id, response);
    }

    fn on_invite(&mut self, id: ServerId, invite: &Request, tag: Tag) {
        let urgent = condition_of(&info_of(invite)).is_some();
        match self.calls.take_ports(urgent, self.agent) {
            Some(ports) => {
                let call = Call::invited(id, invite.clone(), tag, ports, self.agent);
                self.calls.admit(call, self.agent);
            }
            None => self.agent.respond(id, invite.reply(Status::BUSY_HERE)),
        }
    }

    /// Takes whatever the transaction layer has to report.
    pub(super) fn dispatch(&mut self) {
        while let Some(event) = self.agent.transactions.poll_event() {
            match event {
                Event::Response { id, token, response } => self.on_response(id, &token, &response),
                Event::Forked { id, response, .. } => self.turn_away(id, &response),
                Event::Failed { id, token, cause, .. } => {
                    self.on_failure(id, token.owner, cause.into())
                }
                Event::Ack { token, request, .. } => {
                    self.with_call(&token, |call, agent| call.on_ack(&request, agent.now));
                }
                Event::NoAck { token, .. } => {
                    self.with_call(&token, |call, agent| call.hang_up(Ending::Lost, agent));
                }
                Event::Cancelled { token, .. } | Event::Unanswered { token, .. } => {
                    self.with_call(&token, Call::on_cancel);
                }
                _ => {}
            }
        }
    }

    fn with_call(&mut self, token: &Token, act: impl FnOnce(&mut Call, &mut Agent)) {
        let Owner::Call(tag) = token.owner else { return };
        if let Some(call) = self.calls.list.iter_mut().find(|call| call.tag() == Some(tag)) {
            act(call, self.agent);
        }
    }

    fn on_response(&mut self, id: ClientId, sent: &Token, response: &Response) {
        let (status, agent) = (response.status(), &mut *self.agent);
        agent.unanswered.retain(|other| *other != id || status.is_provisional());
        match (&sent.owner, self.calls.list.iter_mut().find(|call| call.awaits(id))) {
            (_, Some(call)) => {
                let dialled = call.target.clone();
                call.on_response(id, sent, response, agent);
                let connected = call.target.clone();
                self.calls.rename(&dialled, &connected);
                self.raised.rename(&dialled, &connected);
            }
            (Owner::Call(_), None) if status.is_success() => self.turn_away(id, response),
            (Owner::Call(_), None) => {}
            _ if status.is_provisional() => {}
            (Owner::Registration, _) => {
                if self.registration.on_response(sent, response, agent) {
                    reports::report(agent);
                }
            }
            (Owner::Message(_, target, Some(condition)), _) if status.is_success() => {
                agent.tell(target.as_ref(), News::CancelAccepted { condition: *condition });
            }
            (Owner::Groups(tag), _) if status.is_success() => {
                self.groups.on_success(*tag, response, agent)
            }
            _ if status.is_success() || agent.answer_challenge(sent, response).is_some() => {}
            (owner, _) => self.on_failure(id, owner.clone(), response.into()),
        }
    }

    fn on_failure(&mut self, id: ClientId, owner: Owner, why: Refusal) {
        self.agent.unanswered.retain(|other| *other != id);
        match (owner, self.calls.list.iter_mut().find(|call| call.awaits(id))) {
            (_, Some(call)) => call.on_refusal(why, self.agent),
            (Owner::Registration, _) => self.registration.fail(why, self.agent),
            (Owner::Groups(tag), _) => self.groups.fail(tag, why, self.agent),
            (Owner::Message(request, target, _), _) => {
                self.agent.tell(target.as_ref(), News::Refused { request, why });
            }
            _ => {}
        }
    }

    /// Ends a call that was answered after the user had left it (RFC 3261 15).
    fn turn_away(&mut self, id: ClientId, answer: &Response) {
        let Some(mut dialog) = Dialog::uac(answer) else { return };
        self.agent.transactions.ack(id, self.agent.flow, dialog.ack(answer.cseq()));
        self.agent.send(Owner::Nobody, dialog.request(Method::Bye));
    }
}

fn capabilities(request: &Request, agent: &Agent, status: Status) -> ResponseBuilder {
    request.reply(status).header(Header::Allow, ALLOW).header(Header::Accept, agent.accept())
}
