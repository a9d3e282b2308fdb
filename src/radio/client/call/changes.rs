//! Raising and cancelling conditions inside a call, one re-INVITE at a time (RFC 3261 14.1).

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use pressel_mcptt::Info;
use pressel_sip::{ClientId, Dialog, Header, Method};

use super::Session;
use crate::radio::client::Target;
use crate::radio::client::agent::{Agent, Owner};
use crate::radio::client::body::{Body, Change};

/// 491s borne for one change. The server's own re-INVITE is over long before.
const MAX_COLLISIONS: u8 = 8;

#[derive(Default)]
pub(super) struct Changes {
    /// At most one for each condition, since a later wish replaces an earlier one.
    waiting: VecDeque<Change>,
    step: Step,
    collisions: u8,
}

#[derive(Clone, Copy, Default)]
enum Step {
    #[default]
    Ready,
    Sent(ClientId, Change),
    BackingOff(Instant),
}

impl Changes {
    pub(super) fn ask(&mut self, change: Change) {
        let (Change::Raise(it) | Change::Cancel(it)) = change;
        self.waiting.retain(|other| ![Change::Raise(it), Change::Cancel(it)].contains(other));
        if !matches!(self.step, Step::Sent(_, sent) if sent == change) {
            self.waiting.push_back(change);
        }
    }

    /// Those that the server has not answered, in order.
    pub(super) fn unanswered(&self) -> impl Iterator<Item = Change> {
        let sent = if let Step::Sent(_, change) = self.step { Some(change) } else { None };
        sent.into_iter().chain(self.waiting.iter().copied())
    }

    pub(super) fn in_flight(&self) -> Option<ClientId> {
        if let Step::Sent(id, _) = self.step { Some(id) } else { None }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        if let Step::BackingOff(until) = self.step { Some(until) } else { None }
    }

    pub(super) fn send_next(
        &mut self,
        dialog: &mut Dialog,
        call: &Target,
        session: &mut Session,
        agent: &mut Agent,
    ) {
        if self.next_timeout().is_some_and(|until| until <= agent.now) {
            self.step = Step::Ready;
        }
        let Step::Ready = self.step else { return };
        let Some(change) = self.waiting.pop_front() else { return };
        let raises = matches!(change, Change::Raise(_));
        let body = Body {
            sdp: Some(session.offer(raises && session.floor.is_pressed())),
            info: Info { request_uri: Some(agent.uri(call.name())), ..agent.info() },
            change: Some(change),
            callee: None,
            position: agent.settings.position.filter(|_| raises),
        };
        let request = dialog.request(Method::Invite);
        let request =
            request.header(Header::Contact, agent.contact()).header(Header::Accept, agent.accept());
        self.step = Step::Sent(agent.send(Owner::Call(dialog.id()), body.attach(request)), change);
    }

    /// The re-INVITE was challenged, and has gone again as `id`.
    pub(super) fn resent(&mut self, id: ClientId) {
        if let Step::Sent(_, change) = self.step {
            self.step = Step::Sent(id, change);
        }
    }

    /// After a 491. Returns whether the change will be tried again.
    ///
    /// RFC 3261 14.1 would hold the caller back for up to 4 s, which a call for help cannot spare.
    pub(super) fn back_off(&mut self, agent: &mut Agent) -> bool {
        let Step::Sent(_, change) = self.step else { return false };
        if self.collisions >= MAX_COLLISIONS {
            return false;
        }
        self.collisions += 1;
        let (Change::Raise(it) | Change::Cancel(it)) = change;
        if !self.waiting.iter().any(|later| [Change::Raise(it), Change::Cancel(it)].contains(later))
        {
            self.waiting.push_front(change);
        }
        let millis = u32::from(self.collisions) * 50 + agent.random() % 100;
        self.step = Step::BackingOff(agent.now + Duration::from_millis(millis.into()));
        true
    }

    /// The re-INVITE has its outcome. Returns what it asked for.
    pub(super) fn finish(&mut self) -> Option<Change> {
        let Step::Sent(_, change) = std::mem::take(&mut self.step) else { return None };
        self.collisions = 0;
        Some(change)
    }
}
