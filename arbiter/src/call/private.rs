//! A call between two users, with or without a floor.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::conditions::Conditions;
use super::floor::{Claim, Floor};
use crate::admission::{Purpose, Ticket};
use crate::post::{FloorRequest, Post, ToAdmission, ToCall, ToUser};
use crate::status::Activity;
use crate::{
    Answer, CallId, Class, Condition, Departure, GroupPolicy, LegId, Mode, News, Notice, Policy,
    Rank, Reason, Route, Rule, Source, Status, TypePriorities, UserId,
};

/// A caller's request for a private call.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub(crate) ticket: Box<Ticket>,
    pub(crate) callee: UserId,
    pub(crate) floor_control: bool,
    pub(crate) answer: Answer,
    /// Why it is an emergency call, if it is one.
    pub(crate) emergency: Option<Rule>,
}

enum Stage {
    /// The caller waits for room.
    Waiting,
    /// These legs of the callee's are being called. The first to answer wins.
    Ringing {
        legs: Vec<LegId>,
        opening: Option<Claim>,
    },
    Up(LegId),
    Over,
}

pub(crate) struct Private {
    caller: (LegId, UserId),
    callee: UserId,
    answer: Answer,
    priority: u8,
    priorities: TypePriorities,
    stage: Stage,
    /// With none, the call is full duplex.
    floor: Option<Floor>,
    conditions: Conditions,
    /// What the two were last told.
    status: Arc<Status>,
}

impl Private {
    fn new(caller: (LegId, UserId), callee: UserId, has_floor: bool, policy: &Policy) -> Self {
        let call = CallId::Private(caller.0);
        Self {
            caller,
            callee,
            answer: Answer::Usual,
            priority: policy.priorities.private,
            priorities: policy.priorities,
            stage: Stage::Waiting,
            floor: has_floor.then(|| Floor::new(call, policy.private_floor)),
            conditions: Conditions::new(call, &GroupPolicy::default()),
            status: Arc::new(Status::off(call, Rank::default())),
        }
    }

    /// The call as it was before a restart. Its legs have yet to ask for their seats.
    pub(crate) fn resume(
        [caller, (leg, callee)]: [(LegId, UserId); 2],
        (has_floor, initiators, policy): (bool, Vec<UserId>, &Policy),
        post: &mut Post,
    ) -> Self {
        let mut private =
            Self { stage: Stage::Up(leg), ..Self::new(caller, callee, has_floor, policy) };
        private.conditions.restore(Condition::Emergency, initiators, (post.now, Duration::ZERO));
        private.open_duplex(post);
        private.settle(None, post);
        private
    }

    pub(crate) fn open(offer: Offer, policy: &Policy, post: &mut Post) -> Self {
        let Ticket { leg, user, call_priority, .. } = *offer.ticket;
        let mut private = Self::new((leg, user), offer.callee, offer.floor_control, policy);
        (private.answer, private.priority) = (offer.answer, private.priority.max(call_priority));
        if let Some(rule) = offer.emergency {
            private.conditions.raise((user, leg), Condition::Emergency, rule, post);
        }
        private.handle(ToCall::Seek(offer.ticket), post);
        private
    }

    pub(crate) fn status(&self) -> &Arc<Status> {
        &self.status
    }

    pub(crate) fn turn(&self, leg: LegId) -> Option<usize> {
        self.floor.as_ref()?.turn(leg)
    }

    pub(crate) fn callee_legs(&self) -> &[LegId] {
        match &self.stage {
            Stage::Ringing { legs, .. } => legs,
            Stage::Up(leg) => std::slice::from_ref(leg),
            Stage::Waiting | Stage::Over => &[],
        }
    }

    /// Ends the call, whatever its rank.
    pub(crate) fn abort(&mut self, post: &mut Post) {
        self.end(Rule::Fault.into(), post);
        self.settle(None, post);
        self.leave_alerts(post);
    }

    pub(crate) fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Over)
    }

    pub(crate) fn handle(&mut self, message: ToCall, post: &mut Post) {
        let mut news = None;
        // Should the call end here, its emergency must not go unnoticed.
        let is_untimely = match self.stage {
            Stage::Up(_) => matches!(message, ToCall::Leave(_, Departure::Lost)),
            Stage::Waiting | Stage::Ringing { .. } => true,
            Stage::Over => false,
        };
        match message {
            ToCall::Seek(ticket) => self.seek(ticket, post),
            ToCall::Enter(ticket) => self.enter(&ticket, post),
            ToCall::Unserved(user) => news = Some(News::NoResources(user)),
            ToCall::NoRoom => self.end(Rule::Busy.into(), post),
            ToCall::Ringing => {
                post.user(self.caller.1, ToUser::Tell(self.caller.0, Notice::Ringing));
            }
            ToCall::Answered(leg) => self.connect(leg, post),
            ToCall::Leave(leg, departure) => self.leave(leg, departure, post),
            ToCall::Floor(FloorRequest::Press(claim)) => self.press(claim, post),
            ToCall::Floor(request) => {
                if let Some(floor) = &mut self.floor {
                    floor.handle(request, post);
                }
            }
            ToCall::Raise { user, leg, condition, claim, rule } => {
                news = self.conditions.raise((user, leg), condition, rule, post);
                self.rerank(post);
                claim.into_iter().for_each(|claim| self.press(claim, post));
            }
            ToCall::Cancel { user, leg, condition, for_others } => {
                news = self.conditions.cancel((user, leg), condition, for_others, post);
            }
            ToCall::Yield(..) if self.conditions.class() == Class::Emergency => {}
            ToCall::Yield(rank, reason) => self.end(reason.comparing(self.rank(), rank), post),
            ToCall::Retract(..)
            | ToCall::Reopen(_)
            | ToCall::Roll(..)
            | ToCall::Presence(..)
            | ToCall::Watch(..)
            | ToCall::Greet(..)
            | ToCall::Beneath(..)
            | ToCall::Alert(..) => {}
        }
        self.settle(news, post);
        if is_untimely && self.is_over() {
            self.leave_alerts(post);
        }
    }

    fn leave_alerts(&self, post: &mut Post) {
        for &user in self.conditions.initiators(Condition::Emergency) {
            let other = if user == self.callee { self.caller.1 } else { self.callee };
            post.user(user, ToUser::Unheard(other));
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        self.floor.as_ref()?.next_timeout()
    }

    pub(crate) fn handle_timeout(&mut self, post: &mut Post) {
        self.floor.iter_mut().for_each(|floor| floor.handle_timeout(post));
        self.settle(None, post);
    }

    fn seek(&mut self, mut ticket: Box<Ticket>, post: &mut Post) {
        match &mut self.stage {
            Stage::Waiting => ticket.followers = 1,
            Stage::Ringing { legs, .. } => legs.push(ticket.leg),
            Stage::Up(_) if ticket.is_resumed => {
                self.priority = self.priority.max(ticket.call_priority)
            }
            Stage::Up(_) | Stage::Over => return post.turn_away(&ticket, Rule::CallOver),
        }
        ticket.rank = ticket.rank.merge(self.rank());
        post.admission(ToAdmission::Request(ticket));
    }

    fn enter(&mut self, ticket: &Ticket, post: &mut Post) {
        if ticket.is_resumed {
            ticket.claim.into_iter().for_each(|claim| self.press(claim, post));
            let (leg, status) = (ticket.leg, self.shared_status());
            return post.user(ticket.user, ToUser::Entered { leg, status, late: true });
        }
        if ticket.leg == self.caller.0 {
            self.stage = Stage::Ringing { legs: Vec::new(), opening: ticket.claim };
            post.admission(ToAdmission::Rerank(ticket.call, self.rank()));
            return post.user(self.callee, ToUser::Ring(self.shared_status(), self.answer));
        }
        if ticket.purpose != Purpose::Called {
            // A leg that the phone already had needs no answering.
            self.connect(ticket.leg, post);
        }
        let status = self.shared_status();
        post.user(self.callee, ToUser::Entered { leg: ticket.leg, status, late: false });
    }

    fn connect(&mut self, leg: LegId, post: &mut Post) {
        let Stage::Ringing { legs, opening } = &self.stage else { return };
        for &other in legs.iter().filter(|&&other| other != leg) {
            post.user(
                self.callee,
                ToUser::End(other, self.status.call, Rule::AnsweredElsewhere.into()),
            );
        }
        let opening = *opening;
        self.stage = Stage::Up(leg);
        self.rerank(post);
        self.open_duplex(post);
        opening.into_iter().for_each(|claim| self.press(Claim { since: None, ..claim }, post));
        let (leg, status) = (self.caller.0, self.shared_status());
        post.user(self.caller.1, ToUser::Entered { leg, status, late: false });
    }

    fn open_duplex(&self, post: &mut Post) {
        for leg in self.duplex().into_iter().flatten() {
            let (source, rank, since) = (Source::Leg(leg), self.rank(), post.now);
            post.route(Route::Open { source, leg, rank, since, echo: false });
        }
    }

    fn leave(&mut self, leg: LegId, departure: Departure, post: &mut Post) {
        let rule = match &mut self.stage {
            _ if leg == self.caller.0 => Rule::CallOver,
            Stage::Up(callee) if *callee == leg => Rule::CallOver,
            Stage::Ringing { legs, .. } => {
                legs.retain(|&other| other != leg);
                match departure {
                    _ if !legs.is_empty() => return,
                    Departure::Busy => Rule::Busy,
                    Departure::Declined | Departure::HungUp => Rule::Declined,
                    Departure::Lost => Rule::Unreachable,
                }
            }
            _ => return,
        };
        self.end(rule.into(), post);
    }

    fn end(&mut self, reason: Reason, post: &mut Post) {
        self.floor.iter_mut().for_each(|floor| floor.clear(post));
        for leg in self.duplex().into_iter().flatten() {
            post.route(Route::Close(Source::Leg(leg)));
        }
        let legs = match std::mem::replace(&mut self.stage, Stage::Over) {
            Stage::Ringing { legs, .. } => legs,
            Stage::Up(leg) => vec![leg],
            Stage::Waiting | Stage::Over => Vec::new(),
        };
        let call = self.status.call;
        post.user(self.caller.1, ToUser::End(self.caller.0, call, reason));
        legs.into_iter().for_each(|leg| post.user(self.callee, ToUser::End(leg, call, reason)));
    }

    fn press(&mut self, claim: Claim, post: &mut Post) {
        if let (Some(floor), Stage::Up(_)) = (&mut self.floor, &self.stage) {
            floor.press(Claim { class: self.conditions.class_of(claim.user), ..claim }, post);
        }
    }

    fn rerank(&mut self, post: &mut Post) {
        let rank = self.rank();
        if let Some(floor) = &mut self.floor {
            floor.rerank(rank, |claim| self.conditions.class_of(claim.user), post);
        }
    }

    fn settle(&mut self, news: Option<News>, post: &mut Post) {
        self.rerank(post);
        self.floor.iter_mut().for_each(|floor| floor.settle(post));
        let status = self.shared_status();
        if status == self.status && news.is_none() {
            return;
        }
        if status.rank != self.status.rank {
            post.admission(ToAdmission::Rerank(status.call, status.rank));
            for leg in self.duplex().into_iter().flatten() {
                post.route(Route::Rerank(Source::Leg(leg), status.rank));
            }
        }
        self.status = status;
        for user in [self.caller.1, self.callee] {
            post.user(user, ToUser::Status(self.status.clone(), news));
        }
    }

    fn shared_status(&self) -> Arc<Status> {
        let mut status = Status::off(CallId::Private(self.caller.0), self.rank());
        if !self.is_over() {
            status.activity = Activity::Open;
            (status.caller, status.callee) = (Some(self.caller.1), Some(self.callee));
            status.emergency = self.conditions.initiators(Condition::Emergency).to_vec();
            match &self.floor {
                Some(floor) => status.burst = floor.burst(),
                None => status.mode = Mode::Duplex(self.duplex()),
            }
        }
        Arc::new(status)
    }

    fn rank(&self) -> Rank {
        let class = self.conditions.class();
        Rank::new(class, self.priority.max(self.priorities.of_class(class)))
    }

    /// The two legs, while both are heard at once.
    fn duplex(&self) -> Option<[LegId; 2]> {
        match self.stage {
            Stage::Up(callee) if self.floor.is_none() => Some([self.caller.0, callee]),
            _ => None,
        }
    }
}
