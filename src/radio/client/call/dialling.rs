//! A call of ours, until its INVITE is answered (TS 24.379 10.1.1.2, 11.1.1.2).

use pressel_mcptt::{Info, SessionType, Warning};
use pressel_sip::{ClientId, Header, Method, Response, Status, Tag};

use super::Session;
use crate::radio::client::agent::{ALLOW, Agent, Owner, Token};
use crate::radio::client::body::{Body, Change};
use crate::radio::client::{AnswerMode, Dial, Kind, News, Refusal};

pub(super) struct Dialling {
    pub(super) dial: Dial,
    pub(super) tag: Tag,
    pub(super) invite: ClientId,
    /// Tried first as prearranged, unless the server has said otherwise.
    chat: bool,
    /// The last provisional response that the user was told of.
    progress: Option<Status>,
}

pub(super) enum Outcome {
    Pending,
    Answered,
    Refused(Refusal),
}

impl Dialling {
    pub(super) fn start(dial: Dial, session: &mut Session, agent: &mut Agent) -> Self {
        let chat = dial.kind == Kind::Chat;
        Self::invite(dial, chat, session, agent)
    }

    fn invite(dial: Dial, chat: bool, session: &mut Session, agent: &mut Agent) -> Self {
        let tag = agent.ids.tag();
        let mut request = agent
            .request(Method::Invite, tag)
            .header(Header::Contact, agent.contact())
            .header(Header::Accept, agent.accept())
            .header(Header::Allow, ALLOW);
        if let Kind::Private { answer: Some(mode), .. } = dial.kind {
            let mode = if mode == AnswerMode::Auto { "Auto" } else { "Manual" };
            request = request.header(Header::AnswerMode, mode);
        }
        let mut body = Body {
            sdp: Some(session.offer(session.floor.is_pressed())),
            info: info(&dial, chat, agent),
            change: dial.raise.map(Change::Raise),
            callee: (!dial.target.is_group()).then(|| agent.uri(dial.target.name())),
            position: dial.raise.and(agent.settings.position),
        };
        if let Kind::Listen(listen) = dial.kind {
            listen.describe(&mut body);
        }
        let invite = agent.send(Owner::Call(tag), body.attach(request));
        Self { dial, tag, invite, chat, progress: None }
    }

    /// Whether the answer may be long in coming: the server is full, or the callee is being rung.
    pub(super) fn is_held_up(&self) -> bool {
        self.progress.is_some()
    }

    pub(super) fn cancel(&self, agent: &mut Agent) {
        agent.transactions.cancel(agent.now, self.invite);
    }

    pub(super) fn on_response(
        &mut self,
        sent: &Token,
        response: &Response,
        session: &mut Session,
        agent: &mut Agent,
    ) -> Outcome {
        let status = response.status();
        if status.is_success() {
            return Outcome::Answered;
        } else if status.is_provisional() {
            self.report_progress(response, agent);
        } else if let Some(retry) = agent.answer_challenge(sent, response) {
            self.invite = retry;
        } else {
            let refusal = Refusal::from(response);
            let other_kind =
                if self.chat { Warning::GroupIsPrearranged } else { Warning::GroupIsChat };
            let is_first_try = self.chat == (self.dial.kind == Kind::Chat);
            if !is_first_try || refusal.warning_number() != Some(other_kind.number()) {
                return Outcome::Refused(refusal);
            }
            *self = Self::invite(self.dial.clone(), !self.chat, session, agent);
        }
        Outcome::Pending
    }

    fn report_progress(&mut self, response: &Response, agent: &mut Agent) {
        let status = response.status();
        let news = match status {
            Status::QUEUED if response.header(Header::Warning).is_some() => News::Awaiting,
            Status::QUEUED => News::Waiting,
            Status::RINGING => News::Ringing,
            _ => return,
        };
        if self.progress.replace(status) != Some(status) {
            agent.tell(Some(&self.dial.target), news);
        }
    }
}

fn info(dial: &Dial, chat: bool, agent: &Agent) -> Info {
    let group = agent.uri(dial.target.name());
    let of_group = if chat { SessionType::Chat } else { SessionType::Prearranged };
    let (session_type, request_uri) = match &dial.kind {
        Kind::Private { .. } => (SessionType::Private, None),
        Kind::Broadcast { area: Some(area) } => (of_group, Some(format!("{group};area={area}"))),
        _ => (of_group, Some(group)),
    };
    let broadcast = matches!(dial.kind, Kind::Broadcast { .. }).then_some(true);
    Info { session_type: Some(session_type), request_uri, broadcast, ..agent.info() }
}
