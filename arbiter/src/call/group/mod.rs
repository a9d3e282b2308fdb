//! A group: its affiliated members, its call, and the rank that they all go by.
//!
//! In a cluster every node has the group, with its members and its conditions. Its call is run by
//! the node that controls it.

mod handover;
mod showing;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use self::handover::Sitter;
pub(crate) use self::showing::Bulletin;
use self::showing::{Control, normal_priority};
use super::conditions::Conditions;
use super::floor::{Claim, Floor};
use super::history::History;
use super::members::{Attendance, Members};
use super::roll_call::{Held, RollCall};
use super::session::{Announcer, Session};
use crate::admission::{Purpose, Ticket};
use crate::post::{FloorRequest, Post, ToAdmission, ToCall, ToUser};
use crate::{
    CallId, Class, Condition, Departure, GroupId, GroupKind, GroupPolicy, LegId, News, Notice,
    Rank, Reason, Rule, Status, TypePriorities, UserId,
};

pub(crate) struct Group {
    id: GroupId,
    policy: GroupPolicy,
    priorities: TypePriorities,
    members: Members,
    conditions: Conditions,
    floor: Floor,
    history: History,
    session: Option<Session>,
    /// The priority of each normal call in progress beneath this broadcast group.
    beneath: BTreeMap<GroupId, u16>,
    /// Changes each time that the members are to be summoned anew.
    summons: u64,
    control: Control,
    /// What the other nodes were last told.
    issued: Option<Arc<Bulletin>>,
    /// What the members were last told.
    status: Arc<Status>,
}

impl Group {
    pub(crate) fn new(id: GroupId, policy: GroupPolicy, priorities: TypePriorities) -> Self {
        let call = CallId::Group(id);
        Self {
            id,
            priorities,
            members: Members::default(),
            conditions: Conditions::new(call, &policy),
            floor: Floor::new(call, policy.floor),
            history: History::default(),
            session: None,
            beneath: BTreeMap::new(),
            summons: 0,
            control: Control::Here,
            issued: None,
            status: Arc::new(Status::off(call, Rank::new(Class::Normal, policy.priority))),
            policy,
        }
    }

    pub(crate) fn status(&self) -> &Arc<Status> {
        &self.status
    }

    /// Ends the call, whatever its rank. Its conditions stand.
    pub(crate) fn abort(&mut self, post: &mut Post) {
        self.end(Rule::Fault.into(), post);
        self.settle(None, post);
    }

    pub(crate) fn handle(&mut self, message: ToCall, post: &mut Post) {
        let mut news = None;
        match message {
            ToCall::Presence(user, it) => self.attend(None, Attendance::Presence(user, it), post),
            ToCall::Watch(user, it) => self.attend(None, Attendance::Watch(user, it), post),
            ToCall::Greet(user, device) => {
                post.user(user, ToUser::Greeting(self.status.clone(), device));
            }
            ToCall::Seek(ticket) => self.seek(ticket, post),
            ToCall::Enter(ticket) => self.enter(*ticket, post),
            ToCall::Unserved(user) => news = Some(News::NoResources(user)),
            ToCall::NoRoom | ToCall::Ringing => {}
            ToCall::Answered(leg) => self.session.iter_mut().for_each(|it| it.answered(leg)),
            ToCall::Leave(leg, how) => self.leave(leg, how, post),
            ToCall::Roll(user, reply) => {
                match self.session.as_mut().and_then(|it| it.roll_call.as_mut()) {
                    Some(roll_call) => roll_call.note(user, reply, post),
                    None => post.user(user, ToUser::PollOver(self.id)),
                }
            }
            ToCall::Floor(FloorRequest::Press(claim)) => self.press(claim, post),
            ToCall::Floor(request) => {
                if let FloorRequest::Audio(leg) = request {
                    self.history.hear(leg);
                }
                self.floor.handle(request, post);
            }
            ToCall::Raise { user, leg, condition, claim, rule } => {
                news = self.conditions.raise((user, leg), condition, rule, post);
                self.summon(news.is_some(), post);
                self.rerank(post);
                claim.into_iter().for_each(|claim| self.press(claim, post));
            }
            ToCall::Reopen(initiator) => self.reopen(initiator, post),
            ToCall::Cancel { user, leg, condition, for_others } => {
                news = self.conditions.cancel((user, leg), condition, for_others, post);
            }
            ToCall::Retract(user, condition) => {
                news = self.conditions.retract(user, condition, post)
            }
            ToCall::Yield(rank, reason) => self.yield_to(rank, reason, post),
            ToCall::Beneath(group, Some(priority)) => _ = self.beneath.insert(group, priority),
            ToCall::Beneath(group, None) => _ = self.beneath.remove(&group),
            ToCall::Alert(alert, sender) => {
                for user in self.members.here.listeners().filter(|&user| Some(user) != sender) {
                    post.user(user, ToUser::Alert(alert.clone()));
                }
            }
        }
        self.settle(news, post);
    }

    pub(crate) fn set_policy(
        &mut self,
        policy: GroupPolicy,
        priorities: TypePriorities,
        post: &mut Post,
    ) {
        for &above in self.policy.above.iter().filter(|it| !policy.above.contains(it)) {
            post.call(above, ToCall::Beneath(self.id, None));
        }
        for &above in &policy.above {
            post.call(above, ToCall::Beneath(self.id, normal_priority(&self.status)));
        }
        self.floor.set_policy(policy.floor);
        self.conditions.set_policy(&policy);
        (self.policy, self.priorities) = (policy, priorities);
        self.settle(None, post);
    }

    /// The call of a condition is reopened, since whoever raised it may be unable to dial again.
    pub(crate) fn restore(
        &mut self,
        condition: Condition,
        initiators: Vec<UserId>,
        age: Duration,
        post: &mut Post,
    ) {
        initiators.first().inspect(|&&first| self.reopen(first, post));
        let told = initiators.clone();
        self.conditions.restore(condition, initiators, (post.now, age));
        self.settle(None, post);
        // Those who are still members are affiliated by what they raised.
        told.into_iter()
            .for_each(|user| post.user(user, ToUser::Status(self.status.clone(), None)));
    }

    fn reopen(&mut self, initiator: UserId, post: &mut Post) {
        if self.session.is_none() {
            self.session = Some(Session::reopened(initiator, post.now + self.policy.hang_time));
            self.summon(true, post);
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let hang = self.session.as_ref().and_then(Session::next_timeout);
        let expiry = self.conditions.next_timeout().filter(|_| self.is_controlled_here());
        [self.floor.next_timeout(), expiry, hang].into_iter().flatten().min()
    }

    pub(crate) fn handle_timeout(&mut self, post: &mut Post) {
        self.floor.handle_timeout(post);
        self.session.iter_mut().for_each(|session| session.handle_timeout(post.now));
        self.mind_handover(post);
        let news = self.is_controlled_here().then(|| self.conditions.handle_timeout(post));
        self.settle(news.flatten(), post);
    }

    /// Passes a ticket on to admission, with what only the group knows.
    fn seek(&self, mut ticket: Box<Ticket>, post: &mut Post) {
        let announces = matches!(ticket.purpose, Purpose::Announce { .. });
        if self.session.is_none() && self.needs_announcer() && !announces {
            let rule = if ticket.is_new { Rule::NoRight } else { Rule::CallOver };
            return post.turn_away(&ticket, rule);
        }
        ticket.rank = ticket.rank.merge(self.rank(announces));
        ticket.may_preempt = self.policy.may_preempt;
        ticket.organisation = self.policy.organisation.or(ticket.organisation);
        if self.session.is_none() && self.calls_members(announces) {
            let node = Some(ticket.leg.node()).filter(|&node| node != post.node);
            ticket.followers = self.members.followers(node, self.policy.requires_srtp);
        }
        post.admission(ToAdmission::Request(ticket));
    }

    fn enter(&mut self, ticket: Ticket, post: &mut Post) {
        let Ticket { leg, user, .. } = ticket;
        let late = self.session.is_some();
        if !late && ticket.purpose == Purpose::Called {
            return post.turn_away(&ticket, Rule::CallOver);
        }
        self.summon(!late, post);
        let quiet = ticket.purpose == Purpose::Return;
        let session =
            self.session.get_or_insert_with(|| Session::new(user, ticket.call_priority, quiet));
        session.add(leg, user, ticket.purpose != Purpose::Called);
        let mut begins = !late && !quiet;
        if let Purpose::Announce { area, priority } = ticket.purpose
            && session.announcer.is_none()
        {
            begins |= session.is_resting() || ticket.acknowledged;
            session.announcer = Some(Announcer::new(leg, user, priority, area));
            session.stir();
            self.summon(true, post);
            if !ticket.is_resumed {
                self.clear_the_way(user, post);
            }
        }
        self.rerank(post);
        begins &= !ticket.is_resumed;
        let roll_call = begins.then(|| self.call_roll((leg, user), ticket.acknowledged, post));
        if let Some(roll_call) = roll_call.flatten().filter(|_| ticket.answered_last) {
            roll_call.held = Some(Held { claim: ticket.claim, late });
            return post.admission(ToAdmission::Rerank(ticket.call, self.rank(false)));
        }
        ticket.claim.into_iter().for_each(|claim| self.press(claim, post));
        self.keep_order(post);

        // The newcomer hears of its seat before it hears of anything that follows from it.
        let status = Arc::new(self.current_status());
        if !late {
            post.admission(ToAdmission::Rerank(status.call, status.rank));
        }
        post.user(user, ToUser::Entered { leg, status, late });
    }

    /// Shuts the floor of a normal call until its required members have acknowledged it.
    fn call_roll(
        &mut self,
        caller: (LegId, UserId),
        asked: bool,
        post: &mut Post,
    ) -> Option<&mut RollCall> {
        let is_normal = self.class() == Class::Normal;
        let session = self.session.as_mut().filter(|it| is_normal && it.roll_call.is_none())?;
        let reach = (session.announcer.as_ref().and_then(|it| it.area.clone()), asked);
        let group = (self.id, &self.policy.acknowledgement);
        let roll_call = RollCall::start(group, caller, reach, &self.members.affiliated(), post)?;
        self.floor.shut();
        Some(session.roll_call.insert(roll_call))
    }

    fn mind_roll_call(&mut self, post: &mut Post) {
        let urgent = self.class() > Class::Normal;
        match self.roll_call().and_then(|it| it.outcome(urgent, post.now)) {
            None => {}
            Some(rule @ Rule::Abandoned) => self.end(rule.into(), post),
            Some(rule) => {
                let Some(it) = self.session.as_mut().and_then(|it| it.roll_call.take()) else {
                    return;
                };
                it.finish(rule, post);
                self.floor.open(it.held.as_ref().and_then(|held| held.claim), post);
                if let (Some(Held { late, .. }), (leg, user)) = (it.held, it.caller) {
                    let status = Arc::new(self.current_status());
                    post.user(user, ToUser::Entered { leg, status, late });
                }
            }
        }
    }

    /// An ordinary group is not kept listen-only by an announcer who has finished and stays on.
    fn mind_announcer(&mut self, post: &Post) {
        let ordinary = self.policy.kind.announcing_right().is_none();
        let Some(session) = self.session.as_mut().filter(|_| ordinary) else { return };
        let (talker, waits) = (self.floor.burst().map(|it| it.leg), session.roll_call.is_some());
        session.announcer.take_if(|it| {
            let busy =
                waits || talker == Some(it.leg) || self.floor.queue().any(|user| user == it.user);
            it.has_finished(busy, post.now, self.policy.hang_time)
        });
    }

    /// Ends what a broadcast or System Call is set to end.
    fn clear_the_way(&self, announcer: UserId, post: &mut Post) {
        let status = Arc::new(self.current_status());
        for &group in &self.policy.ends_groups {
            let reason = Reason::from(Rule::BroadcastAbove).by(announcer);
            post.call(group, ToCall::Yield(status.rank, reason));
        }
        if self.policy.ends_members_calls {
            for &user in self.members.affiliated().iter() {
                post.user(user, ToUser::Yield(status.clone()));
            }
        }
    }

    fn leave(&mut self, leg: LegId, how: Departure, post: &mut Post) {
        let Some(session) = &mut self.session else { return };
        session.depart(leg, how, post);
        let announced = session.announcer.take_if(|announcer| announcer.leg == leg).is_some();
        self.floor.release(leg, Rule::HungUp, post);
        if announced && self.needs_announcer() {
            self.end(Rule::CallOver.into(), post);
        }
    }

    /// An emergency call is never ended for another, and no call for one that it outranks.
    fn yield_to(&mut self, rank: Rank, reason: Reason, post: &mut Post) {
        let own = self.rank(false);
        if own.class != Class::Emergency && own <= rank {
            self.end(reason.comparing(own, rank), post);
        }
    }

    fn end(&mut self, reason: Reason, post: &mut Post) {
        let Some(session) = self.session.take() else { return };
        self.floor.clear(post);
        session.roll_call.iter().for_each(|it| it.finish(reason.rule, post));
        for (leg, user) in session.legs() {
            post.user(user, ToUser::End(leg, self.id.into(), reason));
        }
    }

    fn press(&mut self, mut claim: Claim, post: &mut Post) {
        let Some(session) = self.session.as_ref().filter(|it| it.is_up(claim.leg)) else { return };
        claim.class = talker_class(&claim, &self.conditions, self.system_leg());
        let listens_only = session.announcer.as_ref().is_some_and(|announcer| {
            let overrides = self.system_leg().is_none() && claim.overrides(announcer.priority);
            announcer.leg != claim.leg && claim.class == Class::Normal && !overrides
        });
        if listens_only {
            self.floor.deny(&claim, Rule::ListenOnly, post);
        } else if self.lone_leg().is_some() && self.class() == Class::Normal {
            self.floor.deny(&claim, Rule::Alone, post);
        } else {
            // The members of a call that rests have gone, and are called anew.
            if session.is_resting() {
                self.call_roll((claim.leg, claim.user), false, post);
            }
            self.floor.press(claim, post);
        }
    }

    /// Draws the consequences of a change, and tells the members.
    fn settle(&mut self, news: Option<News>, post: &mut Post) {
        self.mind_roll_call(post);
        self.mind_announcer(post);
        self.rerank(post);
        self.keep_order(post);
        self.mind_lone_leg(post);
        self.publish(news, post);
    }

    fn rerank(&mut self, post: &mut Post) {
        let (rank, system) = (self.rank(false), self.system_leg());
        self.floor.rerank(rank, |claim| talker_class(claim, &self.conditions, system), post);
    }

    fn keep_order(&mut self, post: &mut Post) {
        self.floor.settle(post);
        let urgent = self.is_urgent();
        let Some(session) = &mut self.session else { return };
        if session.is_over(urgent) {
            return self.end(Rule::CallOver.into(), post);
        }
        let busy = urgent || self.floor.burst().is_some() || session.roll_call.is_some();
        let is_woken = session.keep_pace(busy, post.now, self.policy.hang_time);
        self.summon(is_woken, post);
    }

    fn summon(&mut self, anew: bool, post: &mut Post) {
        if anew {
            self.summons = post.new_serial();
        }
    }

    fn mind_lone_leg(&mut self, post: &mut Post) {
        let lone = self.lone_leg();
        if lone.is_some() && self.class() == Class::Normal && self.floor.burst().is_some() {
            self.floor.revoke(Rule::Alone, post);
            self.keep_order(post);
        }
        let Some(session) = &mut self.session else { return };
        let told = std::mem::replace(&mut session.told_alone, lone.map(|(leg, _)| leg));
        if let Some((leg, user)) = lone.filter(|&(leg, _)| told != Some(leg)) {
            post.user(user, ToUser::Tell(leg, Notice::Alone(self.id.into())));
        }
    }

    /// The highest of the group's priority, its caller's and its call type's. With `announcing`,
    /// the rank that it would have once a broadcast had begun.
    fn rank(&self, announcing: bool) -> Rank {
        let announcing = announcing || self.announcer().is_some();
        let class = match self.policy.kind {
            GroupKind::System if announcing => Class::System,
            _ => self.conditions.class(),
        };
        let of_type = if announcing { self.priorities.broadcast } else { self.priorities.group };
        let of_caller = self.session.as_ref().map_or(0, |session| session.priority);
        let own = self.policy.priority.max(of_caller).max(of_type);
        let priority = u16::from(own.max(self.priorities.of_class(class)));
        let above_all = self.beneath.values().max().map_or(0, |highest| highest.saturating_add(1));
        Rank { class, priority: priority.max(above_all) }
    }

    fn class(&self) -> Class {
        self.rank(false).class
    }

    fn roll_call(&self) -> Option<&RollCall> {
        self.session.as_ref()?.roll_call.as_ref()
    }

    fn announcer(&self) -> Option<&Announcer> {
        self.session.as_ref()?.announcer.as_ref()
    }

    /// The leg that is making a System Call.
    fn system_leg(&self) -> Option<LegId> {
        self.announcer().filter(|_| self.policy.kind == GroupKind::System).map(|it| it.leg)
    }

    fn is_urgent(&self) -> bool {
        self.conditions.class() > Class::Normal
    }

    fn needs_announcer(&self) -> bool {
        self.policy.kind.announcing_right().is_some() && !self.is_urgent()
    }

    fn calls_members(&self, announcing: bool) -> bool {
        let announcing = announcing || self.announcer().is_some();
        self.policy.kind != GroupKind::Chat || self.is_urgent() || announcing
    }

    /// The leg whose voice would reach nobody.
    fn lone_leg(&self) -> Option<(LegId, UserId)> {
        let (leg, user) = self.session.as_ref()?.only_leg()?;
        let is_heard =
            self.members.has_others(user, self.calls_members(false), self.policy.requires_srtp);
        (!is_heard).then_some((leg, user))
    }
}

/// The talker's own class counts on the floor, not the call's.
fn talker_class(claim: &Claim, conditions: &Conditions, system: Option<LegId>) -> Class {
    if system == Some(claim.leg) { Class::System } else { conditions.class_of(claim.user) }
}
