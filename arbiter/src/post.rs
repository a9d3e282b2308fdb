//! The messages between users, calls and the two desks, and the post that carries them.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::admission::Ticket;
use crate::alerts::Selection;
use crate::call::{Claim, Offer, Poll, Reply};
use crate::user::Word;
use crate::{
    Alert, Answer, CallId, ClipId, Condition, Decision, Departure, DeviceId, GroupId, LegId, News,
    NodeId, Notice, Output, Rank, Reason, Recipient, Request, Route, Rule, Status, UserId, Verdict,
};

/// A message and its addressee.
pub(crate) enum Mail {
    User(UserId, ToUser),
    Everyone(AlertNews),
    Call(CallId, ToCall),
    /// A private call that both users can take part in.
    Open(Box<Offer>),
    Admission(ToAdmission),
    Alerts(ToAlerts),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ToUser {
    /// The call has changed.
    Status(Arc<Status>, Option<News>),
    /// The call as it stands, for a device that has just registered, or for a new member.
    Greeting(Arc<Status>, Option<DeviceId>),
    /// The leg has its seat in the call. `late` if the call was in progress.
    Entered {
        leg: LegId,
        status: Arc<Status>,
        late: bool,
    },
    /// The leg is out of that call, unless it has left already.
    End(LegId, CallId, Reason),
    /// Someone would like a private call.
    Offer(Box<Offer>),
    /// The person called can be reached.
    Reachable(Box<Offer>),
    /// That call has found room.
    Ring(Arc<Status>, Answer),
    /// The user's emergency call with this other user was never answered, or was broken off.
    Unheard(UserId),
    /// A System Call takes the user out of their group calls.
    Yield(Arc<Status>),
    Tell(LegId, Notice),
    /// The group's call may have to wait for the user.
    Poll(GroupId, Poll),
    /// It waits no longer.
    PollOver(GroupId),
    Monitoring(Word),
    #[serde(skip)]
    Alert(AlertNews),
}

#[derive(Clone)]
pub(crate) enum AlertNews {
    Sent(Arc<Alert>),
    Active(Arc<Alert>, DeviceId),
    Cancelled(Arc<Alert>, UserId),
}

/// How far a group can count on a member to hear it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Presence {
    #[default]
    Away,
    /// There only to listen to someone: told how the call stands, and counted for nothing.
    Unseen,
    Affiliated,
    /// Affiliated, with a phone on the line that plays any of the user's groups.
    Scanning {
        encrypted: bool,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ToCall {
    Presence(UserId, Presence),
    /// The user's consoles follow how the group stands, and so many of them monitor it.
    Watch(UserId, Option<usize>),
    Greet(UserId, Option<DeviceId>),
    /// A leg would like a seat.
    Seek(Box<Ticket>),
    /// Admission has given it one.
    Enter(Box<Ticket>),
    /// An emergency call of this user has to wait for one.
    Unserved(UserId),
    /// None of the callee's radios has room for another call.
    NoRoom,
    Ringing,
    Answered(LegId),
    Leave(LegId, Departure),
    Floor(FloorRequest),
    Roll(UserId, Reply),
    Raise {
        user: UserId,
        leg: LegId,
        condition: Condition,
        claim: Option<Claim>,
        rule: Rule,
    },
    Cancel {
        user: UserId,
        leg: Option<LegId>,
        condition: Condition,
        for_others: bool,
    },
    /// Someone who is no member cancels. Their own part may stand from when they were.
    Retract(UserId, Condition),
    /// This user has raised a condition, and has no leg to bring. The members are to be called.
    Reopen(UserId),
    /// End the call for the sake of one at this rank.
    Yield(Rank, Reason),
    /// A group beneath this one has a normal call at this priority, or none.
    Beneath(GroupId, Option<u16>),
    /// For the affiliated members, but for this one, who sent it.
    #[serde(skip)]
    Alert(AlertNews, Option<UserId>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum FloorRequest {
    Press(Claim),
    Release(LegId),
    Position(UserId, LegId),
    Audio(LegId),
}

pub(crate) enum ToAdmission {
    Request(Box<Ticket>),
    Release(LegId, CallId),
    Rerank(CallId, Rank),
}

pub(crate) enum ToAlerts {
    Send(Alert, About, Reason),
    Cancel {
        by: About,
        which: Selection,
        for_others: bool,
    },
    Greet(UserId, DeviceId),
    /// A user who is there has become affiliated to a group.
    Welcome(UserId, GroupId),
}

/// The subject of a decision.
#[derive(Clone, Copy, Default)]
pub(crate) struct About {
    pub(crate) user: Option<UserId>,
    pub(crate) leg: Option<LegId>,
    pub(crate) call: Option<CallId>,
}

impl About {
    pub(crate) fn leg(user: UserId, leg: LegId, call: impl Into<Option<CallId>>) -> Self {
        Self { user: Some(user), leg: Some(leg), call: call.into() }
    }
}

/// Everything that a user, a call or a desk can do to the world.
pub(crate) struct Post {
    pub(crate) now: Instant,
    pub(crate) node: NodeId,
    pub(crate) mail: VecDeque<Mail>,
    pub(crate) outputs: VecDeque<Output>,
    /// The legs that are there only for listening.
    pub(crate) covert: BTreeSet<(UserId, LegId)>,
    /// The users who have something to do once the post is empty.
    pub(crate) attentive: BTreeSet<UserId>,
    last_leg: u64,
    last_aside: u64,
    last_clip: u64,
    last_serial: u64,
}

impl Post {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            now,
            node: NodeId::default(),
            mail: VecDeque::new(),
            outputs: VecDeque::new(),
            covert: BTreeSet::new(),
            attentive: BTreeSet::new(),
            last_leg: 0,
            last_aside: LegId::ASIDE,
            last_clip: 0,
            last_serial: 0,
        }
    }

    /// From now on no number that it gives out is also another node's.
    pub(crate) fn join(&mut self, node: NodeId, seed: u64) {
        let first = u64::from(node.0) << LegId::OWN_BITS;
        (self.node, self.last_leg, self.last_aside) = (node, first, LegId::ASIDE + first);
        self.last_serial = seed / 2;
    }

    pub(crate) fn is_clustered(&self) -> bool {
        self.node != NodeId::default()
    }

    /// Tells a burst or a summons from every other.
    pub(crate) fn new_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    pub(crate) fn new_leg(&mut self) -> LegId {
        self.last_leg += 1;
        LegId(self.last_leg)
    }

    /// Keeps `leg` from being given out again.
    pub(crate) fn reserve_leg(&mut self, leg: LegId) {
        self.last_leg = self.last_leg.max(leg.0);
    }

    pub(crate) fn new_clip(&mut self) -> ClipId {
        self.last_clip += 1;
        ClipId(self.last_clip)
    }

    pub(crate) fn new_leg_aside(&mut self) -> LegId {
        self.last_aside += 1;
        LegId(self.last_aside)
    }

    pub(crate) fn user(&mut self, user: UserId, message: ToUser) {
        self.mail.push_back(Mail::User(user, message));
    }

    pub(crate) fn call(&mut self, call: impl Into<CallId>, message: ToCall) {
        self.mail.push_back(Mail::Call(call.into(), message));
    }

    /// Tells a ticket's holder that it leads nowhere.
    pub(crate) fn turn_away(&mut self, ticket: &Ticket, rule: Rule) {
        self.user(ticket.user, ToUser::End(ticket.leg, ticket.call, rule.into()));
    }

    pub(crate) fn admission(&mut self, message: ToAdmission) {
        self.mail.push_back(Mail::Admission(message));
    }

    pub(crate) fn alerts(&mut self, message: ToAlerts) {
        self.mail.push_back(Mail::Alerts(message));
    }

    pub(crate) fn decide(&mut self, about: About, verdict: Verdict, reason: impl Into<Reason>) {
        let About { user, leg, call } = about;
        // An alert from such a leg is as public as any.
        let routine = matches!(
            verdict,
            Verdict::Admitted { .. }
                | Verdict::Invited(..)
                | Verdict::Hears(_)
                | Verdict::Granted { .. }
                | Verdict::Denied
                | Verdict::Ended
                | Verdict::Left
                | Verdict::Refused(Request::Call)
        );
        let covert = routine && user.zip(leg).is_some_and(|it| self.covert.contains(&it));
        let reason = reason.into();
        self.output(Output::Decision(Decision { user, leg, call, verdict, reason, covert }));
    }

    pub(crate) fn tell(&mut self, user: UserId, to: Recipient, notice: Notice) {
        self.output(Output::Notice(user, to, notice));
    }

    pub(crate) fn route(&mut self, route: Route) {
        self.output(Output::Route(route));
    }

    pub(crate) fn output(&mut self, output: Output) {
        self.outputs.push_back(output);
    }
}
