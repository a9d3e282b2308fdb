//! What a group shows of itself: to its members, to other nodes, and to people.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Group;
use crate::call::members::Attendance;
use crate::call::roll_call::RollCall;
use crate::call::session::Session;
use crate::post::{Post, ToAdmission, ToCall, ToUser};
use crate::{Class, Condition, GroupView, LegId, Mode, News, NodeId, Output, Status, UserId};

/// How a call in progress stands, from the node that runs it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bulletin {
    pub(crate) status: Status,
    queue: Vec<UserId>,
    awaited: Vec<UserId>,
    /// Whether the talker has been heard.
    has_audio: bool,
}

impl Bulletin {
    pub(super) fn of(status: &Status) -> Self {
        Self { status: status.clone(), queue: Vec::new(), awaited: Vec::new(), has_audio: false }
    }
}

/// Whose call the members on this node are in.
pub(super) enum Control {
    Here,
    /// With no bulletin, there is no call.
    Elsewhere(Option<Arc<Bulletin>>),
}

impl Group {
    pub(super) fn is_controlled_here(&self) -> bool {
        matches!(self.control, Control::Here)
    }

    /// 0 if `leg` is talking, or else its place in the queue, if that is known here.
    pub(crate) fn turn(&self, leg: LegId) -> Option<usize> {
        match self.control {
            Control::Here => self.floor.turn(leg),
            Control::Elsewhere(_) => self.status.burst.filter(|it| it.leg == leg).map(|_| 0),
        }
    }

    pub(crate) fn view(&self) -> GroupView {
        let legs = self.session.iter().flat_map(Session::connected);
        let bulletin = match &self.control {
            Control::Here => self.bulletin(),
            Control::Elsewhere(bulletin) => bulletin.as_deref().cloned(),
        };
        let (queue, awaited) = bulletin.map(|it| (it.queue, it.awaited)).unwrap_or_default();
        GroupView {
            status: self.status.clone(),
            awaited,
            queue,
            affiliated: self.members.affiliated().iter().copied().collect(),
            present: legs.map(|(_, user)| user).collect::<BTreeSet<_>>().into_iter().collect(),
        }
    }

    /// Takes note of a member on `node`, or with none, on this one.
    pub(super) fn attend(&mut self, node: Option<NodeId>, attendance: Attendance, post: &mut Post) {
        let (Attendance::Presence(user, _) | Attendance::Watch(user, _)) = attendance;
        let was_affiliated = self.members.is_affiliated(user);
        let is_new = match node {
            Some(node) => self.members.elsewhere.entry(node).or_default().note(attendance),
            None => self.members.here.note(attendance),
        };
        if self.members.is_affiliated(user) != was_affiliated {
            post.output(Output::Affiliation(user, self.id));
        }
        if is_new && node.is_none() {
            post.user(user, ToUser::Status(self.status.clone(), None));
        }
    }

    /// Tells the members on this node, if there is anything to tell.
    pub(super) fn publish(&mut self, news: Option<News>, post: &mut Post) {
        let mut status = match &self.control {
            Control::Here => self.current_status(),
            Control::Elsewhere(None) => self.idle_status(),
            Control::Elsewhere(Some(bulletin)) => {
                let talker = bulletin.status.burst.filter(|_| bulletin.has_audio);
                talker.inspect(|talker| self.history.hear(talker.leg));
                self.localised(&bulletin.status)
            }
        };
        self.history.follow(&mut status, !self.members.here.is_empty(), post);
        if status == *self.status && news.is_none() {
            return;
        }
        if status.rank != self.status.rank {
            post.admission(ToAdmission::Rerank(status.call, status.rank));
        }
        if normal_priority(&status) != normal_priority(&self.status) {
            for &above in &self.policy.above {
                post.call(above, ToCall::Beneath(self.id, normal_priority(&status)));
            }
        }
        self.status = Arc::new(status);
        for user in self.members.here.audience() {
            post.user(user, ToUser::Status(self.status.clone(), news));
        }
    }

    /// What another node says of the call, with this node's conditions and past bursts.
    pub(crate) fn localised(&self, theirs: &Status) -> Status {
        let Status { mut rank, emergency, peril, past, closed, requires_srtp, .. } =
            self.idle_status();
        rank.priority = rank.priority.max(theirs.rank.priority);
        if theirs.rank.class == Class::System {
            rank.class = Class::System;
        }
        let area = theirs.area.clone().filter(|_| !self.is_urgent());
        Status { rank, emergency, peril, past, closed, requires_srtp, area, ..theirs.clone() }
    }

    /// What the other nodes are to be told, if it has changed.
    pub(crate) fn issue(&mut self) -> Option<Option<Arc<Bulletin>>> {
        let bulletin = self.bulletin();
        (bulletin.as_ref() != self.issued.as_deref()).then(|| {
            self.issued = bulletin.map(Arc::new);
            self.issued.clone()
        })
    }

    pub(crate) fn issued(&self) -> Option<Arc<Bulletin>> {
        self.issued.clone()
    }

    fn bulletin(&self) -> Option<Bulletin> {
        self.session.as_ref().map(|_| Bulletin {
            status: Status { past: Default::default(), ..self.current_status() },
            queue: self.floor.queue().collect(),
            awaited: self.roll_call().into_iter().flat_map(RollCall::awaited).collect(),
            has_audio: self.floor.has_audio(),
        })
    }

    /// That of the call which this node runs.
    pub(super) fn current_status(&self) -> Status {
        let mut status = self.idle_status();
        status.awaiting = self.roll_call().map(|it| it.caller.0);
        if let Some(session) = &self.session {
            status.caller = Some(session.caller);
            status.burst = self.floor.burst();
            status.activity = session.activity(self.calls_members(false).then_some(self.summons));
            if let Some(announcer) = &session.announcer {
                status.caller = Some(announcer.user);
                status.mode = Mode::Broadcast(announcer.leg);
                status.area = announcer.area.clone().filter(|_| !self.is_urgent());
            }
        }
        status
    }

    fn idle_status(&self) -> Status {
        let mut status = Status::off(self.id.into(), self.rank(false));
        status.closed = self.policy.closed;
        status.requires_srtp = self.policy.requires_srtp;
        status.emergency = self.conditions.initiators(Condition::Emergency).to_vec();
        status.peril = self.conditions.initiators(Condition::ImminentPeril).to_vec();
        status.past = self.history.past.clone();
        status
    }
}

pub(super) fn normal_priority(status: &Status) -> Option<u16> {
    (status.is_running() && status.rank.class == Class::Normal).then_some(status.rank.priority)
}
